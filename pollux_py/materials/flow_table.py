"""Interpolation in a table of flow stress, packed into one array for the kernels."""

import math

import numpy as np

from pollux_py.arrays import Array
from pollux_py.jit.compiler import kernel

_AXES = 3  # strain, rate and temperature


def pack_table(strains: Array, rates: Array, temperatures: Array, stresses: Array) -> Array:
    """One array: the lengths of the three axes, the points of each axis, then the stresses.

    stresses: [temperature, rate, strain]. Each axis is in rising order, and may have one point.
    """
    lengths = [len(strains), len(rates), len(temperatures)]
    return np.concatenate([lengths, strains, np.log(rates), temperatures, stresses.ravel()])


@kernel
def interpolate(
    table: Array, strain: float, log_rate: float, temperature: float
) -> tuple[float, float, float]:
    """The stress and its derivatives by strain and ln(rate). Constant beyond the table."""
    strains, rates, temperatures = int(table[0]), int(table[1]), int(table[2])
    i, i_next, u, du = _locate(table, _AXES, strains, strain)
    j, j_next, v, dv = _locate(table, _AXES + strains, rates, log_rate)
    k, k_next, w, _ = _locate(table, _AXES + strains + rates, temperatures, temperature)
    stress = by_strain = by_rate = 0.0
    for layer, weight in ((k, 1 - w), (k_next, w)):
        start = _AXES + strains + rates + temperatures + layer * rates * strains
        slow, fast = start + j * strains, start + j_next * strains
        slow_rise = table[slow + i_next] - table[slow + i]
        fast_rise = table[fast + i_next] - table[fast + i]
        at_slow, at_fast = table[slow + i] + u * slow_rise, table[fast + i] + u * fast_rise
        stress += weight * (at_slow + v * (at_fast - at_slow))
        by_strain += weight * du * (slow_rise + v * (fast_rise - slow_rise))
        by_rate += weight * dv * (at_fast - at_slow)
    return stress, by_strain, by_rate


@kernel
def _locate(table: Array, start: int, count: int, x: float) -> tuple[int, int, float, float]:
    """Find x on the axis that has `count` points from `table[start]` on.

    Returns the indices of the points on either side, x's share of the way between them, and the
    derivative of that share by x.
    """
    low, high = 0, count - 1
    if x >= table[start + high]:
        return high, high, 0.0, 0.0
    if x < table[start] or math.isnan(x):
        return low, low, 0.0, 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        if table[start + middle] <= x:
            low = middle
        else:
            high = middle
    slope = 1 / (table[start + high] - table[start + low])
    return low, high, (x - table[start + low]) * slope, slope
