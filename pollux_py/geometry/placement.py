"""Places bodies against each other, and removes overlaps within a drawing's tolerance."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from pollux_py.geometry.checks import diagonal, shared_area
from pollux_py.geometry.clearance import DOWN, UP, clearances, side_of
from pollux_py.geometry.outline import Outline

_NEGLIGIBLE_OVERLAP = 3e-4  # of the larger body's diagonal


def side_in_set(name: str, tools: Mapping[str, Outline]) -> int | None:
    """UP for a tool that lies over the others of its set, DOWN for one under them."""
    others = [outline for other, outline in tools.items() if other != name]
    directions = {direction for other in others for direction in clearances(tools[name], other)}
    sides = {-direction for direction in directions} or {
        side_of(tools[name], other) for other in others
    } - {None}
    if not sides:  # a punch over the bore of a die, into which it is drawn
        top = tools[name].bounds[1, 1]
        return UP if all(top > other.bounds[1, 1] for other in others) else None
    return next(iter(sides)) if len(sides) == 1 else None


def lay_against(billet: Outline, tool: Outline, direction: int) -> Outline:
    """The billet, moved from far away in the direction UP or DOWN until it meets the tool.

    If the two never meet, the middle of the billet is put level with that of the tool.
    """
    middle = tool.bounds[:, 1].mean() - billet.bounds[:, 1].mean()
    away = diagonal(tool) + diagonal(billet)
    gap = clearances(billet.shifted(middle - direction * away), tool).get(direction, away)
    return billet.shifted(middle + direction * (gap - away))


def landing_shift(falling: Sequence[Outline], fixed: Sequence[Outline]) -> float:
    """The shift along z at which bodies that fall from high above first touch; 0 if none do."""
    shifts = []
    for body, other in product(falling, fixed):
        lift = other.bounds[1, 1] - body.bounds[0, 1]
        if math.isfinite(gap := clearances(body.shifted(lift), other).get(DOWN, math.inf)):
            shifts.append(float(lift - gap))
    return max(shifts, default=0.0)


def mirror_outline(body: Outline) -> Outline:
    """The outline mirrored in z = 0."""
    return Outline(body.vertices[::-1] * [1, -1], np.roll(body.sweeps[::-1], -1))


def overlap_is_negligible(first: Outline, second: Outline) -> bool:
    shared = shared_area(first, second)
    sizes = diagonal(first), diagonal(second)
    return bool(shared.buffer(-_NEGLIGIBLE_OVERLAP * min(max(sizes), 4 * min(sizes)) / 2).is_empty)


def back_off(body: Outline, other: Outline) -> Outline:
    """The body, with each vertex that lies inside the other moved onto its surface."""
    arc_lengths, distances = other.project(body.vertices, skip_axis=True)
    vertices = np.where(distances[:, None] < 0, other.point_at(arc_lengths), body.vertices)
    vertices[body.vertices[:, 0] == 0, 0] = 0.0
    moved = Outline(vertices, body.sweeps)
    return moved if np.all(np.abs(moved.lengths / body.lengths - 1) < 0.1) else body
