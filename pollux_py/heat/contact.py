"""Heat exchange by contact: between the workpiece and a tool, and across a shrink fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Tool
from pollux_py.forming.workpiece.surface import node_areas
from pollux_py.heat.conduction.cells import half_edge_areas, half_edge_ends
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.overlaps import ContactPieces, contact_pieces
from pollux_py.heat.sources import HeatSources
from pollux_py.heat.workpiece_grid import WorkpieceGrid

# Of a half edge's area. A larger projection means that its ends fell on different faces of a tool.
_MAX_PROJECTION = 2.0


class ThermalContact(NamedTuple):
    """The contact between the workpiece and one tool.

    `pieces.own` numbers the workpiece's half edges. The areas are means over the increment.
    """

    pieces: ContactPieces
    conductances: Array  # (p,) mW/K
    friction_work: Array  # (p,) mJ


class FitContact(NamedTuple):
    """A shrink fit. `pieces.own` numbers the inner tool's half edges, `pieces.other` the ring's."""

    inner: int  # the numbers of the two tools in the case
    outer: int
    pieces: ContactPieces
    conductance: float  # mW/(mm^2 K)


class GridMotion(NamedTuple):
    before: WorkpieceGrid
    after: WorkpieceGrid
    offsets: Array  # (2, tools) the tools' shifts along z, before and after the increment


def tool_contact(
    tool: Tool, index: int, grid: Grid, motion: GridMotion, sources: HeatSources
) -> ThermalContact:
    """index: the tool's number in the case. grid: the tool's grid, where the tool is drawn."""
    before, after = motion.before.grid, motion.after.grid
    bounds = 2 * after.half_edge_parameters  # counted in surface nodes of the mesh
    touching = sources.contact_time[:, index] > 0
    covered = _covered_shares(sources.contact_time[:, index], bounds)
    near = np.flatnonzero((covered > 1e-9) & (half_edge_areas(after.boundary) > 0))
    if len(near) == 0:
        return ThermalContact(ContactPieces(near, near, np.zeros(0)), np.zeros(0), np.zeros(0))
    ends = np.column_stack([near, near + 1])
    points = half_edge_ends(after.boundary)[ends] - [0, motion.offsets[1, index]]
    projection = tool.outline.project(points.reshape(-1, 2), skip_axis=True)
    arc_lengths = projection.arc_length.reshape(-1, 2)

    def interpolate_to_half_edges(values: Array) -> Array:
        """Interpolate from the mesh's surface nodes that touch to the half edges in contact."""
        at = (bounds[near] + bounds[near + 1]) / 2, np.arange(len(values))
        weights = np.interp(*at, touching.astype(float), period=len(values))
        return np.interp(*at, values * touching, period=len(values)) / np.maximum(weights, 1e-9)

    pressure = interpolate_to_half_edges(sources.pressure[:, index])
    areas = half_edge_areas(after.boundary)[near]
    shares = covered[near] * (1 + half_edge_areas(before.boundary)[near] / areas) / 2
    own, other, overlap = contact_pieces(grid, arc_lengths, points[..., 0])
    projected = np.bincount(own, overlap, len(near))
    overlap = overlap * (shares * (projected < _MAX_PROJECTION * areas))[own]

    work = sources.friction_work[:, index]
    piece_work = (
        overlap * interpolate_to_half_edges(work / node_areas(motion.after.mesh))[own]
        if work.any()
        else 0 * overlap
    )
    piece_work *= work.sum() / (piece_work.sum() or 1.0)
    conductance = tool.contact_conductance
    coefficients = 0.0 if conductance is None else conductance.at(pressure)[own]
    pieces = ContactPieces(near[own], other, overlap)
    return ThermalContact(pieces, coefficients * overlap, piece_work)


def _covered_shares(contact_time: Array, bounds: Array) -> Array:
    """The mean over each interval between `bounds` of the nearest surface node's contact time."""
    totals = np.append(0, np.cumsum(np.tile(contact_time, 3)))
    return np.diff(np.interp(bounds, np.arange(len(totals)) - 0.5, totals)) / np.diff(bounds)


def fit_contacts(tools: Sequence[Tool], grids: Sequence[Grid]) -> list[FitContact]:
    names, contacts = [tool.name for tool in tools], []
    for outer, tool in enumerate(tools):
        if tool.fit is None:
            continue
        inner = names.index(tool.fit.on)
        outline, bounds = tools[inner].outline, grids[inner].half_edge_parameters
        for seam in tool.fit.seams:
            ends = np.clip(np.column_stack([bounds[:-1], bounds[1:]]), *seam.inner)
            near = np.flatnonzero(ends[:, 1] > ends[:, 0])
            arc_lengths = seam.outer.end - (ends[near] - seam.inner.start)
            own, other, areas = contact_pieces(
                grids[outer], arc_lengths, outline.point_at(ends[near])[..., 0]
            )
            pieces = ContactPieces(near[own], other, areas)
            contacts.append(FitContact(inner, outer, pieces, tool.fit.conductance))
    return contacts
