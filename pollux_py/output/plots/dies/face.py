"""Stress, pressure, temperature and wear along a die's working face, beside a drawing of it."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pollux_py.arrays import Array
from pollux_py.output.plots import sections
from pollux_py.output.plots.dies.working_face import WorkingFace
from pollux_py.output.plots.marks import point_at
from pollux_py.output.plots.style import ALARM, INK, MUTED, SERIES, TOOL_FILL, sheet, shorten_name
from pollux_py.output.text.number_format import ZERO_CELSIUS
from pollux_py.output.text.timeline import instant_suffix
from pollux_py.records.increments import BodyFields, Increment
from pollux_py.records.result import Result

_DRAWING, _GRAPH = 3.7, 5.5  # inches wide
_ROW, _BETWEEN = 1.35, 0.42  # inches high: a graph, and the room for its legend
_LETTER = 11.0  # points, from a mark to its letter, and between two letters
_FACE = SERIES[1]


class _FaceCurve(NamedTuple):
    label: str
    values: Array
    colour: str
    dashed: bool = False


def face_figure(result: Result, name: str, frame: Increment, face: WorkingFace) -> Figure:
    """frame: the die's worst increment. Letters tie the graphs to the drawing."""
    die = frame.fields[name]
    graphs = _graphs(result, name, die, face)
    height = max(len(graphs) * (_ROW + _BETWEEN) - _BETWEEN, 3.6)
    subtitle = f"The die at its worst{instant_suffix(result.case, frame)}. Tension is positive."
    title = f"Along the face of {shorten_name(name)}"
    figure, (drawing, right) = sheet(title, subtitle, 2, size=((_DRAWING + _GRAPH) / 2, height))
    panels = _divide(figure, drawing, right, len(graphs))
    spot = frame.assessments[name].critical_point
    _draw_face(drawing, die, face, spot)
    for axes, (label, curves) in zip(panels, graphs.items(), strict=True):
        _draw_graph(axes, face, label, curves)
        if (distance := face.distance_of(spot)) is not None:
            axes.axvline(distance, color=ALARM, linewidth=0.9, linestyle=":")
    letters = [f"{mark:.3g}\n{ascii_uppercase[k]}" for k, mark in enumerate(face.marks)]
    panels[-1].set_xticks(face.marks, letters)
    panels[-1].set_xlabel("distance along the face (mm)", labelpad=0)
    return figure


def _graphs(
    result: Result, name: str, die: BodyFields, face: WorkingFace
) -> dict[str, list[_FaceCurve]]:
    """The curves of each graph, by the label of its axis."""
    stored = [die, *(frame.fields[name] for frame in result.frames if name in frame.fields)]

    def now_and_highest(field: str, label: str, colour: str, zero: float = 0.0) -> list[_FaceCurve]:
        values = [body.values[field][face.nodes] - zero for body in stored]
        curves = [_FaceCurve(label, values[0], colour)]
        if np.ptp(values[0]) * 0.02 < np.max((highest := np.max(values, axis=0)) - values[0]):
            curves.append(_FaceCurve("highest in the stored increments", highest, colour, True))
        return curves

    stress = die.values["stress"][face.nodes]
    t_r, t_z = face.tangents.T
    along = stress[:, 0] * t_r**2 + stress[:, 1] * t_z**2 + 2 * stress[:, 3] * t_r * t_z
    graphs = {
        "stress (MPa)": [
            _FaceCurve("along the face", along, SERIES[0]),
            _FaceCurve("hoop", stress[:, 2], SERIES[2]),
        ],
        "pressure (MPa)": now_and_highest("contact_pressure", "contact pressure", INK),
    }
    if result.tools[name].failure_probability is None:
        von_mises = die.values["von_mises_stress"][face.nodes]
        graphs["stress (MPa)"].append(_FaceCurve("von Mises", von_mises, SERIES[3]))
    if all("temperature" in body.values for body in stored[1:]) and "temperature" in die.values:
        graphs["°C"] = now_and_highest("temperature", "temperature", SERIES[5], ZERO_CELSIUS)
    sliding = stored[-1].values.get("pressure_sliding")
    if sliding is not None and sliding.any() and (wear := result.wear.get(name)):
        values, label = sliding[face.nodes], "wear in one forging"
        if wear.depth_mm:
            depths = 1000 * wear.depth_mm * values / wear.pressure_sliding_MPa_mm
            graphs["depth (µm)"] = [_FaceCurve(label, depths, MUTED)]
        else:
            graphs["MPa mm"] = [_FaceCurve(f"{label}: pressure times sliding", values, MUTED)]
    return graphs


def _divide(figure: Figure, drawing: Axes, right: Axes, count: int) -> list[Axes]:
    """Narrow the drawing, and put `count` graphs in place of the right panel."""
    width, height = figure.get_size_inches()
    left, bottom, _, up = drawing.get_position().bounds
    drawing.set_position((left, bottom, _DRAWING / width, up))
    start = right.get_position().x1 - _GRAPH / width
    right.remove()
    gap, foot = _BETWEEN / height, 0.12 / height
    row = (up - foot + gap) / count - gap
    rows = [bottom + foot + k * (row + gap) for k in reversed(range(count))]
    return [figure.add_axes((start, low, _GRAPH / width, row)) for low in rows]


def _draw_face(axes: Axes, die: BodyFields, face: WorkingFace, spot: tuple[float, float]) -> None:
    outline = sections.boundary_points(die.mesh)
    sections.show_window(axes, sections.window_around([face.points, np.array([spot])], 0.22))
    sections.draw_shape(axes, outline, TOOL_FILL)
    axes.plot(*face.points.T, color=_FACE, linewidth=3)

    def to_page(points: Array) -> Array:
        return axes.transData.transform(points) * 72 / axes.figure.dpi

    edge, last_label = shapely.LinearRing(to_page(outline)), np.full(2, np.inf)
    for letter, mark in zip(ascii_uppercase, face.marks, strict=False):
        index = int(np.argmin(np.abs(face.distances - mark)))
        (r, z), inward = face.points[index], face.inward[index]
        on_page = to_page(np.array([r, z]))
        crossed = edge.distance(shapely.Point(on_page + _LETTER * inward)) < _LETTER / 2
        if crossed and index in (0, len(face.points) - 1):  # by the side round the corner
            along = face.points[-2 if index else 1] - (r, z)
            inward = inward + 0.8 * along / np.hypot(*along)
        axes.plot(r, z, "o", markersize=3, color=INK, zorder=5)
        crowded = np.hypot(*(on_page + _LETTER * inward - last_label)) < _LETTER
        offset = _LETTER * (-inward if crowded else inward)
        last_label = on_page + offset
        text = axes.annotate(letter, (r, z), tuple(offset), textcoords="offset points")
        text.set(ha="center", va="center", weight="bold", zorder=6)
    point_at(axes, spot, outline, "hot spot", ALARM)


def _draw_graph(axes: Axes, face: WorkingFace, label: str, curves: Sequence[_FaceCurve]) -> None:
    for curve in curves:
        style, width = ("--", 1.0) if curve.dashed else ("-", 1.5)
        axes.plot(face.distances, curve.values, style, c=curve.colour, lw=width, label=curve.label)
    if label.startswith("stress"):
        axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.set(xlim=(0, face.distances[-1]), ylabel=label)
    axes.set_xticks(face.marks, list(ascii_uppercase[: len(face.marks)]))
    axes.yaxis.set_major_locator(sections.round_ticks(4))
    axes.yaxis.set_label_coords(-0.56 / _GRAPH, 0.5)
    axes.grid(True)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3, borderaxespad=0, fontsize=8.5)
