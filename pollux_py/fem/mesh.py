"""A mesh of six-node triangles in the (r, z) half-plane."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.triangle import EDGES, SIX_POINTS, QuadratureRule, shape_gradients, shapes


@lru_cache(maxsize=16)
def _shape_tables(points: bytes) -> tuple[Array, Array]:
    """The shape functions and their gradients at some reference points."""
    reference = np.frombuffer(points).reshape(-1, 2)
    return shapes(reference), shape_gradients(reference)


@dataclass(frozen=True, eq=False)
class Mesh:
    """The corner nodes are numbered first, then the mid-side nodes.

    nodes: (n, 2) r and z, mm.
    elements: (e, 6) node numbers.
    boundary: (b, 3) start, middle and end node of each boundary edge, in order counter-clockwise
        round the body. Edges on the axis are included.
    boundary_elements: (b,) the element that owns each of them.
    first_nodes: where the nodes were when the mesh was made; None until it has moved.
    """

    nodes: Array
    elements: Indices
    boundary: Indices
    boundary_elements: Indices
    first_nodes: Array | None = None

    @property
    def unmoved_nodes(self) -> Array:
        return self.nodes if self.first_nodes is None else self.first_nodes

    @cached_property
    def corner_count(self) -> int:
        return int(self.elements[:, :3].max()) + 1

    @property
    def boundary_nodes(self) -> Indices:
        """(2 b,) once round the boundary: each edge's start, then its middle."""
        return self.boundary[:, :2].ravel()

    @cached_property
    def edges(self) -> Indices:
        """(k, 3) the start, middle and end node of every edge, once."""
        edges = self.elements[:, EDGES].reshape(-1, 3)
        return edges[np.unique(edges[:, 1], return_index=True)[1]]

    @property
    def displacement_dofs(self) -> Indices:
        """(e, 12) each element's unknowns, where node i has 2 i for r and 2 i + 1 for z."""
        return (2 * self.elements[:, :, None] + np.arange(2)).reshape(-1, 12)

    def moved(self, nodes: Array) -> "Mesh":
        return Mesh(nodes, self.elements, self.boundary, self.boundary_elements, self.unmoved_nodes)

    def interpolate(self, values: Array, points: Array) -> Array:
        """Nodal values (n,) or (n, k) at (q, 2) reference points: (e, q) or (e, q, k)."""
        local = values.take(self.elements, axis=0)
        table = _shape_tables(points.astype(float).tobytes())[0]
        return local @ table.T if values.ndim == 1 else table @ local

    def jacobians(self, points: Array) -> Array:
        """(e, q) the determinant of the map from the reference triangle."""
        gradients = _shape_tables(points.astype(float).tobytes())[1]
        r, z = self.nodes.T.take(self.elements, axis=1)
        by_xi, by_eta = gradients[..., 0].T, gradients[..., 1].T
        return (r @ by_xi) * (z @ by_eta) - (r @ by_eta) * (z @ by_xi)

    def volumes(self, rule: QuadratureRule = SIX_POINTS) -> Array:
        """(e, q) each integration point's share of the body of revolution, mm^3."""
        radii = self.interpolate(self.nodes[:, 0], rule.points)
        return 2 * np.pi * radii * self.jacobians(rule.points) * rule.weights


def mesh_of_elements(nodes: Array, elements: Indices) -> Mesh:
    """The mesh with its boundary, which is found from the edges that one element alone has."""
    edges = elements[:, EDGES].reshape(-1, 3)
    outer = np.flatnonzero(np.bincount(edges[:, 1])[edges[:, 1]] == 1)
    starting_at = dict(zip(edges[outer, 0].tolist(), outer.tolist(), strict=True))
    ring = [starting_at[min(starting_at)]]
    for _ in outer[1:]:
        ring.append(starting_at[edges[ring[-1], 2]])
    return Mesh(nodes, elements, edges[ring], np.array(ring) // 3)
