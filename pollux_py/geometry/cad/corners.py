"""Turns lines and arcs back into a designer's corners [r, z, fillet radius], and changes radii.

Any arc is the fillet of the corner in which its end tangents meet. So a drawn outline is built
by the same code as a typed one, and the same shape gets the same vertices and the same mesh.
"""

import math
from contextlib import suppress

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import InputError
from pollux_py.geometry.cad.arc_fitting import MAX_FILLET_SWEEP
from pollux_py.geometry.cad.arcs import (
    direction,
    line_intersection,
    nearest_on,
    points_on,
    roundest_number,
    wrap_angle,
)
from pollux_py.geometry.checks import COINCIDENT, describe_point, diagonal
from pollux_py.geometry.fillets import STRAIGHT, outline_from_corners, sharp_outline
from pollux_py.geometry.outline import SMOOTH_TURN, Outline

_CONVERSION_ERROR = 2e-5  # of the diagonal: the largest error from rounding in another unit
_MAX_CORNER_DISTANCE = 0.05  # of the diagonal: how far from a corner a point that names it may lie


def tidy_outline(outline: Outline, noise: float, gap: float = 0.0) -> Outline:
    """The checked outline, with exactly tangent fillets and with its corners on round numbers.

    A corner moves only within the drawing's precision. gap: the widest gap that was closed, mm.
    """
    outline = _merge_segments(outline, noise + gap / 2)
    with suppress(InputError):  # a fillet that fills its sides may not survive the rounding
        rows = _corner_rows(outline, gap + 1e-7 * diagonal(outline), noise)
        return outline_from_corners(_square_sides(rows, gap))
    return outline_from_corners(_corner_rows(outline))


def change_fillets(outline: Outline, changes: list[tuple[Array, float]]) -> Outline:
    """The outline with a new radius at the corner, sharp or rounded, nearest to each point."""
    rows = _corner_rows(outline)
    sharp = sharp_outline(rows)
    rows = rows[np.abs(sharp.turns) > STRAIGHT]
    sharp = sharp_outline(rows)
    setbacks = rows[:, 2] * np.tan(np.abs(sharp.turns) / 2)
    filled = sharp.lengths - setbacks - np.roll(setbacks, -1) <= COINCIDENT * diagonal(outline)
    done = set()
    for point, radius in changes:
        distances = np.hypot(*(rows[:, :2] - point).T)
        distances[(np.abs(sharp.turns) <= SMOOTH_TURN) | (rows[:, 0] == 0)] = math.inf
        for i in np.flatnonzero(setbacks):
            start = rows[i, :2] - setbacks[i] * direction(sharp.headings[i - 1])
            end = rows[i, :2] + setbacks[i] * direction(sharp.headings[i])
            distances[i] = min(
                distances[i], nearest_on(start, end, sharp.turns[i], point[None])[1][0]
            )
        i = distances.argmin()
        corner = describe_point(rows[i, :2])
        if distances[i] > _MAX_CORNER_DISTANCE * diagonal(outline):
            raise InputError(f"no corner is near {describe_point(point)}; the nearest is {corner}")
        if i in done:
            raise InputError(f"the corner {corner} is named twice; give it one radius")
        for side, other in ((i - 1, i - 1), (i, (i + 1) % len(rows))):
            goes_on = sharp.turns[i] * sharp.turns[other] > 0 and abs(sharp.turns[i]) < math.pi / 3
            if filled[side] and setbacks[other] and (goes_on or not setbacks[i]):
                raise InputError(
                    f"the corner near {describe_point(point)} is part of a curve; only a corner "
                    "between two straight sides can take a new radius, so draw it sharp"
                )
        done.add(i)
        rows[i, 2] = radius
    return outline_from_corners(rows)


def _merge_segments(outline: Outline, noise: float) -> Outline:
    """Join neighbouring pieces of the same line or circle into one segment."""
    count = len(outline.sweeps)
    rough = np.abs(outline.turns) + np.abs(outline.curvatures - np.roll(outline.curvatures, 1))
    order = np.roll(np.arange(count), -rough.argmax())
    kept, sweeps = [order[0]], [outline.sweeps[order[0]]]
    for i in order[1:]:
        sweep, start, end = sweeps[-1] + outline.sweeps[i], kept[-1], (i + 1) % count
        alike = np.sign(sweeps[-1]) == np.sign(outline.sweeps[i])
        if (
            alike
            and abs(outline.turns[i]) < SMOOTH_TURN
            and abs(sweep) < MAX_FILLET_SWEEP
            and start != end
        ):
            first, joint, last = outline.vertices[[start, i, end]]
            probes = np.vstack(
                [
                    points_on(first, joint, sweeps[-1], np.array([0.5, 1.0])),
                    points_on(joint, last, outline.sweeps[i], np.array([0.5])),
                ]
            )
            if nearest_on(first, last, sweep, probes)[1].max() <= noise:
                sweeps[-1] = sweep
                continue
        kept.append(i)
        sweeps.append(outline.sweeps[i])
    return Outline(outline.vertices[kept], np.array(sweeps))


def _corner_rows(outline: Outline, uncertainty: float = 0.0, noise: float = 0.0) -> Array:
    """(n, 3) rows [r, z, fillet radius].

    uncertainty: of the vertices, mm. If it is not 0, corners and radii are rounded within it.
    """
    vertices, sweeps, count = outline.vertices, outline.sweeps, len(outline.sweeps)
    last_decimal = min(noise / math.sqrt(8), _CONVERSION_ERROR * diagonal(outline))
    fillets = {}
    for i in map(int, np.flatnonzero(sweeps)):
        if uncertainty and (row := _fillet_corner(outline, i, uncertainty + noise, last_decimal)):
            fillets[i] = row
    rows = []
    for i in range(count):
        if i in fillets:
            rows.append(fillets[i])
            continue
        if (i - 1) % count not in fillets:
            slacks = (0.0, 0.0) if sweeps[i] or sweeps[i - 1] else (uncertainty, last_decimal)
            rows.append(
                [*_round_coordinates(vertices[i], outline.chords[[i - 1, i]], *slacks), 0.0]
            )
        if abs(sweeps[i]) > 10 * STRAIGHT:
            rows += _arc_corners(vertices[i], vertices[(i + 1) % count], float(sweeps[i]))
    return np.array(rows)


def _round_coordinates(
    corner: Array, sides: Array, uncertainty: float, last_decimal: float
) -> list[float]:
    """The corner on round numbers.

    A coordinate that both ends of a side share was intended, so only its last decimal may change.
    """
    intended = np.abs(sides).min(axis=0) < 1e-9
    return [
        roundest_number(float(corner[k]), max(last_decimal, 0 if intended[k] else uncertainty))
        for k in (0, 1)
    ]


def _square_sides(rows: Array, gap: float) -> Array:
    """Make long sides parallel to an axis if they lean by less than `gap`."""
    for row, following in zip(rows, np.roll(np.arange(len(rows)), -1), strict=True):
        steps = np.abs(rows[following, :2] - row[:2])
        if steps.min() < gap and steps.max() > 200 * gap and rows[following, steps.argmin()]:
            rows[following, steps.argmin()] = row[steps.argmin()]
    return rows


def _fillet_corner(
    outline: Outline, i: int, uncertainty: float, last_decimal: float
) -> list[float] | None:
    """The row of the corner that arc i rounds, if it is nearly tangent to a line at each end."""
    after = (i + 1) % len(outline.sweeps)
    entering, leaving = outline.headings[[i - 1, after]]
    turn = wrap_angle(leaving - entering)
    allowed_kink = SMOOTH_TURN + 2 * uncertainty / outline.lengths[[i - 1, i, after]].min()
    if (
        outline.sweeps[[i - 1, after]].any()
        or np.abs(outline.turns[[i, after]]).max() > min(allowed_kink, abs(turn) / 8)
        or not SMOOTH_TURN < abs(turn) < MAX_FILLET_SWEEP
    ):
        return None
    corner = line_intersection(outline.vertices[i], entering, outline.vertices[after], leaving)
    radius = float(1 / abs(outline.curvatures[i]))
    if abs(round(radius, 3) - radius) > 1e-9:
        radius = roundest_number(radius, uncertainty)
    return [
        *_round_coordinates(corner, outline.chords[[i - 1, after]], uncertainty, last_decimal),
        round(radius, 10),
    ]


def _arc_corners(start: Array, end: Array, sweep: float) -> list[list[float]]:
    chord, half = end - start, sweep / 2
    corner = (start + end) / 2 + np.array([chord[1], -chord[0]]) * math.tan(half) / 2
    size = math.hypot(*chord)
    if abs(sweep) > 0.7 * math.pi or (corner[0] < -COINCIDENT * size and abs(sweep) > 0.1):
        middle = points_on(start, end, sweep, np.array([0.5]))[0]
        return _arc_corners(start, middle, half) + _arc_corners(middle, end, half)
    return [[*corner, size / (2 * math.sin(abs(half)))]]
