"""Keeps temperatures within their physical bounds, without making or losing heat."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.heat.conduction.balance import HeatBalance
from pollux_py.heat.conduction.properties import TemperatureIntegral


def limit_temperatures(balance: HeatBalance, before: Array, after: Array, dt: float) -> Array:
    """The temperatures `after`, cut back to the range that the maximum principle allows.

    That range holds the temperatures `before`, the surroundings, and the temperature that each
    node would reach by its own source alone. No linear scheme of second order stays within it. The
    heat that is cut off goes to the body's other nodes, in proportion to how much they changed.
    """
    attainable = [before, np.array(balance.surroundings)]
    for nodes, (enthalpy, _) in balance.bodies:
        generated = dt * balance.sources[nodes] / balance.volumes[nodes]
        attainable.append(enthalpy.inverse(enthalpy.at(before[nodes]) + generated)[generated != 0])
    low, high = np.concatenate(attainable).min(), np.concatenate(attainable).max()
    bounded = np.clip(after, low, high)
    for nodes, (enthalpy, _) in balance.bodies:
        if (bounded[nodes] != after[nodes]).any():
            volumes, change = balance.volumes[nodes], np.abs(after - before)[nodes]
            limits = [np.clip(bounded[nodes] + sign * change, low, high) for sign in (-1, 1)]
            heat = float(volumes @ enthalpy.at(after[nodes]))
            bounded[nodes] = restore_heat(heat, enthalpy, volumes, bounded[nodes], *limits)
    return bounded


def restore_heat(
    heat: float,
    enthalpy: TemperatureIntegral,
    volumes: Array,
    temperatures: Array,
    low: Array,
    high: Array,
) -> Array:
    """Move the temperatures toward `low` or `high`, and no further, until they hold `heat` mJ."""
    contents = enthalpy.at(temperatures)
    missing = heat - float(volumes @ contents)
    room = enthalpy.at(high if missing > 0 else low) - contents
    available = float(volumes @ room)
    if available == 0:
        return temperatures
    moved = enthalpy.inverse(contents + min(missing / available, 1.0) * room)
    return np.clip(moved, low, high)
