"""Finds the element that holds a point, and the point's reference coordinates in it."""

from typing import NamedTuple

import numpy as np
import shapely

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import linear_shapes, shapes
from pollux_py.jit import kernel


class MaterialPoints(NamedTuple):
    """Material points of a mesh; they stay valid while its nodes move."""

    elements: Indices  # (k,)
    local: Array  # (k, 2)

    def quadratic(self, mesh: Mesh, values: Array) -> Array:
        """Interpolate (n, ...) values that are given at every node."""
        return np.einsum("ka,ka...->k...", shapes(self.local), values[mesh.elements[self.elements]])

    def linear(self, corner_values: Array) -> Array:
        """Interpolate (e, 3, ...) values that are given at each element's corners."""
        return np.einsum("ka,ka...->k...", linear_shapes(self.local), corner_values[self.elements])


def locate(mesh: Mesh, points: Array) -> MaterialPoints:
    """Find the (k, 2) points. One outside the mesh goes to the element it is least outside of."""
    corners = mesh.nodes[mesh.elements]
    low, high = corners.min(axis=1), corners.max(axis=1)
    margin = 0.05 * (high - low).max(axis=1, keepdims=True)
    tree = shapely.STRtree(shapely.box(*(low - margin).T, *(high + margin).T))
    targets = shapely.points(points)
    pairs = tree.query(targets)
    lost = np.flatnonzero(np.bincount(pairs[0], minlength=len(points)) == 0)
    pairs = np.hstack([pairs, [lost, tree.nearest(targets[lost])]]).astype(np.int64)
    locations = MaterialPoints(
        np.zeros(len(points), dtype=np.int64), np.full((len(points), 2), 1 / 3)
    )
    outside = np.full(len(points), np.inf)
    _choose_elements(
        corners, np.ascontiguousarray(points), np.ascontiguousarray(pairs), outside, locations
    )
    return locations


@kernel
def _choose_elements(
    corners: Array, points: Array, pairs: Indices, outside: Array, locations: MaterialPoints
) -> None:
    """Fill `locations` with the best element of each point, among the (point, element) pairs."""
    for k in range(pairs.shape[1]):
        i, e = pairs[0, k], pairs[1, k]
        if outside[i] > 0:
            xi, eta = _invert_map(corners[e], points[i, 0], points[i, 1])
            distance = max(-xi, max(-eta, xi + eta - 1))
            if distance < outside[i]:
                outside[i], locations.elements[i] = distance, e
                locations.local[i, 0], locations.local[i, 1] = xi, eta


@kernel
def _invert_map(nodes: Array, r: float, z: float) -> tuple[float, float]:
    """The reference coordinates of a point, by Newton's method. Far outside, one step will do."""
    xi = eta = 1 / 3
    for _ in range(6):
        at_r, a, b = _evaluate_map(nodes, 0, xi, eta)
        at_z, c, d = _evaluate_map(nodes, 1, xi, eta)
        step_xi = (d * (r - at_r) - b * (z - at_z)) / (a * d - b * c)
        step_eta = (a * (z - at_z) - c * (r - at_r)) / (a * d - b * c)
        xi, eta = xi + step_xi, eta + step_eta
        if abs(step_xi) + abs(step_eta) < 1e-9 or max(-xi, max(-eta, xi + eta - 1)) > 0.5:
            break
    return xi, eta


@kernel
def _evaluate_map(nodes: Array, i: int, xi: float, eta: float) -> tuple[float, float, float]:
    """Coordinate i, and its derivatives by xi and eta."""
    x0, x1, x2 = nodes[0, i], nodes[1, i], nodes[2, i]
    bow01, bow12 = 4 * nodes[3, i] - 2 * (x0 + x1), 4 * nodes[4, i] - 2 * (x1 + x2)
    bow20, rest = 4 * nodes[5, i] - 2 * (x2 + x0), 1 - xi - eta
    return (
        x0 * rest + x1 * xi + x2 * eta + bow01 * rest * xi + bow12 * xi * eta + bow20 * eta * rest,
        x1 - x0 + bow01 * (rest - xi) + (bow12 - bow20) * eta,
        x2 - x0 + bow20 * (rest - eta) + (bow12 - bow01) * xi,
    )
