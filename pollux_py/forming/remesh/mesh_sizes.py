"""How large the workpiece's elements should be, given its shape and the tools around it."""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask, rolled
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.sizing import SizeField
from pollux_py.forming.contact.gaps import ContactGaps, find_gaps
from pollux_py.forming.contact.tool_faces import ToolFaces
from pollux_py.forming.workpiece.surface import (
    CORNER_TURN,
    WorkpieceSurface,
    edge_lengths,
    surface_of,
)
from pollux_py.geometry.box_tree import nearest_points
from pollux_py.jit.compiler import kernel

# Element sizes, each of which `refine` divides. These five are shares of the billet's size.
_LARGEST = 1 / 12
_SMALLEST = 1 / 400
_AT_CORNER = 1 / 60  # where a corner of the workpiece rubs on a tool
_AT_FRONT = 1 / 44  # at the edge of a contact, where the surface leaves a tool
_ON_CURVE = 1 / 100  # the least that the surface's own curvature can ask for

_CONVEX_ARC = 0.25  # of the radius of a tool's convex arc
_CONCAVE_ARC = 0.1  # of a fillet's radius: it fills node by node, and that is where a die cracks
_FREE_ARC = 0.4  # of the surface's own radius
_CLOSING = 1.0  # of the gap to a tool
# A free surface that closes on a fillet needs this share of its radius, plus this share of the gap.
_IN_FILLET, _IN_FILLET_GAP = 0.06, 0.16
_AHEAD = 0.05  # of the distance from where metal lands; beyond, `refine_contact` fades out
_ACROSS = 1 / 4  # of the local thickness
_FORCE_RIPPLE = 0.02  # the share of the area that bears the press which one node may add
_GROWTH = 0.3
_ALONG_ARC = np.linspace(-1, 1, 9)  # where the size sources lie, from one end to the other


class MeshScale(NamedTuple):
    billet: float  # the square root of its section's area, mm
    largest: float | None = None  # the user's largest element
    refine: float = 1.0
    # Divides the sizes wherever nodes land on a tool or leave it. Each one that does makes the
    # tool's load jump.
    refine_contact: float = 1.0
    hot_spots: Array = np.zeros((0, 3))  # r, z and the element size that a die needs there


def wanted_sizes(mesh: Mesh, faces: ToolFaces, offsets: Array, scale: MeshScale) -> SizeField:
    surface = surface_of(mesh)
    found = find_gaps(faces, offsets, surface)
    touching = np.ascontiguousarray(found.gaps.T) < 0.02 * surface.lengths  # [face, node]
    rubbing = (touching & faces.frictions.any(axis=1).take(found.segments.T)).any(axis=0)
    free = ~touching.any(axis=0) & (surface.points[:, 0] > 0)
    front = rubbing & (rolled(free, 1) | rolled(free, -1))
    if scale.refine_contact > 1:  # friction turns round at the axis, and pulls the die apart there
        front |= rubbing & (surface.points[:, 0] == 0)
    corner = (np.abs(surface.turns) > CORNER_TURN) & (surface.points[:, 0] > 0)

    sizes = _ACROSS * _thicknesses(surface)
    bent = np.maximum(_FREE_ARC * _radii(mesh, surface), _ON_CURVE * scale.billet)
    sizes = np.minimum(sizes, np.where(free, bent, np.inf))
    sizes = np.minimum(sizes, _landing_sizes(faces, surface, found, front, free, scale))
    sizes = np.minimum(sizes, _sizes_for_force(surface, np.asarray(touching.any(axis=0)), free))
    singular = corner & (rubbing | (surface.turns < 0))
    sizes = np.minimum(sizes, np.where(singular, _AT_CORNER * scale.billet, np.inf))
    sources = np.vstack(
        [
            np.column_stack([surface.points, sizes]),
            _tool_arcs(faces, offsets) / [1, 1, scale.refine_contact],
            _tool_corners(faces, offsets, _AT_CORNER * scale.billet),
        ]
    )
    sources[:, 2] = np.maximum(sources[:, 2], _SMALLEST * scale.billet) / scale.refine
    largest = scale.largest or _LARGEST * scale.billet / scale.refine
    return SizeField(
        np.vstack([sources, scale.hot_spots]), largest, _GROWTH / math.sqrt(scale.refine)
    )


def _landing_sizes(
    faces: ToolFaces,
    surface: WorkpieceSurface,
    found: ContactGaps,
    front: Mask,
    free: Mask,
    scale: MeshScale,
) -> Array:
    """(s,) at the edges of contact, and on free surfaces that are about to lie down on a tool."""
    at_front, gaps = _AT_FRONT * scale.billet, np.maximum(found.gaps.T, 0, order="C")
    closing = np.maximum(_CLOSING * gaps.min(axis=0, initial=np.inf), at_front)
    fillet_radii = -1 / np.minimum(faces.curvatures, -1e-300).take(found.segments.T)
    in_fillet = (_IN_FILLET * fillet_radii + _IN_FILLET_GAP * gaps).min(axis=0, initial=np.inf)
    sizes = np.where(front, at_front, np.where(free, np.minimum(closing, in_fillet), np.inf))
    # A surface that only runs alongside a tool lands late, if at all, and can wait for that.
    free_gaps = np.where(free, gaps, np.inf)
    nearest = free_gaps.argmin(axis=1)[free_gaps.min(axis=1) < scale.billet]
    landing = surface.points[np.union1d(np.flatnonzero(front), nearest)]
    ahead = _AHEAD * nearest_points(landing, surface.points).distances if len(landing) else np.inf
    return np.clip(ahead, sizes / scale.refine_contact, sizes)


def _sizes_for_force(surface: WorkpieceSurface, touching: Mask, free: Mask) -> Array:
    """(s,) at the edges of contact, where each node that lands raises the force by its area."""
    axial = surface.areas[:, 1] * touching
    bearing = np.where(axial > 0, axial[axial > 0].sum(), -axial[axial < 0].sum())
    rings = np.pi * surface.points[:, 0] * np.abs(surface.normals[:, 1])  # a node's area, by size
    lands = touching & (rolled(free, 1) | rolled(free, -1)) & (rings > 0)
    lands &= np.abs(surface.turns) < CORNER_TURN
    return np.divide(_FORCE_RIPPLE * bearing, rings, out=np.full(len(rings), np.inf), where=lands)


def _tool_arcs(faces: ToolFaces, offsets: Array) -> Array:
    """(k, 3) size sources along the tools' arcs."""
    arcs = np.flatnonzero(faces.curvatures)
    curvature = faces.curvatures[arcs, None]
    angles = curvature * faces.half_lengths[arcs, None] * _ALONG_ARC
    along, inward = np.sin(angles) / curvature, (1 - np.cos(angles)) / curvature
    t_r, t_z = faces.tangents[arcs, 0, None], faces.tangents[arcs, 1, None]
    travel = np.repeat(offsets[faces.tools], np.diff(faces.first))[arcs, None]
    r = faces.middles[arcs, 0, None] + along * t_r - inward * t_z
    z = faces.middles[arcs, 1, None] + along * t_z + inward * t_r + travel
    sizes = np.where(curvature > 0, _CONVEX_ARC, _CONCAVE_ARC) / np.abs(curvature)
    return np.stack([r, z, np.broadcast_to(sizes, r.shape)], axis=-1).reshape(-1, 3)


def _tool_corners(faces: ToolFaces, offsets: Array, size: float) -> Array:
    """(k, 3) size sources at the tools' sharp concave corners."""
    points = faces.corners + offsets[faces.tools, None] * [0, 1]
    return np.column_stack([points, np.full(len(points), size)])[faces.concave]


def _radii(mesh: Mesh, surface: WorkpieceSurface) -> Array:
    """(s,) the radius of curvature of each edge, at its middle node."""
    start, middle, end = mesh.nodes.take(mesh.boundary.T, axis=0)
    first, second = middle - start, end - middle
    cross = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
    turn = 2 * np.abs(np.arctan2(cross, first[:, 0] * second[:, 0] + first[:, 1] * second[:, 1]))
    radii = np.full(len(surface.nodes), np.inf)
    radii[1::2] = edge_lengths(mesh) / np.maximum(turn, 1e-9)
    return radii


def _thicknesses(surface: WorkpieceSurface) -> Array:
    distances = np.full(len(surface.nodes), np.inf)
    _cast_inward(surface.points, surface.normals, distances)
    return distances


@kernel
def _cast_inward(points: Array, normals: Array, distances: Array) -> None:
    """The distance from each middle node, along its inward normal, to the opposite wall."""
    count = len(points)
    for i in range(1, count, 2):
        d_r, d_z = -normals[i, 0], -normals[i, 1]
        for j in range(count):
            k = j + 1 if j + 1 < count else 0
            e_r, e_z = points[k, 0] - points[j, 0], points[k, 1] - points[j, 1]
            facing = d_r * e_z - d_z * e_r
            if facing <= 0 or facing**2 < 0.5 * (e_r**2 + e_z**2):
                continue
            w_r, w_z = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
            distance = (w_r * e_z - w_z * e_r) / facing
            if distance > 0 and 0 <= (w_r * d_z - w_z * d_r) / facing <= 1:
                mirror = 2 if points[j, 0] == 0 and points[k, 0] == 0 else 1
                distances[i] = min(distances[i], mirror * distance)
