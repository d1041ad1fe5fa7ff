"""Multiaxial criteria: which stresses act on a flaw.

A criterion takes (..., 4) stresses (rr, zz, hoop, rz) and gives (k, ...) acting stresses, the
largest first. Each of the k adds its own term to the Weibull integral.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from pollux_py.arrays import Array
from pollux_py.jit.compiler import kernel

Criterion = Callable[[Array], Array]


def principal_stresses(stress: Array) -> Array:
    """(3, ...) the principal stresses in falling order. The hoop stress is one of them."""
    components = np.ascontiguousarray(stress.reshape(-1, 4).T, dtype=float)
    principal = np.empty((3, components.shape[1]))
    _fill_principals(components, principal)
    return principal.reshape(3, *stress.shape[:-1])


def von_mises_stress(stress: Array) -> Array:
    rr, zz, hoop, rz = (stress[..., k] for k in range(4))
    return np.sqrt(((rr - zz) ** 2 + (zz - hoop) ** 2 + (hoop - rr) ** 2) / 2 + 3 * rz**2)


def max_principal(stress: Array) -> Array:
    return principal_stresses(stress)[:1]


def max_absolute(stress: Array) -> Array:
    """Counts compression as tension, which no ceramic does: for validation only."""
    first, _, third = principal_stresses(stress)
    return np.maximum(first, -third)[None]


CRITERIA: Mapping[str, Criterion] = {
    "max_principal": max_principal,
    "independent_action": principal_stresses,
    "max_absolute": max_absolute,
}


@kernel
def _fill_principals(components: Array, principal: Array) -> None:
    for i in range(principal.shape[1]):
        centre, hoop = (components[0, i] + components[1, i]) / 2, components[2, i]
        radius = math.sqrt((components[0, i] - centre) ** 2 + components[3, i] ** 2)
        high, low = centre + radius, centre - radius
        principal[0, i] = hoop if hoop > high else high
        principal[1, i] = high if hoop > high else low if hoop < low else hoop
        principal[2, i] = hoop if hoop < low else low
