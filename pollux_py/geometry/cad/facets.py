"""Tells a curve that was drawn as many short lines from real corners, and makes it arcs."""

import math

import numpy as np
import shapely

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.geometry.cad.arc_fitting import fit_curve, fit_fillet, fit_round, headings_through
from pollux_py.geometry.cad.arcs import wrapped
from pollux_py.geometry.checks import diagonal
from pollux_py.geometry.outline import SMOOTH_TURN, Outline

STEEPEST = math.radians(31)  # between two facets; a right angle needs at least three
FEWEST_IN_FILLET = 3
FEWEST_IN_CURVE = 6
DEEPEST = 3e-3  # of the diagonal: how far a curve may stand off its facets
SPLINE_KINK = math.radians(6)  # a spline through an arc's points may end this far off its tangent
LONGER = 2.5  # a line this many times as long as those beside it is a straight side
COARSEST = 3e-4  # of the diagonal; a last decimal that is larger was not reached by rounding


def noise_of(outline: Outline, resolution: float) -> float:
    """How far rounding may have moved a point off the line through two others, mm."""
    size = diagonal(outline)
    return max(math.sqrt(2) * min(resolution, COARSEST * size), 1e-7 * size)


def smoothed(outline: Outline, noise: float) -> Outline | None:
    """The outline with arcs for its faceted curves, or None if it has none."""
    thin = _thinned(outline, noise)
    count = len(thin.sweeps)
    rows = [[[*vertex, sweep]] for vertex, sweep in zip(thin.vertices, thin.sweeps, strict=True)]
    runs = _runs(thin, noise)
    faceted = {int(segment) for run in runs for segment in run}
    found = False
    for run in runs:
        after = (run[-1] + 1) % count
        beside = [int(side) not in faceted for side in ((run[0] - 1) % count, after)]
        if (fitted := _fit(thin, run, noise, beside)) is not None:
            for segment in run:
                rows[segment] = []
            rows[run[0]] = fitted[:-1].tolist()
            rows[after][0][:2] = fitted[-1, :2]
            found = True
    table = np.array([row for group in rows for row in group])
    return Outline(table[:, :2], table[:, 2]) if found else None


def _thinned(outline: Outline, noise: float) -> Outline:
    """Without the points that lie on a line with their neighbours, as far as rounding shows."""
    lengths = np.array([outline.lengths, np.roll(outline.lengths, 1)])
    longer, shorter = lengths.max(axis=0), lengths.min(axis=0)
    kept = (outline.sweeps != 0) | np.roll(outline.sweeps != 0, 1)
    kept |= (np.abs(outline.turns) > 2 * STEEPEST) & (longer > 10 * noise)
    kept |= (longer > 4 * shorter) & (longer > 100 * noise) & (np.abs(outline.turns) > 1e-7)
    kept[outline.vertices[:, 0].argmin()] = kept[outline.vertices[:, 0].argmax()] = True
    anchors, count = np.flatnonzero(kept), len(kept)
    for first, last in zip(anchors, [*anchors[1:], anchors[0] + count], strict=True):
        if last - first > 1:
            numbers = np.arange(first, last + 1) % count
            line = shapely.LineString(np.column_stack([outline.vertices[numbers], numbers]))
            simple = line.simplify(noise, preserve_topology=False)
            kept[shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int)] = True
    thin = Outline(outline.vertices[kept], outline.sweeps[kept])
    bent = (np.abs(thin.turns) > 1e-7) | (thin.sweeps != 0) | np.roll(thin.sweeps != 0, 1)
    return Outline(thin.vertices[bent], thin.sweeps[bent]) if bent.sum() > 2 else outline


def _runs(outline: Outline, noise: float) -> list[Indices]:
    """The numbers of the segments in each row of facets."""
    lengths, turns = outline.lengths, np.abs(outline.turns)
    line = (outline.sweeps == 0) & ~outline.on_axis
    soft = line & np.roll(line, 1) & (turns <= STEEPEST)
    # A shallow corner stands out from the turns beside it.
    beside = np.where(soft, turns, 0)
    blur = SMOOTH_TURN + 2 * noise / np.minimum(lengths, np.roll(lengths, 1))
    soft &= turns <= 3 * np.maximum(np.roll(beside, 1), np.roll(beside, -1)) + blur
    before = np.median([np.roll(lengths, step) for step in (1, 2, 3)], axis=0)
    after = np.median([np.roll(lengths, -step) for step in (1, 2, 3)], axis=0)
    straight = soft & (lengths > LONGER * np.maximum(before, np.roll(lengths, 1)))
    straight |= np.roll(soft, -1) & (lengths > LONGER * np.maximum(after, np.roll(lengths, -1)))
    # Thinning leaves facets of uneven length, but none that stands far off its curve.
    depth = lengths * np.maximum(beside, np.roll(beside, -1)) / 8
    straight &= (depth > 3 * noise) | (lengths > 4 * LONGER * np.minimum(before, after))
    joined: Mask = soft & ~straight & ~np.roll(straight, 1)
    starts = np.flatnonzero(~joined) if not joined.all() else np.array([0, len(lengths) // 2])
    ends = [*starts[1:], starts[0] + len(lengths)]
    return [
        np.arange(first, last) % len(lengths)
        for first, last in zip(starts, ends, strict=True)
        if last - first >= FEWEST_IN_FILLET
    ]


def _fit(outline: Outline, run: Indices, noise: float, beside: list[bool]) -> Array | None:
    """Rows [r, z, sweep] in place of the run. `beside`: whether each neighbour stays as it is."""
    count = len(outline.sweeps)
    before, after = (run[0] - 1) % count, (run[-1] + 1) % count
    points = outline.vertices[[*run, after]]
    headings = headings_through(points)
    entering, leaving = outline.headings[before] + outline.sweeps[before], outline.headings[after]
    sides = [before, after]
    if all(beside) and not outline.sweeps[sides].any() and not outline.on_axis[sides].any():
        fillet = fit_fillet(points, entering, leaving, noise)
        if fillet is not None:
            moves = np.hypot(*(fillet[:, :2] - points[[0, -1]]).T)
            if np.all(moves < 0.45 * outline.lengths[sides]):
                return fillet
    turns = outline.turns[run[1:]]
    lengths = np.minimum(outline.lengths[run[1:]], outline.lengths[run[:-1]])
    clear = turns[np.abs(turns) > SMOOTH_TURN + 2 * noise / lengths]
    serrated = np.count_nonzero(np.diff(np.sign(clear))) > len(run) / 4
    coarse = np.max(np.abs(turns) * lengths) / 8 > DEEPEST * diagonal(outline)
    if len(run) < FEWEST_IN_CURVE or serrated or coarse:
        return None
    tangents = headings[[0, -1]]
    for end, side, heading, fixed in zip((0, -1), sides, (entering, leaving), beside, strict=True):
        if outline.on_axis[side]:  # a dome meets its mirror image smoothly
            heading = math.pi * round(headings[end] / math.pi)
        elif not fixed:  # two curves share the kink, if it is one of their facets'
            heading = outline.headings[run[end]] + outline.turns[[run[0], after][end]] * (
                -0.5 - end
            )
        kink = wrapped(heading - headings[end])
        blur = SMOOTH_TURN + abs(turns[end]) + noise / lengths[end]
        tangents[end] += kink if abs(kink) <= max(blur, SPLINE_KINK) else 0.0
        headings[end] += kink if abs(kink) <= blur else 0.0
    simple = fit_round(points, tangents[0], tangents[1], noise)
    return fit_curve(points, headings, noise) if simple is None else simple
