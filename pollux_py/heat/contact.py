"""Where bodies exchange heat by contact: the workpiece and a tool, or a ring and its insert."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Tool
from pollux_py.forming.workpiece.surface import node_areas
from pollux_py.heat.conduction.cells import half_areas, half_points
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.overlaps import ContactPieces, overlaps
from pollux_py.heat.sources import HeatSources
from pollux_py.heat.workpiece_grid import WorkpieceGrid

_LANDED = 2e-3  # of the workpiece's size; a gap that closed by more was open before
_MOST_PROJECTED = 2.0  # of a half edge by its projection; more means that it jumped to another face


class ThermalContact(NamedTuple):
    """`pieces.own` numbers the workpiece's half edges; areas are means over the increment."""

    pieces: ContactPieces
    conductances: Array  # (p,) mW/K
    friction_work: Array  # (p,) mJ


class GridMotion(NamedTuple):
    before: WorkpieceGrid
    after: WorkpieceGrid
    offsets: Array  # (2, tools) before and after


def contact_with(
    tool: Tool, index: int, grid: Grid, motion: GridMotion, sources: HeatSources
) -> ThermalContact:
    """index: the tool's in the case. grid: its own, as it is drawn."""
    before, after = motion.before.grid, motion.after.grid
    halves = 2 * after.halves  # in mechanical surface nodes
    touching = sources.touching[:, index] | (sources.friction_work[:, index] > 0)
    covered = _covered(touching.astype(float), halves)
    near = np.flatnonzero((covered > 1e-9) & (half_areas(after.ring) > 0))
    if len(near) == 0:
        return ThermalContact(ContactPieces(near, near, np.zeros(0)), np.zeros(0), np.zeros(0))
    ends = np.column_stack([near, near + 1])
    points = half_points(after.ring)[ends] - [0, motion.offsets[1, index]]
    earlier = half_points(before.ring)[ends] - [0, motion.offsets[0, index]]
    found = tool.outline.project(np.vstack([points, earlier]).reshape(-1, 2), skip_axis=True)
    arc_lengths, gaps = (
        found.arc_length.reshape(2, -1, 2)[0],
        found.distance.reshape(2, -1, 2).mean(axis=2),
    )

    def on_halves(values: Array) -> Array:
        """From the mechanical surface nodes that touch."""
        at = (halves[near] + halves[near + 1]) / 2, np.arange(len(values))
        weights = np.interp(*at, touching.astype(float), period=len(values))
        return np.interp(*at, values * touching, period=len(values)) / np.maximum(weights, 1e-9)

    pressure = on_halves(sources.pressure[:, index])
    # What landed and is pressed did so halfway, on average; what merely rests has just arrived.
    landed = gaps[1] - gaps[0] > _LANDED * np.sqrt(motion.after.first_areas.sum() / 2)
    shares = covered[near] * np.where(landed, 0.5 * (pressure > 0), 1.0)
    areas = half_areas(after.ring)[near]
    shares *= (1 + half_areas(before.ring)[near] / areas) / 2
    own, other, overlap = overlaps(grid, arc_lengths, points[..., 0])
    projected = np.bincount(own, overlap, len(near))
    overlap = overlap * (shares * (projected < _MOST_PROJECTED * areas))[own]

    work = sources.friction_work[:, index]
    rubbing = (
        overlap * on_halves(work / node_areas(motion.after.mesh))[own]
        if work.any()
        else 0 * overlap
    )
    rubbing *= work.sum() / (rubbing.sum() or 1.0)
    conductance = tool.contact_conductance
    coefficients = 0.0 if conductance is None else conductance.at(pressure)[own]
    return ThermalContact(ContactPieces(near[own], other, overlap), coefficients * overlap, rubbing)


def _covered(touching: Array, bounds: Array) -> Array:
    """The share of each interval that is nearest to a touching node."""
    totals = np.append(0, np.cumsum(np.tile(touching, 3)))
    return np.diff(np.interp(bounds, np.arange(len(totals)) - 0.5, totals)) / np.diff(bounds)


class FitContact(NamedTuple):
    """`pieces.own` numbers the inner tool's half edges, and `pieces.other` the ring's."""

    inner: int
    outer: int
    pieces: ContactPieces
    conductance: float  # mW/(mm^2 K)


def fit_contacts(tools: Sequence[Tool], grids: Sequence[Grid]) -> list[FitContact]:
    names, found = [tool.name for tool in tools], []
    for outer, ring in enumerate(tools):
        if ring.fit is None:
            continue
        inner = names.index(ring.fit.on)
        outline, halves = tools[inner].outline, grids[inner].halves
        for seam in ring.fit.seams:
            ends = np.clip(np.column_stack([halves[:-1], halves[1:]]), *seam.inner)
            near = np.flatnonzero(ends[:, 1] > ends[:, 0])
            arc_lengths = seam.outer.end - (ends[near] - seam.inner.start)
            own, other, areas = overlaps(
                grids[outer], arc_lengths, outline.point_at(ends[near])[..., 0]
            )
            pieces = ContactPieces(near[own], other, areas)
            found.append(FitContact(inner, outer, pieces, ring.fit.conductance))
    return found
