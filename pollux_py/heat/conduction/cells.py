"""Finite volumes round the nodes of a grid: their sizes, and the conductances between them.

A node's cell is bounded by the perpendicular bisectors of its edges. In a layered grid that is
the one-dimensional scheme exactly, whichever way the diagonals run, next to the axis too.
"""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.triplets import Triplets, diagonal, join_triplets

NEXT, LAST = [1, 2, 0], [2, 0, 1]  # the other two corners of a triangle, counter-clockwise
_RIGHT_ANGLE = 1e-9  # a cotangent this small links nothing, and would only fill the factors


def doubled_areas(grid: Grid) -> Array:
    r, z = _corner_coordinates(grid)
    return (r[1] - r[0]) * (z[2] - z[0]) - (r[2] - r[0]) * (z[1] - z[0])


def cell_volumes(grid: Grid) -> Array:
    """(n,) the volume of each node's cell, mm^3."""
    r, z = _corner_coordinates(grid)
    weights = _centre_weights(*_side_products(r, z))
    centre = np.sum(weights * r, axis=0)
    volumes = np.zeros_like(r)
    for other, third in ((NEXT, LAST), (LAST, NEXT)):
        volumes += weights[third] * (1.5 * r + 0.5 * r[other] + centre)
    volumes *= np.pi / 6 * doubled_areas(grid)
    return np.bincount(grid.triangles.T.ravel(), volumes.ravel(), len(grid.nodes)).astype(float)


def conduction_matrix(grid: Grid, areas: Array) -> Triplets:
    """(n, n) mm; times the nodes' potentials, it gives the heat that leaves each cell.

    areas: (e,) twice each triangle's area, all positive.
    """
    r, z = _corner_coordinates(grid)
    dots, squares = _side_products(r, z)
    centre = np.sum(_centre_weights(dots, squares) * r, axis=0)
    linked = np.abs(dots) > _RIGHT_ANGLE * areas
    links = (np.pi * (centre / 2 + (r[NEXT] + r[LAST]) / 4) * dots / areas)[linked]
    starts, ends = grid.triangles.T[NEXT][linked], grid.triangles.T[LAST][linked]
    totals = np.zeros(len(grid.nodes))
    np.add.at(totals, np.append(starts, ends), np.tile(links, 2))
    return join_triplets(
        [Triplets(starts, ends, -links), Triplets(ends, starts, -links), diagonal(totals)]
    )


def half_edge_ends(boundary: Array) -> Array:
    """(2 b + 1, 2) the ends and middles of the boundary edges; the first point is also the last."""
    points = np.empty((2 * len(boundary) + 1, 2))
    points[:-1:2], points[-1] = boundary, boundary[0]
    points[1::2] = (boundary + points[2::2]) / 2
    return points


def half_edge_areas(boundary: Array) -> Array:
    """(2 b,) the surface area of each half edge, mm^2."""
    points = half_edge_ends(boundary)
    return np.pi * (points[:-1, 0] + points[1:, 0]) * np.hypot(*np.diff(points, axis=0).T)


def _corner_coordinates(grid: Grid) -> tuple[Array, Array]:
    corners = np.ascontiguousarray(grid.triangles.T)
    return grid.nodes[:, 0][corners], grid.nodes[:, 1][corners]


def _side_products(r: Array, z: Array) -> tuple[Array, Array]:
    """(3, e) the dot product of the sides at each corner, and the square of the side opposite."""
    dots = (r[NEXT] - r) * (r[LAST] - r) + (z[NEXT] - z) * (z[LAST] - z)
    return dots, dots[NEXT] + dots[LAST]


def _centre_weights(dots: Array, squares: Array) -> Array:
    """(3, e) barycentric coordinates of the point where a triangle's three cells meet.

    That point is the circumcentre, or the middle of the side that faces an obtuse angle.
    """
    weights = np.where(dots.min(axis=0) <= 0, dots > 0, dots * squares)
    return weights / weights.sum(axis=0)
