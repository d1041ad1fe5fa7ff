"""The work that an increment turns into heat."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.forming.contact.tractions import ContactForces
from pollux_py.forming.workpiece.state import WorkpieceState, point_volumes
from pollux_py.materials.material import Material


def plastic_work(before: WorkpieceState, after: WorkpieceState, material: Material) -> Array:
    """(e, 3) mJ; by the trapezoidal rule where a point was flowing already."""
    old, new = (_von_mises(state, material) for state in (before, after))
    stress = np.where(before.strain_rate > 0, (old + new) / 2, new)
    return stress * (after.plastic_strain - before.plastic_strain) * point_volumes(after.mesh)


def friction_work(
    after: WorkpieceState, contact: ContactForces, face_moves: Array, dt: float
) -> Array:
    """(s, f) mJ at each surface node and tool face. face_moves: (s, f, 2) beside each node, mm."""
    movement = after.velocity[contact.surface.nodes, None] * dt - face_moves
    slip = contact.normals[..., 0] * movement[..., 1] - contact.normals[..., 1] * movement[..., 0]
    return np.maximum(-after.contact_forces[..., 1] * slip, 0)


def _von_mises(state: WorkpieceState, material: Material) -> Array:
    shear = material.moduli(state.temperature)[0]
    return np.sqrt(6) * shear * state.elastic_strain_size
