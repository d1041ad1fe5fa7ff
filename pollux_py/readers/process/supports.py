"""Where the press holds a die."""

from collections.abc import Sequence

import numpy as np

from pollux_py.case.model import Support, Tool
from pollux_py.geometry.checks import COINCIDENT, diagonal
from pollux_py.geometry.clearance import DOWN, UP, side_of
from pollux_py.geometry.outline import Outline, Span
from pollux_py.readers.syntax.between import read_between
from pollux_py.readers.syntax.entries import Entry


def read_support(
    table: Entry, die: Outline, workpiece: Outline | None, loaded: Sequence[Span]
) -> Support:
    """The support that `between` gives or, by default, the flat back of the die.

    loaded: the spans of this die on which pressure stages act.
    """
    table.only("between", "radial")
    radial_held = table["radial"].choice(("free", "held"), "radial support", "free") == "held"
    if table["between"].given:
        return Support(read_between(table["between"], die), radial_held)
    side, level = _load_direction(die, workpiece, loaded)
    if not (faces := _farthest_faces(die, side, level)):
        raise table["between"].expected(
            "[[r, z], [r, z]], the part of the outline that the press holds, since the die has no "
            "flat back"
        )
    return Support(faces, radial_held)


def support_beside(ring: Tool, insert: Tool) -> Support | None:
    """A shrink ring stands on the press on the same side as its insert."""
    if ring.support is None or insert.support is None:
        return ring.support
    middles = np.array(insert.support.spans).mean(axis=1)
    side = UP if insert.outline.normal_at(middles)[:, 1].sum() > 0 else DOWN
    faces = _farthest_faces(ring.outline, side, 0.0)
    return Support(faces or ring.support.spans, ring.support.radial_held)


def _load_direction(
    die: Outline, workpiece: Outline | None, loaded: Sequence[Span]
) -> tuple[int | None, float]:
    """The direction in which the load pushes the die (UP, DOWN or None), and the load's mean z."""
    if workpiece is not None:
        return side_of(die, workpiece), float(workpiece.bounds[:, 1].mean())
    if not loaded:
        return None, float(die.bounds[:, 1].mean())
    ends = die.point_at(np.array(loaded))  # [span, start or end, r or z]
    # The body lies to the left of its outline, so a pressure pushes up where r grows.
    lift = float(np.sum(ends[:, 1, 0] ** 2 - ends[:, 0, 0] ** 2))
    side = None if abs(lift) <= COINCIDENT * diagonal(die) ** 2 else UP if lift > 0 else DOWN
    return side, float(ends[..., 1].mean())


def _farthest_faces(die: Outline, side: int | None, level: float) -> tuple[Span, ...]:
    """The flat faces that are farthest from z = `level`, among the faces that point to `side`.

    So a deep container stands on its base and does not hang from its top. A ring that is pushed in
    neither direction stands on its lower face, unless the upper face is farther.
    """
    tolerance = COINCIDENT * diagonal(die)
    facing = np.where(die.chords[:, 0] > 0, DOWN, UP)
    flat = (die.sweeps == 0) & (np.abs(die.chords[:, 1]) <= tolerance)
    if side is not None:
        flat &= facing == side
    if not flat.any():
        return ()
    distance = np.where(flat, facing * (die.vertices[:, 1] - level), -np.inf)
    chosen = distance >= distance.max() - tolerance
    chosen &= facing == facing[chosen].min()
    return tuple(
        Span(float(start), float(start + length))
        for start, length in zip(die.starts[chosen], die.lengths[chosen], strict=True)
    )
