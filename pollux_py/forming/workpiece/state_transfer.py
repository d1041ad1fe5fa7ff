"""Carries values from integration points to nodes, and the whole state to a new mesh."""

from dataclasses import replace

import numpy as np

from pollux_py.arrays import Array
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.point_location import MaterialPoints, locate
from pollux_py.fem.triangle import TO_CORNERS, TO_NODES
from pollux_py.forming.workpiece.state import RULE, WorkpieceState, point_volumes
from pollux_py.materials.material import Material

_MOST_RESTORED = 1e-4  # of the volume; more, as from bridging a crease, would jolt the flow


def nodal_values(mesh: Mesh, values: Array) -> Array:
    """(e, 3, k) values at the integration points, extrapolated and averaged: (n, k)."""
    nodes = mesh.elements.ravel()
    extrapolated = (TO_NODES @ values).reshape(len(nodes), -1)
    sums = np.stack([np.bincount(nodes, column) for column in extrapolated.T], axis=1)
    return sums / np.bincount(nodes)[:, None]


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
    corners = mesh.elements[:, :3]
    low = np.full((mesh.corner_count, values.shape[2]), np.inf)
    high = -low
    for corner in corners.T:
        np.minimum.at(low, corner, values.min(axis=1))
        np.maximum.at(high, corner, values.max(axis=1))
    around = corners[sites.elements]
    return np.clip(
        sites.linear(TO_CORNERS @ values), low[around].min(axis=1), high[around].max(axis=1)
    )
