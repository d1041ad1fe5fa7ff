"""The stretch of a die's surface that the workpiece or a given pressure loads."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.case.model import Tool
from pollux_py.records.result import Result

_TOUCHED = 1e-3  # of the highest pressure
_BEYOND = 0.15  # of the loaded length: so much more is shown at either end
_LEAST_APART, _MOST_APART = 0.07, 0.3  # of the face's length, between two marks


class WorkingFace(NamedTuple):
    """Its nodes run from the end that is nearer to the axis, or else from the upper one."""

    nodes: Indices  # (k,) of the die's mesh
    points: Array  # (k, 2) mm
    distances: Array  # (k,) mm
    inward: Array  # (k, 2) the normals
    marks: Array  # the distances of its ends and of the corners between them

    @property
    def tangents(self) -> Array:
        return self.inward[:, ::-1] * [1, -1]

    def distance_of(self, point: tuple[float, float]) -> float | None:
        """None if the point is not on the face."""
        apart = np.hypot(*(self.points - point).T)
        return float(self.distances[np.argmin(apart)]) if apart.min() < 1e-3 else None


def working_face(result: Result, tool: Tool) -> WorkingFace | None:
    """None for a die that only other dies and the press bear on, such as a ring."""
    stored = [frame.fields[tool.name] for frame in result.frames if tool.name in frame.fields]
    if not stored or "contact_pressure" not in stored[0].values:
        return None
    mesh, outline = stored[0].mesh, tool.outline
    ring = mesh.boundary_nodes
    arcs = outline.project(mesh.nodes[ring]).arc_length
    pressures = np.max([np.abs(body.values["contact_pressure"][ring]) for body in stored], axis=0)
    on_axis = np.abs(mesh.nodes[ring, 0]) < 1e-9 * outline.perimeter
    on_axis &= np.roll(on_axis, 1) & np.roll(on_axis, -1)  # its two ends are surface too
    held = np.zeros(len(ring), dtype=bool)
    for joint in (each for each in result.case.joints if each.meets_at is None):
        for span in joint.spans_on(tool.name):
            held |= span.contains(arcs, outline.perimeter)
    held |= np.roll(held, 1) | np.roll(held, -1)
    loaded = (pressures > _TOUCHED * pressures.max()) & ~held & ~on_axis
    if not loaded.any():
        return None
    chosen = _stretch_round(mesh.nodes[ring], loaded, held | on_axis)
    (first_r, first_z), (last_r, last_z) = mesh.nodes[ring[chosen[[0, -1]]]].round(3)
    way = 1 if (first_r, -first_z) <= (last_r, -last_z) else -1
    chosen = chosen[::way]
    points = mesh.nodes[ring[chosen]]
    distances = _distances(points)
    apart = np.linalg.norm(outline.vertices[:, None] - points, axis=2)
    corners = distances[apart.argmin(axis=1)[apart.min(axis=1) < 1e-4 * distances[-1]]].tolist()
    tangents = np.gradient(points, distances, axis=0)
    inward = way * tangents[:, ::-1] * [-1, 1] / np.hypot(*tangents.T)[:, None]
    return WorkingFace(ring[chosen], points, distances, inward, _marks(corners, distances[-1]))


def _stretch_round(points: Array, loaded: Mask, barred: Mask) -> Indices:
    """The shortest stretch of a closed outline that holds the loaded points, and a little more.

    barred: where it is neither to pass nor to be lengthened, if that can be helped.
    """
    count, numbers = len(points), np.flatnonzero(loaded)
    thrice = np.tile(np.arange(count), 3)
    arcs, bars = _distances(points[thrice]), np.cumsum(barred[thrice])
    following = np.append(numbers[1:], numbers[0] + count)
    gaps = arcs[following] - arcs[numbers] + arcs[-1] * (bars[following] > bars[numbers])
    widest = int(np.argmax(gaps))
    first, last = following[widest], numbers[widest] + count
    more = _BEYOND * (arcs[last] - arcs[first])
    start, end = arcs[first] - more, arcs[last] + more
    while first > 0 and arcs[first] > start and not barred[thrice[first - 1]]:
        first -= 1
    while last - first < count - 1 and arcs[last] < end and not barred[thrice[last + 1]]:
        last += 1
    return thrice[first : last + 1][:count]


def _distances(points: Array) -> Array:
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))


def _marks(corners: list[float], length: float) -> Array:
    """The corners that leave room for their labels, with more marks along any long stretch."""
    marks = [0.0]
    for corner in sorted(corners):
        if min(corner - marks[-1], length - corner) > _LEAST_APART * length:
            marks.append(corner)
    stretches = zip(marks, [*marks[1:], length], strict=True)
    parts = (
        np.linspace(a, b, int((b - a) / (_MOST_APART * length)) + 2)[:-1] for a, b in stretches
    )
    return np.concatenate([*parts, [length]])
