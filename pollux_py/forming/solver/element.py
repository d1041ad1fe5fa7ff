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
from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import Pointer, Quad, load, pointer, quad, scratch, store
from pollux_py.materials.flow_laws import FlowLaw
from pollux_py.materials.plasticity import (
    BY_ROOT_2,
    BY_ROOT_6,
    Deviator,
    logarithmic_strain,
    radial_return,
)

Stress = tuple[float, float, float, float]  # rr, zz, hoop, rz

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
    first: int,
    last: int,
) -> int:
    """Fill `points`, the (e, 15) residuals and the (e, 15, 15) tangents of a range of elements.

    Returns the number of an element that has turned inside out, or -1.
    """
    old, new, gradients = scratch(12), scratch(12), scratch(18)
    # The functions below get pointers, since numba counts the references to each array it passes.
    law = FlowLaw(start.law.kind, pointer(start.law.constants, 0))
    before, after = _point_pointers(previous), _point_pointers(points)
    for e in range(first, last):
        for a in range(6):
            for i in range(2):
                old[2 * a + i] = start.nodes[start.elements[e, a], i]
                new[2 * a + i] = old[2 * a + i] + displacement[start.elements[e, a], i]
        residual, matrix = pointer(residuals, e * UNKNOWNS), pointer(matrices, e * UNKNOWNS**2)
        for i in range(UNKNOWNS):
            residual[i] = 0.0
        for i in range(UNKNOWNS**2):
            matrix[i] = 0.0
        for q in range(3):
            point = 3 * e + q
            old_volume, volume, trial = _point_kinematics(
                old, new, q, pointer(start.cauchy_green, 4 * point), gradients
            )
            if not volume > 0:
                return e
            given = start.shear[e, q], start.plastic_strain[e, q], start.temperature[e, q], start.dt
            _update_point(law, given, trial, _at_point(before, point), _at_point(after, point))
            p = 0.0
            for c in range(3):
                p += _PHI[q, c] * pressure[start.elements[e, c]]
            stress = _cauchy_stress(pointer(points.stress, 3 * point), p)
            wanted = old_volume * math.exp(p / start.bulk[e, q] + start.swelling[e, q])
            _add_residual(gradients, q, stress, volume, wanted, residual)
            moduli = pointer(points.moduli, 9 * point)
            _add_tangent(gradients, q, trial, moduli, stress, volume, matrix)
            _add_compliance(q, wanted / start.bulk[e, q], matrix)
        for c in range(12, UNKNOWNS):  # the pressures' columns mirror their rows
            for j in range(12):
                matrix[j * UNKNOWNS + c] = matrix[c * UNKNOWNS + j]
    return -1


@kernel
def _jacobian(nodes: Pointer, q: int) -> tuple[float, float, float, float, float]:
    """The radius, and the Jacobian matrix d(r, z) / d(xi, eta) row by row."""
    radius = a = b = c = d = 0.0
    for k in range(6):
        r, z = nodes[2 * k], nodes[2 * k + 1]
        radius += _N[q, k] * r
        a, b = a + _DN[q, k, 0] * r, b + _DN[q, k, 1] * r
        c, d = c + _DN[q, k, 0] * z, d + _DN[q, k, 1] * z
    return radius, a, b, c, d


@kernel
def _point_kinematics(
    old: Pointer, new: Pointer, q: int, cauchy_green: Pointer, gradients: Pointer
) -> tuple[float, float, Deviator]:
    """A point's old and new volume and its trial strain. Fills dN/dr, dN/dz, N/r, node by node."""
    r0, a0, b0, c0, d0 = _jacobian(old, q)
    r, a, b, c, d = _jacobian(new, q)
    det0, det = a0 * d0 - b0 * c0, a * d - b * c
    if not (det > 0 and r > 0):
        return 0.0, 0.0, (0.0, 0.0, 0.0)
    for k in range(6):
        gradients[3 * k] = (_DN[q, k, 0] * d - _DN[q, k, 1] * c) * (1 / det)
        gradients[3 * k + 1] = (_DN[q, k, 1] * a - _DN[q, k, 0] * b) * (1 / det)
        gradients[3 * k + 2] = _N[q, k] * (1 / r)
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
def _point_pointers(points: PointStates) -> PointStates:
    trial, stress, moduli, increment = points
    return PointStates(
        pointer(trial, 0), pointer(stress, 0), pointer(moduli, 0), pointer(increment, 0)
    )


@kernel
def _at_point(pointers: PointStates, point: int) -> PointStates:
    trial, stress, moduli, increment = pointers
    return PointStates(
        pointer(trial, 3 * point),
        pointer(stress, 3 * point),
        pointer(moduli, 9 * point),
        pointer(increment, point),
    )


@kernel
def _update_point(
    law: FlowLaw,
    given: tuple[float, float, float, float],
    trial: Deviator,
    previous: PointStates,
    point: PointStates,
) -> None:
    """The radial return and its moduli.

    In the moduli, one factor of the flow direction is replaced by the stress that the previous
    iterate predicted, projected inside the yield surface. The two agree at convergence; before
    it, this keeps Newton's method from overshooting where the material is almost at rest.
    """
    shear, strain, temperature, dt = given
    norm = _norm(trial)
    mises, guess = 2 * shear * _MISES * norm, previous.increment[0]
    if guess > 0:  # the flow stress changes far less than the trial stress does
        last_flow = _MISES * _norm(previous.stress)
        guess = (mises - last_flow) / (3 * shear) if mises > 2 * last_flow else guess
    increment, flow, slope = radial_return(law, mises, shear, strain, dt, temperature, guess)
    across, softening = 2 * shear, 0.0
    predicted = (
        _predict_stress(previous, 0, trial),
        _predict_stress(previous, 1, trial),
        _predict_stress(previous, 2, trial),
    )
    if increment > 0:
        across = 2 * shear * flow / mises
        along = max(2 * shear * slope / (3 * shear + slope), _LEAST_HARDENING * across)
        softening = (across - along) / (norm * max(_norm(predicted), across * norm))
    point.increment[0] = increment
    for i in range(3):
        point.trial[i] = trial[i]
        point.stress[i] = across * trial[i]
        for j in range(3):
            mixed = (predicted[i] * trial[j] + predicted[j] * trial[i]) / 2
            point.moduli[3 * i + j] = (across if i == j else 0.0) - softening * mixed


@kernel
def _predict_stress(previous: PointStates, i: int, trial: Deviator) -> float:
    value = previous.stress[i]
    for j in range(3):
        value += previous.moduli[3 * i + j] * (trial[j] - previous.trial[j])
    return value


@kernel
def _norm(deviator: Deviator | Pointer) -> float:
    return math.sqrt(deviator[0] ** 2 + deviator[1] ** 2 + deviator[2] ** 2)


@kernel
def _cauchy_stress(deviator: Pointer, p: float) -> Stress:
    a, b, c = deviator[0] * BY_ROOT_2, deviator[1] * BY_ROOT_2, deviator[2] * BY_ROOT_6
    return p + c + a, p + c - a, p - 2 * c, b


@kernel
def _add_residual(
    gradients: Pointer, q: int, stress: Stress, volume: float, wanted: float, residual: Pointer
) -> None:
    rr, zz, hoop, rz = stress
    for a in range(6):
        by_r, by_z, over_r = gradients[3 * a], gradients[3 * a + 1], gradients[3 * a + 2]
        residual[2 * a] += volume * (rr * by_r + rz * by_z + hoop * over_r)
        residual[2 * a + 1] += volume * (rz * by_r + zz * by_z)
    for c in range(3):
        residual[12 + c] += _PHI[q, c] * (volume - wanted)


@kernel
def _add_tangent(
    gradients: Pointer,
    q: int,
    trial: Deviator,
    moduli: Pointer,
    stress: Stress,
    volume: float,
    matrix: Pointer,
) -> None:
    """The columns of the displacements, four at a time: r and z of two nodes."""
    for pair in range(3):
        g = pointer(gradients, 6 * pair)
        l_rr, l_zr = quad(g[0], 0, g[3], 0), quad(0, g[0], 0, g[3])
        l_rz, l_zz = quad(g[1], 0, g[4], 0), quad(0, g[1], 0, g[4])
        l_hoop = quad(g[2], 0, g[5], 0)
        rr, rz, zr, zz, hoop = _work_change(trial, moduli, stress, (l_rr, l_rz, l_zr, l_zz, l_hoop))
        for a in range(6):
            by_r, by_z = volume * gradients[3 * a], volume * gradients[3 * a + 1]
            over_r = volume * gradients[3 * a + 2]
            r, z = 2 * a * UNKNOWNS + 4 * pair, (2 * a + 1) * UNKNOWNS + 4 * pair
            store(matrix, r, load(matrix, r) + by_r * rr + by_z * rz + over_r * hoop)
            store(matrix, z, load(matrix, z) + by_r * zr + by_z * zz)
        for c in range(3):
            at = (12 + c) * UNKNOWNS + 4 * pair
            store(matrix, at, load(matrix, at) + _PHI[q, c] * volume * (l_rr + l_zz + l_hoop))


@kernel
def _work_change(
    trial: Deviator, moduli: Pointer, stress: Stress, velocity_gradient: tuple[Quad, ...]
) -> tuple[Quad, ...]:
    """The change of the virtual work's integrand under a velocity gradient."""
    l_rr, l_rz, l_zr, l_zz, l_hoop = velocity_gradient
    a, b = trial[0], trial[1]
    # (x coth x - 1) / (a^2 + b^2), where x is the difference of the principal strains in the plane.
    squared = 2 * (a * a + b * b)
    coaxial = 2 / 3 - squared * (2 / 45 - squared * (4 / 945))
    d_a, d_b = (l_rr - l_zz) * BY_ROOT_2, (l_rz + l_zr) * BY_ROOT_2
    turn = (l_zr - l_rz) + coaxial * (a * d_b - b * d_a)
    e_a, e_b, e_c = d_a - b * turn, d_b + a * turn, (l_rr + l_zz - 2.0 * l_hoop) * BY_ROOT_6
    s_a = (moduli[0] * e_a + moduli[1] * e_b + moduli[2] * e_c) * BY_ROOT_2
    s_b = (moduli[3] * e_a + moduli[4] * e_b + moduli[5] * e_c) * BY_ROOT_2
    s_c = (moduli[6] * e_a + moduli[7] * e_b + moduli[8] * e_c) * BY_ROOT_6
    # The stress also works on a changed volume and a changed gradient: s div(u) - s grad(u)^T.
    rr, zz, hoop, rz = stress
    div = l_rr + l_zz + l_hoop
    return (
        s_c + s_a + rr * (div - l_rr) - rz * l_rz,
        s_b + rz * (div - l_zz) - rr * l_zr,
        s_b + rz * (div - l_rr) - zz * l_rz,
        s_c - s_a + zz * (div - l_zz) - rz * l_zr,
        hoop * (div - l_hoop) - 2.0 * s_c,
    )


@kernel
def _add_compliance(q: int, compliance: float, matrix: Pointer) -> None:
    for c in range(3):
        for d in range(3):
            matrix[(12 + c) * UNKNOWNS + 12 + d] -= _PHI[q, c] * _PHI[q, d] * compliance
