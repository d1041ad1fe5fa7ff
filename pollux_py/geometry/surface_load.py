"""Tractions along an outline: what the workpiece hands to a die."""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.segments import Segments, place_at
from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import pointer

_JOINED = 1e-6  # of a piece's length; a smaller distance is rounding


class SurfaceLoad(NamedTuple):
    """Pieces of an outline, each with a traction that is linear in arc length. Pieces add up.

    arc_lengths: (n, 2) of each piece's start and end. The end may pass the perimeter.
    tractions: (n, 2, 2) [piece, start or end, r or z], MPa, acting on the body of the outline.
    """

    arc_lengths: Array
    tractions: Array

    def edges(self, outline: Outline) -> tuple[Indices, Indices]:
        """Where the load ends: the pieces, and 0 for their start or 1 for their end."""
        before, after = self._joints(outline)
        lengths = np.diff(self.arc_lengths, axis=1)
        is_edge = outline.point_at(self.arc_lengths)[..., 0] > _JOINED * lengths  # off the axis
        is_edge[before, 1] = is_edge[after, 0] = False
        piece, side = np.nonzero(is_edge)
        return piece, side

    def blurred(self, outline: Outline) -> "SurfaceLoad":
        """The load as longer pieces would show it: with blunter peaks and edges."""
        lengths, tractions = np.diff(self.arc_lengths, axis=1)[:, 0], self.tractions.copy()
        # At a joint, the traction moves a quarter of the way to the line between its neighbours.
        before, after = self._joints(outline)
        share = (lengths[after] / (lengths[before] + lengths[after]))[:, None]
        line = share * self.tractions[before, 0] + (1 - share) * self.tractions[after, 1]
        tractions[before, 1] = (3 * self.tractions[before, 1] + line) / 4
        tractions[after, 0] = (3 * self.tractions[after, 0] + line) / 4
        # At an edge, the step becomes a ramp as long as the last piece.
        piece, side = self.edges(outline)
        edges, reach = self.arc_lengths[piece, side], lengths[piece] / 2
        jumps = self.tractions[piece, side] * np.where(side, -0.5, 0.5)[:, None]
        ramps = np.column_stack([edges - reach, edges]), np.column_stack([edges, edges + reach])
        rises = np.stack([0 * jumps, jumps], axis=1), np.stack([-jumps, 0 * jumps], axis=1)
        return SurfaceLoad(np.vstack([self.arc_lengths, *ramps]), np.vstack([tractions, *rises]))

    def _joints(self, outline: Outline) -> tuple[Indices, ...]:
        """The pairs of pieces of which the first ends where the second starts."""
        starts, ends = self.arc_lengths.T
        apart = np.abs(ends[:, None] - starts) % outline.perimeter
        return np.nonzero(np.minimum(apart, outline.perimeter - apart) < _JOINED * (ends - starts))


def spread_forces(outline: Outline, arc_lengths: Array, forces: Array, joined: Mask) -> SurfaceLoad:
    """The load that has these forces, and is continuous where its pieces are joined.

    forces: (n, 2, 2) N, the share of each piece's start and end, as a linear hat function takes it.
    joined: (n,) the pieces that start where the one before them ends.

    Force over area alone would blur the load, and bias it near the axis. So most of that blur is
    taken back, by flows of force along the pieces that make no new peak (Boris and Book, 1973).
    A ramp down to unloaded pieces stays blunt: a steeper one would make the stress there ring.
    """
    count = len(joined)
    tractions, work = np.empty((count, 2, 2)), np.empty((5, count, 2))
    _spread(outline.segments, arc_lengths.copy(), forces.copy(), joined.copy(), work, tractions)
    return SurfaceLoad(arc_lengths, tractions)


@kernel
def _spread(
    segments: Segments,
    arc_lengths: Array,
    forces: Array,
    joined: Mask,
    work: Array,
    tractions: Array,
) -> None:
    """work: room for five (n, 2) arrays, of values at the pieces' ends."""
    count, areas, radii, pooled, blurred = len(joined), work[0], work[1], work[2], work[3]
    overlaps = work[4, :, 0]  # of each piece's two hats, mm^2
    for piece in range(count):
        start, end = arc_lengths[piece, 0], arc_lengths[piece, 1]
        overlap = math.pi / 3 * (end - start) * place_at(segments, (start + end) / 2)[0]
        overlaps[piece] = 0.0 if _near_unloaded(forces, joined, piece) else overlap
        for side in range(2):
            radii[piece, side] = place_at(segments, arc_lengths[piece, side])[0]
            areas[piece, side] = math.pi / 3 * (end - start) * radii[piece, side] + 2 * overlap
    _pool(areas, joined)
    for component in range(2):
        for piece in range(count):
            for side in range(2):
                pooled[piece, side] = forces[piece, side, component]
        _pool(pooled, joined)
        _per_area(pooled, areas, radii, component, blurred)
        for piece in range(count):
            flow = _sharpening_flow(blurred, areas, joined, piece, overlaps[piece])
            pooled[piece, 0] = forces[piece, 0, component] - flow
            pooled[piece, 1] = forces[piece, 1, component] + flow
        _pool(pooled, joined)
        _per_area(pooled, areas, radii, component, blurred)
        for piece in range(count):
            for side in range(2):
                tractions[piece, side, component] = blurred[piece, side]


@kernel
def _near_unloaded(forces: Array, joined: Mask, piece: int) -> bool:
    """Whether a piece is within two joints of one without a force."""
    for way in range(-1, 2, 2):
        other = piece
        for _ in range(3):
            at = pointer(forces, 4 * other)
            if at[0] == 0 and at[1] == 0 and at[2] == 0 and at[3] == 0:
                return True
            following = (other + way) % len(joined)
            if not joined[following if way > 0 else other]:
                break
            other = following
    return False


@kernel
def _sharpening_flow(
    blurred: Array, areas: Array, joined: Mask, piece: int, overlap: float
) -> float:
    """The force that goes from a piece's start to its end."""
    start, end, following = blurred[piece, 0], blurred[piece, 1], (piece + 1) % len(joined)
    before = blurred[piece - 1, 0] if joined[piece] else 0.0
    after = blurred[following, 1] if joined[following] else 0.0
    sign = math.copysign(1.0, end - start)
    room = min(sign * (start - before) * areas[piece, 0], sign * (after - end) * areas[piece, 1])
    return sign * min(max(room, 0.0), overlap * abs(end - start))


@kernel
def _pool(ends: Array, joined: Mask) -> None:
    """Add up (n, 2) values at the pieces' ends, where two pieces are joined."""
    for piece in range(len(joined)):
        if joined[piece]:
            ends[piece, 0] = ends[piece - 1, 1] = ends[piece, 0] + ends[piece - 1, 1]


@kernel
def _per_area(forces: Array, areas: Array, radii: Array, component: int, tractions: Array) -> None:
    """By symmetry there is no radial traction on the axis; a stray one would make a spike."""
    for piece in range(len(forces)):
        for side in range(2):
            bears = areas[piece, side] > 0 and (component == 1 or radii[piece, side] != 0)
            tractions[piece, side] = forces[piece, side] / areas[piece, side] if bears else 0.0
