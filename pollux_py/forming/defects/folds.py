"""Finds where the workpiece's surface has met itself."""

import numpy as np
import shapely

from pollux_py.arrays import Array, Indices
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import edge_shapes
from pollux_py.forming.workpiece.surface import on_axis

# Both as shares of the billet's size.
CREASE_DEPTH = 0.02  # a shallower crease is the elements' own, and the next mesh bridges it
_CLOSED_BORE = 0.01  # the radius at which a ring's bore has closed on the axis
_QUARTERS = edge_shapes(np.arange(4) / 4)


def find_fold(mesh: Mesh, billet_size: float, first_bore: float) -> tuple[float, float] | None:
    """r and z of a fold, or None. first_bore: the billet's least radius before forging, mm."""
    points = (_QUARTERS @ mesh.nodes.take(mesh.boundary, axis=0)).reshape(-1, 2)
    r, z = points[np.argmin(points[:, 0])]
    if not on_axis(mesh).any() and r < min(_CLOSED_BORE * billet_size, first_bore / 2):
        return float(r), float(z)
    first, second = self_crossings(points)
    if not len(first):
        return None
    ends = np.roll(points, -1, axis=0)
    arc_lengths = np.cumsum(np.linalg.norm(ends - points, axis=1))
    apart = np.abs(arc_lengths[first] - arc_lengths[second])
    loops = np.minimum(apart, arc_lengths[-1] - apart)
    if loops.max() < 2 * CREASE_DEPTH * billet_size:
        return None
    r, z = (points + ends)[first[np.argmax(loops)]] / 2
    return float(r), float(z)


def self_crossings(points: Array) -> Indices:
    """(2, k) the sides of a closed polygon that cross each other, each pair in both orders."""
    if shapely.is_simple(shapely.linearrings(points)):
        return np.zeros((2, 0), dtype=int)
    sides = shapely.linestrings(np.stack([points, np.roll(points, -1, axis=0)], axis=1))
    return shapely.STRtree(sides).query(sides, predicate="crosses")
