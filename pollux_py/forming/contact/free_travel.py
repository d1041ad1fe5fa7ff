"""How far a tool or the workpiece can move along z before the two meet.

Unlike `geometry.clearance`, this serves bodies that are in contact already. A mesh lies a little
inside the tool that it touches, and its walls lean a little. Here such a wall slides along the
tool; `geometry.clearance` would find it blocked.
"""

import math

import numpy as np

from pollux_py.arrays import Array
from pollux_py.geometry.outline import Outline

_STEEPEST = 1e-3  # the z component of a normal, below which a wall is parallel to the motion


def free_travel(moving: Array, still: Array, direction: int) -> float:
    """The free travel of one counter-clockwise polygon toward another; infinite if they miss."""
    return min(_cast_rays(moving, still, direction), _cast_rays(still, moving, -direction))


def tool_polygon(outline: Outline, offset: float) -> Array:
    return outline.shifted(offset).polygon(np.radians(0.5))


def _cast_rays(points: Array, polygon: Array, direction: int) -> float:
    """From the points along z to the polygon's edges that face them."""
    ends = np.roll(polygon, -1, axis=0)
    edges = ends - polygon
    facing = direction * edges[:, 0] > _STEEPEST * np.hypot(*edges.T)
    # Points only count where their own body faces the motion, and a little inside its walls.
    steps = np.roll(points, -1, axis=0) - points
    leading = -direction * steps[:, 0] > _STEEPEST * np.hypot(*steps.T)
    rays = np.vstack([(points + share * steps)[leading] for share in (1e-4, 1 - 1e-4)])
    slack = 1e-3 * float(np.ptp(points[:, 1]).clip(max=np.ptp(polygon[:, 1])))
    nearest = math.inf
    for batch in np.array_split(rays, 1 + len(rays) * int(facing.sum()) // 1_000_000):
        share = (batch[:, :1] - polygon[facing, 0]) / edges[facing, 0]
        distance = direction * (polygon[facing, 1] + share * edges[facing, 1] - batch[:, 1:])
        hits = distance[(share >= 0) & (share <= 1) & (distance > -slack)]
        nearest = min(nearest, float(hits.min(initial=math.inf)))
    return max(nearest, 0.0)
