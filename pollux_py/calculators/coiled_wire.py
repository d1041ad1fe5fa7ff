"""The stress in the round wire of a compression spring, in units of 8 F D / (pi d^3).

Lengths are in wire radii, so that the coil's radius is its index. x points away from the coil's
axis, and y along it.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.reliability.orientations import gauss_rule

_RADII, _ANGLES = 32, 32  # across the section and half way round it; enough for a modulus of 100
_DEGREE = 10  # of the stress function; the peak is then within 0.01 % at an index of 3


class WireStress(NamedTuple):
    """Integration points in the wire's section, for volume flaws or for surface flaws."""

    stress: Array  # (n, 4) the two principal stresses that are not zero, as (s1, 0, s2, 0)
    shares: Array  # (n,) of the wire's volume, or of its surface


def straight_wire(kind: str) -> WireStress:
    """The stress in a straight wire in plain torsion. kind: "volume" or "surface"."""
    x, y, shares = _points(kind)
    return WireStress(_principal_stresses(0 * x, np.hypot(x, y)), shares)


def coiled_wire(kind: str, index: float, helix_angle: float) -> WireStress:
    """The stress in a coiled wire. helix_angle is in radians.

    The coil's curvature raises the stress on its inside. The pitch lowers it there, because it
    turns a part of the torque into the bending of a curved beam.
    """
    x, _, shares = _points(kind)
    neutral = (index + math.sqrt(index**2 - 1)) / 2
    bending = (index + x - neutral) / (2 * (index - neutral) * (index + x))
    normal = math.sin(helix_angle) * (bending - 1 / (2 * index))
    shear = math.cos(helix_angle) * _ring_shear(kind, index)
    return WireStress(_principal_stresses(normal, shear), shares * (1 + x / index))


@lru_cache
def _ring_shear(kind: str, index: float) -> Array:
    """The size of the shear stress in a twisted ring (Göhner's problem), by Ritz's method.

    The stress is the curl of phi over r^2, where div(grad(phi) / r^3) = -1 / r^3 and phi is 0 on
    the surface. It is scaled to carry the axial force, so it includes the transverse shear.
    """
    x, _, shares = _points("volume")
    weights = shares / (1 + x / index) ** 3
    values, dx, dy = _trial_functions("volume")
    phi = np.linalg.solve((dx * weights) @ dx.T + (dy * weights) @ dy.T, values @ weights)
    force = 2 * phi @ values @ weights / index  # over the section's area, so 1 / (2 C) when scaled
    x, (_, dx, dy) = _points(kind)[0], _trial_functions(kind)
    return np.hypot(phi @ dx, phi @ dy) / (1 + x / index) ** 2 / (2 * index * force)


@cache
def _trial_functions(kind: str) -> tuple[Array, Array, Array]:
    """(k, n) each: (1 - x^2 - y^2) x^i y^j with j even, and its two slopes."""
    x, y, _ = _points(kind)
    powers = [(i, j) for j in range(0, _DEGREE - 1, 2) for i in range(_DEGREE - 1 - j)]
    i, j = np.array(powers).T[..., None]
    bubble, term = 1 - x**2 - y**2, x**i * y**j
    return (
        bubble * term,
        bubble * i * x ** np.maximum(i - 1, 0) * y**j - 2 * x * term,
        bubble * j * x**i * y ** np.maximum(j - 1, 0) - 2 * y * term,
    )


def _points(kind: str) -> tuple[Array, Array, Array]:
    """x, y and weights that add up to 1, on one half of the section, which is symmetric."""
    radii, weights = gauss_rule(_RADII) if kind == "volume" else (np.ones(1), np.full(1, 0.5))
    angles = np.linspace(0, np.pi, _ANGLES + 1)[:, None]  # with the ends, where the peak lies
    steps = np.pad(np.ones(_ANGLES - 1), 1, constant_values=0.5) / _ANGLES
    shares = np.outer(steps, 2 * radii * weights).ravel()
    return (radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel(), shares


def _principal_stresses(normal: Array, shear: Array) -> Array:
    radius = np.hypot(normal / 2, shear)
    return np.column_stack([normal / 2 + radius, 0 * shear, normal / 2 - radius, 0 * shear])
