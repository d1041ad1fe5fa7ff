"""Finds the element that holds a point, and the point's reference coordinates in it."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import linear_shapes, shapes
from pollux_py.geometry.box_tree import box_tree, next_box, order_by_place, squared_distance_to_box
from pollux_py.jit.compiler import kernel
from pollux_py.second_core import in_two_halves

_MARGIN = 0.05  # of an element's size: a curved one reaches beyond the box round its nodes


class MaterialPoints(NamedTuple):
    """Material points of a mesh; they stay valid while its nodes move."""

    elements: Indices  # (k,)
    local: Array  # (k, 2)

    def quadratic(self, mesh: Mesh, values: Array) -> Array:
        """Interpolate (n, ...) values that are given at every node."""
        nodal = values.take(mesh.elements.take(self.elements, axis=0), axis=0)
        return np.einsum("ka,ka...->k...", shapes(self.local), nodal)

    def linear(self, corner_values: Array) -> Array:
        """Interpolate (e, 3, ...) values that are given at each element's corners."""
        own = corner_values.take(self.elements, axis=0)
        return np.einsum("ka,ka...->k...", linear_shapes(self.local), own)


def locate(mesh: Mesh, points: Array) -> MaterialPoints:
    """Find the (k, 2) points. One outside the mesh goes to the element it is least outside of."""
    return locate_in_elements(mesh.nodes.take(mesh.elements.T, axis=0), points)


def on_other_mesh(mesh: Mesh, values: Array, other: Mesh) -> Array:
    """A body's (n,) nodal values at the nodes of another mesh of it."""
    points = _nodes_in(mesh, other)
    return values if points is None else points.quadratic(mesh, values)


@lru_cache(maxsize=8)
def _nodes_in(mesh: Mesh, other: Mesh) -> MaterialPoints | None:
    """None if both have the same nodes."""
    return None if np.array_equal(mesh.nodes, other.nodes) else locate(mesh, other.nodes)


def locate_in_elements(nodes: Array, points: Array) -> MaterialPoints:
    """The same for elements that are given by the (6, e, 2) places of their nodes."""
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    margin = _MARGIN * np.maximum(*(high - low).T)[:, None]
    order = order_by_place(low + high)
    tree = box_tree(np.hstack([low - margin, high + margin]).take(order, axis=0))
    found = MaterialPoints(np.zeros(len(points), np.int64), np.full((len(points), 2), 1 / 3))
    in_order = np.ascontiguousarray(nodes.take(order, axis=1).swapaxes(0, 1))
    search = partial(_choose_elements, tree, in_order, np.ascontiguousarray(points), found)
    in_two_halves(search, len(points))
    return found._replace(elements=order[found.elements])


@kernel
def _choose_elements(
    tree: Array, nodes: Array, points: Array, found: MaterialPoints, first: int, last: int
) -> None:
    """Of the elements whose boxes hold a point, or else are nearest to it, choose the best."""
    for i in range(first, last):
        r, z = points[i, 0], points[i, 1]
        reach, least, box = 0.0, math.inf, next_box(tree, -1, r, z, 0.0)
        if box < 0:
            reach = _distance_to_boxes(tree, r, z) * (1 + 1e-9)
            box = next_box(tree, -1, r, z, reach)
        while box >= 0:
            xi, eta = _invert_map(nodes[box], r, z)
            outside = max(-xi, max(-eta, xi + eta - 1))
            if outside < least:
                least, found.elements[i] = outside, box
                found.local[i, 0], found.local[i, 1] = xi, eta
            box = next_box(tree, box, r, z, reach) if least > 0 else -1


@kernel
def _distance_to_boxes(tree: Array, r: float, z: float) -> float:
    least, box = math.inf, 0
    while box >= 0:
        least = math.sqrt(squared_distance_to_box(tree, len(tree) // 2 + box, r, z))
        box = next_box(tree, box, r, z, least)
    return least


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
