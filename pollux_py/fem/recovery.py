"""Nodal values from values inside the elements, by patch recovery (Zienkiewicz and Zhu, 1992)."""

import numpy as np
from scipy.sparse import csr_array

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import THREE_POINTS, TO_NODES, shapes

_TERMS = 6  # of a quadratic in r and z
_LINEAR_TERMS = 3
# [corner, node]: the corner itself and the middles of its two edges.
_NEAR = np.array([[1, 0, 0, 1, 0, 1], [0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1]])
# From six nodal values to their curved part: what is left after subtracting the samples' plane.
_CURVED_PART = np.eye(6) - TO_NODES @ shapes(THREE_POINTS.points)


class Recovery:
    """Fits a quadratic to the elements round each inner corner, and reads it at the nodes.

    Boundary nodes take the mean of the inner patches that reach them. Where none does, a plane
    fitted round a boundary corner serves. Both steps are linear, so they are made once a mesh.
    """

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.elements[:, :3]
        count = mesh.corner_count
        inner = np.ones(count, dtype=bool)
        inner[mesh.boundary[:, 0]] = False
        centres = mesh.nodes[corners][:, :, None]
        to_samples = mesh.interpolate(mesh.nodes, THREE_POINTS.points)[:, None] - centres
        to_nodes = mesh.nodes[mesh.elements][:, None] - centres
        patch_sizes = np.zeros(count)
        np.maximum.at(patch_sizes, corners, np.abs(to_nodes).max(axis=(2, 3)))
        scale = patch_sizes[corners][:, :, None, None]

        # Both are [element, corner, sample or node, term].
        at_samples, at_nodes = _monomials(to_samples / scale), _monomials(to_nodes / scale)
        at_samples[~inner[corners], :, _LINEAR_TERMS:] = 0
        normal = np.zeros((count, _TERMS, _TERMS))
        np.add.at(normal, corners, at_samples.swapaxes(2, 3) @ at_samples)
        fits = at_samples @ np.linalg.pinv(normal, 1e-12, hermitian=True)[corners]
        terms = _TERMS * corners[:, :, None, None] + np.arange(_TERMS)
        samples = np.arange(3 * len(corners)).reshape(-1, 1, 3, 1)
        self._fit = _sparse_matrix(fits, terms, samples, (_TERMS * count, samples.size))

        nodes = np.broadcast_to(mesh.elements[:, None], at_nodes.shape[:3])
        ranks = 2 * inner[corners][:, :, None] + _NEAR
        best = np.zeros(len(mesh.nodes), dtype=ranks.dtype)
        np.maximum.at(best, nodes, ranks)
        chosen = ranks == best[nodes]
        weights = chosen / np.bincount(nodes[chosen])[nodes]
        shape = (len(mesh.nodes), _TERMS * count)
        self._read = _sparse_matrix(at_nodes * weights[..., None], nodes[..., None], terms, shape)

    def at_nodes(self, values: Array) -> Array:
        """(n, k) from the (e, 3, k) values at the points of THREE_POINTS."""
        return self._read @ (self._fit @ values.reshape(-1, values.shape[-1]))


def element_quadratics(mesh: Mesh, nodal: Array, samples: Array) -> Array:
    """(k, e, 6) a quadratic in each element, through its (e, 3, k) samples and curved as `nodal`.

    Patch recovery flattens a peak a little, and the samples alone give no curvature. A high power
    of the field magnifies either fault; this field has neither, but it jumps between elements.
    """
    curved = nodal.T.take(mesh.elements, axis=1) @ _CURVED_PART.T
    return curved + np.ascontiguousarray(samples.transpose(2, 0, 1)) @ TO_NODES.T


def _monomials(offsets: Array) -> Array:
    r, z = offsets[..., 0], offsets[..., 1]
    return np.stack([np.ones_like(r), r, z, r * r, r * z, z * z], axis=-1)


def _sparse_matrix(
    values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]
) -> csr_array:
    kept = values != 0
    where = tuple(np.broadcast_to(index, values.shape)[kept] for index in (rows, columns))
    return csr_array((values[kept], where), shape=shape)
