"""Tractions along an outline: what the workpiece hands to a die."""

from typing import NamedTuple

from pollux_py.arrays import Array


class SurfaceLoad(NamedTuple):
    """Pieces of an outline, each with a traction that is linear in arc length. Pieces add up.

    arc_lengths: (n, 2) of each piece's start and end. The end may pass the perimeter.
    tractions: (n, 2, 2) [piece, start or end, r or z], MPa, acting on the body of the outline.
    """

    arc_lengths: Array
    tractions: Array
