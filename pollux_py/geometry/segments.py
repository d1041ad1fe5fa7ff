"""Kernels for the lines and arcs of an outline: a point along one, and the nearest to a point."""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.jit import kernel


class Segments(NamedTuple):
    """(n,) lines and arcs, as `Outline` describes them."""

    vertices: Array  # (n, 2) where each sets out
    headings: Array
    curvatures: Array
    lengths: Array
    on_axis: Mask


@kernel
def points_along(segments: Segments, chosen: Indices, runs: Array, points: Array) -> None:
    """Fill the (k, 2) points at the distances `runs` from the starts of the chosen segments."""
    for i, segment in enumerate(chosen):
        points[i, 0], points[i, 1] = _point_along(segments, segment, runs[i])


@kernel
def nearest_places(
    segments: Segments, candidates: Indices, points: Array, nearest: Indices, runs: Array
) -> None:
    """Fill in each point's nearest segment among the candidates, and the distance along it."""
    least = np.full(len(points), np.inf)
    for segment in candidates:
        half, curvature = segments.lengths[segment] / 2, segments.curvatures[segment]
        middle_r, middle_z = _point_along(segments, segment, half)
        heading = segments.headings[segment] + curvature * half
        cosine, sine = math.cos(heading), math.sin(heading)
        for i in range(len(points)):
            # In the frame of the segment's middle: `along` its tangent, `left` toward the body.
            d_r, d_z = points[i, 0] - middle_r, points[i, 1] - middle_z
            along, left = d_r * cosine + d_z * sine, d_z * cosine - d_r * sine
            if curvature:
                along = math.atan2(curvature * along, 1 - curvature * left) / curvature
            run = min(max(along, -half), half) + half
            r, z = _point_along(segments, segment, run)
            squared = (points[i, 0] - r) ** 2 + (points[i, 1] - z) ** 2
            if squared < least[i]:
                least[i], nearest[i], runs[i] = squared, segment, run


@kernel
def _point_along(segments: Segments, segment: int, run: float) -> tuple[float, float]:
    half_turn = segments.curvatures[segment] * run / 2
    chord = run * (math.sin(half_turn) / half_turn) if half_turn else run
    heading = segments.headings[segment] + half_turn
    r, z = segments.vertices[segment, 0], segments.vertices[segment, 1]
    if not segments.on_axis[segment]:  # cos(pi / 2) is not quite zero
        r += chord * math.cos(heading)
    return r, z + chord * math.sin(heading)
