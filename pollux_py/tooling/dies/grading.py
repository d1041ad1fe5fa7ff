"""Element sizes for a die. Each is a fraction of one of its own lengths, so scale has no effect."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import InputError
from pollux_py.fem.sizing import SizeField
from pollux_py.geometry.outline import SMOOTH_TURN, Outline
from pollux_py.limits import MAX_DIE_SEGMENTS, MAX_DIE_SURFACE_POINTS

_ACROSS_BODY = 10  # elements along the square root of the section's area
_PER_CONCAVE_RADIUS = 16
_PER_CONVEX_RADIUS = 6
_PER_BORE_RADIUS = 10  # a bore is concave too, in the hoop direction
_ACROSS_WALL = 6
_ALONG_SEGMENT = 3  # of a line or arc that ends in a corner
_MAX_ALONG_SEGMENT = 400  # bounds what a pinhole, a foil or a knife edge can ask for
_GROWTH = 0.22  # of the size, with distance
# Sizes where the stress jumps or is singular, as fractions of the size that is there otherwise.
_AT_CONCAVE_CORNER = 1 / 16
_AT_CONVEX_CORNER = 1 / 2
_AT_BREAK = 1 / 8
_FULL_CORNER = np.radians(30.0)  # a milder turn is refined less, down to not at all
_SKIN_CORNER = np.radians(10.0)  # a skin runs round a milder turn undisturbed
_ALONG_SKIN = 2  # edges along one depth of the skin, beside a corner or a break
_CLOSING = 1.5  # the ratio of two successive nodes' distances from there
_MAX_CLOSING_NODES = 14
_INSET = 1e-6  # of a segment's length; keeps a sample on its own side of a vertex
_PAIRS_AT_ONCE = 250_000  # of a point with a side; bounds time and memory, not results
_SIMPLIFY = "leave out serrations and other fine detail, and draw curves as arcs or splines"


class ContactZone(NamedTuple):
    """Where the workpiece may touch the die as it is drawn, and the size that its load needs."""

    bounds: Array  # [[r_min, z_min], [r_max, z_max]]
    size: float


def die_sizes(
    outline: Outline,
    refine: float,
    breaks: Array,
    contact: ContactZone | None = None,
) -> SizeField:
    """breaks: the arc lengths at which a support, or a given pressure, temperature or flux ends."""
    if len(outline.sweeps) > MAX_DIE_SEGMENTS:
        raise InputError(
            f"the outline has {len(outline.sweeps):,} lines and arcs, and the limit for a die is "
            f"{MAX_DIE_SEGMENTS:,}; {_SIMPLIFY}"
        )
    largest = float(np.sqrt(outline.area)) / _ACROSS_BODY
    smooth = SizeField(_surface_sources(outline, largest, contact), largest, _GROWTH)
    severity = np.minimum(np.abs(outline.turns) / _FULL_CORNER, 1)
    fractions = np.where(outline.turns < 0, _AT_CONCAVE_CORNER, _AT_CONVEX_CORNER) ** severity
    points = np.vstack([outline.vertices, outline.point_at(breaks)])
    fractions = np.concatenate([fractions, _break_fractions(outline, breaks)])
    sources = np.vstack([smooth.sources, np.column_stack([points, fractions * smooth.at(points)])])
    sources[:, 2] /= refine
    return SizeField(sources, largest / refine, _GROWTH / refine)


def skin_breaks(outline: Outline, sizes: SizeField, breaks: Array, skin: float) -> Array:
    """Arc lengths for more nodes, which close in on each corner and break to a fraction of `skin`.

    There a skin varies along the surface as fast as it does with depth. Closing in takes
    far fewer elements than the size field's slow growth would.
    """
    off_axis = outline.vertices[:, 0] > 0
    corners = outline.starts[off_axis & (np.abs(outline.turns) > _SKIN_CORNER)]
    centres = np.append(corners, breaks[_break_fractions(outline, breaks) < 1])
    taken = list(np.append(outline.starts, breaks))
    first = len(taken)
    half = outline.perimeter / 2
    for centre, size in zip(centres, sizes.at(outline.point_at(centres)), strict=True):
        count = int(
            np.clip(
                np.ceil(np.emath.logn(_CLOSING, _ALONG_SKIN * size / skin)), 0, _MAX_CLOSING_NODES
            )
        )
        for offset in np.outer(size / _CLOSING ** np.arange(1, count + 1), [-1, 1]).ravel():
            apart = np.abs((np.array(taken) - centre - offset + half) % outline.perimeter - half)
            if apart.min() > 0.9 * (1 - 1 / _CLOSING) * abs(offset):
                taken.append(centre + offset)
    return np.array(taken[first:])


def _break_fractions(outline: Outline, breaks: Array) -> Array:
    """A span that ends on the axis has no edge there, so it needs no finer mesh."""
    radii = outline.point_at(breaks)[:, 0]
    return np.where(radii > _INSET * outline.perimeter, _AT_BREAK, 1.0)


def _surface_sources(outline: Outline, largest: float, contact: ContactZone | None) -> Array:
    """(k, 3) points on the surface, about as far apart as the size that each asks for."""
    real = ~outline.on_axis
    starts = (outline.starts + _INSET * outline.lengths)[real]
    ends = (outline.starts + (1 - _INSET) * outline.lengths)[real]
    arc_lengths = np.concatenate([starts, ends])
    sources: list[Array] = []
    while len(arc_lengths):
        if len(arc_lengths) + sum(map(len, sources)) > MAX_DIE_SURFACE_POINTS:
            raise InputError(
                "the outline's corners and thin walls need more than the limit of "
                f"{MAX_DIE_SURFACE_POINTS:,} points along its surface; {_SIMPLIFY}"
            )
        sources.append(_sources_at(outline, arc_lengths, largest, contact))
        middles = (starts + ends) / 2
        wanted = _sources_at(outline, middles, largest, contact)
        lengths = ends - starts
        coarse = lengths > wanted[:, 2]
        if contact is not None:
            near = _distances(wanted[:, :2], contact.bounds) < lengths
            coarse |= near & (lengths > contact.size)
        arc_lengths = middles[coarse]
        starts, ends = np.append(starts[coarse], arc_lengths), np.append(arc_lengths, ends[coarse])
    return np.vstack(sources)


def _sources_at(
    outline: Outline,
    arc_lengths: Array,
    largest: float,
    contact: ContactZone | None,
) -> Array:
    points, normals = outline.point_at(arc_lengths), outline.normal_at(arc_lengths)
    segments = outline.segment_at(arc_lengths)
    lengths, curvatures = outline.lengths[segments], outline.curvatures[segments]
    cornered = np.abs(outline.turns) > 10 * SMOOTH_TURN
    cornered = (cornered | np.roll(cornered, -1))[segments]
    bore_curvatures = np.maximum(-normals[:, 0], 0) / np.maximum(points[:, 0], _INSET * lengths)
    walls = _wall_thicknesses(outline, points, normals)
    slender = np.maximum(_PER_BORE_RADIUS * bore_curvatures, _ACROSS_WALL / walls)
    densities = [
        np.full(len(arc_lengths), 1 / largest),
        np.where(curvatures < 0, -_PER_CONCAVE_RADIUS, _PER_CONVEX_RADIUS) * curvatures,
        np.minimum(slender, _MAX_ALONG_SEGMENT / lengths),
        np.where(cornered, _ALONG_SEGMENT, 1) / lengths,
    ]
    if contact is not None:
        densities.append(1 / (contact.size + _GROWTH * _distances(points, contact.bounds)))
    return np.column_stack([points, 1 / np.max(densities, axis=0)])


def _distances(points: Array, bounds: Array) -> Array:
    return np.linalg.norm(points - np.clip(points, bounds[0], bounds[1]), axis=1)


def _wall_thicknesses(outline: Outline, points: Array, normals: Array) -> Array:
    """How far a ray runs inward from each point before it leaves through a face turned away."""
    corners = outline.polygon(np.radians(10.0))
    count = 1 + len(points) * len(corners) // _PAIRS_AT_ONCE
    batches = zip(np.array_split(points, count), np.array_split(normals, count), strict=True)
    return np.concatenate([_inward_runs(corners, *batch) for batch in batches])


def _inward_runs(corners: Array, points: Array, normals: Array) -> Array:
    sides = np.roll(corners, -1, axis=0) - corners
    outward = np.column_stack([sides[:, 1], -sides[:, 0]]) / np.hypot(*sides.T)[:, None]
    through_axis = np.where((corners[:, 0] == 0) & (sides[:, 0] == 0), 2, 1)
    tangents = np.column_stack([-normals[:, 1], normals[:, 0]])
    leaving = -normals @ outward.T
    runs = (np.sum(corners * outward, axis=1) - points @ outward.T) / np.maximum(leaving, 0.5)
    across = tangents @ corners.T - np.sum(points * tangents, axis=1)[:, None]
    hits = (leaving > 0.5) & (runs > 0) & (across * np.roll(across, -1, axis=1) <= 0)
    return np.where(hits, runs * through_axis, np.inf).min(axis=1)
