"""Contact and friction forces at the surface nodes, within one Newton iteration.

The normal force is a penalty that is augmented at every iteration, so the gap closes fully and
the answer doesn't depend on the penalty. The friction force is carried as an unknown of its own
and projected onto its limit, which takes Newton's method smoothly between stick and slip.
"""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.forming.contact.gaps import ContactGaps
from pollux_py.forming.contact.tool_faces import ToolFaces
from pollux_py.jit.compiler import kernel


class ContactConditions(NamedTuple):
    """What is given in an increment; arrays over the s surface nodes."""

    areas: Array  # (s, 2) vector areas, mm^2
    penalties: Array  # N/mm
    shear_strengths: Array  # MPa
    typical_forces: Array  # N; stands in for the normal force of a node that has just touched
    lift_off_gaps: Array  # mm; a node that has run this far off a tool's edge is not pulled back
    shear_caps: Array  # (s, f) N, the most friction of a law that ignores the pressure
    sticking_slip: float  # the slip, mm, over which the friction force builds up
    closed_gap: float  # a gap below this, mm, is closed
    sunk_in: float  # a node that has lifted off touches again once it is so deep, mm


class ContactPairs(NamedTuple):
    """The state of each of s surface nodes against each of f tool faces. Iterations update it."""

    forces: Array  # (s, f, 2) normal and tangential, N
    active: Indices  # (s, f) 1 where the node touches the face
    releases: Indices  # (s, f) how often it has lifted off in this increment
    predicted: Array  # (s, f, 2) the forces, linearised about the iterate
    slopes: Array  # (s, f, 2, 2) their derivatives by the node's r and z


class NodalContact(NamedTuple):
    """The sums over the faces, for each surface node."""

    forces: Array  # (s, 2) at the present iterate, N
    predicted: Array  # (s, 2) linearised, with the penalty
    stiffness: Array  # (s, 2, 2)


def start_pairs(forces: Array) -> ContactPairs:
    shape = forces.shape[:2]
    return ContactPairs(
        forces.copy(),
        (forces[..., 0] > 0).astype(np.int64),
        np.zeros(shape, dtype=np.int64),
        np.zeros((*shape, 2)),
        np.zeros((*shape, 2, 2)),
    )


def contact_modes(pairs: ContactPairs) -> Indices:
    """(s, f) 0 where apart, 1 where sliding, 2 where sticking or about to."""
    normal, shear = pairs.slopes[:, :, 0], pairs.slopes[:, :, 1]
    along = np.abs(normal[..., 0] * shear[..., 1] - normal[..., 1] * shear[..., 0])
    return pairs.active + (along > 1e-9 * np.sum(normal**2, axis=-1))


def corrected_forces(pairs: ContactPairs, slopes: Array, correction: Array) -> Array:
    """The forces that go with an (s, f, 2) correction of the nodes against the faces.

    slopes: those that went into the matrix which gave the correction.
    """
    return (
        pairs.predicted
        + slopes[..., 0] * correction[..., :1]
        + slopes[..., 1] * correction[..., 1:]
    )


@kernel
def linearise_contact(
    faces: ToolFaces,
    conditions: ContactConditions,
    found: ContactGaps,
    movement: Array,
    pairs: ContactPairs,
    nodal: NodalContact,
) -> tuple[float, float]:
    """Decide which pairs touch, and add their forces and stiffness to `nodal`.

    Returns the largest gap, and the largest slip below the friction limit, of any pair that
    touches; both vanish at the solution.
    """
    worst_gap = worst_slip = 0.0
    for i in range(found.gaps.shape[0]):
        for f in range(found.gaps.shape[1]):
            gap, n_r, n_z = found.gaps[i, f], found.normals[i, f, 0], found.normals[i, f, 1]
            slip = n_r * movement[i, f, 1] - n_z * movement[i, f, 0]
            just_touched = pairs.active[i, f] == 0
            if not _update_active_set(conditions, pairs, i, f, gap):
                continue
            k = found.segments[i, f]
            area = max(-(conditions.areas[i, 0] * n_r + conditions.areas[i, 1] * n_z), 0.0)
            new = just_touched and pairs.releases[i, f] == 0
            normal = conditions.typical_forces[i] if new else max(pairs.forces[i, f, 0], 0.0)
            pressed = conditions.shear_caps[i, f] / 2.0 ** pairs.releases[i, f]
            limit, mu = _friction_limit(faces.frictions[k], conditions, i, pressed, normal, area)
            if just_touched and abs(slip) > conditions.sticking_slip and limit < normal:
                pairs.forces[i, f, 1] = -math.copysign(limit, slip)
            share, shear, stiffness = _friction(
                pairs.forces[i, f, 1], limit, slip, conditions.sticking_slip
            )
            pairs.forces[i, f, 1] = -share * limit
            worst_gap = max(worst_gap, abs(gap))
            if limit > 0 and area > 0:
                worst_slip = max(worst_slip, abs(slip) - share * slip)

            penalty = conditions.penalties[i]
            pressed = pairs.forces[i, f, 0] - penalty * gap
            pairs.predicted[i, f, 0] = pressed
            pairs.predicted[i, f, 1] = shear - share * mu * (pressed - normal)
            for j in range(2):
                n_j, t_j = (n_r, -n_z) if j == 0 else (n_z, n_r)
                pairs.slopes[i, f, 0, j] = -penalty * n_j
                pairs.slopes[i, f, 1, j] = share * mu * penalty * n_j - stiffness * t_j
            _add_pair(pairs, i, f, n_r, n_z, faces.curvatures[k], nodal)
    return worst_gap, worst_slip


@kernel
def _update_active_set(
    conditions: ContactConditions, pairs: ContactPairs, i: int, f: int, gap: float
) -> bool:
    """Release a pair in tension and engage one that has sunk in. Returns whether it touches."""
    if pairs.active[i, f]:
        if pairs.forces[i, f, 0] < 0 or gap > conditions.lift_off_gaps[i]:
            pairs.active[i, f] = 0
            pairs.releases[i, f] += 1
    elif gap < (conditions.closed_gap if pairs.releases[i, f] == 0 else -conditions.sunk_in):
        pairs.active[i, f] = 1
    if pairs.active[i, f]:
        return True
    for j in range(2):
        pairs.forces[i, f, j] = pairs.predicted[i, f, j] = 0.0
        pairs.slopes[i, f, j, 0] = pairs.slopes[i, f, j, 1] = 0.0
    return False


@kernel
def _friction_limit(
    law: Array, conditions: ContactConditions, i: int, pressed: float, normal: float, area: float
) -> tuple[float, float]:
    """The largest shear force, and its derivative by the normal force.

    A law that ignores the pressure would jam a thin flash as soon as its tip brushed a tool, and
    tear at a die that is letting go. So its shear force is at most `pressed`: an estimate of the
    normal force, which is lowered once that is known. Each lifting of the node halves that.
    """
    mu, factor, tau = law[0], law[1], law[2]
    cap = math.inf
    if tau < math.inf:
        cap = area * (tau + (factor * conditions.shear_strengths[i] if factor > 0 else 0.0))
    if mu == math.inf:
        return min(cap, pressed), 0.0
    return (mu * normal, mu) if mu * normal < cap else (cap, 0.0)


@kernel
def _friction(
    force: float, limit: float, slip: float, sticking_slip: float
) -> tuple[float, float, float]:
    """The share of the limit in use, signed as the slip; the force to aim at; its stiffness."""
    if limit <= 0:
        return 0.0, 0.0, 0.0
    share = min(max(-force / limit, -1.0), 1.0)
    if abs(share) == 1 and share * slip > 0:
        return share, -share * limit, 0.0
    if abs(slip) <= sticking_slip:
        return share, -limit * slip / sticking_slip, limit / sticking_slip
    direction = math.copysign(1.0, slip)
    return share, -direction * limit, limit * (1 - share * direction) / abs(slip)


@kernel
def _add_pair(
    pairs: ContactPairs,
    i: int,
    f: int,
    n_r: float,
    n_z: float,
    curvature: float,
    nodal: NodalContact,
) -> None:
    """Turn a pair's forces into r and z. On an arc their directions turn as the node slides.

    On a convex arc that turning is a negative stiffness, which would throw the node off a small
    radius; it is left out of the tangent.
    """
    normal, shear = pairs.forces[i, f, 0], pairs.forces[i, f, 1]
    for a in range(2):
        n_a, t_a = (n_r, -n_z) if a == 0 else (n_z, n_r)
        nodal.forces[i, a] += normal * n_a + shear * t_a
        nodal.predicted[i, a] += pairs.predicted[i, f, 0] * n_a + pairs.predicted[i, f, 1] * t_a
        for b in range(2):
            turning = (min(curvature, 0.0) * normal * t_a - curvature * shear * n_a) * (
                -n_z if b == 0 else n_r
            )
            direct = pairs.slopes[i, f, 0, b] * n_a + pairs.slopes[i, f, 1, b] * t_a
            nodal.stiffness[i, a, b] -= direct + turning
