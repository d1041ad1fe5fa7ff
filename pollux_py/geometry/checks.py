"""Finds faults in an outline, such as crossings, and overlaps between two outlines."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
import shapely

from pollux_py.arrays import Array
from pollux_py.errors import InputError, Sketch
from pollux_py.geometry.outline import SMOOTH_TURN, Outline

COINCIDENT = 1e-6  # of an outline's diagonal; points that are nearer are one point
FINE_TURN = np.radians(0.5)  # arcs are cut into chords of this angle for polygon tests


def describe_point(point: Iterable[float]) -> str:
    """The point as text, in the form that a case file uses."""
    return "[" + ", ".join(f"{round(float(value), 9) + 0.0:g}" for value in point) + "]"


def diagonal(outline: Outline) -> float:
    return math.dist(*outline.bounds)


def check_simple(outline: Outline) -> None:
    """Raise InputError if the outline crosses or touches itself."""
    polygon = shapely.Polygon(outline.polygon(FINE_TURN))
    if not polygon.is_valid:
        found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        marks = [np.array(found.groups(), dtype=float)] if found else []
        where = f" at {describe_point(marks[0])}" if found else ""
        raise InputError(
            f"the outline crosses or touches itself{where}; "
            "list the corners in order round the section"
        ).with_sketch(sketch_of({"": outline}, *marks))


def sketch_of(bodies: Mapping[str, Outline], *marks: Array) -> Sketch:
    return Sketch({name: outline.polygon() for name, outline in bodies.items()}, marks)


def nearest_points(first: Outline, second: Outline) -> Array:
    """(2, 2) the point of each body that is nearest to the other."""
    polygons = (shapely.Polygon(outline.polygon()) for outline in (first, second))
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(*polygons)))


def shared_area(first: Outline, second: Outline) -> shapely.Geometry:
    return shapely.intersection(*(shapely.Polygon(o.polygon(FINE_TURN)) for o in (first, second)))


def overlap_point(first: Outline, second: Outline) -> Array | None:
    """A point inside both bodies, or None if they are apart or only touch."""
    core = shared_area(first, second).buffer(-max(_polygon_error(first), _polygon_error(second)))
    return None if core.is_empty else np.array(core.representative_point().coords[0])


def sharp_concave_corners(outline: Outline) -> Array:
    """(n, 2) the corners at which elastic stress has no bound, such as a conical pit's tip."""
    turns = outline.turns.copy()
    # On the axis the surface meets its mirror image, and is smooth if it leaves at a right angle.
    poles = outline.on_axis != np.roll(outline.on_axis, 1)
    turns[poles] = 2 * turns[poles] - np.pi
    return outline.vertices[turns < -SMOOTH_TURN]


def _polygon_error(outline: Outline) -> float:
    """How far the fine polygon may lie from the true outline, mm."""
    chord_turns = np.minimum(np.abs(outline.sweeps), FINE_TURN)
    arcs = chord_turns > 0
    sagittas = chord_turns[arcs] ** 2 / (8 * np.abs(outline.curvatures[arcs]))
    return COINCIDENT * diagonal(outline) + float(sagittas.max(initial=0.0))
