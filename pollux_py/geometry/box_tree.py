"""A binary tree of bounding boxes, to find what lies near a point without looking at everything."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.jit.compiler import kernel
from pollux_py.second_core import in_two_halves

_EMPTY = 1e100 * np.array([1.0, 1.0, -1.0, -1.0])


class Nearest(NamedTuple):
    segments: Indices  # (k,)
    distances: Array  # (k,)


def box_tree(boxes: Array) -> Array:
    """The bounds of runs of (n, 4) boxes, each given as least r, least z, most r and most z.

    Row 1 is the root, and the children of row i are 2 i and 2 i + 1. The second half holds the
    boxes themselves. The tree serves best if neighbours in the list are near each other.
    """
    count = 1 << (len(boxes) - 1).bit_length()
    tree = np.tile(_EMPTY, (2 * count, 1))
    tree[count : count + len(boxes)] = boxes
    while count > 1:
        left, right = tree[count : 2 * count : 2], tree[count + 1 : 2 * count : 2]
        tree[count // 2 : count, :2] = np.minimum(left[:, :2], right[:, :2])
        tree[count // 2 : count, 2:] = np.maximum(left[:, 2:], right[:, 2:])
        count //= 2
    return tree


def order_by_place(points: Array) -> Indices:
    """An order of (n, 2) points in which neighbours are near each other (Morton, 1966)."""
    cells = (65535 * (points - points.min()) / (np.ptp(points) or 1)).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << shift) & mask  # in the end, a zero stands between any two bits
    return np.argsort(2 * cells[:, 0] + cells[:, 1], kind="stable")


@kernel
def next_box(tree: Array, last: int, r: float, z: float, reach: float) -> int:
    """The first box after number `last` that is within reach of a point; -1 if there is none.

    Begin with last = -1.
    """
    count = len(tree) // 2
    row, near = (1, True) if last < 0 else (count + last, False)
    while True:
        if not near:
            while row & 1:
                row >>= 1
            if row == 0:
                return -1
            row += 1
        near = squared_distance_to_box(tree, row, r, z) <= reach * reach
        if near and row >= count:
            return row - count
        if near:
            row *= 2


@kernel
def squared_distance_to_box(tree: Array, row: int, r: float, z: float) -> float:
    d_r = max(max(tree[row, 0] - r, r - tree[row, 2]), 0.0)
    d_z = max(max(tree[row, 1] - z, z - tree[row, 3]), 0.0)
    return d_r * d_r + d_z * d_z


def nearest_segments(segments: Array, points: Array) -> Nearest:
    """For each of (k, 2) points, the nearest of (n, 2, 2) straight segments along a curve."""
    tree = box_tree(
        np.hstack([np.minimum(*segments.swapaxes(0, 1)), np.maximum(*segments.swapaxes(0, 1))])
    )
    found = Nearest(np.empty(len(points), np.int64), np.empty(len(points)))
    segments, points = np.ascontiguousarray(segments), np.ascontiguousarray(points)
    in_two_halves(partial(_find_nearest, tree, segments, points, found), len(points))
    return found


def nearest_points(along_curve: Array, points: Array) -> Nearest:
    """The same for (n, 2) points along a curve, each taken as a segment of no length."""
    return nearest_segments(np.stack([along_curve, along_curve], axis=1), points)


@kernel
def _find_nearest(
    tree: Array, segments: Array, points: Array, found: Nearest, first: int, last: int
) -> None:
    best = 0  # that of the point before, which narrows the search from its start
    for i in range(first, last):
        r, z = points[i, 0], points[i, 1]
        least = nearest_on_segment(segments[best], r, z)[0]
        box = next_box(tree, -1, r, z, least)
        while box >= 0:
            distance = nearest_on_segment(segments[box], r, z)[0]
            if distance < least:
                least, best = distance, box
            box = next_box(tree, box, r, z, least)
        found.segments[i], found.distances[i] = best, least


@kernel
def nearest_on_segment(ends: Array, r: float, z: float) -> tuple[float, float]:
    """The distance to a straight segment, and the share of the segment at which it is least."""
    d_r, d_z = r - ends[0, 0], z - ends[0, 1]
    t_r, t_z = ends[1, 0] - ends[0, 0], ends[1, 1] - ends[0, 1]
    share = min(max((d_r * t_r + d_z * t_z) / (t_r * t_r + t_z * t_z + 1e-300), 0.0), 1.0)
    return math.sqrt((d_r - share * t_r) ** 2 + (d_z - share * t_z) ** 2), share
