"""Follows straight rays in space between surfaces of revolution.

A segment from (r0, z0) to (r1, z1) sweeps a cone, with its body on the left. A ray leaves the
point (r, z) in the plane of the section; at a distance t it is at the height z + rise t and at the
radius sqrt(a t^2 + 2 b t + r^2). Lengths are in units of the whole scene's size.
"""

import math
from functools import partial

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.geometry.box_tree import box_tree
from pollux_py.jit.compiler import kernel
from pollux_py.second_core import in_two_halves

# A length far above rounding error, and far below any gap that matters.
_TOLERANCE = 1e-8
_FAR = 1e6
# Steps of the additive sequence that fills a square most evenly, from the plastic number.
_STEP_U, _STEP_V = 0.7548776662466927, 0.5698402909980532
_NOTHING, _FROM_INSIDE = -1, -2  # in place of the segment that a ray hits


def count_hits(segments: Array, patches: Indices, areas: Array, rays: Indices) -> Array:
    """Where the diffuse rays of each patch end: (n, n + 1) counts, the last column for escapes.

    segments: (s, 4) as r0, z0, r1, z1. patches: (s,) the patch of each, rising, or -1 for one that
    only shadows. areas: (s,). rays: (n,) how many each patch sends.
    A ray that starts inside another body, or meets a segment of no patch, returns to its own patch.
    """
    sources = np.flatnonzero(patches >= 0)
    swept = np.concatenate([[0.0], np.cumsum(areas[sources])])
    bounds = swept[np.searchsorted(patches[sources], np.arange(len(rays) + 1))]
    first_rays = np.concatenate([[0], np.cumsum(rays)])
    start_areas = np.interp(np.arange(first_rays[-1]) + 0.5, first_rays, bounds)
    along = np.interp(start_areas, swept, np.arange(len(swept)))
    slots = np.minimum(along.astype(np.int64), len(sources) - 1)
    starts = sources[slots]
    ends = np.empty_like(starts)
    trace = partial(_trace_rays, segments, _box_tree(segments), starts, along - slots, ends)
    in_two_halves(trace, len(ends))

    count, senders = len(rays), patches[starts]
    targets = np.concatenate([patches, [-1, count]])[ends]  # _FROM_INSIDE and _NOTHING come last
    pairs = senders * (count + 1) + np.where(targets < 0, senders, targets)
    return np.bincount(pairs, minlength=count * (count + 1)).reshape(count, -1).astype(float)


def _box_tree(segments: Array) -> Array:
    """In r^2 and z."""
    low, high = (bound(segments[:, :2], segments[:, 2:]) for bound in (np.minimum, np.maximum))
    boxes = np.hstack([low - _TOLERANCE, high + _TOLERANCE])
    boxes[:, ::2] *= np.abs(boxes[:, ::2])
    return box_tree(boxes)


@kernel
def _trace_rays(
    segments: Array,
    boxes: Array,
    starts: Indices,
    shares: Array,
    ends: Indices,
    first: int,
    last: int,
) -> None:
    """Fill `ends` with the segment that each ray hits, from `first` to before `last`.

    Ray k starts on segment `starts[k]`, with the share `shares[k]` of its area behind it.
    Directions follow the cosine law: even points of a half disc, lifted onto the hemisphere. The
    other half is their mirror image in the plane of the section.
    """
    for k in range(first, last):
        own = starts[k]
        r0, z0, r1, z1 = segments[own, 0], segments[own, 1], segments[own, 2], segments[own, 3]
        dr, dz = r1 - r0, z1 - z0
        r = math.sqrt(r0 * r0 + shares[k] * (r1 * r1 - r0 * r0))
        z = z0 + dz * shares[k] * (r0 + r1) / (r0 + r + 1e-300)
        u, v = 0.5 + k * _STEP_U, 0.5 + k * _STEP_V
        u, v = u - math.floor(u), v - math.floor(v)
        normal, tangent = math.sqrt(1 - u), math.sqrt(u) * math.cos(math.pi * v)
        length = math.sqrt(dr * dr + dz * dz)
        outward = (normal * dz + tangent * dr) / length
        rise = (tangent * dz - normal * dr) / length
        ends[k] = _first_hit(segments, boxes, own, r, z, r * outward, rise)


@kernel
def _first_hit(
    segments: Array, boxes: Array, own: int, r: float, z: float, b: float, rise: float
) -> int:
    a, c = 1 - rise * rise, r * r
    per_rise, closest = 1 / (rise + 1e-300), -b / (a + 1e-300)
    leaves = len(boxes) // 2
    nearest, hit, node = _FAR, _NOTHING, 1
    while True:
        t0, t1 = (boxes[node, 1] - z) * per_rise, (boxes[node, 3] - z) * per_rise
        enter = max(t0 if rise >= 0 else t1, -_TOLERANCE)
        leave = min(t1 if rise >= 0 else t0, nearest)
        inmost = min(max(closest, enter), leave)
        least = (a * inmost + 2 * b) * inmost + c
        most = max((a * enter + 2 * b) * enter, (a * leave + 2 * b) * leave) + c
        if (enter <= leave) & (least <= boxes[node, 2]) & (most >= boxes[node, 0]):
            if node < leaves:
                node *= 2
                continue
            s = node - leaves
            r0, z0 = segments[s, 0], segments[s, 1]
            dr, dz = segments[s, 2] - r0, segments[s, 3] - z0
            t, front = _meet_cone(r0, z - z0, dr, dz, a, b, c, rise, s == own)
            if t < nearest:
                nearest, hit = t, s if front else _FROM_INSIDE
        while node & 1:
            node >>= 1
        if node == 0:
            return hit
        node += 1


@kernel
def _meet_cone(
    r0: float, z: float, dr: float, dz: float, a: float, b: float, c: float, rise: float, own: bool
) -> tuple[float, bool]:
    """The distance at which a ray meets a segment's cone, and whether it comes from outside.

    `z` is the height of the ray's start above the segment's. On the cone, dz * radius = p + q t.
    """
    p, q = dz * r0 + dr * z, dr * rise
    # With dz^2 taken out of the discriminant, a flat ring's double root is not lost to rounding.
    reduced = dz * dz * (b * b - a * c) + a * p * p - 2 * b * p * q + c * q * q
    half = dz * dz * b - p * q
    pivot = -half - math.copysign(dz * math.sqrt(max(reduced, 0.0)), half)
    squared = dr * dr + dz * dz
    nearest, from_outside = _FAR, False
    for root in range(2):
        t = pivot / (dz * dz * a - q * q) if root else (dz * dz * c - p * p) / pivot
        if -_TOLERANCE < t < nearest:
            radius, height = math.sqrt(max((a * t + 2 * b) * t + c, 0.0)), z + rise * t
            along = ((radius - r0) * dr + height * dz) / squared
            off = (radius - r0) * dz - height * dr
            front = dz * (a * t + b) < q * radius
            on_cone = (
                -_TOLERANCE <= along <= 1 + _TOLERANCE
                and off * off <= _TOLERANCE * _TOLERANCE * squared
            )
            if on_cone and (front or (t > _TOLERANCE and not own)):
                nearest, from_outside = t, front
    return nearest, from_outside
