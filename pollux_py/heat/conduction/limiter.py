"""Keeps temperatures within their physical bounds, without making or losing heat."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.heat.conduction.balance import HeatBalance
from pollux_py.heat.conduction.properties import TemperatureIntegral


def within_bounds(balance: HeatBalance, before: Array, after: Array, dt: float) -> Array:
    """No node gets hotter or colder than any was, or than its own source alone would make it.

    No linear scheme of second order can promise that, so what little passes is cut off and handed
    to the body's other nodes, in proportion to how much they changed.
    """
    reach = [before, np.array(balance.surroundings)]
    for nodes, (enthalpy, _) in balance.bodies:
        made = dt * balance.sources[nodes] / balance.volumes[nodes]
        reach.append(enthalpy.inverse(enthalpy.at(before[nodes]) + made)[made != 0])
    low, high = np.concatenate(reach).min(), np.concatenate(reach).max()
    bounded = np.clip(after, low, high)
    for nodes, (enthalpy, _) in balance.bodies:
        if (bounded[nodes] != after[nodes]).any():
            volumes, change = balance.volumes[nodes], np.abs(after - before)[nodes]
            limits = [np.clip(bounded[nodes] + sign * change, low, high) for sign in (-1, 1)]
            heat = float(volumes @ enthalpy.at(after[nodes]))
            bounded[nodes] = with_heat(heat, enthalpy, volumes, bounded[nodes], *limits)
    return bounded


def with_heat(
    heat: float,
    enthalpy: TemperatureIntegral,
    volumes: Array,
    temperatures: Array,
    low: Array,
    high: Array,
) -> Array:
    """The temperatures, moved toward `low` or `high` and no further, to hold that heat in mJ."""
    contents = enthalpy.at(temperatures)
    missing = heat - float(volumes @ contents)
    room = enthalpy.at(high if missing > 0 else low) - contents
    available = float(volumes @ room)
    if available == 0:
        return temperatures
    moved = enthalpy.inverse(contents + min(missing / available, 1.0) * room)
    return np.clip(moved, low, high)
