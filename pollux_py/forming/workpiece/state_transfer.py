"""Carries values from integration points to nodes, and the whole state to a new mesh."""

from dataclasses import replace

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.point_location import MaterialPoints, locate
from pollux_py.fem.triangle import TO_CORNERS, TO_NODES
from pollux_py.forming.workpiece.state import RULE, WorkpieceState, point_volumes
from pollux_py.jit.compiler import kernel
from pollux_py.materials.material import Material

_MOST_RESTORED = 1e-4  # of the volume; more, as from bridging a crease, would jolt the flow


def nodal_values(mesh: Mesh, values: Array) -> Array:
    """(e, 3, k) values at the integration points, extrapolated and averaged: (n, k)."""
    sums = np.zeros((len(mesh.nodes), values.shape[2]))
    _add_at_nodes(mesh.elements, np.ascontiguousarray(values), sums)
    return sums / np.bincount(mesh.elements.ravel())[:, None]


@kernel
def _add_at_nodes(elements: Indices, values: Array, sums: Array) -> None:
    for element in range(len(elements)):
        for k in range(sums.shape[1]):
            a, b, c = values[element, 0, k], values[element, 1, k], values[element, 2, k]
            for j in range(6):
                added = TO_NODES[j, 0] * a + TO_NODES[j, 1] * b + TO_NODES[j, 2] * c
                sums[elements[element, j], k] += added


def transfer_state(state: WorkpieceState, mesh: Mesh, contact_forces: Array) -> WorkpieceState:
    old = state.mesh
    points = mesh.interpolate(mesh.nodes, RULE.points)
    sites = locate(old, np.vstack([mesh.nodes, points.reshape(-1, 2)]))
    count = len(mesh.nodes)
    at_nodes = MaterialPoints(sites.elements[:count], sites.local[:count])
    at_points = MaterialPoints(sites.elements[count:], sites.local[count:])
    scalars = np.stack(
        [state.plastic_strain, state.strain_rate, state.temperature, state.warming, state.damage],
        axis=-1,
    )
    carried = _interpolate_bounded(
        old, np.concatenate([scalars, state.elastic_strain], axis=-1), at_points
    )
    carried = carried.reshape(*points.shape[:2], -1)
    velocity = at_nodes.quadratic(old, state.velocity)
    velocity[mesh.nodes[:, 0] == 0, 0] = 0
    return WorkpieceState(
        mesh,
        velocity,
        at_nodes.linear(state.mean_stress[old.elements[:, :3]])[: mesh.corner_count],
        elastic_strain=carried[..., 5:].copy(),
        plastic_strain=carried[..., 0].copy(),
        strain_rate=carried[..., 1].copy(),
        temperature=carried[..., 2].copy(),
        warming=carried[..., 3].copy(),
        contact_forces=contact_forces,
        damage=carried[..., 4].copy(),
        origin=at_nodes.quadratic(old, state.origin),
    )


def restore_mass(old: WorkpieceState, new: WorkpieceState, material: Material) -> WorkpieceState:
    """`new`, compressed evenly by the metal that remeshing lost. The next increment lets it swell.

    A new boundary cuts a little off the old one. In a full die, a loss of 0.01 % lowers the
    failure probability by 10 %.
    """
    lost = np.log(_unloaded_volume(old, material) / _unloaded_volume(new, material))
    bulk = material.moduli(new.temperature)[1].mean()
    pressure = bulk * np.clip(lost, -_MOST_RESTORED, _MOST_RESTORED)
    return replace(new, mean_stress=new.mean_stress - pressure)


def _unloaded_volume(state: WorkpieceState, material: Material) -> float:
    strains = state.point_mean_stress / material.moduli(state.temperature)[1]
    return float(np.sum(point_volumes(state.mesh) * np.exp(-strains)))


def _interpolate_bounded(mesh: Mesh, values: Array, sites: MaterialPoints) -> Array:
    """Each old element's own linear field, held within the range of its neighbours' values.

    Nothing is averaged, so nothing is smeared; the bounds keep extrapolation from overshooting.
    """
    corners, count = mesh.elements[:, :3].T, values.shape[2]
    by_point = np.ascontiguousarray(values.swapaxes(0, 1))
    places = (count * corners[..., None] + np.arange(count)).ravel()  # of each corner's fields
    low, high = np.repeat([[np.inf], [-np.inf]], mesh.corner_count * count, axis=1)
    np.minimum.at(low, places, np.tile(by_point.min(axis=0).ravel(), 3))
    np.maximum.at(high, places, np.tile(by_point.max(axis=0).ravel(), 3))
    around = corners.take(sites.elements, axis=1)
    low, high = (bound.reshape(-1, count).take(around, axis=0) for bound in (low, high))
    return np.clip(sites.linear(TO_CORNERS @ values), low.min(axis=0), high.max(axis=0))
