"""Multiaxial criteria: which stresses act on a flaw.

A criterion takes (..., 4) stresses (rr, zz, hoop, rz) and gives (k, ...) acting stresses, the
largest first. Each of the k adds its own term to the Weibull integral.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pollux_py.arrays import Array

Criterion = Callable[[Array], Array]


def principal_stresses(stress: Array) -> Array:
    """(3, ...) the principal stresses in falling order. The hoop stress is one of them."""
    high, low = _in_plane_principals(stress)
    hoop = stress[..., 2]
    return np.stack([np.maximum(high, hoop), np.clip(hoop, low, high), np.minimum(low, hoop)])


def von_mises_stress(stress: Array) -> Array:
    rr, zz, hoop, rz = np.moveaxis(stress, -1, 0)
    return np.sqrt(((rr - zz) ** 2 + (zz - hoop) ** 2 + (hoop - rr) ** 2) / 2 + 3 * rz**2)


def max_principal(stress: Array) -> Array:
    return np.maximum(_in_plane_principals(stress)[0], stress[..., 2])[None]


def max_absolute(stress: Array) -> Array:
    """Counts compression as tension, which no ceramic does: for validation only."""
    high, low = _in_plane_principals(stress)
    return np.maximum(np.maximum(high, -low), np.abs(stress[..., 2]))[None]


CRITERIA: Mapping[str, Criterion] = {
    "max_principal": max_principal,
    "independent_action": principal_stresses,
    "max_absolute": max_absolute,
}


def _in_plane_principals(stress: Array) -> tuple[Array, Array]:
    centre = (stress[..., 0] + stress[..., 1]) / 2
    radius = np.sqrt((stress[..., 0] - centre) ** 2 + stress[..., 3] ** 2)
    return centre + radius, centre - radius
