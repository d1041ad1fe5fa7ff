"""Chooses the next point of a grid to try, in search of the first that keeps a limit.

A point's excess is ln(risk / allowed risk): at most 0 where it passes, and infinite where it has
no answer. Steps interpolate the excess, but never stray so far from the middle of the bracket
that bisection could not finish in the runs that are left (the idea of Oliveira and Takahashi's ITP
method). So noise in the risk costs no more runs than bisection takes.
"""

import math
from collections.abc import Mapping
from itertools import pairwise

SCAN_GAPS = 8  # before "no value passes", no gap is wider than the range over this
MOST_FRUITLESS_RUNS = 20
NOISE = math.log(1.3)  # a change of mesh alone moves the risk by up to about this


def next_point(count: int, excess: Mapping[int, float]) -> int | None:
    """Which of `count` points to try, given those tried. None when the search is over."""
    if 0 not in excess:
        return 0
    tried = sorted(excess)
    passing = [point for point in tried if excess[point] <= 0]
    if passing:
        below = [point for point in tried if point < passing[0]]
        if not below or below[-1] == passing[0] - 1:
            return None
        return _interpolate_point(below[-1], passing[0], (below[-1], passing[0]), count, excess)
    falling = all(excess[left] > excess[right] for left, right in pairwise(tried))
    if falling and tried[-1] < count - 1:
        return _interpolate_point(tried[-1], count, (tried[-2:][0], tried[-1]), count, excess)
    return _explore(count, excess)


def is_monotonic(excess: Mapping[int, float]) -> bool:
    """False if the risk both rises and falls along the grid, by more than noise."""
    known = [excess[point] for point in sorted(excess) if excess[point] < math.inf]
    changes = [later - value for index, value in enumerate(known) for later in known[index + 1 :]]
    return not (any(step > NOISE for step in changes) and any(step < -NOISE for step in changes))


def _interpolate_point(
    low: int, high: int, line: tuple[int, int], count: int, excess: Mapping[int, float]
) -> int:
    """A point between `low` and `high`, near the root of the line through two tried points."""
    runs_left = 1 + math.ceil(math.log2(count)) - len(excess)
    reach = 2 ** max(runs_left - 1, 0)
    left, right = line
    fall = excess[left] - excess[right]
    if not 0 < fall < math.inf or high - low > 2 * reach:
        return (low + high) // 2
    root = round(left + (right - left) * excess[left] / fall)
    return min(max(root, low + 1, high - reach), high - 1, low + reach)


def _explore(count: int, excess: Mapping[int, float]) -> int | None:
    """Nothing has passed: scan the whole range, then close in on the lowest risk."""
    if count - 1 not in excess:
        return count - 1
    gaps = [(left, right) for left, right in pairwise(sorted(excess)) if right - left > 1]
    wide = [gap for gap in gaps if gap[1] - gap[0] > math.ceil((count - 1) / SCAN_GAPS)]
    best = min(excess, key=excess.__getitem__)
    beside = [gap for gap in gaps if best in gap and excess[best] < math.inf]
    if len(excess) >= MOST_FRUITLESS_RUNS or not (wide or beside):
        return None
    if wide:
        return sum(min(wide, key=lambda gap: min(excess[gap[0]], excess[gap[1]]))) // 2
    return sum(max(beside, key=lambda gap: gap[1] - gap[0])) // 2
