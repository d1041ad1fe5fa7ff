"""The links that conduct heat between the nodes of grids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.jit.compiler import kernel


@dataclass(frozen=True, eq=False)
class GridEdges:
    """The sides of a grid's triangles, each listed once. Moving the nodes does not change them."""

    ends: Indices  # (l, 2) the lower node and the higher one, sorted by the lower
    of_triangles: Indices  # (e, 3) the edge that faces each corner
    middles: Array  # (l, 2) where they lay when the grid was made


class Network(NamedTuple):
    """Of one grid or of several, whose nodes are numbered one grid after the other."""

    grids: tuple[GridEdges, ...]
    ends: Indices  # (l, 2) as in each grid
    links: Array  # (l,) mm; times the difference in potential, it gives the heat flow

    def outflows(self, potentials: Array) -> Array:
        """(n,) the heat that leaves each cell, mW."""
        flows = np.zeros(len(potentials))
        _add_outflows(self.ends, self.links, np.ascontiguousarray(potentials), flows)
        return flows


def grid_edges(nodes: Array, triangles: Indices) -> GridEdges:
    starts, ends = triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]]
    keys = np.minimum(starts, ends) * len(nodes) + np.maximum(starts, ends)
    unique, numbers = np.unique(keys.ravel(), return_inverse=True)
    pairs = np.column_stack(np.divmod(unique, len(nodes))).astype(np.uint32)
    return GridEdges(pairs, numbers.reshape(-1, 3), nodes.take(pairs.T, axis=0).mean(axis=0))


def join_networks(networks: Sequence[Network], first_nodes: Indices) -> Network:
    """first_nodes: where each one's nodes begin in the joint numbering."""
    starts = first_nodes.astype(np.uint32)
    return Network(
        tuple(grid for each in networks for grid in each.grids),
        np.vstack([each.ends + start for each, start in zip(networks, starts, strict=False)]),
        np.concatenate([each.links for each in networks]),
    )


@kernel
def _add_outflows(ends: Indices, links: Array, potentials: Array, flows: Array) -> None:
    for edge in range(len(links)):
        low, high = ends[edge, 0], ends[edge, 1]
        flow = links[edge] * (potentials[low] - potentials[high])
        flows[low] += flow
        flows[high] -= flow
