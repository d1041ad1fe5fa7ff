"""Reads a grid's temperatures at other points, and carries them to a new grid."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.meshing import Boundary
from pollux_py.fem.point_location import locate
from pollux_py.fem.triangle import linear_shapes
from pollux_py.heat.conduction.cells import LAST, NEXT, doubled_areas
from pollux_py.heat.conduction.grid import Grid

_SHARES = (np.arange(8) + 0.5) / 8  # of an edge of the ring, where the true boundary is sampled


class Probes(NamedTuple):
    """Material points of a grid."""

    triangles: Indices  # (k,)
    weights: Array  # (3, k) of the corners; none negative

    def bounds(self, grid: Grid, values: Array) -> tuple[Array, Array]:
        """The least and the greatest of the nodal values round each point."""
        corners = values[np.ascontiguousarray(grid.triangles.T)]
        return corners.min(axis=0)[self.triangles], corners.max(axis=0)[self.triangles]

    def read(self, grid: Grid, values: Array) -> Array:
        """Quadratic along the field's gradient, and within the bounds.

        Linear interpolation would smear a skin at every remesh, and its kinks would be stress.
        """
        corners = values[grid.triangles.T].take(self.triangles, axis=1)
        bows = _bows(grid, values).take(self.triangles, axis=1)
        read = np.sum(self.weights * (corners + self.weights[NEXT] * bows), axis=0)
        return np.clip(read, corners.min(axis=0), corners.max(axis=0))


def probes(grid: Grid, boundary: Boundary, points: Array) -> Probes:
    corners = grid.nodes[grid.triangles]
    nodes = np.hstack([corners, (corners + np.roll(corners, -1, axis=1)) / 2]).reshape(-1, 2)
    none = np.zeros((0, 3), np.int64)
    mesh = Mesh(nodes, np.arange(len(nodes)).reshape(-1, 6), none, none[:, 0])
    sites = locate(mesh, _straightened(grid, boundary, points))
    weights = np.maximum(linear_shapes(sites.local), 0)
    return Probes(sites.elements, np.ascontiguousarray(weights.T / weights.sum(axis=1)))


def _bows(grid: Grid, values: Array) -> Array:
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


def _straightened(grid: Grid, boundary: Boundary, points: Array) -> Array:
    """Points moved to be as deep under the ring's chords as they are under the true boundary.

    A chord can stand off its arc by more than the outer layers are thick.
    """
    chords, spans = np.roll(grid.ring, -1, axis=0) - grid.ring, np.diff(grid.parameters)
    samples = (grid.parameters[:-1, None] + np.outer(spans, _SHARES)).ravel()
    true = boundary(samples)
    distances, nearest = KDTree(true).query(points)
    edge = nearest // len(_SHARES)
    lengths = np.hypot(*chords.T)[edge]
    along = np.sum((points - true[nearest]) * chords[edge], axis=1) / lengths**2
    feet = boundary(samples[nearest] + np.clip(along, -_SHARES[0], _SHARES[0]) * spans[edge])
    normals = chords[edge, ::-1] * [1, -1] / lengths[:, None]
    bulges = np.sum((feet - grid.ring[edge]) * normals, axis=1)
    return points - normals * (bulges / (1 + (distances / lengths) ** 2))[:, None]
