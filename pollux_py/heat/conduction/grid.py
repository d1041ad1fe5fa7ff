"""Meshes of three-node triangles in layers that follow the surface and thicken with depth.

A thermal skin is far thinner than it is long, so its elements are too. Nodes stand in columns under
the surface nodes, which makes their Delaunay triangles right-angled however flat they are.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from pollux_py.arrays import Array, Indices, Mask, joined_ranges
from pollux_py.errors import SolverError
from pollux_py.fem.meshing import Boundary, constrained_triangles
from pollux_py.fem.sizing import SizeField

_CROWDED = 0.7  # of a layer's thickness; nodes that are closer along it are thinned out
_CLEAR = 0.3  # of a layer's thickness; a node may be this much nearer to another surface
_FAN = np.radians(15.0)  # between the columns that spread from a concave corner
_LONGEST_MITRE = 2.0  # of the depth, under a sharp convex corner


class Grading(NamedTuple):
    first: float  # the outermost layer's thickness, mm
    growth: float  # of the thickness, with depth
    thickest: float

    def depths(self, deepest: float) -> Array:
        depths = [0.0]
        while depths[-1] < deepest:
            depths.append(depths[-1] + min(self.first + self.growth * depths[-1], self.thickest))
        return np.array(depths)


class Grid(NamedTuple):
    """The first b nodes are the ring: the boundary, counter-clockwise, the axis included."""

    nodes: Array  # (n, 2)
    triangles: Indices  # (e, 3) counter-clockwise
    parameters: Array  # (b + 1,) the ring's on its boundary; the last is the first, a turn later

    @property
    def ring(self) -> Array:
        return self.nodes[: len(self.parameters) - 1]

    @property
    def halves(self) -> Array:
        """(2 b + 1,) the parameters of the ends and the middles of the ring's edges."""
        count = len(self.parameters)
        return np.interp(np.arange(2 * count - 1) / 2, np.arange(count), self.parameters)

    @property
    def owners(self) -> Indices:
        """(2 b,) the node that each half of an edge belongs to."""
        return np.roll(np.repeat(np.arange(len(self.ring)), 2), -1)


def on_axis(ring: Array) -> Mask:
    """(b,) the edges that lie on the axis."""
    return (ring[:, 0] == 0) & (np.roll(ring[:, 0], -1) == 0)


def surface_grid(boundary: Boundary, knots: Array, sizes: SizeField) -> Grid:
    """A ring alone, with a node at each knot off the axis. The last knot closes the turn."""
    axis = on_axis(boundary(knots[:-1]))
    kept = knots[:-1][~(axis & np.roll(axis, 1))]
    parameters = np.append(kept, kept[0] + knots[-1] - knots[0])
    while True:
        ring, middles = boundary(parameters[:-1]), (parameters[:-1] + parameters[1:]) / 2
        lengths = np.hypot(*(np.roll(ring, -1, axis=0) - ring).T)
        long = (lengths > np.sqrt(2) * sizes.at(boundary(middles))) & ~on_axis(ring)
        if not long.any():
            return Grid(ring, np.zeros((0, 3), np.int64), parameters)
        parameters = np.sort(np.append(parameters, middles[long]))


def layered_grid(surface: Grid, grading: Grading) -> Grid:
    """Fill a ring with layers."""
    polygon = shapely.Polygon(surface.ring)
    if not polygon.is_valid:
        raise SolverError(f"the outline meets itself ({shapely.is_valid_reason(polygon)})")
    depths = grading.depths(float(np.ptp(surface.ring, axis=0).max()))
    ring, parameters = _with_axis_nodes(surface, depths)
    nodes = np.vstack([ring, *_layers(surface.ring, polygon, depths)])
    return Grid(nodes, constrained_triangles(nodes, len(ring)), parameters)


def _with_axis_nodes(surface: Grid, depths: Array) -> tuple[Array, Array]:
    """The axis is a column too, graded from both its ends."""
    closed = np.vstack([surface.ring, surface.ring[:1]])
    numbers = np.arange(len(closed), dtype=float)
    wanted = [numbers]
    for edge in np.flatnonzero(on_axis(surface.ring)):
        shares = depths / abs(closed[edge + 1, 1] - closed[edge, 1])
        shares = shares[1:][shares[1:] + np.diff(shares) / 2 < 0.5]
        wanted.append(edge + np.concatenate([shares, [0.5], 1 - shares]))
    at = np.sort(np.concatenate(wanted))
    ring = np.column_stack([np.interp(at[:-1], numbers, column) for column in closed.T])
    return ring, np.interp(at, numbers, surface.parameters)


def _columns(ring: Array) -> tuple[Array, Array]:
    """Where each column starts, and its run for a unit of depth."""
    chords = np.roll(ring, -1, axis=0) - ring
    headings = np.arctan2(chords[:, 1], chords[:, 0])
    turns = (headings - np.roll(headings, 1) + np.pi) % (2 * np.pi) - np.pi
    fanned = turns < -2 * _FAN
    counts = np.where(fanned, np.ceil(-turns / _FAN) + 1, 1).astype(int) * (ring[:, 0] > 0)
    node, index = joined_ranges(0, counts)
    share = np.where(fanned[node], index / np.maximum(counts[node] - 1, 1), 0.5)
    angles = headings[node] - share * turns[node]
    mitres = np.where(fanned, 1, 1 / np.maximum(np.cos(turns / 2), 1 / _LONGEST_MITRE))
    return ring[node], mitres[node, None] * np.column_stack([-np.sin(angles), np.cos(angles)])


def _layers(ring: Array, polygon: shapely.Polygon, depths: Array) -> list[Array]:
    feet, runs = _columns(ring)
    edges = np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)[~on_axis(ring)]
    surface = shapely.line_merge(shapely.multilinestrings(edges))
    shapely.prepare(polygon)
    layers, ages = [], np.zeros(len(feet))
    for depth, thickness in zip(depths[1:], np.diff(depths), strict=True):
        points = feet + depth * runs
        fits = (points[:, 0] > _CROWDED * thickness) & shapely.contains_xy(polygon, *points.T)
        clearances = shapely.distance(surface, shapely.points(points[fits]))
        fits[fits] = clearances > depth - _CLEAR * thickness
        # The columns that have lasted longest go on.
        order = np.flatnonzero(fits)[np.argsort(-ages[fits], kind="stable")]
        kept = order[_uncrowded(points[order], _CROWDED * thickness)]
        ages[kept] += 1
        layers.append(points[kept])
    return layers


def _uncrowded(points: Array, distance: float) -> Mask:
    """Of two points within the distance, the earlier stays."""
    pairs = KDTree(points).query_pairs(distance, output_type="ndarray")
    kept = [True] * len(points)
    for earlier, later in pairs[np.argsort(pairs[:, 0])].tolist():
        if kept[earlier]:
            kept[later] = False
    return np.array(kept, dtype=bool)
