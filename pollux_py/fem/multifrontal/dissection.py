"""Nested dissection of a mesh's elements into a binary tree of dense fronts (George, 1973).

Inside this module every fixed unknown is replaced by one spare number, n, that no front holds.
"""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.jit import kernel

_DIRECTIONS = 6  # of the straight cuts that are tried
_LEAF_ENTRIES = 105  # elements in a leaf times unknowns in an element, at most
_SMALLEST_PART = 0.25  # share of the elements on either side of a straight cut
_SMOOTHING_PASSES = 4


class EliminationTree(NamedTuple):
    """Fronts are numbered depth first: 0 is the root, and front f's first child is f + 1."""

    elements: Indices  # (e,) ordered so that those of each front are consecutive
    first: Indices  # (f,) front f covers elements[first[f] : last[f]]
    last: Indices
    sibling: Indices  # (f,) the front's second child; 0 for a leaf
    slot: Indices  # (f,) fronts of one slot are never needed at the same time


class Fronts(NamedTuple):
    """Front f holds unknowns[start[f] : start[f] + size[f]], and eliminates the first pivots[f]."""

    start: Indices
    size: Indices
    pivots: Indices
    unknowns: Indices
    positions: Indices  # for each of `unknowns` that is no pivot, its row in the parent front
    element_positions: Indices  # (e, k) the rows of an element's unknowns in its leaf; -1 if fixed


def dissect(dofs: Indices, centres: Array, fixed: Mask) -> tuple[EliminationTree, Fronts]:
    """Plan the elimination of the (e, k) unknowns `dofs` of elements that lie at `centres`."""
    spare = len(fixed)
    dofs = np.ascontiguousarray(np.where(fixed[dofs], spare, dofs), dtype=np.uint32)
    tree, pivot_fronts = _grow_tree(dofs, centres, spare)
    # No level of the tree lists more unknowns than the elements do.
    room = dofs.size * (int(tree.slot.max()) // 2 + 1)
    start, size, pivots = np.zeros((3, len(tree.slot)), np.int64)
    unknowns, positions = np.empty((2, room), np.uint32)
    fronts = Fronts(
        start=start,
        size=size,
        pivots=pivots,
        unknowns=unknowns,
        positions=positions,
        element_positions=np.empty(dofs.shape, np.int64),
    )
    _list_fronts(tree, fronts, dofs, pivot_fronts, np.full(spare + 1, -1), np.full(spare + 1, -1))
    used = size.sum()
    return tree, fronts._replace(unknowns=unknowns[:used].copy(), positions=positions[:used].copy())


class _CutCounts(NamedTuple):
    """Scratch arrays, all (n + 1,) but the last two, which are (e,)."""

    uses: Indices  # the number of elements that use the unknown
    inner: Indices  # 1 until a cut passes through the unknown
    seen: Indices  # uses on the near side of the cut; zero between cuts
    near: Indices  # 1 for the elements on the near side
    held: Indices  # the far elements, while `_partition` moves the near ones


def _grow_tree(dofs: Indices, centres: Array, spare: int) -> tuple[EliminationTree, Indices]:
    """The tree, and (n + 1,) the front that eliminates each unknown."""
    count, width = dofs.shape
    angles = np.pi * np.arange(_DIRECTIONS)[:, None] / _DIRECTIONS
    orders = np.argsort(np.cos(angles) * centres[:, 0] + np.sin(angles) * centres[:, 1], axis=1)
    orders = np.ascontiguousarray(orders, dtype=np.int64)
    uses = np.bincount(dofs.ravel(), minlength=spare + 1).astype(np.int32)
    inner = np.ones_like(uses)
    inner[spare] = 0
    counts = _CutCounts(uses, inner, np.zeros_like(uses), *np.zeros((2, count), np.int64))
    columns = np.zeros((4, 2 * count + 1), np.int64)
    pivot_fronts = np.full(spare + 1, -1)
    leaf = max(_LEAF_ENTRIES // width, 4)
    pending = np.zeros((count + 2, 4), np.int64)
    total = _bisect(
        EliminationTree(orders[0], *columns), orders, dofs, counts, pivot_fronts, leaf, pending
    )
    # An unknown of one element alone waits for the first of that element's shared unknowns. A
    # pressure in a held corner would otherwise have nothing but its tiny diagonal to pivot on.
    private = (uses[dofs] == 1) & (dofs != spare)
    own = private.any(axis=1)
    earliest = np.where(private[own], -1, pivot_fronts[dofs[own]]).max(axis=1, keepdims=True)
    delayed = np.where(earliest < 0, pivot_fronts[dofs[own]], earliest)
    pivot_fronts[dofs[private]] = delayed[private[own]]
    return EliminationTree(orders[0].copy(), *columns[:, :total].copy()), pivot_fronts


@kernel
def _bisect(
    tree: EliminationTree,
    orders: Indices,
    dofs: Indices,
    counts: _CutCounts,
    pivot_fronts: Indices,
    leaf: int,
    pending: Indices,
) -> int:
    """Fill in `tree` and `pivot_fronts`, and return the number of fronts.

    orders: (directions, e) the elements, sorted along each direction of cut.
    """
    pending[0, 1] = len(dofs)
    waiting, front = 1, 0
    while waiting > 0:
        waiting -= 1
        first, last = pending[waiting, 0], pending[waiting, 1]
        slot, parent = pending[waiting, 2], pending[waiting, 3]
        tree.first[front], tree.last[front], tree.slot[front] = first, last, slot
        if slot % 2 == 1:
            tree.sibling[parent] = front
        if last - first > leaf:
            _cut_straight(orders, first, last, dofs, counts)
            _smooth_cut(orders[0, first:last], dofs, counts)
            middle = _partition(orders, first, last, counts)
            for side in range(2):
                pending[waiting, 0] = first if side else middle
                pending[waiting, 1] = middle if side else last
                pending[waiting, 2], pending[waiting, 3] = slot // 2 * 2 + 3 - side, front
                waiting += 1
        for i in range(first, last):
            for k in range(dofs.shape[1]):
                u = dofs[orders[0, i], k]
                if counts.inner[u] and (
                    last - first <= leaf or 0 < counts.seen[u] < counts.uses[u]
                ):
                    pivot_fronts[u], counts.inner[u] = front, 0
                counts.seen[u] = 0
        front += 1
    return front


@kernel
def _cut_straight(
    orders: Indices, first: int, last: int, dofs: Indices, counts: _CutCounts
) -> None:
    """Set `near` and `seen` for the cut through the fewest unknowns, given its balance."""
    uses, inner, seen = counts.uses, counts.inner, counts.seen
    count = last - first
    lowest, best, middle = np.inf, 0, first
    for direction in range(len(orders)):
        crossed = 0
        for i in range(first, last):
            element = orders[direction, i]
            for k in range(dofs.shape[1]):
                u = dofs[element, k]
                times = seen[u] + inner[u]
                crossed += int(times == 1) - int(times == uses[u])
                seen[u] = times * int(times != uses[u])
            near, far = i + 1 - first, last - i - 1
            if near >= _SMALLEST_PART * count and far >= _SMALLEST_PART * count:
                cost = (crossed + 1) / (near * far)
                if cost < lowest:
                    lowest, best, middle = cost, direction, i + 1
    for i in range(first, last):
        counts.near[orders[best, i]] = i < middle
    for i in range(first, middle):
        for k in range(dofs.shape[1]):
            seen[dofs[orders[best, i], k]] += 1


@kernel
def _smooth_cut(elements: Indices, dofs: Indices, counts: _CutCounts) -> None:
    """Move elements across a jagged cut wherever that does not make it longer."""
    uses, inner, seen = counts.uses, counts.inner, counts.seen
    near = 0
    for i in range(len(elements)):
        near += counts.near[elements[i]]
    fewest = 0.8 * _SMALLEST_PART * len(elements)
    for _ in range(_SMOOTHING_PASSES):
        for i in range(len(elements)):
            element = elements[i]
            step = 1 - 2 * counts.near[element]
            before, after = 0, 0
            for k in range(dofs.shape[1]):
                u = dofs[element, k]
                before += inner[u] * ((seen[u] > 0) & (seen[u] < uses[u]))
                after += inner[u] * ((seen[u] + step > 0) & (seen[u] + step < uses[u]))
            if after <= before and fewest <= near + step <= len(elements) - fewest:
                near += step
                counts.near[element] += step
                for k in range(dofs.shape[1]):
                    seen[dofs[element, k]] += step


@kernel
def _partition(orders: Indices, first: int, last: int, counts: _CutCounts) -> int:
    """Bring the near elements ahead of the others, in order. Returns where the others start."""
    middle = first
    for direction in range(len(orders)):
        middle = first
        for i in range(first, last):
            element = orders[direction, i]
            counts.held[i - middle] = orders[direction, middle] = element
            middle += counts.near[element]
        for i in range(middle, last):
            orders[direction, i] = counts.held[i - middle]
    return middle


@kernel
def _list_fronts(
    tree: EliminationTree,
    fronts: Fronts,
    dofs: Indices,
    pivot_fronts: Indices,
    holder: Indices,
    position: Indices,
) -> None:
    """Fill in `fronts`. `holder` and `position`: the front and row that last had each unknown."""
    unknowns, end = fronts.unknowns, 0
    for front in range(len(tree.slot) - 1, -1, -1):
        start = fronts.start[front] = end
        leaf = tree.sibling[front] == 0
        for remaining in range(2):  # the pivots, then the others
            fronts.pivots[front] = end - start
            for part in range(tree.last[front] - tree.first[front] if leaf else 2):
                element = tree.elements[tree.first[front] + part]
                child = tree.sibling[front] if part else front + 1
                begin = 0 if leaf else fronts.start[child] + fronts.pivots[child]
                stop = dofs.shape[1] if leaf else fronts.start[child] + fronts.size[child]
                for i in range(begin, stop):
                    u = dofs[element, i] if leaf else unknowns[i]
                    if (
                        pivot_fronts[u] >= 0
                        and holder[u] != front
                        and (remaining or pivot_fronts[u] == front)
                    ):
                        holder[u], position[u], unknowns[end] = front, end - start, u
                        end += 1
                    if leaf:
                        fronts.element_positions[element, i] = position[u]
                    else:
                        fronts.positions[i] = position[u]
        fronts.size[front] = end - start
