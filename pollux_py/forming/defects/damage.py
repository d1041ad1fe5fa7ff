"""Ductile damage after Cockcroft and Latham (1968), in the normalised form of Oh et al. (1979)."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.materials.plasticity import TO_TENSOR


def tension_ratio(deviator: Array, mean_stress: Array) -> Array:
    """The largest principal stress over the von Mises stress; 0 where nothing pulls."""
    rr, zz, hoop, rz = TO_TENSOR.T @ deviator.reshape(-1, 3).T
    radius = np.sqrt((rr - zz) ** 2 / 4 + rz**2)
    largest = np.maximum((rr + zz) / 2 + radius, hoop) + mean_stress.ravel()
    von_mises = np.sqrt(3 * radius**2 + 2.25 * hoop**2)
    ratio = np.maximum(largest, 0) / np.where(von_mises > 0, von_mises, np.inf)
    return ratio.reshape(mean_stress.shape)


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
