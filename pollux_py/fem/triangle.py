"""The six-node triangle: its quadrature rules and shape functions.

Nodes 0, 1, 2 are the corners, counter-clockwise; 3, 4, 5 the middles of 0-1, 1-2 and 2-0.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array

NODES = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])
EDGES = np.array([[0, 3, 1], [1, 4, 2], [2, 5, 0]])  # start, middle, end
QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])  # as three-node triangles


class QuadratureRule(NamedTuple):
    points: Array  # (q, 2) in the reference triangle
    weights: Array  # (q,) adding up to its area, 1/2


def _six_points() -> QuadratureRule:
    """Exact to degree 4 (Dunavant, 1985)."""
    orbits = ((0.445948490915965, 0.223381589678011), (0.091576213509771, 0.109951743655322))
    points = [p for a, _ in orbits for p in ((a, a), (1 - 2 * a, a), (a, 1 - 2 * a))]
    return QuadratureRule(np.array(points), np.repeat([weight / 2 for _, weight in orbits], 3))


def _sixteen_points() -> QuadratureRule:
    """Exact to degree 8, with positive weights and inner points (Dunavant, 1985)."""
    points, weights = [(1 / 3, 1 / 3)], [0.144315607677787]
    for a, weight in (
        (0.459292588292723, 0.095091634267285),
        (0.170569307751760, 0.103217370534718),
        (0.050547228317031, 0.032458497623198),
    ):
        points += [(a, a), (1 - 2 * a, a), (a, 1 - 2 * a)]
        weights += 3 * [weight]
    a, b = 0.008394777409958, 0.263112829634638
    points += [(xi, eta) for xi, eta in permutations((a, b, 1 - a - b), 2)]
    weights += 6 * [0.027230314174435]
    return QuadratureRule(np.array(points), np.array(weights) / 2)


THREE_POINTS = QuadratureRule(np.array([[1, 1], [4, 1], [1, 4]]) / 6, np.full(3, 1 / 6))
SIX_POINTS = _six_points()
SIXTEEN_POINTS = _sixteen_points()


def linear_shapes(points: Array) -> Array:
    """(q, 3) the corners' linear shape functions at (q, 2) reference points."""
    return np.stack([1 - points[:, 0] - points[:, 1], points[:, 0], points[:, 1]], axis=1)


# From values at THREE_POINTS to the corners, along the plane through them.
TO_CORNERS = np.linalg.inv(linear_shapes(THREE_POINTS.points))
TO_NODES = linear_shapes(NODES) @ TO_CORNERS  # and to all six nodes


def shapes(points: Array) -> Array:
    """(q, 6) the quadratic shape functions."""
    a, b, c = 1 - points[:, 0] - points[:, 1], points[:, 0], points[:, 1]
    corners = [each * (2 * each - 1) for each in (a, b, c)]
    return np.stack([*corners, 4 * a * b, 4 * b * c, 4 * c * a], axis=1)


def shape_gradients(points: Array) -> Array:
    """(q, 6, 2) the derivatives of the shape functions by the reference coordinates."""
    linear = linear_shapes(points)[:, :, None]
    slopes = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
    middles = linear * np.roll(slopes, -1, axis=0) + np.roll(linear, -1, axis=1) * slopes
    return np.concatenate([(4 * linear - 1) * slopes, 4 * middles], axis=1)


def edge_shapes(t: Array) -> Array:
    """(..., 3) the shape functions of an edge's start, middle and end, for t from 0 to 1."""
    return np.stack([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)], axis=-1)


def edge_slopes(t: Array) -> Array:
    """(..., 3) the derivatives of `edge_shapes` by t."""
    return np.stack([4 * t - 3, 4 - 8 * t, 4 * t - 1], axis=-1)
