"""Nodal values from values inside the elements, by patch recovery (Zienkiewicz and Zhu, 1992)."""

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import THREE_POINTS, TO_NODES, shapes
from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import load, pointer, store

_TERMS = 6  # of a quadratic in r and z
_LINEAR_TERMS = 3
# [corner, node]: the corner itself and the middles of its two edges.
_NEAR = np.array([[1, 0, 0, 1, 0, 1], [0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1]])
# From six nodal values to their curved part: what is left after subtracting the samples' plane.
_CURVED_PART = np.eye(6) - TO_NODES @ shapes(THREE_POINTS.points)
# (6, 9) from an element's recovered nodal values and its samples, to the nodal values of a
# quadratic that goes through the samples and is curved as the recovered field. Patch recovery
# flattens a peak a little, and the samples alone give no curvature. A high power of the field
# magnifies either fault; this field has neither, but it jumps between elements.
SHARP_QUADRATIC = np.hstack([_CURVED_PART, TO_NODES])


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
        normal = np.zeros(count * _TERMS**2)
        entries = _TERMS**2 * corners[..., None] + np.arange(_TERMS**2)
        np.add.at(normal, entries.ravel(), (at_samples.swapaxes(2, 3) @ at_samples).ravel())
        inverses = np.linalg.pinv(normal.reshape(-1, _TERMS, _TERMS), 1e-12, hermitian=True)
        self._fits = at_samples @ inverses[corners]

        nodes = np.broadcast_to(mesh.elements[:, None], at_nodes.shape[:3])
        ranks = 2 * inner[corners][:, :, None] + _NEAR
        best = np.zeros(len(mesh.nodes), dtype=ranks.dtype)
        np.maximum.at(best, nodes, ranks)
        chosen = ranks == best[nodes]
        self._reads = at_nodes * (chosen / np.bincount(nodes[chosen])[nodes])[..., None]
        self._mesh = mesh

    def at_nodes(self, values: Array) -> Array:
        """(n, k) from the (e, 3, k) values at the points of THREE_POINTS."""
        mesh, count = self._mesh, values.shape[-1]
        padded = np.ascontiguousarray(values)
        if count % 4:
            padded = np.zeros((len(values), 3, count + -count % 4))
            padded[..., :count] = values
        patches = np.zeros((mesh.corner_count, _TERMS, padded.shape[-1]))
        nodal = np.zeros((len(mesh.nodes), padded.shape[-1]))
        _recover(mesh.elements, self._fits, self._reads, padded, patches, nodal)
        return np.ascontiguousarray(nodal[:, :count])


@kernel
def _recover(
    elements: Indices, fits: Array, reads: Array, values: Array, patches: Array, nodal: Array
) -> None:
    """Add up each patch's coefficients, and then the nodal values; four fields at a time."""
    width = nodal.shape[1]
    for first in range(0, width, 4):
        for e in range(len(elements)):
            own = pointer(values, 3 * e * width + first)
            a, b, c = load(own, 0), load(own, width), load(own, 2 * width)
            for corner in range(3):
                patch = pointer(patches, elements[e, corner] * _TERMS * width + first)
                fit = pointer(fits, (3 * e + corner) * 3 * _TERMS)
                for term in range(_TERMS):
                    added = fit[term] * a + fit[_TERMS + term] * b + fit[2 * _TERMS + term] * c
                    store(patch, term * width, load(patch, term * width) + added)
        for e in range(len(elements)):
            for corner in range(3):
                patch = pointer(patches, elements[e, corner] * _TERMS * width + first)
                for node in range(6):
                    read = pointer(reads, ((3 * e + corner) * 6 + node) * _TERMS)
                    if read[0]:
                        value = pointer(nodal, elements[e, node] * width + first)
                        total = load(value, 0)
                        for term in range(_TERMS):
                            total += read[term] * load(patch, term * width)
                        store(value, 0, total)


def _monomials(offsets: Array) -> Array:
    r, z = offsets[..., 0], offsets[..., 1]
    return np.stack([np.ones_like(r), r, z, r * r, r * z, z * z], axis=-1)
