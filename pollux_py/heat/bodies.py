"""The bodies of a case as the thermal solution sees them, and the grids of its tools."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.case.model import Case, SurfaceExchange, Tool, Workpiece
from pollux_py.case.operations import case_for_tool
from pollux_py.case.schedule import shortest_stage, total_stroke
from pollux_py.curves import Curve
from pollux_py.fem.meshing import Boundary, outline_knots, with_breaks
from pollux_py.fem.sizing import SizeField
from pollux_py.forming.workpiece.surface import CORNER_TURN
from pollux_py.geometry.outline import Outline
from pollux_py.heat.conduction.grid import Grading, Grid, layered_grid, on_axis, surface_grid
from pollux_py.heat.conduction.properties import ThermalProperties, integral

_IN_SKIN = 25  # the skin depth over the outermost layer's thickness
_THINNEST, _THICKEST_FIRST = 1e-5, 4e-3  # that layer, in thicknesses of the body
_GROWTH = 0.2  # of the layers' thickness, with depth
_ACROSS_BODY = 20  # layers at least
_ALONG_BODY = 14  # edges along the root of the section's area
_SURFACE_GROWTH = 0.35  # of the edges' length, with distance from a finer place
_AT_CORNER, _AT_BREAK = 6.0, 2.0  # edge lengths, in outermost layers
_ARC_PER_EDGE = np.radians(10.0)
_CONTACT_EDGES = (1 / 80, 1 / 25)  # of the billet's size; between them, a third of the skin depth
_MOST_SPREAD = 3.0  # the billet's radius at the end over that at the start, as far as it is guessed


@dataclass(frozen=True, eq=False)
class ThermalBody:
    name: str
    outline: Outline
    temperature: float
    exchange: SurfaceExchange
    properties: ThermalProperties | None  # None: it stays at its temperature
    emissivity: Curve | None
    skin: float  # mm, how deep heat gets in the case's shortest stage
    refine: float

    @property
    def grading(self) -> Grading:
        surface = self.outline.lengths[~self.outline.on_axis].sum()
        thickness = min(4 * self.outline.area / surface, math.sqrt(self.outline.area))
        first = min(max(self.skin / _IN_SKIN, _THINNEST * thickness), _THICKEST_FIRST * thickness)
        return Grading(*(size / self.refine for size in (first, _GROWTH, thickness / _ACROSS_BODY)))

    @property
    def spans(self) -> Array:
        """(g, 2) the places where each given temperature, then each given flux, starts and ends."""
        givens = (*self.exchange.temperatures, *self.exchange.fluxes)
        return np.array([part for given in givens for part in given.spans]).reshape(-1, 2)


class BoundaryConditions(NamedTuple):
    """(2 b,) on the halves of a ring's edges. Where two spans overlap the later one counts."""

    temperatures: Array  # NaN where none is given
    fluxes: Array  # mW/mm^2
    open: Mask  # off the axis, with no given flux


def thermal_body(case: Case, name: str, part: Workpiece | Tool) -> ThermalBody:
    material, properties, skin = part.material, None, math.inf
    if material and material.density and material.heat_capacity and material.conductivity:
        enthalpy = integral(material.density, material.heat_capacity)
        properties = ThermalProperties(enthalpy, integral(material.conductivity))
        skin = math.sqrt(properties.least_diffusivity() * shortest_stage(case))
    emissivity = None if material is None else material.emissivity
    return ThermalBody(
        name=name,
        outline=part.outline,
        temperature=part.temperature,
        exchange=part.exchange if properties else SurfaceExchange(),
        properties=properties,
        emissivity=emissivity,
        skin=skin,
        refine=case.mesh.refine,
    )


def conditions(body: ThermalBody, grid: Grid, spans: Array) -> BoundaryConditions:
    """spans: those of the body, in the parameter of the grid's boundary."""
    halves, real = grid.halves, np.repeat(~on_axis(grid.ring), 2)
    middles, period = (halves[:-1] + halves[1:]) / 2, halves[-1] - halves[0]
    temperatures, fluxes = np.full((2, len(middles)), np.nan)
    ends = iter(spans)
    for givens, values in (
        (body.exchange.temperatures, temperatures),
        (body.exchange.fluxes, fluxes),
    ):
        for given in givens:
            for _, (start, end) in zip(given.spans, ends, strict=False):
                values[real & ((middles - start) % period <= end - start)] = given.value
    return BoundaryConditions(temperatures, np.nan_to_num(fluxes), real & np.isnan(fluxes))


def body_grid(
    body: ThermalBody, boundary: Boundary, knots: Array, breaks: Array, corners: Array, fine: Array
) -> Grid:
    """knots, breaks: the parameters of vertices, and of the ends of spans.

    corners: (c, 2). fine: (k, 3) further points, with the edge length wanted there.
    """
    knots, grading = with_breaks(knots, breaks), body.grading
    sources = [fine]
    for points, layers in ((corners, _AT_CORNER), (boundary(breaks), _AT_BREAK)):
        points = points[(points[:, 0] > 0) & (body.properties is not None)]
        sources.append(np.column_stack([points, np.full(len(points), layers * grading.first)]))
    largest = math.sqrt(body.outline.area) / _ALONG_BODY / body.refine
    sizes = SizeField(np.vstack(sources), largest, _SURFACE_GROWTH / body.refine)
    surface = surface_grid(boundary, knots, sizes)
    return surface if body.properties is None else layered_grid(surface, grading)


def contact_edge(body: ThermalBody, workpiece: Workpiece) -> float:
    """The edge length that follows the border of a contact."""
    finest, coarsest = math.sqrt(workpiece.outline.area) * np.array(_CONTACT_EDGES)
    return float(np.clip(body.skin / 3, finest, coarsest)) / body.refine


def tool_grid(case: Case, body: ThermalBody) -> Grid:
    outline = body.outline
    return body_grid(
        body,
        outline.point_at,
        outline_knots(outline, _ARC_PER_EDGE / body.refine),
        body.spans.ravel(),
        outline.vertices[np.abs(outline.turns) > CORNER_TURN],
        _within_reach(case_for_tool(case, body.name), body),
    )


def _within_reach(case: Case, body: ThermalBody) -> Array:
    """(k, 3) size sources on the part of a tool's surface that the workpiece may come to touch."""
    if case.workpiece is None or body.properties is None:
        return np.zeros((0, 3))
    size = contact_edge(body, case.workpiece)
    points = body.outline.point_at(np.arange(0, body.outline.perimeter, size))
    points = points[points[:, 0] > 0]
    (_, bottom), (radius, top) = case.workpiece.outline.bounds
    stroke = total_stroke(case)
    spread = max(1 - stroke / (top - bottom), _MOST_SPREAD**-2) ** -0.5
    points = points[points[:, 0] < 1.15 * spread * radius]
    apart = np.maximum(np.maximum(bottom - points[:, 1], points[:, 1] - top), 0)
    points = points[apart <= apart.min(initial=np.inf) + stroke / 2 + size]
    return np.column_stack([points, np.full(len(points), size)])
