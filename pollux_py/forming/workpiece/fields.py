"""The workpiece's state as nodal fields."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.fem.triangle import NODES, linear_shapes
from pollux_py.forming.workpiece.state import WorkpieceState, point_volumes
from pollux_py.forming.workpiece.state_transfer import nodal_values
from pollux_py.materials.material import Material
from pollux_py.materials.plasticity import TO_TENSOR

_TO_NODES = linear_shapes(NODES).T


def rest_volume(state: WorkpieceState, material: Material, temperature: float) -> float:
    """The volume without its elastic compression, and at the given temperature."""
    thermal = material.thermal_strain(state.temperature) - material.thermal_strain(
        np.array(temperature)
    )
    swelling = state.point_mean_stress / material.moduli(state.temperature)[1] + 3 * thermal
    return float(np.sum(point_volumes(state.mesh) * np.exp(-swelling)))


def nodal_fields(state: WorkpieceState, material: Material) -> dict[str, Array]:
    mesh = state.mesh
    deviator = 2 * material.moduli(state.temperature)[0][..., None] * state.elastic_strain
    scalars = np.stack([state.plastic_strain, state.strain_rate, state.damage], axis=-1)
    nodal = nodal_values(mesh, np.concatenate([scalars, deviator], axis=-1))
    mean_stress = np.empty(len(mesh.nodes))
    mean_stress[mesh.elements] = state.mean_stress[mesh.elements[:, :3]] @ _TO_NODES
    stress = nodal[:, 3:] @ TO_TENSOR
    for normal in range(3):
        stress[:, normal] += mean_stress
    return {
        "stress": stress,
        "plastic_strain": np.maximum(nodal[:, 0], 0),
        "strain_rate": np.maximum(nodal[:, 1], 0),
        "velocity": state.velocity,
        "damage": np.maximum(nodal[:, 2], 0),
        "first_position": state.origin,
    }
