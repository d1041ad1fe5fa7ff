"""Convection and radiation on the free surfaces of all the bodies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.curves import Curve
from pollux_py.heat.bodies import ThermalBody
from pollux_py.heat.conduction.balance import NodalLosses
from pollux_py.heat.conduction.cells import half_edge_areas
from pollux_py.heat.radiation.enclosure import STEFAN_BOLTZMANN, Enclosure
from pollux_py.heat.radiation.view_factors import RAYS

# The view factors are computed anew when any of these limits is passed.
_MAX_TRAVEL = 0.02  # of a boundary point, as a share of the smallest body's size
_MAX_CONTACT_CHANGE = 0.02  # the share of a body's surface that has come into contact or left it
_MAX_EMISSIVITY_CHANGE = 0.01
_RAYS_IN_MOTION = RAYS // 8  # such a view is soon replaced, so its errors even out


class FreeSurface(NamedTuple):
    body: ThermalBody
    boundary: Array  # (b, 2) in its present position
    nodes: Indices  # (2 b,) the node of each half edge, numbered through all the bodies
    areas: Array  # (2 b,) the area of each that is not in contact, mm^2


class Cooling(NamedTuple):
    """Convection from a part of the surface, to the air or to a spray."""

    nodes: Indices  # (k,) of the half edges
    areas: Array  # (k,) mm^2
    coefficient: Curve  # mW/(mm^2 K), against the surface's temperature
    temperature: float  # K


class RadiationView(NamedTuple):
    """What an enclosure is built from; the first three have one entry for each body."""

    boundaries: tuple[Array, ...]
    radiating: tuple[Mask, ...]
    emissivities: tuple[Array, ...]
    in_press: tuple[int, ...]  # the numbers of the bodies that see each other
    rays: int


class Radiation:
    """The enclosure of the bodies in the press. Any other tool sees only the ambient."""

    def __init__(self, view: RadiationView) -> None:
        counts, present = list(map(len, view.boundaries)), view.in_press
        self._in_press = np.repeat(np.isin(range(len(counts)), present), counts)
        self._enclosure = None
        if present:
            self._enclosure = Enclosure(
                [view.boundaries[i] for i in present],
                [view.radiating[i] for i in present],
                [view.emissivities[i] for i in present],
                view.rays,
            )

    def irradiation(self, black: Array, ambient: float) -> Array:
        """As `Enclosure.incident`, for the edges of all the bodies."""
        fluxes = np.full(len(black), STEFAN_BOLTZMANN * ambient**4)
        if self._enclosure is not None:
            fluxes[self._in_press] = self._enclosure.incident(black[self._in_press], ambient)
        return fluxes


def current_view(
    surfaces: Sequence[FreeSurface],
    temperatures: Array,
    in_press: Mask,
    last: RadiationView | None,
    *,
    moving: bool,
) -> RadiationView | None:
    """The view for this increment: `last` if little has changed, None if nothing radiates."""
    if all(surface.body.emissivity is None for surface in surfaces):
        return None
    radiating, emissivities = [], []
    for body, boundary, nodes, areas in surfaces:
        radiating.append(_edge_means(areas) > 0.5 * _edge_means(half_edge_areas(boundary)))
        edge_temperatures = _edge_means(temperatures[nodes])
        emissivities.append(
            0 * edge_temperatures
            if body.emissivity is None
            else body.emissivity.at(edge_temperatures)
        )
    boundaries = tuple(surface.boundary for surface in surfaces)
    present = tuple(i for i in range(len(surfaces)) if in_press[i])
    view = RadiationView(
        boundaries,
        tuple(radiating),
        tuple(emissivities),
        present,
        _RAYS_IN_MOTION if moving else RAYS,
    )
    size = min(surface.body.outline.area for surface in surfaces) ** 0.5
    if last is None or last.in_press != present or last.rays < view.rays:
        return view
    return view if _views_differ(last, view, size) else last


@dataclass(frozen=True)
class SurfaceLosses:
    """The losses by convection and radiation, as a function of all the nodal temperatures."""

    surfaces: Sequence[FreeSurface]
    ambient: float
    view: RadiationView | None
    enclosure: Radiation | None
    sprays: Sequence[Cooling] = ()

    @cached_property
    def _coolings(self) -> list[Cooling]:
        by_air = [
            Cooling(nodes, areas, curve, self.ambient)
            for body, _, nodes, areas in self.surfaces
            if (curve := body.exchange.convection) is not None
        ]
        return [*by_air, *self.sprays]

    @property
    def linear(self) -> bool:
        return self.view is None and not any(each.coefficient.varies for each in self._coolings)

    @property
    def surroundings(self) -> tuple[float, ...]:
        radiating = [] if self.view is None else [self.ambient]
        return tuple({*radiating, *(each.temperature for each in self._coolings)})

    @cached_property
    def _emitting(self) -> tuple[Indices, Array]:
        """The node of each half edge of every body, and its area times its emissivity."""
        assert self.view is not None
        emissivities = np.concatenate(self.view.emissivities) * np.concatenate(self.view.radiating)
        areas = np.concatenate([surface.areas for surface in self.surfaces])
        nodes = np.concatenate([surface.nodes for surface in self.surfaces])
        return nodes, np.repeat(emissivities, 2) * areas

    def __call__(self, temperatures: Array) -> NodalLosses:
        convection, radiation, slope = np.zeros((3, len(temperatures)))
        for nodes, areas, curve, coolant in self._coolings:
            own = temperatures[nodes]
            coefficients, excess = curve.at(own), own - coolant
            rise = np.maximum((curve.at(own + 1) - coefficients) * excess, 0) if curve.varies else 0
            np.add.at(convection, nodes, areas * coefficients * excess)
            np.add.at(slope, nodes, areas * (coefficients + rise))
        if self.view is not None and self.enclosure is not None:
            nodes, areas = self._emitting
            own = np.maximum(temperatures[nodes], 0)
            cubed = STEFAN_BOLTZMANN * own * own * own
            incident = self.enclosure.irradiation(_edge_means(cubed * own), self.ambient)
            np.add.at(radiation, nodes, areas * (cubed * own - np.repeat(incident, 2)))
            np.add.at(slope, nodes, 4 * areas * cubed)
        return NodalLosses(convection, radiation, slope)


def _edge_means(half_edge_values: Array) -> Array:
    return (half_edge_values[::2] + half_edge_values[1::2]) / 2


def _views_differ(old: RadiationView, new: RadiationView, size: float) -> bool:
    for i, boundary in enumerate(new.boundaries):
        areas = _edge_means(half_edge_areas(boundary))
        if (
            np.abs(boundary - old.boundaries[i]).max() > _MAX_TRAVEL * size
            or areas[old.radiating[i] != new.radiating[i]].sum() > _MAX_CONTACT_CHANGE * areas.sum()
            or np.abs(old.emissivities[i] - new.emissivities[i]).max() > _MAX_EMISSIVITY_CHANGE
        ):
            return True
    return False
