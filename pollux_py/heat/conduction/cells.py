"""Finite volumes round the nodes of a grid: their sizes, and the conductances between them.

A node's cell is bounded by the perpendicular bisectors of its edges. In a layered grid that is
the one-dimensional scheme exactly, whichever way the diagonals run, next to the axis too.
"""

import math

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.network import Network
from pollux_py.jit.compiler import kernel

Triple = tuple[float, float, float]  # a value for each corner of a triangle


def doubled_areas(grid: Grid) -> Array:
    r, z = (np.ascontiguousarray(each).take(grid.triangles.T) for each in grid.nodes.T)
    return (r[1] - r[0]) * (z[2] - z[0]) - (r[2] - r[0]) * (z[1] - z[0])


def cell_volumes(grid: Grid) -> Array:
    """(n,) the volume of each node's cell, mm^3."""
    volumes = np.zeros(len(grid.nodes))
    _add_volumes(grid.nodes, grid.triangles, doubled_areas(grid), volumes)
    return volumes


def conduction_network(grid: Grid, areas: Array) -> Network:
    """areas: (e,) twice each triangle's area, all positive."""
    links = np.zeros(len(grid.edges.ends))
    _add_links(grid.nodes, grid.triangles, grid.edges.of_triangles, areas, links)
    return Network((grid.edges,), grid.edges.ends, links)


def half_edge_ends(boundary: Array) -> Array:
    """(2 b + 1, 2) the ends and middles of the boundary edges; the first point is also the last."""
    points = np.empty((2 * len(boundary) + 1, 2))
    points[:-1:2], points[-1] = boundary, boundary[0]
    points[1::2] = (boundary + points[2::2]) / 2
    return points


def half_edge_areas(boundary: Array) -> Array:
    """(2 b,) the surface area of each half edge, mm^2."""
    areas = np.empty(2 * len(boundary))
    _fill_half_edge_areas(np.ascontiguousarray(boundary), areas)
    return areas


@kernel
def _fill_half_edge_areas(boundary: Array, areas: Array) -> None:
    for edge in range(len(boundary)):
        following = (edge + 1) % len(boundary)
        start, end = boundary[edge, 0], boundary[following, 0]
        length = math.sqrt((end - start) ** 2 + (boundary[following, 1] - boundary[edge, 1]) ** 2)
        areas[2 * edge] = math.pi * length * (3 * start + end) / 4
        areas[2 * edge + 1] = math.pi * length * (start + 3 * end) / 4


@kernel
def _add_volumes(nodes: Array, triangles: Indices, areas: Array, volumes: Array) -> None:
    for triangle in range(len(triangles)):
        r, _, weights, centre = _measure(nodes, triangles[triangle])
        for own in range(3):
            for step in range(1, 3):
                other, third = (own + step) % 3, (own + 2 * step) % 3
                share = weights[third] * (1.5 * r[own] + 0.5 * r[other] + centre)
                volumes[triangles[triangle, own]] += math.pi / 6 * areas[triangle] * share


@kernel
def _add_links(
    nodes: Array, triangles: Indices, edges: Indices, areas: Array, links: Array
) -> None:
    for triangle in range(len(triangles)):
        r, dots, _, centre = _measure(nodes, triangles[triangle])
        for corner in range(3):
            radius = centre / 2 + (r[(corner + 1) % 3] + r[(corner + 2) % 3]) / 4
            links[edges[triangle, corner]] += math.pi * radius * dots[corner] / areas[triangle]


@kernel
def _measure(nodes: Array, corners: Indices) -> tuple[Triple, Triple, Triple, float]:
    """A triangle's radii, the dot products of the sides at its corners, and where its cells meet.

    That point is the circumcentre, or the middle of the side that faces an obtuse angle. It is
    given by its barycentric coordinates, and by its radius.
    """
    r = nodes[corners[0], 0], nodes[corners[1], 0], nodes[corners[2], 0]
    z = nodes[corners[0], 1], nodes[corners[1], 1], nodes[corners[2], 1]
    a = (r[1] - r[0]) * (r[2] - r[0]) + (z[1] - z[0]) * (z[2] - z[0])
    b = (r[2] - r[1]) * (r[0] - r[1]) + (z[2] - z[1]) * (z[0] - z[1])
    c = (r[0] - r[2]) * (r[1] - r[2]) + (z[0] - z[2]) * (z[1] - z[2])
    if a > 0 and b > 0 and c > 0:
        u, v, w = a * (b + c), b * (c + a), c * (a + b)
    else:
        u, v, w = 1.0 * (a > 0), 1.0 * (b > 0), 1.0 * (c > 0)
    u, v, w = u / (u + v + w), v / (u + v + w), w / (u + v + w)
    return r, (a, b, c), (u, v, w), u * r[0] + v * r[1] + w * r[2]
