"""Heat exchange by contact: between the workpiece and a tool, and between two tools."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Case, Tool
from pollux_py.forming.workpiece.surface import node_areas
from pollux_py.heat.conduction.cells import half_edge_areas, half_edge_ends
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.overlaps import ContactPieces, contact_pieces
from pollux_py.heat.sources import HeatSources
from pollux_py.heat.workpiece_grid import WorkpieceGrid

# Of a half edge's area. A larger projection means that its ends fell on different faces of a tool.
_MAX_PROJECTION = 2.0
_AIR_CONDUCTIVITY = 0.04  # W/(m K), at about 250 degC
_WIDEST_JOINT = 0.2  # mm; the faces of a wider gap are free surfaces


class ThermalContact(NamedTuple):
    """The contact between the workpiece and one tool.

    `pieces.own` numbers the workpiece's half edges. The areas are means over the increment.
    """

    pieces: ContactPieces
    conductances: Array  # (p,) mW/K
    friction_work: Array  # (p,) mJ


class JointContact(NamedTuple):
    """`pieces.own` numbers the first tool's half edges, and `pieces.other` the second's."""

    joint: int  # its number in the case
    first: int  # the numbers of the two tools
    second: int
    pieces: ContactPieces
    arc_lengths: Array  # (p,) on the first tool
    conductances: Array  # (p,) mW/(mm^2 K)

    def across(self, opening: Array) -> "JointContact":
        """The same where it is open. opening: (2, n) arc lengths on the first tool, and gaps."""
        gaps = np.interp(self.arc_lengths, *opening)
        return self._replace(
            pieces=self.pieces._replace(areas=self.pieces.areas * (gaps < _WIDEST_JOINT)),
            conductances=self.conductances / (1 + self.conductances * gaps / _AIR_CONDUCTIVITY),
        )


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
        place = (bounds[near] + bounds[near + 1]) / 2
        before = place.astype(int) % len(values)
        after, share = (before + 1) % len(values), place % 1
        first, second = (1 - share) * touching[before], share * touching[after]
        return (first * values[before] + second * values[after]) / np.maximum(first + second, 1e-9)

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


def joint_contacts(case: Case, grids: Sequence[Grid]) -> list[JointContact]:
    """Those of the joints as if they were closed. No heat goes into the press."""
    names, contacts = [tool.name for tool in case.tools], []
    for index, joint in enumerate(case.joints):
        if joint.second is None:
            continue
        first, second = names.index(joint.first), names.index(joint.second)
        outline, bounds = case.tools[first].outline, grids[first].half_edge_parameters
        for seam in joint.seams:
            ends = np.clip(np.column_stack([bounds[:-1], bounds[1:]]), *seam.first)
            near = np.flatnonzero(ends[:, 1] > ends[:, 0])
            own, other, areas = contact_pieces(
                grids[second], seam.on_second(ends[near]), outline.point_at(ends[near])[..., 0]
            )
            pieces, middles = ContactPieces(near[own], other, areas), ends[near[own]].mean(axis=1)
            conductances = np.full(len(areas), joint.conductance)
            contacts.append(JointContact(index, first, second, pieces, middles, conductances))
    return contacts
