"""Residual and tangent of the mixed element: quadratic displacement, continuous linear pressure.

With s the deviatoric Cauchy stress, p the mean stress and J the increment's volume ratio:

    integral over the new shape of (s + p I) : grad(v) = contact work
    integral over the old shape of q (J - exp(p / K + swelling)) = 0

An element's unknowns are r and z at its six nodes, then p at its three corners. A velocity
gradient has the components rr, rz, zr, zz, hoop.
"""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.triangle import linear_shapes, shape_gradients, shapes
from pollux_py.forming.workpiece.state import RULE
from pollux_py.jit import kernel
from pollux_py.materials.flow_laws import FlowLaw
from pollux_py.materials.plasticity import (
    ROOT_2,
    ROOT_6,
    Deviator,
    logarithmic_strain,
    radial_return,
)

UNKNOWNS = 15
_N, _DN = shapes(RULE.points), shape_gradients(RULE.points)
_PHI, _WEIGHTS = linear_shapes(RULE.points), 2 * np.pi * RULE.weights
_MISES = math.sqrt(1.5)  # von Mises stress over the deviator's norm
# The tangent's stiffness along the flow, over that across it, is at least this. Without it a
# softening or perfectly plastic material sends Newton's method far off.
_LEAST_HARDENING = 1e-4


class IncrementStart(NamedTuple):
    """What is given in an increment. Arrays are (e, 3) unless marked."""

    nodes: Array  # (n, 2)
    elements: Indices  # (e, 6)
    cauchy_green: Array  # (e, 3, 4) the elastic left Cauchy-Green tensor
    plastic_strain: Array
    temperature: Array
    shear: Array
    bulk: Array
    swelling: Array  # the thermal volume strain of the increment, less the old elastic one
    law: FlowLaw
    dt: float


class PointStates(NamedTuple):
    """The integration points at one iterate."""

    trial: Array  # (e, 3, 3) trial strain deviator
    stress: Array  # (e, 3, 3) stress deviator
    moduli: Array  # (e, 3, 3, 3) the derivative of the one by the other
    increment: Array  # (e, 3) of plastic strain


def empty_points(elements: int) -> PointStates:
    shape = (elements, len(RULE.weights))
    return PointStates(*(np.zeros(shape + tail) for tail in ((3,), (3,), (3, 3), ())))


@kernel
def assemble(
    start: IncrementStart,
    displacement: Array,
    pressure: Array,
    previous: PointStates,
    points: PointStates,
    residuals: Array,
    matrices: Array,
) -> int:
    """Fill `points`, the (e, 15) residuals and the (e, 15, 15) tangents.

    Returns the number of an element that has turned inside out, or -1.
    """
    old, new = np.empty((6, 2)), np.empty((6, 2))
    gradients, tangent, work = np.empty((3, 6)), np.empty((5, 5)), np.empty((5, 12))
    for e in range(len(start.elements)):
        for a in range(6):
            for i in range(2):
                old[a, i] = start.nodes[start.elements[e, a], i]
                new[a, i] = old[a, i] + displacement[start.elements[e, a], i]
        residual, matrix = residuals[e], matrices[e]
        for i in range(UNKNOWNS):
            residual[i] = 0.0
            for j in range(UNKNOWNS):
                matrix[i, j] = 0.0
        for q in range(len(_WEIGHTS)):
            old_volume, volume, trial = _point_kinematics(
                old, new, q, start.cauchy_green[e, q], gradients
            )
            if not volume > 0:
                return e
            _update_point(start, e, q, trial, previous, points)
            p = 0.0
            for c in range(3):
                p += _PHI[q, c] * pressure[start.elements[e, c]]
            stress = _cauchy_stress(points.stress[e, q], p)
            _spatial_tangent(trial, points.moduli[e, q], stress, tangent)
            _add_equilibrium(gradients, stress, tangent, volume, work, residual, matrix)
            wanted = old_volume * math.exp(p / start.bulk[e, q] + start.swelling[e, q])
            _add_volume(gradients, q, volume, wanted, start.bulk[e, q], residual, matrix)
    return -1


@kernel
def _jacobian(nodes: Array, q: int) -> tuple[float, float, float, float, float]:
    """The radius, and the Jacobian matrix d(r, z) / d(xi, eta) row by row."""
    r = a = b = c = d = 0.0
    for k in range(6):
        r += _N[q, k] * nodes[k, 0]
        a += _DN[q, k, 0] * nodes[k, 0]
        b += _DN[q, k, 1] * nodes[k, 0]
        c += _DN[q, k, 0] * nodes[k, 1]
        d += _DN[q, k, 1] * nodes[k, 1]
    return r, a, b, c, d


@kernel
def _point_kinematics(
    old: Array, new: Array, q: int, cauchy_green: Array, gradients: Array
) -> tuple[float, float, Deviator]:
    """A point's old and new volume and its trial strain. Fills dN/dr, dN/dz and N/r."""
    r0, a0, b0, c0, d0 = _jacobian(old, q)
    r, a, b, c, d = _jacobian(new, q)
    det0, det = a0 * d0 - b0 * c0, a * d - b * c
    if not (det > 0 and r > 0):
        return 0.0, 0.0, (0.0, 0.0, 0.0)
    for k in range(6):
        gradients[0, k] = (_DN[q, k, 0] * d - _DN[q, k, 1] * c) / det
        gradients[1, k] = (_DN[q, k, 1] * a - _DN[q, k, 0] * b) / det
        gradients[2, k] = _N[q, k] / r
    f_rr, f_rz = (a * d0 - b * c0) / det0, (b * a0 - a * b0) / det0
    f_zr, f_zz = (c * d0 - d * c0) / det0, (d * a0 - c * b0) / det0
    rr, zz, hoop, rz = cauchy_green[0], cauchy_green[1], cauchy_green[2], cauchy_green[3]
    trial = logarithmic_strain(
        f_rr**2 * rr + 2 * f_rr * f_rz * rz + f_rz**2 * zz,
        f_zr**2 * rr + 2 * f_zr * f_zz * rz + f_zz**2 * zz,
        (r / r0) ** 2 * hoop,
        f_rr * f_zr * rr + (f_rr * f_zz + f_rz * f_zr) * rz + f_rz * f_zz * zz,
    )
    return _WEIGHTS[q] * r0 * det0, _WEIGHTS[q] * r * det, trial


@kernel
def _update_point(
    start: IncrementStart,
    e: int,
    q: int,
    trial: Deviator,
    previous: PointStates,
    points: PointStates,
) -> None:
    """The radial return and its moduli.

    In the moduli, one factor of the flow direction is replaced by the stress that the previous
    iterate predicted, projected inside the yield surface. The two agree at convergence; before
    it, this keeps Newton's method from overshooting where the material is almost at rest.
    """
    shear = start.shear[e, q]
    norm = math.sqrt(trial[0] ** 2 + trial[1] ** 2 + trial[2] ** 2)
    mises = 2 * shear * _MISES * norm
    increment, flow, slope = radial_return(
        start.law,
        mises,
        shear,
        start.plastic_strain[e, q],
        start.dt,
        start.temperature[e, q],
        previous.increment[e, q],
    )
    across, softening = 2 * shear, 0.0
    predicted = (
        _predict_stress(previous, e, q, 0, trial),
        _predict_stress(previous, e, q, 1, trial),
        _predict_stress(previous, e, q, 2, trial),
    )
    if increment > 0:
        across = 2 * shear * flow / mises
        along = max(2 * shear * slope / (3 * shear + slope), _LEAST_HARDENING * across)
        size = math.sqrt(predicted[0] ** 2 + predicted[1] ** 2 + predicted[2] ** 2)
        softening = (across - along) / (norm * max(size, across * norm))
    points.increment[e, q] = increment
    for i in range(3):
        points.trial[e, q, i] = trial[i]
        points.stress[e, q, i] = across * trial[i]
        for j in range(3):
            mixed = (predicted[i] * trial[j] + predicted[j] * trial[i]) / 2
            points.moduli[e, q, i, j] = (across if i == j else 0.0) - softening * mixed


@kernel
def _predict_stress(previous: PointStates, e: int, q: int, i: int, trial: Deviator) -> float:
    value = previous.stress[e, q, i]
    for j in range(3):
        value += previous.moduli[e, q, i, j] * (trial[j] - previous.trial[e, q, j])
    return value


@kernel
def _cauchy_stress(deviator: Array, p: float) -> tuple[float, float, float, float]:
    """rr, zz, hoop, rz."""
    a, b, c = deviator[0] / ROOT_2, deviator[1] / ROOT_2, deviator[2] / ROOT_6
    return p + c + a, p + c - a, p - 2 * c, b


@kernel
def _spatial_tangent(
    trial: Deviator, moduli: Array, stress: tuple[float, float, float, float], tangent: Array
) -> None:
    """(5, 5) the change of the virtual work's integrand with the velocity gradient."""
    a, b = trial[0], trial[1]
    # (x coth x - 1) / (a^2 + b^2), where x is the difference of the principal strains in the plane.
    squared = 2 * (a * a + b * b)
    coaxial = 2 / 3 - squared * (2 / 45 - squared * 4 / 945)
    for k in range(5):
        l_rr, l_rz, l_zr, l_zz, l_hoop = k == 0, k == 1, k == 2, k == 3, k == 4
        d_a, d_b = (1.0 * l_rr - l_zz) / ROOT_2, (1.0 * l_rz + l_zr) / ROOT_2
        turn = (1.0 * l_zr - l_rz) + coaxial * (a * d_b - b * d_a)
        e_a, e_b, e_c = d_a - b * turn, d_b + a * turn, (1.0 * l_rr + l_zz - 2 * l_hoop) / ROOT_6
        s_a = (moduli[0, 0] * e_a + moduli[0, 1] * e_b + moduli[0, 2] * e_c) / ROOT_2
        s_b = (moduli[1, 0] * e_a + moduli[1, 1] * e_b + moduli[1, 2] * e_c) / ROOT_2
        s_c = (moduli[2, 0] * e_a + moduli[2, 1] * e_b + moduli[2, 2] * e_c) / ROOT_6
        # The stress also works on a changed volume and a changed gradient: s div(u) - s grad(u)^T.
        rr, zz, hoop, rz = stress
        div = 1.0 * l_rr + l_zz + l_hoop
        tangent[0, k] = s_c + s_a + rr * (div - l_rr) - rz * l_rz
        tangent[1, k] = s_b + rz * (div - l_zz) - rr * l_zr
        tangent[2, k] = s_b + rz * (div - l_rr) - zz * l_rz
        tangent[3, k] = s_c - s_a + zz * (div - l_zz) - rz * l_zr
        tangent[4, k] = -2 * s_c + hoop * (div - l_hoop)


@kernel
def _add_equilibrium(
    gradients: Array,
    stress: tuple[float, float, float, float],
    tangent: Array,
    volume: float,
    work: Array,
    residual: Array,
    matrix: Array,
) -> None:
    rr, zz, hoop, rz = stress
    for b in range(6):
        by_r, by_z, over_r = gradients[0, b], gradients[1, b], gradients[2, b]
        residual[2 * b] += volume * (rr * by_r + rz * by_z + hoop * over_r)
        residual[2 * b + 1] += volume * (rz * by_r + zz * by_z)
        for i in range(5):
            work[i, 2 * b] = tangent[i, 0] * by_r + tangent[i, 1] * by_z + tangent[i, 4] * over_r
            work[i, 2 * b + 1] = tangent[i, 2] * by_r + tangent[i, 3] * by_z
    for a in range(6):
        by_r, by_z = volume * gradients[0, a], volume * gradients[1, a]
        over_r = volume * gradients[2, a]
        for j in range(12):
            matrix[2 * a, j] += by_r * work[0, j] + by_z * work[1, j] + over_r * work[4, j]
            matrix[2 * a + 1, j] += by_r * work[2, j] + by_z * work[3, j]


@kernel
def _add_volume(
    gradients: Array,
    q: int,
    volume: float,
    wanted: float,
    bulk: float,
    residual: Array,
    matrix: Array,
) -> None:
    for c in range(3):
        residual[12 + c] += _PHI[q, c] * (volume - wanted)
        for a in range(6):
            radial = _PHI[q, c] * volume * (gradients[0, a] + gradients[2, a])
            axial = _PHI[q, c] * volume * gradients[1, a]
            matrix[12 + c, 2 * a] += radial
            matrix[2 * a, 12 + c] += radial
            matrix[12 + c, 2 * a + 1] += axial
            matrix[2 * a + 1, 12 + c] += axial
        for d in range(3):
            matrix[12 + c, 12 + d] -= _PHI[q, c] * _PHI[q, d] * wanted / bulk
