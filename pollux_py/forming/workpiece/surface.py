"""The workpiece's boundary as a closed chain of nodes: each edge's start, then its middle."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import edge_shapes, edge_slopes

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
    return (mesh.nodes[:, 0][mesh.boundary] == 0).all(axis=1)


def _to_nodes(edge_values: Array) -> Array:
    """Add up (b, 3, ...) values of the edges' nodes into (s, ...)."""
    starts = edge_values[:, 0] + np.roll(edge_values[:, 2], 1, axis=0)
    return np.stack([starts, edge_values[:, 1]], axis=1).reshape(-1, *edge_values.shape[2:])


def edge_lengths(mesh: Mesh) -> Array:
    return np.linalg.norm(np.diff(mesh.nodes[mesh.boundary], axis=1), axis=2).sum(axis=1)


@lru_cache(maxsize=4)
def surface_of(mesh: Mesh) -> WorkpieceSurface:
    edges = mesh.nodes[mesh.boundary]
    weights = np.pi * _GAUSS_WEIGHTS * (edges[..., 0] @ _SHAPES.T)
    areas = _SHAPES.T @ (weights[..., None] * _outward(_SLOPES @ edges))
    tangents = _END_SLOPES @ edges
    normals = _outward(tangents) / np.linalg.norm(tangents, axis=2, keepdims=True)
    normals = _to_nodes(normals * ~on_axis(mesh)[:, None, None])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    headings = np.arctan2(tangents[..., 1], tangents[..., 0])
    turns = (headings[:, 0] - np.roll(headings[:, 2], 1) + np.pi) % (2 * np.pi) - np.pi
    lengths = edge_lengths(mesh)
    nodes = mesh.boundary_nodes
    return WorkpieceSurface(
        nodes,
        mesh.nodes[nodes],
        normals,
        _to_nodes(areas),
        np.stack([np.minimum(lengths, np.roll(lengths, 1)), lengths], axis=1).ravel(),
        np.stack([turns, np.zeros_like(turns)], axis=1).ravel(),
    )


def node_areas(mesh: Mesh) -> Array:
    """(s,) mm^2, with a floor: a quadratic edge gives its node on the axis no share at all."""
    surface = surface_of(mesh)
    return np.maximum(np.linalg.norm(surface.areas, axis=1), 0.1 * surface.lengths**2)


def loaded_edges(loaded: Mask) -> Mask:
    """(b,) the edges whose middle, or both of whose ends, are among the (s,) loaded nodes."""
    return loaded[1::2] | (loaded[::2] & np.roll(loaded[::2], -1))


def _outward(tangents: Array) -> Array:
    return np.stack([tangents[..., 1], -tangents[..., 0]], axis=-1)
