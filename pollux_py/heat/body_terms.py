"""What each body brings to the heat balance of one increment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Case
from pollux_py.heat.bodies import BoundaryConditions, ThermalBody, conditions, tool_grid
from pollux_py.heat.conduction.cells import (
    cell_volumes,
    conduction_matrix,
    doubled_areas,
    half_areas,
)
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.triplets import Triplets
from pollux_py.heat.contact import FitContact, ThermalContact
from pollux_py.heat.free_surfaces import FreeSurface
from pollux_py.heat.workpiece_grid import WorkpieceGrid


class BodyTerms(NamedTuple):
    """A body during one increment."""

    body: ThermalBody
    grid: Grid
    volumes: Array
    conduction: Triplets
    conditions: BoundaryConditions


def tool_terms(case: Case, body: ThermalBody) -> BodyTerms:
    grid = tool_grid(case, body)
    conduction = conduction_matrix(grid, doubled_areas(grid))
    return BodyTerms(body, grid, cell_volumes(grid), conduction, conditions(body, grid, body.spans))


def workpiece_terms(body: ThermalBody, before: WorkpieceGrid, after: WorkpieceGrid) -> BodyTerms:
    """In the shape that it has halfway through the increment."""
    grid = after.grid._replace(nodes=(before.grid.nodes + after.grid.nodes) / 2)
    conduction = conduction_matrix(grid, after.areas(grid))
    return BodyTerms(body, grid, after.volumes, conduction, conditions(body, grid, after.spans))


def held_temperatures(part: BodyTerms) -> Array:
    """(n,) the temperature at which each node is held, or NaN."""
    if part.body.properties is None:
        return np.full(len(part.volumes), part.body.temperature)
    held, given = np.full(len(part.volumes), np.nan), part.conditions.temperatures
    held[part.grid.owners[~np.isnan(given)]] = given[~np.isnan(given)]
    return held


def friction_heats(
    parts: Sequence[BodyTerms],
    fields: Sequence[Array],
    contacts: Sequence[ThermalContact],
    fraction: float,
) -> list[Array]:
    """Split by effusivity. A rigid tool has none of its own, and takes half."""
    heats, workpiece = [np.zeros_like(field) for field in fields], parts[-1]
    for index, (pieces, _, work) in enumerate(contacts):
        own, other = workpiece.grid.owners[pieces.own], parts[index].grid.owners[pieces.other]
        share = np.full(len(work), 0.5)
        if (tool := parts[index].body.properties) and (billet := workpiece.body.properties):
            ratio = tool.effusivity(fields[index][other]) / billet.effusivity(fields[-1][own])
            share = 1 / (1 + ratio)
        np.add.at(heats[-1], own, fraction * work * share)
        np.add.at(heats[index], other, fraction * work * (1 - share))
    return heats


def free_surfaces(
    parts: Sequence[BodyTerms],
    starts: Array,
    contacts: Sequence[ThermalContact],
    lifts: Array,
    fits: Sequence[FitContact],
) -> list[FreeSurface]:
    areas = [half_areas(part.grid.ring) * part.conditions.open for part in parts]
    for index, contact in enumerate(contacts):
        np.subtract.at(areas[-1], contact.pieces.own, contact.pieces.areas)
        np.subtract.at(areas[index], contact.pieces.other, contact.pieces.areas)
    for fit in fits:
        np.subtract.at(areas[fit.inner], fit.pieces.own, fit.pieces.areas)
        np.subtract.at(areas[fit.outer], fit.pieces.other, fit.pieces.areas)
    return [
        FreeSurface(
            part.body,
            part.grid.ring + np.array([0, lift]),
            int(start) + part.grid.owners,
            np.maximum(free, 0),
        )
        for part, start, lift, free in zip(parts, starts, lifts, areas, strict=False)
    ]
