"""What each body brings to the heat balance of one increment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.case.model import Case, Spray
from pollux_py.heat.bodies import BoundaryConditions, ThermalBody, boundary_conditions, tool_grid
from pollux_py.heat.conduction.cells import (
    cell_volumes,
    conduction_network,
    doubled_areas,
    half_edge_areas,
)
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.network import Network
from pollux_py.heat.contact import JointContact, ThermalContact
from pollux_py.heat.free_surfaces import Cooling, FreeSurface
from pollux_py.heat.workpiece_grid import WorkpieceGrid


class BodyTerms(NamedTuple):
    body: ThermalBody
    grid: Grid
    volumes: Array  # (n,) of the cells, mm^3
    conduction: Network
    conditions: BoundaryConditions


def tool_terms(case: Case, body: ThermalBody) -> BodyTerms:
    grid = tool_grid(case, body)
    conduction = conduction_network(grid, doubled_areas(grid))
    conditions = boundary_conditions(body, grid, body.spans)
    return BodyTerms(body, grid, cell_volumes(grid), conduction, conditions)


def workpiece_terms(body: ThermalBody, before: WorkpieceGrid, after: WorkpieceGrid) -> BodyTerms:
    """The workpiece's terms, for the shape that it has halfway through the increment."""
    grid = after.grid._replace(nodes=(before.grid.nodes + after.grid.nodes) / 2)
    conduction = conduction_network(grid, after.positive_areas(grid))
    conditions = boundary_conditions(body, grid, after.spans)
    return BodyTerms(body, grid, after.volumes, conduction, conditions)


def held_temperatures(terms: BodyTerms) -> Array:
    """(n,) the temperature at which each node is held, or NaN."""
    if terms.body.properties is None:
        return np.full(len(terms.volumes), terms.body.temperature)
    held, given = np.full(len(terms.volumes), np.nan), terms.conditions.temperatures
    held[terms.grid.half_edge_nodes[~np.isnan(given)]] = given[~np.isnan(given)]
    return held


def friction_heats(
    all_terms: Sequence[BodyTerms],
    temperatures: Sequence[Array],
    contacts: Sequence[ThermalContact],
    fraction: float,
) -> list[Array]:
    """The heat of friction at the nodes of each body, mJ, split in the ratio of effusivities.

    A tool that does not conduct has no effusivity, and takes half.
    """
    heats, workpiece = [np.zeros_like(values) for values in temperatures], all_terms[-1]
    for index, (pieces, _, work) in enumerate(contacts):
        own = workpiece.grid.half_edge_nodes[pieces.own]
        other = all_terms[index].grid.half_edge_nodes[pieces.other]
        share = np.full(len(work), 0.5)
        if (tool := all_terms[index].body.properties) and (billet := workpiece.body.properties):
            tool_effusivity = tool.effusivity(temperatures[index][other])
            ratio = tool_effusivity / billet.effusivity(temperatures[-1][own])
            share = 1 / (1 + ratio)
        np.add.at(heats[-1], own, fraction * work * share)
        np.add.at(heats[index], other, fraction * work * (1 - share))
    return heats


def spray_cooling(spray: Spray, terms: BodyTerms, surface: FreeSurface) -> Cooling:
    """On the share of each half edge that the spray's span covers."""
    bounds, (start, end) = terms.grid.half_edge_parameters, spray.span
    turns = terms.body.outline.perimeter * np.arange(-1, 2)[:, None]
    covered = np.diff(np.clip(bounds + turns, start, end)).sum(axis=0)
    areas = surface.areas * covered / np.diff(bounds)
    return Cooling(surface.nodes, areas, spray.coefficient, spray.temperature)


def free_surfaces(
    all_terms: Sequence[BodyTerms],
    first_nodes: Indices,
    contacts: Sequence[ThermalContact],
    offsets: Array,
    joints: Sequence[JointContact],
) -> list[FreeSurface]:
    """Each body's surface, less the areas that are in contact.

    first_nodes: each body's first node in the joint numbering. offsets: its shift along z, mm.
    """
    areas = [half_edge_areas(terms.grid.boundary) * terms.conditions.exposed for terms in all_terms]
    for index, contact in enumerate(contacts):
        np.subtract.at(areas[-1], contact.pieces.own, contact.pieces.areas)
        np.subtract.at(areas[index], contact.pieces.other, contact.pieces.areas)
    for joint in joints:
        np.subtract.at(areas[joint.first], joint.pieces.own, joint.pieces.areas)
        np.subtract.at(areas[joint.second], joint.pieces.other, joint.pieces.areas)
    return [
        FreeSurface(
            terms.body,
            terms.grid.boundary + np.array([0, offset]),
            int(first_node) + terms.grid.half_edge_nodes,
            np.maximum(free, 0),
        )
        for terms, first_node, offset, free in zip(
            all_terms, first_nodes, offsets, areas, strict=False
        )
    ]
