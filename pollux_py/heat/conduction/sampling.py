"""Interpolates a grid's temperatures at other points."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.meshing import ClosedCurve
from pollux_py.fem.point_location import locate
from pollux_py.fem.triangle import linear_shapes
from pollux_py.heat.conduction.cells import LAST, NEXT, doubled_areas
from pollux_py.heat.conduction.grid import Grid

# The shares of a boundary edge at which the true boundary is sampled.
_EDGE_SAMPLES = (np.arange(8) + 0.5) / 8


class Probes(NamedTuple):
    """Points that move with a grid, each given by a triangle and its corners' weights."""

    triangles: Indices  # (k,)
    weights: Array  # (3, k) of the corners; none negative

    def bounds(self, grid: Grid, values: Array) -> tuple[Array, Array]:
        """The least and the greatest nodal value in each point's triangle and its neighbours.

        A point on a node would otherwise have room to one side only, by the luck of its triangle.
        """
        corners = values[grid.triangles]
        low, high = values.copy(), values.copy()
        np.minimum.at(low, grid.triangles.ravel(), np.repeat(corners.min(axis=1), 3))
        np.maximum.at(high, grid.triangles.ravel(), np.repeat(corners.max(axis=1), 3))
        own = grid.triangles[self.triangles]
        return low[own].min(axis=1), high[own].max(axis=1)

    def read(self, grid: Grid, values: Array) -> Array:
        """Interpolate nodal values: quadratically along their gradient, and within the bounds.

        Linear interpolation would smear a thermal skin at every remesh, and its kinks would cause
        false thermal stress.
        """
        corners = values[grid.triangles.T].take(self.triangles, axis=1)
        rises = _midside_rises(grid, values).take(self.triangles, axis=1)
        interpolated = np.sum(self.weights * (corners + self.weights[NEXT] * rises), axis=0)
        return np.clip(interpolated, corners.min(axis=0), corners.max(axis=0))


def place_probes(grid: Grid, boundary_at: ClosedCurve, points: Array) -> Probes:
    corners = grid.nodes[grid.triangles]
    nodes = np.hstack([corners, (corners + np.roll(corners, -1, axis=1)) / 2]).reshape(-1, 2)
    no_edges = np.zeros((0, 3), np.int64)
    mesh = Mesh(nodes, np.arange(len(nodes)).reshape(-1, 6), no_edges, no_edges[:, 0])
    locations = locate(mesh, _shift_to_chords(grid, boundary_at, points))
    weights = np.maximum(linear_shapes(locations.local), 0)
    return Probes(locations.elements, np.ascontiguousarray(weights.T / weights.sum(axis=1)))


def _midside_rises(grid: Grid, values: Array) -> Array:
    """(3, e) four times the field's rise over the middle of each side, from nodal gradients."""
    corners = np.ascontiguousarray(grid.triangles.T)
    r, z, own = grid.nodes[:, 0][corners], grid.nodes[:, 1][corners], values[corners]
    by_r = np.sum((own - own[0]) * (z[NEXT] - z[LAST]), axis=0)  # times the doubled area
    by_z = np.sum((own - own[0]) * (r[LAST] - r[NEXT]), axis=0)
    sums = [
        np.bincount(corners.ravel(), np.tile(term, 3))
        for term in (by_r, by_z, np.abs(doubled_areas(grid)))
    ]
    slopes = (sums[0] / sums[2])[corners] * by_r + (sums[1] / sums[2])[corners] * by_z
    runs = (r[NEXT] - r) * by_r + (z[NEXT] - z) * by_z
    return (slopes - slopes[NEXT]) * runs / np.maximum(2 * (by_r**2 + by_z**2), 1e-200)


def _shift_to_chords(grid: Grid, boundary_at: ClosedCurve, points: Array) -> Array:
    """The points, moved to lie as deep under the grid's edges as under the true boundary.

    A chord can stand off its arc by more than the outer layers are thick.
    """
    chords, spans = np.roll(grid.boundary, -1, axis=0) - grid.boundary, np.diff(grid.parameters)
    samples = (grid.parameters[:-1, None] + np.outer(spans, _EDGE_SAMPLES)).ravel()
    curve_points = boundary_at(samples)
    distances, nearest = KDTree(curve_points).query(points)
    edge = nearest // len(_EDGE_SAMPLES)
    lengths = np.hypot(*chords.T)[edge]
    along = np.sum((points - curve_points[nearest]) * chords[edge], axis=1) / lengths**2
    feet = boundary_at(
        samples[nearest] + np.clip(along, -_EDGE_SAMPLES[0], _EDGE_SAMPLES[0]) * spans[edge]
    )
    normals = chords[edge, ::-1] * [1, -1] / lengths[:, None]
    bulges = np.sum((feet - grid.boundary[edge]) * normals, axis=1)
    return points - normals * (bulges / (1 + (distances / lengths) ** 2))[:, None]
