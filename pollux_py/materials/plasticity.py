"""Finite-strain von Mises plasticity: logarithmic elastic strain and a radial return.

A deviator is three components in an orthonormal basis, so that its norm is the tensor's:
((rr - zz) / sqrt(2), sqrt(2) rz, (rr + zz - 2 hoop) / sqrt(6)).
"""

import math

import numpy as np

from pollux_py.arrays import Array
from pollux_py.jit.compiler import kernel
from pollux_py.materials.flow_laws import FlowLaw, flow_stress

Deviator = tuple[float, float, float]

ROOT_2, ROOT_6 = math.sqrt(2), math.sqrt(6)
BY_ROOT_2, BY_ROOT_6 = 1 / ROOT_2, 1 / ROOT_6  # to multiply is several times as fast as to divide
# From a deviator to the tensor's components rr, zz, hoop, rz.
TO_TENSOR = np.array(
    [
        [1 / ROOT_2, -1 / ROOT_2, 0, 0],
        [0, 0, 0, 1 / ROOT_2],
        [1 / ROOT_6, 1 / ROOT_6, -2 / ROOT_6, 0],
    ]
)
_RETURN_TOLERANCE = 1e-7  # on ln(plastic strain increment); the error left is about its square
# Shares of the plastic strain increment. From a guess that is this near, plain steps do; and after
# one that is this short, the stress is right to 1e-8.
_NEAR, _NEAR_ENOUGH = 0.5, 3e-4
_LOG_RANGE = 80.0  # width of the bracket on ln(plastic strain increment)


def left_cauchy_green(strain: Array) -> Array:
    """The left Cauchy-Green tensor exp(2 strain): (..., 3) deviators to rr, zz, hoop, rz."""
    tensors = np.empty((strain.size // 3, 4))
    _fill_exponentials(np.ascontiguousarray(strain, dtype=float).reshape(-1, 3), tensors)
    return tensors.reshape(*strain.shape[:-1], 4)


@kernel
def _fill_exponentials(strains: Array, tensors: Array) -> None:
    for i in range(len(strains)):
        x = math.sqrt(2 * (strains[i, 0] ** 2 + strains[i, 1] ** 2))  # between principal strains
        sinh_over_x = 1 + x * x / 6 + x**4 / 120 if x < 0.01 else math.sinh(x) / x
        mean = math.exp(2 * strains[i, 2] * BY_ROOT_6)
        even, odd = mean * math.sqrt(1 + (x * sinh_over_x) ** 2), mean * sinh_over_x * ROOT_2
        tensors[i, 0], tensors[i, 1] = even + odd * strains[i, 0], even - odd * strains[i, 0]
        tensors[i, 2], tensors[i, 3] = 1 / (mean * mean), odd * strains[i, 1]


@kernel
def logarithmic_strain(rr: float, zz: float, hoop: float, rz: float) -> Deviator:
    """The deviator of ln(b) / 2, from the components of a left Cauchy-Green tensor b."""
    mean, half = (rr + zz) / 2, (rr - zz) / 2
    x = math.sqrt(half**2 + rz**2) / mean
    atanh_over_x = math.log((1 + x) / (1 - x)) / (2 * x) if x > 1e-4 else 1 + x * x / 3
    scale = atanh_over_x / (mean * ROOT_2)
    return scale * half, scale * rz, math.log((rr * zz - rz**2) / hoop**2) * (BY_ROOT_6 / 2)


@kernel
def radial_return(
    law: FlowLaw,
    trial: float,
    shear: float,
    strain: float,
    dt: float,
    temperature: float,
    guess: float,
) -> tuple[float, float, float]:
    """Solve trial - 3 G d = flow stress(strain + d, d / dt) for the plastic increment d.

    trial: the trial von Mises stress, MPa. shear: G, MPa. guess: an estimate of d, or 0 for none.

    Returns d, the flow stress and its derivative by d.
    """
    increment = guess
    for _ in range(4 if guess > 0 else 0):
        stress, by_strain, by_rate = flow_stress(
            law, strain + increment, increment / dt, temperature
        )
        slope = by_strain + by_rate / increment
        change = (trial - stress - 3 * shear * increment) / (3 * shear + slope)
        if abs(change) < _NEAR_ENOUGH * increment:
            return increment + change, stress + slope * change, slope
        if not abs(change) < _NEAR * increment:
            break
        increment += change
    return _return_from_afar(law, trial, shear, strain, dt, temperature, guess)


@kernel
def _return_from_afar(
    law: FlowLaw,
    trial: float,
    shear: float,
    strain: float,
    dt: float,
    temperature: float,
    guess: float,
) -> tuple[float, float, float]:
    """A rate exponent makes the equation stiff at d = 0. So this works on ln(d), in a bracket."""
    at_rest = flow_stress(law, strain, 0.0, temperature)[0]
    if trial <= at_rest:
        return 0.0, at_rest, 0.0
    high = math.log(trial / (3 * shear))
    low = high - _LOG_RANGE
    bound = (trial - at_rest) / (3 * shear)
    x = math.log(guess if 0 < guess < bound else bound)
    increment, stress, slope = 0.0, at_rest, 0.0
    for _ in range(100):
        increment = math.exp(x)
        stress, by_strain, by_rate = flow_stress(
            law, strain + increment, increment / dt, temperature
        )
        slope = by_strain + by_rate / increment
        total = stress + 3 * shear * increment
        step = math.log(trial / total) * total / ((3 * shear + slope) * increment)
        if abs(step) < _RETURN_TOLERANCE:
            return increment * (1 + step), stress + slope * increment * step, slope
        if total > trial:
            high = x
        else:
            low = x
        x = x + step if low < x + step < high else (low + high) / 2
    return increment, stress, slope
