"""Names, pointers and curves that leave in view what lies under them."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pollux_py.arrays import Array
from pollux_py.output.plots.style import INK, shorten_name

_BACKING = {"boxstyle": "round,pad=0.25", "color": "white", "alpha": 0.8, "linewidth": 0}
_HALO = [patheffects.withStroke(linewidth=2.6, foreground="white")]
_GAP = 3.0  # points, between an arrow's tip and what it points at
_LENGTHS = np.array([30.0, 45.0, 65.0, 90.0, 120.0])  # points, from which an arrow's is chosen
_DIRECTIONS = 24
_LETTER = 5.4  # points, about the width of one
_COVERED = 0.005  # of a graph's size: curves this close look like one


def name_shape(axes: Axes, points: Array, name: str, note: str = "") -> None:
    """Write `name`, over any note, in the roomiest part of a shape that is in view."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    seen = shapely.Polygon(points).buffer(0) & shapely.box(left, bottom, right, top)
    if seen.area > 0:
        core = seen.buffer(-0.8 * seen.area / seen.length)
        spot = (seen if core.is_empty else core).representative_point()
        text = f"{shorten_name(name)}\n{note}".strip()
        axes.text(spot.x, spot.y, text, ha="center", va="center", bbox=_BACKING, zorder=6)


def point_at(
    axes: Axes,
    point: Iterable[float],
    body: Array | None = None,
    label: str = "",
    colour: str = INK,
) -> None:
    """An arrow that stops short of a point. It comes from outside the body, if there is room.

    body: (k, 2) the outline of what is to stay in view.
    """
    r, z = point
    offset = _clearest_offset(axes, np.array([r, z]), body, _LETTER * len(label))
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkB": _GAP, "path_effects": _HALO}
    text = axes.annotate(label, (r, z), tuple(offset), textcoords="offset points", arrowprops=arrow)
    text.set(color=colour, ha="center", va="center", zorder=7, path_effects=_HALO)


def pointer_key(colour: str) -> Line2D:
    """Stands for `point_at` in a legend."""
    return Line2D([], [], color=colour, marker=">", linewidth=1)


def dash_covering(axes: Axes, lines: Sequence[Line2D]) -> None:
    """Dash each curve that lies mostly on an earlier one, as those of two equal platens do."""
    axes.autoscale_view()
    curves = [_in_view(axes, line) for line in lines]
    for index, (line, curve) in enumerate(zip(lines, curves, strict=True)):
        if curve.length > 0:
            along = shapely.line_interpolate_point(curve, np.linspace(0, 1, 50), normalized=True)
            gaps = shapely.distance(along, shapely.GeometryCollection(curves[:index]))
            if np.mean(gaps < _COVERED) > 0.5:
                line.set_linestyle((0, (3, 3)))


def _in_view(axes: Axes, line: Line2D) -> shapely.Geometry:
    """The part of a curve that the graph shows, with the graph as the unit square."""
    points = (axes.transScale + axes.transLimits).transform(line.get_xydata())
    points = points[np.isfinite(points).all(axis=1)]
    return shapely.clip_by_rect(shapely.LineString(points if len(points) > 1 else []), 0, 0, 1, 1)


def _clearest_offset(axes: Axes, point: Array, body: Array | None, width: float) -> Array:
    """(2,) points from the tip to the label: in view, off the body, and no farther than need be."""
    to_points = 72 / axes.figure.dpi
    tip = axes.transData.transform(point) * to_points
    angles = 2 * np.pi * (np.arange(_DIRECTIONS) + 3) / _DIRECTIONS
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    lengths = _LENGTHS[:, None] + width / 2 * np.abs(ways[:, 0])
    offsets = (lengths[..., None] * ways).reshape(-1, 2)
    half = np.array([width / 2 + 2, 7])
    labels = shapely.box(*(tip + offsets - half).T, *(tip + offsets + half).T)
    view = shapely.box(*(axes.bbox.get_points().ravel() * to_points))
    cost = 0.3 * lengths.ravel() + 1000 * ~shapely.contains(view, labels)
    if body is not None:
        shape = shapely.Polygon(axes.transData.transform(body) * to_points).buffer(0)
        shafts = shapely.linestrings(
            np.stack([np.broadcast_to(tip, offsets.shape), tip + offsets], 1)
        )
        cost += 0.3 * shapely.length(shapely.intersection(shafts, shape)) + 60 * shapely.intersects(
            shape, labels
        )
        cost += shapely.length(shapely.intersection(shafts, shape.boundary.buffer(4)))  # grazing
        cost -= 0.2 * np.minimum(shapely.distance(shape, shapely.points(tip + offsets)), 30)
    return offsets[np.argmin(cost)]
