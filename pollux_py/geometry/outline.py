"""A closed, counter-clockwise outline of lines and circular arcs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask, joined_ranges
from pollux_py.geometry.segments import Segments, points_at, project_points

# A smaller turn at a vertex, in radians, is rounding in the drawing and not a corner.
SMOOTH_TURN = np.radians(1.0)
_SAME_KNOT = 1e-6  # of a turn round a closed curve; knots that are nearer are one
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(12)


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
        points = np.empty((np.size(arc_lengths), 2))
        points_at(self.segments, np.array(arc_lengths, dtype=float).ravel(), points)
        return points.reshape(*np.shape(arc_lengths), 2)

    def normal_at(self, arc_lengths: Array) -> Array:
        """(..., 2) the outward unit normal."""
        segment = self.segment_at(arc_lengths)
        run = arc_lengths % self.perimeter - self.starts[segment]
        heading = self.headings[segment] + self.curvatures[segment] * run
        return np.stack([np.sin(heading), -np.cos(heading)], axis=-1)

    def project(self, points: Array, *, skip_axis: bool = False) -> Projection:
        """The outline's nearest point to each of the (n, 2) points, and the signed distance."""
        found = Projection(np.empty(len(points)), np.empty(len(points)))
        points = np.array(points, dtype=float, order="C")
        project_points(self.segments, self.on_axis & skip_axis, points, *found)
        return found

    def polygon(self, max_turn: float = np.radians(3.0)) -> Array:
        """(k, 2) points round the outline, arcs cut into chords of at most `max_turn`."""
        counts = np.maximum(np.ceil(np.abs(self.sweeps) / max_turn), 1).astype(int)
        segment, index = joined_ranges(0, counts)
        return self.point_at(self.starts[segment] + self.lengths[segment] * index / counts[segment])

    def shifted(self, dz: float) -> "Outline":
        return Outline(self.vertices + np.array([0.0, dz]), self.sweeps)

    def split(self, arc_lengths: Array) -> "Outline":
        """The same shape, with a vertex at each of the arc lengths too."""
        starts = insert_knots(np.append(self.starts, self.perimeter), arc_lengths)[:-1]
        lengths = np.diff(starts, append=self.perimeter)
        return Outline(self.point_at(starts), self.curvatures[self.segment_at(starts)] * lengths)

    @cached_property
    def segments(self) -> Segments:
        """The outline as kernels take it."""
        directions = np.column_stack([np.cos(self.headings), np.sin(self.headings)])
        directions[self.on_axis, 0] = 0  # cos(pi / 2) is not quite zero
        vertices = np.array(self.vertices, dtype=float, order="C")
        starts = np.append(self.starts, self.perimeter)
        return Segments(vertices, directions, self.curvatures, starts, self.lengths, self.turns)

    def _section_moment(self, power: int) -> float:
        """The integral of r**power over the section, by Green's theorem."""
        run = self.lengths[:, None] * (_ABSCISSAE + 1) / 2
        segment = np.indices(run.shape)[0]
        dz = np.sin(self.headings[segment] + self.curvatures[segment] * run) * self.lengths[segment]
        r = self.point_at(self.starts[segment] + run)[..., 0]
        return float(np.sum(r ** (power + 1) * dz * _WEIGHTS) / (2 * (power + 1)))


def insert_knots(knots: Array, breaks: Array) -> Array:
    """The knots of a closed curve, from 0 to a full turn, with one at each of `breaks` too."""
    period = knots[-1]
    for parameter in breaks % period:
        if np.abs(knots - parameter).min() > _SAME_KNOT * period:
            knots = np.sort(np.append(knots, parameter))
    return knots
