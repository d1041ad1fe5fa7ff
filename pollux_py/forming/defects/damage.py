"""Ductile damage after Cockcroft and Latham (1968), in the normalised form of Oh et al. (1979)."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.materials.plasticity import BY_ROOT_6


def tension_ratio(deviator: Array, mean_stress: Array) -> Array:
    """The largest principal stress over the von Mises stress; 0 where nothing pulls."""
    a, b, c = (deviator[..., k] for k in range(3))
    in_plane = a * a + b * b
    # Principal stresses: c / sqrt(6) -+ sqrt(in_plane / 2) in the plane, and -2 c / sqrt(6).
    largest = np.maximum(c * BY_ROOT_6 + np.sqrt(in_plane / 2), c * (-2 * BY_ROOT_6)) + mean_stress
    von_mises = np.sqrt(1.5 * (in_plane + c * c))
    return np.maximum(largest, 0) / np.where(von_mises > 0, von_mises, np.inf)


def damage_after(before: WorkpieceState, after: WorkpieceState, shear: Array) -> Array:
    """(e, 3) the damage at the end of an increment. shear: (e, 3) the shear modulus, MPa.

    Where a point was flowing already, the increment is integrated by the trapezoidal rule.
    """
    old, new = (
        tension_ratio(state.elastic_strain, state.point_mean_stress / (2 * shear))
        for state in (before, after)
    )
    # A point that has only just begun to flow had a stress that says nothing about its flow.
    ratio = np.where(before.strain_rate > 0.1 * after.strain_rate, (old + new) / 2, new)
    return before.damage + ratio * (after.plastic_strain - before.plastic_strain)
