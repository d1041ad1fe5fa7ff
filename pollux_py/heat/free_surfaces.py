"""Convection and radiation on the free surfaces of all the bodies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.heat.bodies import ThermalBody
from pollux_py.heat.conduction.balance import Losses
from pollux_py.heat.conduction.cells import half_areas
from pollux_py.heat.radiation.enclosure import STEFAN_BOLTZMANN, Enclosure

# View factors are renewed when any of these is passed.
_MOVED = 0.02  # a point's travel, over the smallest body's size
_UNCOVERED = 0.02  # the share of a body's surface that has come into contact or left it
_EMISSIVITY_CHANGE = 0.01


class FreeSurface(NamedTuple):
    body: ThermalBody
    ring: Array  # (b, 2) in its present position
    nodes: Indices  # (2 b,) the owner of each half edge, numbered through all the bodies
    areas: Array  # (2 b,) what is free of each, mm^2


class RadiationView(NamedTuple):
    """What an enclosure is built from; the first three have one entry for each body."""

    rings: tuple[Array, ...]
    radiating: tuple[Mask, ...]
    emissivities: tuple[Array, ...]
    in_press: tuple[int, ...]  # the numbers of the bodies that see each other


class Radiation:
    """The enclosure of the bodies in the press. Any other tool sees only the ambient."""

    def __init__(self, view: RadiationView) -> None:
        self._present = view.in_press
        self._enclosure = Enclosure(
            [view.rings[i] for i in self._present],
            [view.radiating[i] for i in self._present],
            [view.emissivities[i] for i in self._present],
        )

    def irradiation(self, temperatures: Sequence[Array], ambient: float) -> list[Array]:
        fluxes = [np.full(len(own), STEFAN_BOLTZMANN * ambient**4) for own in temperatures]
        found = self._enclosure.irradiation([temperatures[i] for i in self._present], ambient)
        for index, flux in zip(self._present, found, strict=True):
            fluxes[index] = flux
        return fluxes


def current_view(
    surfaces: Sequence[FreeSurface], temperatures: Array, in_press: Mask, last: RadiationView | None
) -> RadiationView | None:
    """The last view while it still serves; None if nothing radiates."""
    if all(surface.body.emissivity is None for surface in surfaces):
        return None
    radiating, emissivities = [], []
    for body, ring, nodes, areas in surfaces:
        radiating.append(_by_edge(areas) > 0.5 * _by_edge(half_areas(ring)))
        edges = _by_edge(temperatures[nodes])
        emissivities.append(0 * edges if body.emissivity is None else body.emissivity.at(edges))
    rings = tuple(surface.ring for surface in surfaces)
    present = tuple(i for i in range(len(surfaces)) if in_press[i])
    view = RadiationView(rings, tuple(radiating), tuple(emissivities), present)
    size = min(surface.body.outline.area for surface in surfaces) ** 0.5
    return view if last is None or _differ(last, view, size) else last


@dataclass(frozen=True)
class SurfaceLosses:
    surfaces: Sequence[FreeSurface]
    ambient: float
    view: RadiationView | None
    enclosure: Radiation | None

    @property
    def linear(self) -> bool:
        curves = [surface.body.exchange.convection for surface in self.surfaces]
        return self.view is None and not any(curve and curve.varies for curve in curves)

    @property
    def surroundings(self) -> tuple[float, ...]:
        convects = any(surface.body.exchange.convection for surface in self.surfaces)
        return (self.ambient,) if convects or self.view is not None else ()

    def __call__(self, temperatures: Array) -> Losses:
        count = len(temperatures)
        convection, radiation, slope = np.zeros((3, count))
        for body, _, nodes, areas in self.surfaces:
            if (curve := body.exchange.convection) is not None:
                own = temperatures[nodes]
                coefficients, excess = curve.at(own), own - self.ambient
                rise = np.maximum((curve.at(own + 1) - coefficients) * excess, 0)
                np.add.at(convection, nodes, areas * coefficients * excess)
                np.add.at(slope, nodes, areas * (coefficients + rise))
        if self.view is not None and self.enclosure is not None:
            halves = [np.maximum(temperatures[surface.nodes], 0) for surface in self.surfaces]
            edges = [_by_edge(own**4) ** 0.25 for own in halves]
            incident = self.enclosure.irradiation(edges, self.ambient)
            for i, (surface, own) in enumerate(zip(self.surfaces, halves, strict=True)):
                grey = (
                    np.repeat(self.view.emissivities[i] * self.view.radiating[i], 2) * surface.areas
                )
                net = STEFAN_BOLTZMANN * own**4 - np.repeat(incident[i], 2)
                np.add.at(radiation, surface.nodes, grey * net)
                np.add.at(slope, surface.nodes, grey * 4 * STEFAN_BOLTZMANN * own**3)
        return Losses(convection, radiation, slope)


def _by_edge(halves: Array) -> Array:
    return (halves[::2] + halves[1::2]) / 2


def _differ(old: RadiationView, new: RadiationView, size: float) -> bool:
    for i, ring in enumerate(new.rings):
        areas = _by_edge(half_areas(ring))
        if (
            np.abs(ring - old.rings[i]).max() > _MOVED * size
            or areas[old.radiating[i] != new.radiating[i]].sum() > _UNCOVERED * areas.sum()
            or np.abs(old.emissivities[i] - new.emissivities[i]).max() > _EMISSIVITY_CHANGE
        ):
            return True
    return False
