"""From a designer's list of corners and fillet radii to a checked outline."""

import math
from collections.abc import Sequence

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import InputError, Sketch
from pollux_py.geometry.checks import COINCIDENT, check_simple, describe_point
from pollux_py.geometry.outline import Outline

STRAIGHT = 1e-7  # radians; a smaller turn is rounding, and the point is no corner


def outline_from_corners(corners: Sequence[Sequence[float]] | Array) -> Outline:
    """The outline through rows [r, z] or [r, z, fillet radius], in either direction, closed or not.

    The result depends neither on the direction nor on which corner comes first.
    """
    rows = np.array([[*corner, 0.0][:3] for corner in corners], dtype=float).reshape(-1, 3)
    _check_corner_count(rows)
    if not np.isfinite(rows).all():
        raise InputError("every r, z and fillet radius must be a finite number")
    tolerance = COINCIDENT * math.hypot(*np.ptp(rows[:, :2], axis=0))
    rows[np.abs(rows) <= [tolerance, -1.0, tolerance]] = 0.0  # onto the axis; no fillet
    for r, z, radius in rows:
        where = f"the corner {describe_point((r, z))}"
        if r < 0:
            raise _corner_error(
                f"{where} has r < 0; draw only the half section right of the axis", rows, (r, z)
            )
        if radius < 0:
            raise _corner_error(
                f"{where} has a fillet radius of {radius:g}; give 0 or more", rows, (r, z)
            )
    rows = _drop_straight(_drop_repeats(rows, tolerance))
    if sharp_outline(rows).area < 0:
        rows = rows[::-1]
    rows = np.roll(rows, -np.lexsort((rows[:, 1], rows[:, 0]))[0], axis=0)
    outline = _round_corners(rows[:, :2], rows[:, 2], tolerance)
    check_simple(outline)
    return outline


def sharp_outline(corners: Array) -> Outline:
    """The polygon through rows that start with r and z, without fillets and without checks."""
    return Outline(corners[:, :2], np.zeros(len(corners)))


def _corner_error(message: str, corners: Array, *marks: Sequence[float] | Array) -> InputError:
    points = [np.array(mark[:2]) for mark in marks]
    return InputError(message).with_sketch(
        Sketch({"": corners[:, :2]}, points, caption="The corners")
    )


def _check_corner_count(rows: Array) -> None:
    if len(rows) < 3:
        raise InputError(f"found {len(rows)} distinct corners; an outline needs at least 3")


def _drop_repeats(rows: Array, tolerance: float) -> Array:
    """Merge each point with an equal one before it, the first with the last."""
    repeats = np.hypot(*(rows - np.roll(rows, 1, axis=0))[:, :2].T) <= tolerance
    _check_corner_count(rows[~repeats])
    owners = np.cumsum(~repeats) - 1
    kept = rows[~repeats]
    for owner, (r, z, radius) in zip(owners[repeats], rows[repeats], strict=True):
        if radius and kept[owner, 2] and abs(radius - kept[owner, 2]) > tolerance:
            raise _corner_error(
                f"the corner {describe_point((r, z))} has two fillet radii, "
                f"{kept[owner, 2]:g} and {radius:g}; give one",
                rows,
                (r, z),
            )
        kept[owner, 2] = kept[owner, 2] or radius
    return kept


def _drop_straight(rows: Array) -> Array:
    turns = np.abs(sharp_outline(rows).turns)
    if turns.max() > np.pi - STRAIGHT:
        raise _corner_error(
            f"the outline doubles back on itself at {describe_point(rows[turns.argmax(), :2])}; "
            "list the corners in order round a section that has an area",
            rows,
            rows[turns.argmax()],
        )
    return rows[turns > STRAIGHT]


def _round_corners(corners: Array, radii: Array, tolerance: float) -> Outline:
    sharp = sharp_outline(corners)
    tangents = sharp.chords / sharp.lengths[:, None]
    setbacks = radii * np.tan(np.abs(sharp.turns) / 2)  # from a corner to the ends of its fillet
    setbacks[setbacks <= tolerance] = 0.0
    spare = sharp.lengths - setbacks - np.roll(setbacks, -1)
    if spare.min() < -tolerance:
        ends = (spare.argmin() + np.arange(2)) % len(corners)
        message = _describe_misfit(sharp, radii, setbacks, spare)
        raise _corner_error(message, corners, *corners[ends[setbacks[ends] > 0]])
    vertices, sweeps = [], []
    for i, corner in enumerate(corners):
        start = corner - setbacks[i] * tangents[i - 1]
        if setbacks[i]:
            # A fillet that uses up a side starts exactly on the sharp corner before it.
            takes_side = spare[i - 1] <= tolerance and not setbacks[i - 1]
            vertices.append(corners[i - 1] if takes_side else start)
            sweeps.append(sharp.turns[i])
        if spare[i] > tolerance:
            vertices.append(corner + setbacks[i] * tangents[i])
            sweeps.append(0.0)
    return Outline(np.array(vertices), np.array(sweeps))


def _describe_misfit(sharp: Outline, radii: Array, setbacks: Array, spare: Array) -> str:
    side = int(spare.argmin())
    ends = (side, (side + 1) % len(radii))
    large, small = sorted(ends, key=lambda end: -setbacks[end])
    start, end = (describe_point(sharp.vertices[end]) for end in ends)
    message = (
        f"the fillet of radius {radii[large]:g} at {describe_point(sharp.vertices[large])} does "
        f"not fit on the side from {start} to {end}, which is {sharp.lengths[side]:g} mm long"
    )
    if setbacks[small]:
        message += f" and also carries a fillet of radius {radii[small]:g}"
    largest = radii[large] * (1 + spare[side] / setbacks[large])
    if largest <= 0:
        return f"{message}; make both smaller"
    return f"{message}; the largest radius that fits is {largest:g}"
