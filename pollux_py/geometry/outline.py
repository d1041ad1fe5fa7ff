"""A closed, counter-clockwise outline of lines and circular arcs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask, joined_ranges
from pollux_py.geometry.segments import Segments, nearest_places, points_along

# A smaller turn at a vertex, in radians, is rounding in the drawing and not a corner.
SMOOTH_TURN = np.radians(1.0)
_SAME_KNOT = 1e-6  # of a turn round a closed curve; knots that are nearer are one


class Span(NamedTuple):
    """Arc lengths from `start` to `end`, counter-clockwise. `end` may pass the perimeter."""

    start: float
    end: float

    def contains(self, arc_lengths: Array, perimeter: float) -> Mask:
        return (arc_lengths - self.start) % perimeter <= self.end - self.start


class Projection(NamedTuple):
    arc_length: Array  # (n,) arc length of the nearest point
    distance: Array  # (n,) positive outside the body


@dataclass(frozen=True, eq=False)
class Outline:
    """Segment i runs from vertex i to vertex i + 1, with the body on its left.

    vertices: (n, 2) r and z, mm; the first is not repeated at the end.
    sweeps: (n,) the angle that each segment turns through, radians: 0 for a line, positive for a
        convex arc, negative for a concave one; at most pi in size.

    Arc lengths are measured from vertex 0.
    """

    vertices: Array
    sweeps: Array

    @cached_property
    def chords(self) -> Array:
        return np.roll(self.vertices, -1, axis=0) - self.vertices

    @cached_property
    def lengths(self) -> Array:
        return np.hypot(*self.chords.T) / np.sinc(self.sweeps / (2 * np.pi))

    @cached_property
    def starts(self) -> Array:
        """(n,) the arc length of each vertex."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def perimeter(self) -> float:
        return float(self.lengths.sum())

    @cached_property
    def curvatures(self) -> Array:
        """(n,) 1 / radius; negative where concave."""
        return self.sweeps / self.lengths

    @cached_property
    def headings(self) -> Array:
        """(n,) the direction in which each segment sets out, radians from the r axis."""
        return np.arctan2(self.chords[:, 1], self.chords[:, 0]) - self.sweeps / 2

    @cached_property
    def turns(self) -> Array:
        """(n,) the sharp turn at each vertex, radians; negative at a concave corner."""
        turn = self.headings - np.roll(self.headings + self.sweeps, 1)
        return (turn + np.pi) % (2 * np.pi) - np.pi

    @cached_property
    def on_axis(self) -> Mask:
        """(n,) the segments that lie on the axis, and so are no surface."""
        at_axis = self.vertices[:, 0] == 0
        return at_axis & np.roll(at_axis, -1) & (self.sweeps == 0)

    @cached_property
    def bounds(self) -> Array:
        """[[r_min, z_min], [r_max, z_max]]."""
        points = self.polygon()
        return np.array([points.min(axis=0), points.max(axis=0)])

    @cached_property
    def area(self) -> float:
        return self._section_moment(0)

    @cached_property
    def volume(self) -> float:
        return 2 * np.pi * self._section_moment(1)

    def segment_at(self, arc_lengths: Array) -> Indices:
        return np.searchsorted(self.starts, arc_lengths % self.perimeter, side="right") - 1

    def point_at(self, arc_lengths: Array) -> Array:
        """(..., 2) r and z."""
        segment = self.segment_at(arc_lengths)
        return self._point_on_segment(segment, arc_lengths % self.perimeter - self.starts[segment])

    def normal_at(self, arc_lengths: Array) -> Array:
        """(..., 2) the outward unit normal."""
        segment = self.segment_at(arc_lengths)
        run = arc_lengths % self.perimeter - self.starts[segment]
        heading = self.headings[segment] + self.curvatures[segment] * run
        return np.stack([np.sin(heading), -np.cos(heading)], axis=-1)

    def project(self, points: Array, *, skip_axis: bool = False) -> Projection:
        """The outline's nearest point to each of the (n, 2) points, and the signed distance."""
        candidates = np.flatnonzero(~(self.on_axis & skip_axis))
        points = np.array(points, dtype=float, order="C")
        segment, run = np.zeros(len(points), dtype=int), np.zeros(len(points))
        nearest_places(self._segments, candidates, points, segment, run)
        away = points - self._point_on_segment(segment, run)
        # At a vertex, the bisector of the two normals tells inside from outside.
        following = (segment + 1) % len(self.sweeps)
        facing = self.headings[segment] + self.curvatures[segment] * run
        facing -= np.where(run <= 0, self.turns[segment] / 2, 0)
        facing += np.where(run >= self.lengths[segment], self.turns[following] / 2, 0)
        outside = away[:, 0] * np.sin(facing) - away[:, 1] * np.cos(facing)
        return Projection(self.starts[segment] + run, np.copysign(np.hypot(*away.T), outside))

    def polygon(self, max_turn: float = np.radians(3.0)) -> Array:
        """(k, 2) points round the outline, arcs cut into chords of at most `max_turn`."""
        counts = np.maximum(np.ceil(np.abs(self.sweeps) / max_turn), 1).astype(int)
        segment, index = joined_ranges(0, counts)
        return self._point_on_segment(segment, self.lengths[segment] * index / counts[segment])

    def shifted(self, dz: float) -> "Outline":
        return Outline(self.vertices + np.array([0.0, dz]), self.sweeps)

    def split(self, arc_lengths: Array) -> "Outline":
        """The same shape, with a vertex at each of the arc lengths too."""
        starts = insert_knots(np.append(self.starts, self.perimeter), arc_lengths)[:-1]
        lengths = np.diff(starts, append=self.perimeter)
        return Outline(self.point_at(starts), self.curvatures[self.segment_at(starts)] * lengths)

    @cached_property
    def _segments(self) -> Segments:
        vertices = np.array(self.vertices, dtype=float, order="C")
        return Segments(vertices, self.headings, self.curvatures, self.lengths, self.on_axis)

    def _point_on_segment(self, segment: Indices, run: Array) -> Array:
        """The points at the distances `run` from the starts of the segments, of the same shape."""
        points = np.empty((np.size(run), 2))
        points_along(self._segments, np.ravel(segment), np.ravel(run), points)
        return points.reshape(*np.shape(run), 2)

    def _section_moment(self, power: int) -> float:
        """The integral of r**power over the section, by Green's theorem."""
        abscissae, weights = np.polynomial.legendre.leggauss(12)
        run = self.lengths[:, None] * (abscissae + 1) / 2
        segment = np.indices(run.shape)[0]
        dz = np.sin(self.headings[segment] + self.curvatures[segment] * run) * self.lengths[segment]
        r = self._point_on_segment(segment, run)[..., 0]
        return float(np.sum(r ** (power + 1) * dz * weights) / (2 * (power + 1)))


def insert_knots(knots: Array, breaks: Array) -> Array:
    """The knots of a closed curve, from 0 to a full turn, with one at each of `breaks` too."""
    period = knots[-1]
    for parameter in breaks % period:
        if np.abs(knots - parameter).min() > _SAME_KNOT * period:
            knots = np.sort(np.append(knots, parameter))
    return knots
