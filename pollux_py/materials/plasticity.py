"""Finite-strain von Mises plasticity: logarithmic elastic strain and a radial return.

A deviator is three components in an orthonormal basis, so that its norm is the tensor's:
((rr - zz) / sqrt(2), sqrt(2) rz, (rr + zz - 2 hoop) / sqrt(6)).
"""

import math

import numpy as np

from pollux_py.arrays import Array
from pollux_py.jit import kernel
from pollux_py.materials.flow_laws import FlowLaw, flow_stress

Deviator = tuple[float, float, float]

ROOT_2, ROOT_6 = math.sqrt(2), math.sqrt(6)
# From a deviator to the tensor's components rr, zz, hoop, rz.
TO_TENSOR = np.array(
    [
        [1 / ROOT_2, -1 / ROOT_2, 0, 0],
        [0, 0, 0, 1 / ROOT_2],
        [1 / ROOT_6, 1 / ROOT_6, -2 / ROOT_6, 0],
    ]
)
_RETURN_TOLERANCE = 1e-7  # on ln(plastic strain increment); the error left is about its square
_LOG_RANGE = 80.0  # width of the bracket on ln(plastic strain increment)


def left_cauchy_green(strain: Array) -> Array:
    """The left Cauchy-Green tensor exp(2 strain): (..., 3) deviators to rr, zz, hoop, rz."""
    difference = ROOT_2 * np.hypot(strain[..., 0], strain[..., 1])
    ratio = np.divide(
        np.sinh(difference), difference, out=np.ones_like(difference), where=difference > 0
    )
    mean = np.exp(2 * strain[..., 2] / ROOT_6)
    even, odd = mean * np.cosh(difference), mean * ratio * ROOT_2
    return np.stack(
        [even + odd * strain[..., 0], even - odd * strain[..., 0], mean**-2, odd * strain[..., 1]],
        axis=-1,
    )


@kernel
def logarithmic_strain(rr: float, zz: float, hoop: float, rz: float) -> Deviator:
    """The deviator of ln(b) / 2, from the components of a left Cauchy-Green tensor b."""
    mean, half = (rr + zz) / 2, (rr - zz) / 2
    x = math.sqrt(half**2 + rz**2) / mean
    scale = (math.atanh(x) / x if x > 1e-4 else 1 + x * x / 3) / (mean * ROOT_2)
    return scale * half, scale * rz, math.log((rr * zz - rz**2) / hoop**2) / (2 * ROOT_6)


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

    Returns d, the flow stress and its derivative by d. A rate exponent makes the equation stiff
    at d = 0, so Newton's method works on ln(d), inside a bracket.
    """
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
