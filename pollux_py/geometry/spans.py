"""Finds the span of an outline that a user names by points on it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import InputError
from pollux_py.geometry.checks import COINCIDENT, describe_point, diagonal
from pollux_py.geometry.outline import Outline, Span

_SNAP_DISTANCE = 0.02  # of the outline's diagonal; a point that is farther off is a mistake


def span_between(outline: Outline, points: Sequence[Sequence[float]] | Array) -> Span:
    """The span that a walk through the points covers, each leg going the shorter way round."""
    if len(points) < 2:
        raise InputError(f"found {len(points)} points; give at least 2, as [[r, z], [r, z]]")
    arc_lengths = [_snap_to_surface(outline, np.array(point, dtype=float)) for point in points]
    walk = np.cumsum(
        [arc_lengths[0], *(_leg_length(outline, *ends) for ends in pairwise(arc_lengths))]
    )
    length = min(float(np.ptp(walk)), outline.perimeter)
    if length <= COINCIDENT * diagonal(outline):
        raise InputError(
            f"every point snaps to {describe_point(outline.point_at(walk[:1])[0])}; "
            "give the two ends of a part of the outline"
        )
    start = arc_lengths[int(walk.argmin())]
    return Span(start, start + length)


def _snap_to_surface(outline: Outline, point: Array) -> float:
    """The arc length of the nearest point on the surface."""
    arc_lengths, distances = outline.project(point[None], skip_axis=True)
    reach = _SNAP_DISTANCE * diagonal(outline)
    segment = outline.segment_at(arc_lengths)[0]
    if sweep := outline.sweeps[segment]:  # a corner as drawn stands for the middle of its fillet
        reach += (1 / np.cos(sweep / 2) - 1) / abs(outline.curvatures[segment])
    if abs(distances[0]) > reach:
        raise InputError(
            f"the point {describe_point(point)} is {abs(distances[0]):.3g} mm from the surface; "
            f"the nearest point on it is {describe_point(outline.point_at(arc_lengths)[0])}"
        )
    to_vertices = np.hypot(*(outline.vertices - outline.point_at(arc_lengths)).T)
    if to_vertices.min() <= COINCIDENT * diagonal(outline):
        return float(outline.starts[to_vertices.argmin()])
    return float(arc_lengths[0])


def _leg_length(outline: Outline, start: float, end: float) -> float:
    """The arc length from start to end by the shorter way; negative if that is clockwise."""
    perimeter = outline.perimeter
    forward = (end - start) % perimeter
    ways = [forward, forward - perimeter]
    longest = perimeter / 2 + COINCIDENT * diagonal(outline)
    short = [way for way in ways if abs(way) <= longest]
    axis = (outline.starts + outline.lengths / 2)[outline.on_axis]
    on_surface = [
        way
        for way in short
        if not Span(*sorted((start, start + way))).contains(axis, perimeter).any()
    ]
    if len(on_surface) == 1:
        return on_surface[0]
    first, second = map(describe_point, outline.point_at(np.array([start, end])))
    fault = "is as long one way round as the other" if on_surface else "is shortest along the axis"
    raise InputError(
        f"the way from {first} to {second} {fault}; add a middle point on the surface that you mean"
    )
