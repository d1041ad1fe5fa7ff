"""Where two outlines run along each other."""

from typing import NamedTuple

import numpy as np

from pollux_py.geometry.checks import COINCIDENT, diagonal
from pollux_py.geometry.outline import Outline, Span


class Seam(NamedTuple):
    """A shared line or arc, as a span on each outline.

    The outlines run opposite ways, so `inner.start` is the same point as `outer.end`.
    """

    inner: Span
    outer: Span


def find_seams(inner: Outline, outer: Outline) -> tuple[Seam, ...]:
    """The surfaces that the two bodies share."""
    tolerance = 10 * COINCIDENT * diagonal(outer)
    corners = inner.project(outer.vertices, skip_axis=True)
    cut = inner.split(corners.arc_length[np.abs(corners.distance) <= tolerance])
    found = []
    real = ~cut.on_axis & (cut.lengths > 10 * tolerance)
    for start, length in zip(cut.starts[real], cut.lengths[real], strict=True):
        samples = inner.point_at(start + length * np.linspace(0, 1, 5))
        arc_lengths, distances = outer.project(samples, skip_axis=True)
        if np.abs(distances).max() <= tolerance:
            other = max(float(arc_lengths[2] - length / 2), 0.0)
            found.append(
                Seam(Span(float(start), float(start + length)), Span(other, other + length))
            )
    return tuple(found)
