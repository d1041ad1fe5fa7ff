"""Kernels for the lines and arcs of an outline: a point along one, and the nearest to a point."""

import math
from typing import NamedTuple

from pollux_py.arrays import Array, Mask
from pollux_py.jit.compiler import kernel


class Segments(NamedTuple):
    """(n,) lines and arcs, as `Outline` describes them."""

    vertices: Array  # (n, 2) where each sets out
    directions: Array  # (n, 2) the unit tangent there
    curvatures: Array
    starts: Array  # (n + 1,) arc lengths, the last being the perimeter
    lengths: Array
    turns: Array


@kernel
def points_at(segments: Segments, arc_lengths: Array, points: Array) -> None:
    """Fill in the (k, 2) points at (k,) arc lengths."""
    for i in range(len(arc_lengths)):
        points[i, 0], points[i, 1], _, _ = place_at(segments, arc_lengths[i])


@kernel
def place_at(segments: Segments, arc_length: float) -> tuple[float, float, float, float]:
    """r and z at an arc length, and the unit tangent there."""
    if not 0 <= arc_length < segments.starts[-1]:
        arc_length %= segments.starts[-1]
    segment = interval_of(segments.starts, arc_length)
    return _place_along(segments, segment, arc_length - segments.starts[segment])


@kernel
def interval_of(bounds: Array, value: float) -> int:
    """The i for which bounds[i] <= value < bounds[i + 1], or the nearest. The bounds rise."""
    low, high = 0, len(bounds) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if bounds[middle] <= value else (low, middle)
    return low


@kernel
def project_points(
    segments: Segments, skipped: Mask, points: Array, arc_lengths: Array, distances: Array
) -> None:
    """Fill in where each point's nearest place lies, and its distance, positive outside."""
    for i in range(len(points)):
        least, nearest, best = math.inf, 0, 0.0
        for segment in range(len(skipped)):
            d_r = points[i, 0] - segments.vertices[segment, 0]
            d_z = points[i, 1] - segments.vertices[segment, 1]
            reach = least + 1.01 * segments.lengths[segment]
            if not (skipped[segment] or d_r * d_r + d_z * d_z > reach * reach):
                run = _nearest_run(segments, segment, d_r, d_z)
                r, z, _, _ = _place_along(segments, segment, run)
                distance = math.sqrt((points[i, 0] - r) ** 2 + (points[i, 1] - z) ** 2)
                if distance < least:
                    least, nearest, best = distance, segment, run
        r, z, t_r, t_z = _place_along(segments, nearest, best)
        # At a vertex, the bisector of the two normals tells inside from outside.
        if best <= 0:
            t_r, t_z = _turned(t_r, t_z, -segments.turns[nearest] / 2)
        elif best >= segments.lengths[nearest]:
            t_r, t_z = _turned(t_r, t_z, segments.turns[(nearest + 1) % len(skipped)] / 2)
        outside = (points[i, 0] - r) * t_z - (points[i, 1] - z) * t_r
        arc_lengths[i] = segments.starts[nearest] + best
        distances[i] = math.copysign(least, outside)


@kernel
def _nearest_run(segments: Segments, segment: int, d_r: float, d_z: float) -> float:
    """How far along a segment its nearest point lies, for a point so far from its start."""
    t_r, t_z = segments.directions[segment, 0], segments.directions[segment, 1]
    length, curvature = segments.lengths[segment], segments.curvatures[segment]
    along, left = d_r * t_r + d_z * t_z, d_z * t_r - d_r * t_z
    if curvature:  # the angle is counted from the arc's middle, so that it jumps opposite to that
        x, y = _turned(1 - curvature * left, curvature * along, -curvature * length / 2)
        along = math.atan2(y, x) / curvature + length / 2
    return min(max(along, 0.0), length)


@kernel
def _place_along(segments: Segments, segment: int, run: float) -> tuple[float, float, float, float]:
    r, z = segments.vertices[segment, 0], segments.vertices[segment, 1]
    t_r, t_z = segments.directions[segment, 0], segments.directions[segment, 1]
    half_turn = segments.curvatures[segment] * run / 2
    if not half_turn:
        return r + run * t_r, z + run * t_z, t_r, t_z
    chord = run * (math.sin(half_turn) / half_turn)
    c_r, c_z = _turned(t_r, t_z, half_turn)
    t_r, t_z = _turned(c_r, c_z, half_turn)
    return r + chord * c_r, z + chord * c_z, t_r, t_z


@kernel
def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cosine, sine = math.cos(angle), math.sin(angle)
    return x * cosine - y * sine, x * sine + y * cosine
