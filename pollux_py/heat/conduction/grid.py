"""Meshes of three-node triangles in layers that follow the surface and thicken with depth.

A thermal skin is far thinner than it is long, so its elements are too. Nodes stand in columns under
the surface nodes, which makes their Delaunay triangles right-angled however flat they are.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pollux_py.arrays import Array, Indices, Mask, joined_ranges, rolled
from pollux_py.errors import SolverError
from pollux_py.fem.meshing import ClosedCurve, constrained_triangles
from pollux_py.fem.sizing import SizeField
from pollux_py.geometry.box_tree import nearest_segments
from pollux_py.heat.conduction.network import GridEdges, grid_edges
from pollux_py.jit.compiler import kernel

_MIN_SPACING = 0.7  # of a layer's thickness; nodes that are closer along the layer are thinned out
_DEPTH_TOLERANCE = 0.3  # of a layer's thickness; a node may be this much nearer to another surface
_FAN_ANGLE = np.radians(15.0)  # between the columns that spread from a concave corner
_LONGEST_MITRE = 2.0  # of the depth, under a sharp convex corner


class Grading(NamedTuple):
    first: float  # the outermost layer's thickness, mm
    growth: float  # a layer's thickness grows by this share of its depth
    thickest: float

    def depths(self, deepest: float) -> Array:
        depths = [0.0]
        while depths[-1] < deepest:
            depths.append(depths[-1] + min(self.first + self.growth * depths[-1], self.thickest))
        return np.array(depths)


class Grid(NamedTuple):
    """A thermal grid. Its first b nodes are the boundary, counter-clockwise, the axis included.

    Each boundary edge is cut at its middle into two half edges, one for the cell at either end.
    """

    nodes: Array  # (n, 2)
    triangles: Indices  # (e, 3) counter-clockwise
    parameters: Array  # (b + 1,) of the boundary nodes; the last is the first, a turn later
    edges: GridEdges

    @property
    def boundary(self) -> Array:
        return self.nodes[: len(self.parameters) - 1]

    @property
    def half_edge_parameters(self) -> Array:
        """(2 b + 1,) the boundary's parameter at the ends of the half edges."""
        count = len(self.parameters)
        return np.interp(np.arange(2 * count - 1) / 2, np.arange(count), self.parameters)

    @property
    def half_edge_nodes(self) -> Indices:
        """(2 b,) the node that each half edge belongs to."""
        return _half_edge_nodes(len(self.parameters) - 1)


@lru_cache(maxsize=32)
def _half_edge_nodes(count: int) -> Indices:
    return np.roll(np.repeat(np.arange(count), 2), -1)


def on_axis(boundary: Array) -> Mask:
    """(b,) the edges that lie on the axis."""
    return (boundary[:, 0] == 0) & (rolled(boundary[:, 0], -1) == 0)


def surface_grid(boundary_at: ClosedCurve, knots: Array, sizes: SizeField) -> Grid:
    """A grid of boundary nodes only, with one at each knot off the axis.

    The last knot is the first again, one turn later.
    """
    axis = on_axis(boundary_at(knots[:-1]))
    kept = knots[:-1][~(axis & rolled(axis, 1))]
    parameters = np.append(kept, kept[0] + knots[-1] - knots[0])
    while True:
        boundary, middles = boundary_at(parameters[:-1]), (parameters[:-1] + parameters[1:]) / 2
        lengths = np.hypot(*(rolled(boundary, -1) - boundary).T)
        long = (lengths > np.sqrt(2) * sizes.at(boundary_at(middles))) & ~on_axis(boundary)
        if not long.any():
            return _grid(boundary, np.zeros((0, 3), np.int64), parameters)
        parameters = np.sort(np.append(parameters, middles[long]))


def layered_grid(surface: Grid, grading: Grading) -> Grid:
    """Fill the boundary of `surface` with layers of nodes, and triangulate them."""
    polygon = shapely.Polygon(surface.boundary)
    if not polygon.is_valid:
        raise SolverError(f"the outline meets itself ({shapely.is_valid_reason(polygon)})")
    depths = grading.depths(float(np.ptp(surface.boundary, axis=0).max()))
    boundary, parameters = _add_axis_nodes(surface, depths)
    nodes = np.vstack([boundary, *_layer_nodes(surface.boundary, polygon, depths)])
    return _grid(nodes, constrained_triangles(nodes, len(boundary)), parameters)


def _grid(nodes: Array, triangles: Indices, parameters: Array) -> Grid:
    return Grid(nodes, triangles, parameters, grid_edges(nodes, triangles))


def _add_axis_nodes(surface: Grid, depths: Array) -> tuple[Array, Array]:
    """The boundary and its parameters, with nodes along the axis that are graded from both ends."""
    closed = np.vstack([surface.boundary, surface.boundary[:1]])
    numbers = np.arange(len(closed), dtype=float)
    wanted = [numbers]
    for edge in np.flatnonzero(on_axis(surface.boundary)):
        shares = depths / abs(closed[edge + 1, 1] - closed[edge, 1])
        shares = shares[1:][shares[1:] + np.diff(shares) / 2 < 0.5]
        wanted.append(edge + np.concatenate([shares, [0.5], 1 - shares]))
    at = np.sort(np.concatenate(wanted))
    boundary = np.column_stack([np.interp(at[:-1], numbers, column) for column in closed.T])
    return boundary, np.interp(at, numbers, surface.parameters)


def _columns(boundary: Array) -> tuple[Array, Array]:
    """(c, 2) the foot of each column of nodes, and (c, 2) its advance for a unit of depth."""
    chords = rolled(boundary, -1) - boundary
    headings = np.arctan2(chords[:, 1], chords[:, 0])
    turns = (headings - rolled(headings, 1) + np.pi) % (2 * np.pi) - np.pi
    fanned = turns < -2 * _FAN_ANGLE
    counts = np.where(fanned, np.ceil(-turns / _FAN_ANGLE) + 1, 1).astype(int)
    counts *= boundary[:, 0] > 0
    node, index = joined_ranges(0, counts)
    share = np.where(fanned[node], index / np.maximum(counts[node] - 1, 1), 0.5)
    angles = headings[node] - share * turns[node]
    mitres = np.where(fanned, 1, 1 / np.maximum(np.cos(turns / 2), 1 / _LONGEST_MITRE))
    return boundary[node], mitres[node, None] * np.column_stack([-np.sin(angles), np.cos(angles)])


def _layer_nodes(boundary: Array, polygon: shapely.Polygon, depths: Array) -> list[Array]:
    feet, advances = _columns(boundary)
    edges = np.stack([boundary, rolled(boundary, -1)], axis=1)[~on_axis(boundary)]
    shapely.prepare(polygon)
    below, thicknesses = depths[1:, None], np.diff(depths)[:, None]
    points = feet + below[..., None] * advances  # [layer, column]
    fits = points[..., 0] > _MIN_SPACING * thicknesses
    fits[fits] = shapely.contains_xy(polygon, *points[fits].T)
    clearances = np.zeros(fits.shape)
    clearances[fits] = nearest_segments(edges, points[fits]).distances
    fits &= clearances > below - _DEPTH_TOLERANCE * thicknesses
    layers, node_counts = [], np.zeros(len(feet))
    for layer in np.flatnonzero(fits.any(axis=1)):
        # Where nodes are crowded, the column with the most nodes so far continues.
        order = np.flatnonzero(fits[layer])[np.argsort(-node_counts[fits[layer]], kind="stable")]
        kept = np.ones(len(order), dtype=bool)
        _thin_out_points(points[layer, order], _MIN_SPACING * thicknesses[layer, 0], kept)
        node_counts[order[kept]] += 1
        layers.append(points[layer, order[kept]])
    return layers


@kernel
def _thin_out_points(points: Array, distance: float, kept: Mask) -> None:
    """Of two points that are within `distance`, keep the earlier one."""
    for i in range(len(points)):
        if kept[i]:
            r, z = points[i, 0], points[i, 1]
            for j in range(i + 1, len(points)):
                kept[j] &= (points[j, 0] - r) ** 2 + (points[j, 1] - z) ** 2 > distance**2
