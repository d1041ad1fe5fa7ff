"""Warnings for a body that leaves the range of its material's data."""

from collections.abc import Sequence

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.materials.flow_laws import ZERO_CELSIUS
from pollux_py.materials.material import Material

# Strain and rate are singular where a tool's corner bites, in a spot that shrinks with the mesh.
NOTABLE_VOLUME = 0.02
# Rates are judged by their share of the flow, in which dead zones have next to none.
NOTABLE_FLOW = 0.25
# Below this mean strain the body is still yielding, and its plastic rate is on the way up.
SETTLED_STRAIN = 0.02
TEMPERATURE_MARGIN = 1.0  # K; 1373 K is 1100 degC, and rounding is no departure


def range_warnings(
    material: Material, strain: Array, rate: Array, temperature: Array | float, volumes: Array
) -> list[str]:
    """One sentence for each bound that a notable part of the body is beyond.

    The arrays broadcast together. A sentence depends on the material alone, so that a run can drop
    repeats. Give a rate of zero for a body that only relaxes, as in a dwell.
    """
    bounds = material.flow_range
    strain, rate, temperature, volumes = np.broadcast_arrays(strain, rate, temperature, volumes)
    settled = np.sum(strain * volumes) > SETTLED_STRAIN * volumes.sum()
    flow = rate * volumes * settled
    (_, most), (slow, fast), (cold, hot) = bounds.strain, bounds.rate, bounds.temperature

    def in_volume(beyond: Mask) -> bool:
        return bool(volumes[beyond].sum() > NOTABLE_VOLUME * volumes.sum())

    def in_flow(beyond: Mask) -> bool:
        return bool(flow[beyond].sum() > NOTABLE_FLOW * flow.sum())

    departures = {
        f"strained beyond {most:g}": in_volume(strain > most),
        f"deformed more slowly than {slow:g}/s": in_flow(rate < slow),
        f"deformed faster than {fast:g}/s": in_flow(rate > fast),
        f"colder than {_degrees(cold)}": in_volume(temperature < cold - TEMPERATURE_MARGIN),
        f"hotter than {_degrees(hot)}": in_volume(temperature > hot + TEMPERATURE_MARGIN),
    }
    return [
        f'Part of the workpiece is {how}, outside the range of the flow law of "{material.name}". '
        "The flow stress there is not backed by data."
        for how, found in departures.items()
        if found
    ]


def property_warnings(material: Material, body: str, temperatures: Sequence[float]) -> list[str]:
    """A sentence if a temperature lies outside those of the elastic and thermal values.

    body: as a sentence names it.
    """
    cold, hot = material.temperature_range
    worst = max(temperatures, key=lambda kelvin: max(cold - kelvin, kelvin - hot))
    if cold - TEMPERATURE_MARGIN <= worst <= hot + TEMPERATURE_MARGIN:
        return []
    bound = f"up to {_degrees(hot)}" if worst > hot else f"down to {_degrees(cold)}"
    return [
        f'The library\'s values for "{material.name}" hold {bound}, but {body} is at '
        f"{_degrees(worst)}."
    ]


def _degrees(kelvin: float) -> str:
    return f"{kelvin:.0f} K ({kelvin - ZERO_CELSIUS:.0f} degC)"
