"""Cracks of random orientation: the stress on one, and its m-th power's mean over them all."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.reliability.weakest_link import powers


class CrackLaw(NamedTuple):
    """How a crack's normal and shear stress combine. If `shear` is 0, the normal stress alone."""

    shear: float  # k, or k / C for Shetty's law
    shetty: bool = False

    def stress(self, normal: Array, shear_squared: Array) -> Array:
        """The equivalent stress on an open crack."""
        if self.shetty:
            return (normal + np.sqrt(normal**2 + 4 * self.shear**2 * shear_squared)) / 2
        return np.sqrt(normal**2 + self.shear**2 * shear_squared)


def log_mean(law: CrackLaw, kind: str, m: float, second: Array, third: Array) -> Array:
    """(n,) ln of the mean of stress**m over all directions, under the stresses (1, second, third).

    They are principal stresses in falling order. A surface has only 1 and `third`, and its cracks'
    normals lie in their plane. The rule covers the open cracks alone, so it meets no jump.
    """
    points, weights = gauss_rule(10 + math.ceil(2.2 * math.sqrt(m)))
    second, third = second[:, None, None], third[:, None, None]
    if kind == "surface":
        # A normal turns from the first axis toward the third...
        across = across_squared = shares = np.ones_like(third)
    else:
        # ...and in a volume first toward the second. Where cracks close at the end of that turn
        # the integrand has a square root, which the sine takes out.
        limit = _open_angle(np.ones_like(second), second)
        quarter = np.pi / 2 * points[:, None]
        turned = np.sin(limit * np.sin(quarter)) ** 2
        across, across_squared = 1 + (second - 1) * turned, 1 + (second**2 - 1) * turned
        shares = limit * np.cos(quarter) * weights[:, None]
    limit = _open_angle(across, third)
    tilted = np.sin(limit * points) ** 2
    normal = across + (third - across) * tilted
    traction_squared = across_squared + (third**2 - across_squared) * tilted
    stress = law.stress(normal, np.maximum(traction_squared - normal**2, 0))
    shares = shares * limit * weights * (2 / np.pi if kind == "surface" else np.sqrt(1 - tilted))
    peak = stress.max(axis=(1, 2), keepdims=True)
    return m * np.log(peak.ravel()) + np.log(np.sum(shares * powers(stress / peak, m), axis=(1, 2)))


@cache
def log_uniaxial_mean(law: CrackLaw, kind: str, m: float) -> float:
    return float(log_mean(law, kind, m, np.zeros(1), np.zeros(1))[0])


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights on the interval from 0 to 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _open_angle(start: Array, end: Array) -> Array:
    """The angle over which a crack stays open, as its normal turns between two principal axes.

    start: the tension along the first axis. end: the stress along the second.
    """
    return np.arctan2(np.sqrt(np.maximum(start, 0)), np.sqrt(np.maximum(-end, 0)))
