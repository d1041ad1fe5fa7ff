"""Tractions along an outline: what the workpiece hands to a die."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.geometry.outline import Outline
from pollux_py.jit import kernel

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
    starts, ends = arc_lengths.T
    radii = outline.point_at(np.column_stack([starts, ends, (starts + ends) / 2]))[..., 0]
    shares = np.pi / 3 * (ends - starts)[:, None] * radii
    areas, joined = shares[:, :2] + 2 * shares[:, 2:], joined.copy()
    overlaps = shares[:, 2] * ~_near_unloaded(forces, joined)
    tractions = np.empty(forces.shape)
    for component in range(2):
        tractions[..., component] = _sharpened_tractions(
            forces[..., component].copy(),
            areas,
            overlaps,
            joined,
            (radii[:, :2] == 0) & (component == 0),  # by symmetry; a stray one would make a spike
        )
    return SurfaceLoad(arc_lengths, tractions)


def _near_unloaded(forces: Array, joined: Mask) -> Mask:
    """(n,) the pieces that are within two joints of one without a force."""
    near, pieces = np.abs(forces).sum(axis=(1, 2)) == 0, np.arange(len(joined))
    for _ in range(2):
        across = joined & (near | near[pieces - 1])
        near = near | across | across[pieces + 1 - len(joined)]
    return near


@kernel
def _sharpened_tractions(
    forces: Array, areas: Array, overlaps: Array, joined: Mask, is_zero: Mask
) -> Array:
    """(n, 2) one component at the pieces' ends. overlaps: (n,) of each piece's two hats, mm^2."""
    forces, areas, count = _pooled(forces, joined), _pooled(areas, joined), len(joined)
    blurred, flows = _per_area(forces, areas, is_zero), np.zeros((count, 2))
    for piece in range(count):
        start, end, following = blurred[piece, 0], blurred[piece, 1], (piece + 1) % count
        before = blurred[piece - 1, 0] if joined[piece] else 0.0
        after = blurred[following, 1] if joined[following] else 0.0
        sign = np.sign(end - start)
        room = min(
            sign * (start - before) * areas[piece, 0], sign * (after - end) * areas[piece, 1]
        )
        flow = sign * min(max(room, 0.0), overlaps[piece] * abs(end - start))
        flows[piece, 0], flows[piece, 1] = -flow, flow
    return _per_area(forces + _pooled(flows, joined), areas, is_zero)


@kernel
def _pooled(ends: Array, joined: Mask) -> Array:
    """(n, 2) values at the pieces' ends, added up where two pieces are joined."""
    pooled = ends.copy()
    for piece in range(len(joined)):
        if joined[piece]:
            pooled[piece, 0] = pooled[piece - 1, 1] = ends[piece, 0] + ends[piece - 1, 1]
    return pooled


@kernel
def _per_area(forces: Array, areas: Array, is_zero: Mask) -> Array:
    tractions = np.zeros(forces.shape)
    for piece in range(len(forces)):
        for side in range(2):
            if areas[piece, side] > 0 and not is_zero[piece, side]:
                tractions[piece, side] = forces[piece, side] / areas[piece, side]
    return tractions
