"""The gap between each surface node of the workpiece and each face of a tool."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.forming.contact.tool_faces import FaceDeflection, ToolFaces
from pollux_py.forming.workpiece.surface import WorkpieceSurface
from pollux_py.geometry.box_tree import nearest_on_segment
from pollux_py.jit.compiler import kernel

# A node can only meet a face whose normal opposes its own by at least this cosine. That keeps it
# off the far side of a thin rib, and out of the joint between two tools.
_FACING = 0.02
_START_DEPTH = 0.25  # of an edge's length: how deep a node may already lie and still be pushed out


class ContactGaps(NamedTuple):
    """(s, f) arrays. A pair that cannot touch has an infinite gap."""

    gaps: Array  # mm, negative inside the tool
    normals: Array  # (s, f, 2) the tool's outward normal
    segments: Indices


def find_gaps(
    faces: ToolFaces,
    offsets: Array,
    surface: WorkpieceSurface,
    movement: Array | None = None,
    deflections: Array | None = None,
) -> ContactGaps:
    """offsets: (tools,) their travel at the start. movement: (s, f, 2) relative to each face.

    deflections: (s, tools, 2) of the tools beside each node, in place of the faces' own.
    """
    if movement is None and deflections is None:
        return _gaps_at_rest(_Placement(faces, offsets, surface))
    shape = (len(surface.nodes), len(faces.tools))
    found = ContactGaps(
        np.full(shape, np.inf), np.zeros((*shape, 2)), np.zeros(shape, dtype=np.int64)
    )
    if deflections is None:
        deflections = surface_deflections(faces, offsets, surface)
    moved = np.zeros((*shape, 2)) if movement is None else movement
    _search(faces, offsets, deflections, surface, moved, found)
    return found


class _Placement:
    """A surface among the tools, as a cache key."""

    def __init__(self, faces: ToolFaces, offsets: Array, surface: WorkpieceSurface) -> None:
        self.faces, self.offsets, self.surface = faces, offsets.copy(), surface
        self._key = id(faces), offsets.tobytes(), id(surface)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Placement) and self._key == other._key


@lru_cache(maxsize=8)  # the loads, the heat, the mesh and the next increment all ask for them
def _gaps_at_rest(placed: _Placement) -> ContactGaps:
    faces, offsets, surface = placed.faces, placed.offsets, placed.surface
    return find_gaps(faces, offsets, surface, None, _deflections_at_rest(placed))


def surface_deflections(faces: ToolFaces, offsets: Array, surface: WorkpieceSurface) -> Array:
    """`deflections_at` the surface's nodes."""
    return _deflections_at_rest(_Placement(faces, offsets, surface))


@lru_cache(maxsize=8)
def _deflections_at_rest(placed: _Placement) -> Array:
    return deflections_at(placed.faces, placed.offsets, placed.surface.points)


def deflections_at(faces: ToolFaces, offsets: Array, points: Array) -> Array:
    """(n, tools, 2) the displacement of each tool where it is nearest to each of (n, 2) points."""
    found = np.zeros((len(points), len(offsets), 2))
    if len(faces.deflection.ends):
        _nearest_deflections(faces.deflection, offsets, np.ascontiguousarray(points), found)
    return found


@kernel
def _nearest_deflections(
    deflection: FaceDeflection, offsets: Array, points: Array, found: Array
) -> None:
    """A point that lies far from one edge is far from the next few too, so those are skipped."""
    first, ends, moves, runs = deflection
    for tool in range(len(offsets)):
        best = first[tool]  # that of the point before, which narrows the search from its start
        for i in range(len(points) if first[tool] < first[tool + 1] else 0):
            r, z = points[i, 0], points[i, 1] - offsets[tool]
            nearest, share = nearest_on_segment(ends[best], r, z)
            out_of_reach = -math.inf  # up to this run along the edges
            for k in range(first[tool], first[tool + 1]):
                if runs[k] >= out_of_reach:
                    distance, along = nearest_on_segment(ends[k], r, z)
                    if distance < nearest:
                        nearest, share, best = distance, along, k
                    out_of_reach = runs[k] + distance - nearest
            for j in range(2):
                found[i, tool, j] = (1 - share) * moves[best, 0, j] + share * moves[best, 1, j]


@kernel
def _search(
    faces: ToolFaces,
    offsets: Array,
    deflections: Array,
    surface: WorkpieceSurface,
    movement: Array,
    found: ContactGaps,
) -> None:
    for i in range(len(surface.nodes)):
        for f in range(len(faces.tools)):
            tool = faces.tools[f]
            r = surface.points[i, 0] + movement[i, f, 0] - deflections[i, tool, 0]
            z = surface.points[i, 1] + movement[i, f, 1] - deflections[i, tool, 1] - offsets[tool]
            # A node cannot be deeper than it has moved; if it seems so, it is beyond the tool.
            depth = abs(movement[i, f, 0]) + abs(movement[i, f, 1])
            depth += _START_DEPTH * surface.lengths[i]
            nearest = math.inf
            for k in range(faces.first[f], faces.first[f + 1]):
                dr, dz = r - faces.middles[k, 0], z - faces.middles[k, 1]
                if dr * dr + dz * dz > (nearest + faces.half_lengths[k]) ** 2:
                    continue
                gap, n_r, n_z = _project(faces, k, dr, dz)
                facing = n_r * surface.normals[i, 0] + n_z * surface.normals[i, 1] < -_FACING
                if abs(gap) >= nearest or not facing:
                    continue
                run = _run_along(faces, k, dr, dz)
                beyond = max(abs(run) - faces.half_lengths[k], 0.0)
                distance = math.sqrt(gap * gap + beyond * beyond)
                if distance >= nearest:
                    continue
                nearest = distance
                overhang = min(faces.overhangs[k, int(run > 0)], depth) + 0.02 * abs(gap)
                found.gaps[i, f] = gap if beyond <= overhang and gap > -depth else math.inf
                found.normals[i, f, 0], found.normals[i, f, 1] = n_r, n_z
                found.segments[i, f] = k


@kernel
def _project(faces: ToolFaces, k: int, dr: float, dz: float) -> tuple[float, float, float]:
    """The gap and the normal, for a point that is so far from a segment's middle."""
    t_r, t_z, curvature = faces.tangents[k, 0], faces.tangents[k, 1], faces.curvatures[k]
    along, outward = dr * t_r + dz * t_z, dr * t_z - dz * t_r
    if curvature == 0:
        return outward, t_z, -t_r
    x, y = curvature * along, 1 + curvature * outward
    ratio = max(math.sqrt(x * x + y * y), 1e-300)
    sine, cosine = x / ratio, y / ratio
    return (ratio - 1) / curvature, cosine * t_z + sine * t_r, sine * t_z - cosine * t_r


@kernel
def _run_along(faces: ToolFaces, k: int, dr: float, dz: float) -> float:
    """The arc length from the segment's middle to that point's foot."""
    t_r, t_z, curvature = faces.tangents[k, 0], faces.tangents[k, 1], faces.curvatures[k]
    along, outward = dr * t_r + dz * t_z, dr * t_z - dz * t_r
    return (
        math.atan2(curvature * along, 1 + curvature * outward) / curvature if curvature else along
    )
