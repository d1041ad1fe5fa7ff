"""Which unknowns each front of a tree holds, and which of them it eliminates.

Inside this package every fixed unknown is replaced by one spare number, n, which is also padding.
"""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Indices, Mask
from pollux_py.fem.multifrontal.dissection import EliminationTree
from pollux_py.jit.compiler import kernel


class Groups(NamedTuple):
    """Those of front f are members[bounds[f] : bounds[f + 1]], in rising order."""

    members: Indices
    bounds: Indices


class Fronts(NamedTuple):
    """Front f holds unknowns[start[f] : start[f] + size[f]], and eliminates the first pivots[f].

    The pivots are in rising order. They, and the others, are padded to a multiple of four.
    """

    sibling: Indices  # as in the tree
    elements: Groups
    start: Indices
    size: Indices
    pivots: Indices
    unknowns: Indices
    positions: Indices  # for each of `unknowns` that is no pivot, its row in the parent front
    element_positions: Indices  # (e, k) the rows of an element's unknowns in its leaf; -1 if fixed


def plan_fronts(tree: EliminationTree, dofs: Indices, fixed: Mask) -> tuple[Fronts, Mask]:
    """The fronts for the elements' (e, k) unknowns, and (n,) which unknowns they eliminate."""
    spare, count = len(fixed), len(tree.sibling)
    dofs = np.where(fixed, spare, np.arange(spare)).astype(np.uint32).take(dofs)
    parents, inner = np.zeros(count, np.int64), np.flatnonzero(tree.sibling)
    parents[inner + 1] = parents[tree.sibling[inner]] = inner
    pivot_fronts, work = np.full(spare + 1, count), np.zeros((2, spare + 1), np.int64)
    _choose_pivot_fronts(parents, tree.leaves, dofs, work, pivot_fronts)
    # No level of the tree lists more unknowns than the elements do.
    room = dofs.size * (int(tree.depth.max()) + 1) + 6 * count
    unknowns, positions = np.empty((2, room), np.uint32)
    start, size, pivots = np.zeros((3, count), np.int64)
    elements, in_leaves = _group(tree.leaves, count), np.empty(dofs.shape, np.int32)
    fronts = Fronts(tree.sibling, elements, start, size, pivots, unknowns, positions, in_leaves)
    work[:] = -1
    _list_fronts(fronts, dofs, _group(pivot_fronts, count), work)
    used = fronts.size.sum()
    fronts = fronts._replace(unknowns=unknowns[:used].copy(), positions=positions[:used].copy())
    return fronts, pivot_fronts[:-1] < count


def _group(fronts: Indices, count: int) -> Groups:
    members = np.argsort(fronts.astype(np.min_scalar_type(count)), kind="stable")  # a radix sort
    return Groups(members, np.append(0, np.cumsum(np.bincount(fronts, minlength=count))))


@kernel
def _choose_pivot_fronts(
    parents: Indices, leaves: Indices, dofs: Indices, work: Indices, pivot_fronts: Indices
) -> None:
    """Each unknown goes to the lowest front that has all of its elements under it."""
    spare, uses, last_leaves = len(pivot_fronts) - 1, work[0], work[1]
    for element in range(len(dofs)):
        for i in range(dofs.shape[1]):
            u = dofs[element, i]
            if u != spare:
                uses[u] += 1
                pivot_fronts[u] = min(pivot_fronts[u], leaves[element])
                last_leaves[u] = max(last_leaves[u], leaves[element])
    for u in range(spare):
        front = last_leaves[u]
        while front > pivot_fronts[u]:
            front = parents[front]
        pivot_fronts[u] = front if uses[u] else len(parents)
    # An unknown of one element alone waits for the first of that element's shared unknowns. A
    # pressure in a held corner would otherwise have nothing but its tiny diagonal to pivot on.
    for element in range(len(dofs)):
        earliest = -1
        for i in range(dofs.shape[1]):
            if uses[dofs[element, i]] > 1:
                earliest = max(earliest, pivot_fronts[dofs[element, i]])
        for i in range(dofs.shape[1]):
            if uses[dofs[element, i]] == 1 and earliest >= 0:
                pivot_fronts[dofs[element, i]] = earliest


@kernel
def _list_fronts(fronts: Fronts, dofs: Indices, pivots: Groups, last_seen: Indices) -> None:
    """Fill in `fronts`. last_seen: (2, n + 1) the front that last held each unknown, and where."""
    unknowns, spare, end = fronts.unknowns, len(pivots.members) - 1, 0
    for front in range(len(fronts.size) - 1, -1, -1):
        start = fronts.start[front] = end
        for i in range(pivots.bounds[front], pivots.bounds[front + 1]):
            u = unknowns[end] = pivots.members[i]
            last_seen[0, u], last_seen[1, u] = front, end - start
            end += 1
        end = _pad(unknowns, end, spare)
        fronts.pivots[front] = end - start
        for i in range(fronts.elements.bounds[front], fronts.elements.bounds[front + 1]):
            element = fronts.elements.members[i]
            for j in range(dofs.shape[1]):
                end = _hold(dofs[element, j], front, start, end, unknowns, last_seen)
                fronts.element_positions[element, j] = last_seen[1, dofs[element, j]]
        for second in range(2 if fronts.sibling[front] else 0):
            child = fronts.sibling[front] if second else front + 1
            first = fronts.start[child]
            for i in range(first + fronts.pivots[child], first + fronts.size[child]):
                end = _hold(unknowns[i], front, start, end, unknowns, last_seen)
                fronts.positions[i] = max(last_seen[1, unknowns[i]], 0)
        end = _pad(unknowns, end, spare)
        fronts.size[front] = end - start


@kernel
def _hold(u: int, front: int, start: int, end: int, unknowns: Indices, last_seen: Indices) -> int:
    """Add an unknown to the front, unless it is there already or is the spare one."""
    if u == last_seen.shape[1] - 1 or last_seen[0, u] == front:
        return end
    last_seen[0, u], last_seen[1, u], unknowns[end] = front, end - start, u
    return end + 1


@kernel
def _pad(unknowns: Indices, end: int, spare: int) -> int:
    while end % 4:
        unknowns[end] = spare
        end += 1
    return end
