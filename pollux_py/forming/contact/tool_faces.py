"""The tools as contact sees them: smooth faces of true lines and arcs, and their deflection."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.geometry.outline import SMOOTH_TURN, Outline, Span
from pollux_py.materials.friction import Friction

# Both as shares of the billet's size, the square root of its section's area.
CORNER_RADIUS = 0.015  # metal cannot flow round a sharp edge, so contact sees this radius there
SEALED_GAP = 0.004  # a sliding fit between two tools that is narrower lets no metal in
_WIDENING = 0.01  # of its radius; a seal between tools that give holds until it has opened this far


class ToolShape(NamedTuple):
    outline: Outline
    friction: Friction
    zones: tuple[tuple[Span, Friction], ...] = ()  # each overrides those before it
    covered: tuple[Span, ...] = ()  # by tools that stay on it


class FaceDeflection(NamedTuple):
    """How far the tools' surfaces are from where they are drawn, along d short straight edges."""

    first: Indices  # (tools + 1,) each tool's first edge; a rigid tool has none
    ends: Array  # (d, 2, 2) r and z of each edge's ends, as deflected
    moves: Array  # (d, 2, 2) the displacement there, mm
    runs: Array  # (d,) the length of the path through all the ends, up to each edge's second, mm


NO_DEFLECTION = FaceDeflection(
    np.zeros(1, np.int64), np.zeros((0, 2, 2)), np.zeros((0, 2, 2)), np.zeros(0)
)


class ToolFaces(NamedTuple):
    """k segments, as drawn, in f faces. A face runs from one sharp corner to the next."""

    middles: Array  # (k, 2)
    tangents: Array  # (k, 2) at the middle, counter-clockwise round the tool
    curvatures: Array  # (k,) positive where convex
    half_lengths: Array  # (k,)
    overhangs: Array  # (k, 2) how far contact reaches beyond the start and the end, mm
    frictions: Array  # (k, 3) mu, factor, tau
    rounded: Mask  # (k,) the arcs that stand for sharp edges
    first: Indices  # (f + 1,) each face's first segment
    tools: Indices  # (f,)
    corners: Array  # (f, 2) where each face starts
    concave: Mask  # (f,) whether that corner is concave, or makes one with another tool
    deflection: FaceDeflection = NO_DEFLECTION


def build_faces(
    tools: Sequence[ToolShape], positions: Array, size: float, *, giving: bool = False
) -> ToolFaces:
    """positions: (k, tools) their offsets along z at k instants late in the stroke.

    A corner that stays close to another tool at all of those instants is sealed. It stays sharp,
    and its faces reach across the gap. giving: the tools will deflect, which may widen that gap.
    """
    parts = [_tool_faces(tools, index, positions, size, giving) for index in range(len(tools))]
    *columns, _ = zip(*parts, _NO_FACES, strict=True)
    joined = ToolFaces._make((*map(np.concatenate, columns), NO_DEFLECTION))
    return joined._replace(first=np.append(0, np.cumsum(joined.first)))


_NO_FACES = ToolFaces(
    middles=np.zeros((0, 2)),
    tangents=np.zeros((0, 2)),
    curvatures=np.zeros(0),
    half_lengths=np.zeros(0),
    overhangs=np.zeros((0, 2)),
    frictions=np.zeros((0, 3)),
    rounded=np.zeros(0, dtype=bool),
    first=np.zeros(0, dtype=np.int64),
    tools=np.zeros(0, dtype=np.int64),
    corners=np.zeros((0, 2)),
    concave=np.zeros(0, dtype=bool),
)


def _tool_faces(
    tools: Sequence[ToolShape], index: int, positions: Array, size: float, giving: bool
) -> ToolFaces:
    """One tool's faces, with each one's count of segments instead of `first`."""
    tool = tools[index]
    outline = tool.outline.split(np.array([span for span, _ in tool.zones]).ravel())
    gaps = _clearances(outline.vertices, tools, index, positions)
    outline, rounded, gaps = _round_corners(outline, gaps, size)
    sharp = (np.abs(outline.turns) > SMOOTH_TURN) | outline.on_axis | np.roll(outline.on_axis, 1)
    concave = outline.turns < -SMOOTH_TURN
    if np.count_nonzero(sharp) == 1:  # a node in that corner needs a face on each side
        sharp[np.argmax(outline.vertices[:, 0] * ~sharp)] = True
    reach = gaps + giving * _WIDENING * outline.vertices[:, 0]
    overhang = np.where(gaps < SEALED_GAP * size, reach, 0.0) + 1e-6 * size
    overhang[concave | (outline.vertices[:, 0] == 0)] = math.inf
    order = np.roll(np.arange(len(sharp)), -np.argmax(sharp))
    order = order[~outline.on_axis[order]]
    middles = (outline.starts + outline.lengths / 2)[order]
    normals = outline.normal_at(middles)
    first = np.flatnonzero(sharp[order] | (np.arange(len(order)) == 0))
    overhangs = np.stack([overhang, np.roll(overhang, -1)], axis=1)[order]
    if giving:  # or a node would catch on the ledge that deflection leaves between two dies
        samples = outline.starts[:, None] + outline.lengths[:, None] * np.linspace(0.01, 0.99, 9)
        overhangs[_is_covered(tool, outline.point_at(samples[order]))] = -math.inf
    return ToolFaces(
        middles=outline.point_at(middles),
        tangents=np.stack([-normals[:, 1], normals[:, 0]], axis=1),
        curvatures=outline.curvatures[order],
        half_lengths=outline.lengths[order] / 2,
        overhangs=overhangs,
        frictions=_frictions(tool, outline.point_at(middles)),
        rounded=rounded[order],
        first=np.diff(first, append=len(order)),
        tools=np.full(len(first), index, dtype=np.int64),
        corners=outline.vertices[order[first]],
        concave=(concave | _inner_corners(outline, tool, tools))[order[first]],
    )


def _inner_corners(outline: Outline, tool: ToolShape, tools: Sequence[ToolShape]) -> Mask:
    """(n,) the vertices at which the tool makes a concave corner with one that stays on it."""
    ends = tool.outline.point_at(np.ravel(tool.covered))
    tolerance = 1e-5 * outline.perimeter
    turns = outline.turns.copy()
    for other in (each.outline for each in tools if each is not tool):
        together = np.linalg.norm(outline.vertices[:, None] - other.vertices, axis=2) < tolerance
        turns += together @ other.turns
    at_end = (np.linalg.norm(outline.vertices[:, None] - ends, axis=2) < tolerance).any(axis=1)
    return at_end & (outline.vertices[:, 0] > 0) & (turns < math.pi - SMOOTH_TURN)


def _is_covered(tool: ToolShape, points: Array) -> Mask:
    """(k,) whether other tools cover all the (k, n, 2) points of each segment."""
    arc_lengths = tool.outline.project(points.reshape(-1, 2)).arc_length
    covered = np.zeros(len(arc_lengths), dtype=bool)
    for span in tool.covered:
        covered |= span.contains(arc_lengths, tool.outline.perimeter)
    return np.all(covered.reshape(points.shape[:2]), axis=1)


def _frictions(tool: ToolShape, points: Array) -> Array:
    laws = np.tile(np.array(tool.friction, dtype=float), (len(points), 1))
    arc_lengths = tool.outline.project(points).arc_length
    for span, friction in tool.zones:
        laws[span.contains(arc_lengths, tool.outline.perimeter)] = friction
    return laws


def _clearances(vertices: Array, tools: Sequence[ToolShape], index: int, positions: Array) -> Array:
    """How far each vertex of one tool keeps from the nearest other tool."""
    nearest = np.full(len(vertices), math.inf)
    for other, tool in enumerate(tools):
        if other != index:
            shifts = np.unique(positions[:, index] - positions[:, other])
            distances = [tool.outline.shifted(-dz).project(vertices).distance for dz in shifts]
            nearest = np.minimum(nearest, np.maximum(np.max(distances, axis=0), 0))
    return nearest


def _round_corners(outline: Outline, gaps: Array, size: float) -> tuple[Outline, Mask, Array]:
    """The outline with an arc at each open convex corner; which those are; the vertices' gaps."""
    corner = (outline.turns > SMOOTH_TURN) & (outline.vertices[:, 0] > 0)
    corner &= gaps >= SEALED_GAP * size
    room = 0.45 * np.minimum(outline.lengths, np.roll(outline.lengths, 1))
    wanted = CORNER_RADIUS * size * np.maximum(np.tan(outline.turns / 2), 0.5)
    cuts = np.where(corner, np.minimum(wanted, room), 0.0)
    bends = outline.turns + cuts * (outline.curvatures + np.roll(outline.curvatures, 1))
    remainders = outline.curvatures * (outline.lengths - cuts - np.roll(cuts, -1))
    keep = np.stack([corner, np.ones_like(corner)], axis=1).ravel()
    arc_lengths = np.stack([outline.starts - cuts, outline.starts + cuts], axis=1).ravel()[keep]
    sweeps = np.stack([bends, remainders], axis=1).ravel()[keep]
    rounded = np.tile([True, False], len(corner))[keep]
    return Outline(outline.point_at(arc_lengths), sweeps), rounded, np.repeat(gaps, 2)[keep]
