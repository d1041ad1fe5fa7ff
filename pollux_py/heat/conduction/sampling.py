"""Interpolates a grid's temperatures at other points."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.meshing import ClosedCurve
from pollux_py.fem.point_location import locate_in_elements
from pollux_py.fem.triangle import linear_shapes
from pollux_py.geometry.box_tree import nearest_points
from pollux_py.heat.conduction.grid import Grid
from pollux_py.jit.compiler import kernel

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
        corners = values.take(grid.triangles.T)
        low, high = values.copy(), values.copy()
        np.minimum.at(low, grid.triangles.ravel(), np.repeat(corners.min(axis=0), 3))
        np.maximum.at(high, grid.triangles.ravel(), np.repeat(corners.max(axis=0), 3))
        own = grid.triangles[self.triangles].T
        return low.take(own).min(axis=0), high.take(own).max(axis=0)

    def read(self, grid: Grid, values: Array) -> Array:
        """Interpolate nodal values: quadratically along their gradient, and within the bounds.

        Linear interpolation would smear a thermal skin at every remesh, and its kinks would cause
        false thermal stress.
        """
        found, sums = np.empty(len(self.triangles)), np.zeros((len(values), 3))
        _interpolate(self, grid.nodes, grid.triangles, np.ascontiguousarray(values), sums, found)
        return found


def place_probes(grid: Grid, boundary_at: ClosedCurve, points: Array) -> Probes:
    corners = grid.nodes.take(grid.triangles.T, axis=0)
    nodes = np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
    locations = locate_in_elements(nodes, _shift_to_chords(grid, boundary_at, points))
    weights = np.maximum(linear_shapes(locations.local), 0)
    return Probes(locations.elements, np.ascontiguousarray(weights.T / weights.sum(axis=1)))


@kernel
def _interpolate(
    probes: Probes, nodes: Array, triangles: Indices, values: Array, sums: Array, found: Array
) -> None:
    """sums: (n, 3) for what `_gradient` gives, added up round each node."""
    for triangle in range(len(triangles)):
        by_r, by_z, area = _gradient(nodes, triangles[triangle], values)
        for corner in range(3):
            node = triangles[triangle, corner]
            sums[node, 0] += by_r
            sums[node, 1] += by_z
            sums[node, 2] += abs(area)
    for i in range(len(found)):
        corners = triangles[probes.triangles[i]]
        by_r, by_z, _ = _gradient(nodes, corners, values)
        value, low, high = 0.0, np.inf, -np.inf
        for corner in range(3):
            start, end = corners[corner], corners[(corner + 1) % 3]
            # Four times the rise over the side's middle, from the slopes at its ends.
            change = (sums[start, 0] * by_r + sums[start, 1] * by_z) / sums[start, 2]
            change -= (sums[end, 0] * by_r + sums[end, 1] * by_z) / sums[end, 2]
            run = (nodes[end, 0] - nodes[start, 0]) * by_r + (
                nodes[end, 1] - nodes[start, 1]
            ) * by_z
            rise = change * run / max(2 * (by_r**2 + by_z**2), 1e-200)
            weight, following = probes.weights[corner, i], probes.weights[(corner + 1) % 3, i]
            value += weight * (values[start] + following * rise)
            low, high = min(low, values[start]), max(high, values[start])
        found[i] = min(max(value, low), high)


@kernel
def _gradient(nodes: Array, corners: Indices, values: Array) -> tuple[float, float, float]:
    """The gradient in a triangle times twice its area; and twice its area."""
    a, b, c = corners[0], corners[1], corners[2]
    r_b, z_b = nodes[b, 0] - nodes[a, 0], nodes[b, 1] - nodes[a, 1]
    r_c, z_c = nodes[c, 0] - nodes[a, 0], nodes[c, 1] - nodes[a, 1]
    to_b, to_c = values[b] - values[a], values[c] - values[a]
    return to_b * z_c - to_c * z_b, to_c * r_b - to_b * r_c, r_b * z_c - r_c * z_b


def _shift_to_chords(grid: Grid, boundary_at: ClosedCurve, points: Array) -> Array:
    """The points, moved to lie as deep under the grid's edges as under the true boundary.

    A chord can stand off its arc by more than the outer layers are thick.
    """
    chords, spans = np.roll(grid.boundary, -1, axis=0) - grid.boundary, np.diff(grid.parameters)
    samples = (grid.parameters[:-1, None] + np.outer(spans, _EDGE_SAMPLES)).ravel()
    curve_points = boundary_at(samples)
    nearest, distances = nearest_points(curve_points, points)
    edge = nearest // len(_EDGE_SAMPLES)
    lengths = np.hypot(*chords.T)[edge]
    along = np.sum((points - curve_points[nearest]) * chords[edge], axis=1) / lengths**2
    feet = boundary_at(
        samples[nearest] + np.clip(along, -_EDGE_SAMPLES[0], _EDGE_SAMPLES[0]) * spans[edge]
    )
    normals = chords[edge, ::-1] * [1, -1] / lengths[:, None]
    bulges = np.sum((feet - grid.boundary[edge]) * normals, axis=1)
    return points - normals * (bulges / (1 + (distances / lengths) ** 2))[:, None]
