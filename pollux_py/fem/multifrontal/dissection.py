"""Nested dissection of a mesh's elements into a binary tree of fronts (George, 1973)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.jit.compiler import kernel

_DIRECTIONS = 6  # of the straight cuts that are tried
_SMALLEST_PART = 0.25  # share of the elements on either side of a straight cut
_SMALLEST_HALF = 0.46  # the same for the first cut, whose halves go to two cores
_SMOOTHING_PASSES = 3


class EliminationTree(NamedTuple):
    """Fronts are numbered depth first: 0 is the root, and front f's first child is f + 1."""

    sibling: Indices  # (f,) the front's second child; 0 for a leaf
    depth: Indices  # (f,) 0 for the root
    leaves: Indices  # (e,) the front that holds each element


def dissect(nodes: Indices, centres: Array, leaf_size: int = 6) -> EliminationTree:
    """Cut elements, with (e, k) nodes and (e, 2) centres, into leaves of at most so many.

    Each cut passes through as few of these nodes as it can. For six-node triangles, give the
    middles of their sides.
    """
    if centres.shape != (len(nodes), 2):
        raise ValueError(f"expected centres of shape {(len(nodes), 2)}, not {centres.shape}")
    count, nodes = len(nodes), np.array(nodes, np.uint32, order="C")
    angles = np.pi * np.arange(_DIRECTIONS)[:, None] / _DIRECTIONS
    orders = np.argsort(np.cos(angles) * centres[:, 0] + np.sin(angles) * centres[:, 1], axis=1)
    uses = np.bincount(nodes.ravel())
    counts = _CutCounts(uses, np.ones_like(uses), 0 * uses, *np.zeros((2, count), np.int64))
    sibling, depth = np.zeros((2, 2 * count + 1), np.int64)
    tree = EliminationTree(sibling, depth, np.zeros(count, np.int64))
    pending = np.zeros((count + 2, 4), np.int64)
    total = _bisect(tree, np.array(orders, np.uint32), nodes, counts, leaf_size, pending)
    return EliminationTree(sibling[:total].copy(), depth[:total].copy(), tree.leaves)


def join_trees(trees: Sequence[EliminationTree]) -> EliminationTree:
    """The tree of several meshes, whose elements are numbered one mesh after the other."""
    if len(trees) == 1:
        return trees[0]
    sizes = np.cumsum([len(tree.leaves) for tree in trees])
    middle = 1 + int(np.argmin(np.abs(sizes[:-1] - sizes[-1] / 2)))
    first, second = join_trees(trees[:middle]), join_trees(trees[middle:])
    halves = (first, 1), (second, 1 + len(first.depth))
    siblings = [tree.sibling + start * (tree.sibling > 0) for tree, start in halves]
    return EliminationTree(
        np.concatenate([[1 + len(first.depth)], *siblings]),
        np.concatenate([[0], first.depth + 1, second.depth + 1]),
        np.concatenate([tree.leaves + start for tree, start in halves]),
    )


class _CutCounts(NamedTuple):
    """Scratch arrays: three for the nodes, and two for the elements."""

    uses: Indices  # the number of elements that use the node
    inner: Indices  # 1 until a cut passes through the node
    seen: Indices  # uses on the near side of the cut; zero between cuts
    near: Indices  # 1 for the elements on the near side
    held: Indices  # the far elements, while `_partition` moves the near ones


@kernel
def _bisect(
    tree: EliminationTree,
    orders: Indices,
    nodes: Indices,
    counts: _CutCounts,
    leaf_size: int,
    pending: Indices,
) -> int:
    """Fill in `tree`, and return the number of fronts.

    orders: (directions, e) the elements, sorted along each direction of cut.
    pending: a stack of parts: first and last place in `orders`, depth, and parent if second child.
    """
    pending[0, 1], pending[0, 3] = len(nodes), -1
    waiting, front = 1, 0
    while waiting > 0:
        waiting -= 1
        first, last = pending[waiting, 0], pending[waiting, 1]
        tree.depth[front] = depth = pending[waiting, 2]
        if pending[waiting, 3] >= 0:
            tree.sibling[pending[waiting, 3]] = front
        if last - first > leaf_size:
            fewest = (_SMALLEST_PART if front else _SMALLEST_HALF) * (last - first - 1)
            _cut_straight(orders, first, last, fewest, nodes, counts)
            _smooth_cut(orders[0, first:last], 0.8 * fewest, nodes, counts)
            middle = _partition(orders, first, last, counts)
            for side in range(2):
                pending[waiting, 0] = first if side else middle
                pending[waiting, 1] = middle if side else last
                pending[waiting, 2], pending[waiting, 3] = depth + 1, -1 if side else front
                waiting += 1
        for i in range(first, last):
            tree.leaves[orders[0, i]] = front
            for k in range(nodes.shape[1]):
                node = nodes[orders[0, i], k]
                counts.inner[node] &= not 0 < counts.seen[node] < counts.uses[node]
                counts.seen[node] = 0
        front += 1
    return front


@kernel
def _cut_straight(
    orders: Indices, first: int, last: int, fewest: float, nodes: Indices, counts: _CutCounts
) -> None:
    """Set `near` and `seen` for the cut through the fewest nodes, given its balance."""
    uses, inner, seen = counts.uses, counts.inner, counts.seen
    lowest, best, middle = np.inf, 0, first
    for direction in range(len(orders)):
        crossed = 0
        for i in range(first, last):
            element = orders[direction, i]
            for k in range(nodes.shape[1]):
                node = nodes[element, k]
                times = seen[node] + inner[node]
                crossed += int(times == 1) - int(times == uses[node])
                seen[node] = times * int(times != uses[node])
            near, far = i + 1 - first, last - i - 1
            if near >= fewest and far >= fewest:
                cost = (crossed + 1) / (near * far)
                if cost < lowest:
                    lowest, best, middle = cost, direction, i + 1
    for i in range(first, last):
        counts.near[orders[best, i]] = i < middle
    for i in range(first, middle):
        for k in range(nodes.shape[1]):
            seen[nodes[orders[best, i], k]] += 1


@kernel
def _smooth_cut(elements: Indices, fewest: float, nodes: Indices, counts: _CutCounts) -> None:
    """Move elements across a jagged cut wherever that does not make it longer."""
    uses, inner, seen = counts.uses, counts.inner, counts.seen
    near = 0
    for i in range(len(elements)):
        near += counts.near[elements[i]]
    for _ in range(_SMOOTHING_PASSES):
        for i in range(len(elements)):
            element = elements[i]
            step = 1 - 2 * counts.near[element]
            before, after = 0, 0
            for k in range(nodes.shape[1]):
                node = nodes[element, k]
                before += inner[node] * ((seen[node] > 0) & (seen[node] < uses[node]))
                after += inner[node] * ((seen[node] + step > 0) & (seen[node] + step < uses[node]))
            if after <= before and fewest <= near + step <= len(elements) - fewest:
                near += step
                counts.near[element] += step
                for k in range(nodes.shape[1]):
                    seen[nodes[element, k]] += step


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
