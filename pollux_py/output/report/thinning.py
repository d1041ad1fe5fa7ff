"""Fewer nodes for the viewer, where a body has more than a page can hold."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import QUARTERS
from pollux_py.records.increments import BodyFields


def thinned(body: BodyFields, most: int) -> BodyFields:
    """The body with at most about `most` nodes.

    In each cell of a grid, one node stands for all: that of the highest stress, and one on the
    surface if there is any. The body's own peak always stays.
    """
    mesh = body.mesh
    if len(mesh.nodes) <= most:
        return body
    groups, cells = np.arange(len(mesh.nodes)), 1024.0
    while groups.max() >= max(most // 4, 16):  # the mid-side nodes make it four times as many
        r, z = np.round(mesh.nodes * cells / np.ptp(mesh.nodes, axis=0).max()).T
        groups = np.unique(r + 1j * z, return_inverse=True)[1]
        cells /= 1.3
    stress, rank = body.values["max_principal_stress"], np.zeros(len(groups))
    rank[mesh.boundary_nodes], rank[np.argmax(stress)] = 1, 2
    order = np.lexsort((stress, rank, groups))
    kept = order[np.flatnonzero(np.diff(groups[order], append=-1))]
    corners = groups[mesh.elements[:, QUARTERS].reshape(-1, 3)]
    corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
    sides = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1).reshape(-1, 2))
    sides, numbers = np.unique(sides, axis=0, return_inverse=True)
    elements = np.hstack([corners, len(kept) + numbers.reshape(-1, 3)])

    def at_new_nodes(values: Array) -> Array:
        return np.concatenate([values[kept], values[kept][sides].mean(axis=1)])

    # The viewer takes only the order of the boundary's nodes, so each edge names its start thrice.
    ring = groups[mesh.boundary_nodes]
    boundary = np.repeat(ring[ring != np.roll(ring, 1)][:, None], 3, axis=1)
    coarse = Mesh(at_new_nodes(mesh.nodes), elements, boundary, np.zeros(len(boundary), dtype=int))
    return BodyFields(coarse, {name: at_new_nodes(values) for name, values in body.values.items()})
