"""The workpiece's boundary as a closed chain of nodes: each edge's start, then its middle."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask, rolled
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import edge_shapes, edge_slopes
from pollux_py.jit.compiler import kernel

CORNER_TURN = np.radians(25)  # a sharper kink in a surface is a corner

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHAPES, _SLOPES = edge_shapes((_GAUSS + 1) / 2), edge_slopes((_GAUSS + 1) / 2)
_END_SLOPES = edge_slopes(np.array([0.0, 0.5, 1.0]))


class WorkpieceSurface(NamedTuple):
    """Arrays over the s = 2 b boundary nodes."""

    nodes: Indices
    points: Array  # (s, 2)
    normals: Array  # (s, 2) outward and of unit length, bisecting a corner; zero on the axis
    areas: Array  # (s, 2) each node's share of the surface, times its normal, mm^2
    lengths: Array  # of the shorter edge at the node, mm
    turns: Array  # the kink at each node, radians, positive where convex


def on_axis(mesh: Mesh) -> Mask:
    """(b,) the boundary edges that lie on the axis."""
    return np.logical_and.reduce(mesh.nodes[:, 0].take(mesh.boundary.T) == 0)


def edge_lengths(mesh: Mesh) -> Array:
    return surface_of(mesh).lengths[1::2]


@lru_cache(maxsize=8)
def surface_of(mesh: Mesh) -> WorkpieceSurface:
    nodes = mesh.boundary_nodes
    vectors, scalars = np.zeros((2, len(nodes), 2)), np.zeros((2, len(nodes)))
    surface = WorkpieceSurface(nodes, mesh.nodes.take(nodes, axis=0), *vectors, *scalars)
    _measure_edges(surface)
    return surface


@kernel
def _measure_edges(surface: WorkpieceSurface) -> None:
    """Fill in the surface's other arrays from its points."""
    _, points, normals, areas, lengths, turns = surface
    count = len(points)
    for start in range(0, count, 2):
        edge = start, start + 1, (start + 2) % count
        for a in range(2):
            d_r = points[edge[a + 1], 0] - points[edge[a], 0]
            d_z = points[edge[a + 1], 1] - points[edge[a], 1]
            lengths[start + 1] += math.sqrt(d_r * d_r + d_z * d_z)
        for q in range(3):
            t_r, t_z = _weighted(points, edge, _SLOPES, q)
            weight = math.pi * _GAUSS_WEIGHTS[q] * _weighted(points, edge, _SHAPES, q)[0]
            for a in range(3):
                areas[edge[a], 0] += _SHAPES[q, a] * weight * t_z
                areas[edge[a], 1] -= _SHAPES[q, a] * weight * t_r
        axis = points[start, 0] == 0 and points[start + 1, 0] == 0 and points[edge[2], 0] == 0
        for a in range(3):
            t_r, t_z = _weighted(points, edge, _END_SLOPES, a)
            scale = 0.0 if axis else 1 / math.sqrt(t_r * t_r + t_z * t_z)
            normals[edge[a], 0] += scale * t_z
            normals[edge[a], 1] -= scale * t_r
            if a != 1:  # the heading with which the edge sets out, less that with which it arrives
                turns[edge[a]] += (1 - a) * math.atan2(t_z, t_r)
    for node in range(0, count, 2):
        size = max(math.sqrt(normals[node, 0] ** 2 + normals[node, 1] ** 2), 1e-300)
        normals[node, 0], normals[node, 1] = normals[node, 0] / size, normals[node, 1] / size
        lengths[node] = min(lengths[node - 1], lengths[node + 1])
        turns[node] = (turns[node] + math.pi) % (2 * math.pi) - math.pi


@kernel
def _weighted(
    points: Array, edge: tuple[int, int, int], weights: Array, row: int
) -> tuple[float, float]:
    r = z = 0.0
    for a in range(3):
        r, z = r + weights[row, a] * points[edge[a], 0], z + weights[row, a] * points[edge[a], 1]
    return r, z


def node_areas(mesh: Mesh) -> Array:
    """(s,) mm^2, with a floor: a quadratic edge gives its node on the axis no share at all."""
    surface = surface_of(mesh)
    return np.maximum(np.linalg.norm(surface.areas, axis=1), 0.1 * surface.lengths**2)


def loaded_edges(loaded: Mask) -> Mask:
    """(b,) the edges whose middle, or both of whose ends, are among the (s,) loaded nodes."""
    return loaded[1::2] | (loaded[::2] & rolled(loaded[::2], -1))
