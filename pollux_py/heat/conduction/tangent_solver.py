"""Solves the linear systems of a heat balance: by sweeps in a short step, and else directly.

In a stroke, heat crosses only a few cells in a step. A few sweeps with an incomplete factorisation
then cost a fifth of a complete one.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.fem.multifrontal.dissection import EliminationTree, dissect, join_trees
from pollux_py.fem.multifrontal.solver import Factors, SparsityPattern
from pollux_py.heat.conduction.network import GridEdges, Network
from pollux_py.heat.conduction.triplets import Triplets
from pollux_py.jit.compiler import kernel

_MOST_SWEEPS = 12  # for one solution; with more, a factorisation is cheaper
_LEAF_SIZE = 60  # edges that the direct solver takes as one dense block


class HeatTangent(NamedTuple):
    """The matrix diag(own) + network * diag(conductivities) + contact."""

    own: Array  # (n,)
    conductivities: Array  # (n,)
    contact: Triplets  # symmetric


class _PairMatrix(NamedTuple):
    diagonal: Array  # (n,)
    ends: Indices  # (l, 2) a lower and a higher node, sorted by the lower
    entries: Array  # (l, 2) in the lower node's row, and in the higher one's


class TangentSolver:
    """Held nodes come out zero. Once sweeps have proved too slow, it keeps to the factors."""

    def __init__(self, network: Network, tangent: HeatTangent, held: Mask) -> None:
        self._network, self._held = network, held
        self._own, (rows, columns, values) = tangent.own, tangent.contact
        across = np.flatnonzero(rows < columns)
        across = across[np.argsort(rows[across], kind="stable")]
        pairs = np.column_stack([rows[across], columns[across]]).astype(np.uint32)
        own = tangent.own + np.bincount(rows, values * (rows == columns), len(held))
        count = len(network.links) + len(pairs)
        self._matrix = _PairMatrix(own, np.empty((count, 2), np.uint32), np.empty((count, 2)))
        self._is_edge = np.empty(count, bool)
        conduction = network.ends, network.links, tangent.conductivities
        _merge(conduction, pairs, values[across], self._matrix, self._is_edge)
        self._inverse_pivots = self._matrix.diagonal.copy()
        _factorise_incompletely(self._matrix, held, self._inverse_pivots)
        self._factors: Factors | None = None

    def solve(self, heats: Array, tolerance: float = 0.0) -> Array:
        """(n,) K; not finite if the matrix is singular.

        tolerance: the share of the solution by which it may err.
        """
        if self._factors is None:
            if tolerance and (swept := self._by_sweeps(heats, tolerance)) is not None:
                return swept
            self._factors = self._factorise()
        return self._factors.solve(heats)

    def _by_sweeps(self, heats: Array, tolerance: float) -> Array | None:
        """None as soon as it is clear that they would take too long."""
        solution, change, last = np.zeros(len(heats)), np.empty(len(heats)), np.inf
        for left in range(_MOST_SWEEPS - 1, -1, -1):
            error = _sweep(self._matrix, self._inverse_pivots, self._own, heats, solution, change)
            if error <= tolerance:
                return solution
            if not error * min(error / last, 1) ** left <= tolerance:
                break
            last = error
        return None

    def _factorise(self) -> Factors:
        """Each pair is an element. One of the contact joins a leaf that has its lower node."""
        tree = join_trees([_grid_tree(edges) for edges in self._network.grids])
        diagonal, ends, entries = self._matrix
        node_leaves = np.zeros(len(diagonal), np.int64)
        node_leaves[self._network.ends] = tree.leaves[:, None]
        leaves = node_leaves[np.where(self._held[ends[:, 0]], ends[:, 1], ends[:, 0])]
        leaves[self._is_edge] = tree.leaves
        matrices = np.zeros((len(ends), 4))
        matrices[:, 1:3] = entries
        pattern = SparsityPattern(ends, tree._replace(leaves=leaves), self._held)
        return pattern.factorise(matrices.reshape(-1, 2, 2), diagonal)


@lru_cache(maxsize=16)
def _grid_tree(edges: GridEdges) -> EliminationTree:
    return dissect(edges.ends, edges.middles, _LEAF_SIZE)


@kernel
def _merge(
    conduction: tuple[Indices, Array, Array],
    pairs: Indices,
    values: Array,
    matrix: _PairMatrix,
    is_edge: Mask,
) -> None:
    """Fill in `matrix` from two sorted lists: the network's edges, and the contact's pairs."""
    (ends, links, conductivities), edge, pair = conduction, 0, 0
    for k in range(len(is_edge)):
        is_edge[k] = pair == len(pairs) or (edge < len(ends) and ends[edge, 0] <= pairs[pair, 0])
        if is_edge[k]:
            low, high = ends[edge, 0], ends[edge, 1]
            upper, lower = -links[edge] * conductivities[high], -links[edge] * conductivities[low]
            matrix.diagonal[low] -= lower
            matrix.diagonal[high] -= upper
            edge += 1
        else:
            low, high = pairs[pair, 0], pairs[pair, 1]
            upper = lower = values[pair]
            pair += 1
        matrix.ends[k, 0], matrix.ends[k, 1] = low, high
        matrix.entries[k, 0], matrix.entries[k, 1] = upper, lower


@kernel
def _factorise_incompletely(matrix: _PairMatrix, held: Mask, pivots: Array) -> None:
    """Turn the diagonal into the inverse pivots of an LU that keeps the matrix's other entries."""
    _, ends, entries = matrix
    for k in range(len(ends)):
        if not held[ends[k, 0]]:
            pivots[ends[k, 1]] -= entries[k, 0] * entries[k, 1] / pivots[ends[k, 0]]
    for node in range(len(pivots)):
        pivots[node] = 0.0 if held[node] else 1 / pivots[node]


@kernel
def _sweep(
    matrix: _PairMatrix,
    inverse_pivots: Array,
    own: Array,
    heats: Array,
    solution: Array,
    change: Array,
) -> float:
    """Improve the solution, and return the error that it had, as a share of itself.

    That is the larger of two: the change, and the heat that was unaccounted for. Across a contact
    that conducts very well, the change is small long before the solution is right.
    """
    diagonal, ends, entries = matrix
    for node in range(len(heats)):
        change[node] = heats[node] - diagonal[node] * solution[node]
    for k in range(len(ends)):
        change[ends[k, 0]] -= entries[k, 0] * solution[ends[k, 1]]
        change[ends[k, 1]] -= entries[k, 1] * solution[ends[k, 0]]
    missing = 0.0
    for node in range(len(heats)):
        missing += abs(change[node]) if inverse_pivots[node] else 0.0
    for k in range(len(ends)):
        low, high = ends[k, 0], ends[k, 1]
        change[high] -= entries[k, 1] * inverse_pivots[low] * change[low]
    for k in range(len(ends) - 1, -1, -1):
        low, high = ends[k, 0], ends[k, 1]
        change[low] -= entries[k, 0] * inverse_pivots[high] * change[high]
    size, largest, stored = 0.0, 1e-300, 1e-300
    for node in range(len(heats)):
        step = inverse_pivots[node] * change[node]
        solution[node] += step
        size, largest = max(size, abs(step)), max(largest, abs(solution[node]))
        stored += own[node] * abs(solution[node])
    return max(missing / stored, size / largest)
