"""Why a case was refused, drawn on its shapes."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from pollux_py.case.model import WORKPIECE
from pollux_py.errors import Sketch
from pollux_py.output.plots import sections
from pollux_py.output.plots.marks import name_shape, point_at
from pollux_py.output.plots.style import ALARM, TOOL_FILL, WORKPIECE_FILL, sheet

_CLOSE_UP = 0.06  # the least half-width of the second panel, as a share of the drawing
_LINE_HEIGHT = 0.17  # inches
_CHARACTERS_AN_INCH = 13


def fault_figure(message: str, sketch: Sketch) -> Figure:
    window = sections.window_around(sketch.shapes.values())
    window[0, 0] = min(
        window[0, 0], *(1.2 * points[:, 0].min() for points in sketch.shapes.values())
    )
    views = {sketch.caption: window}
    if faulty := [*sketch.marks, *sketch.regions]:
        points, room = np.vstack(faulty), _CLOSE_UP * np.ptp(window, axis=0).max()
        views["Close-up"] = np.array([points.min(axis=0) - room, points.max(axis=0) + room])
    size = sections.panel_size(window, 5.2, 5.5)
    figure, panels = sheet("The case is refused", "", len(views), size=(5.2, size[1]))
    for axes, (title, view) in zip(panels, views.items(), strict=True):
        sections.show_window(axes, view)
        axes.set_title(title)
        for name, points in sketch.shapes.items():
            sections.draw_shape(axes, points, WORKPIECE_FILL if name == WORKPIECE else TOOL_FILL)
        for points in sketch.shapes.values():
            sections.draw_shape(axes, points)  # bodies that overlap would hide each other's edges
        for points in sketch.regions:
            axes.add_artist(Polygon(points, color=ALARM, alpha=0.45, linewidth=0, zorder=2))
        for point in sketch.marks:
            point_at(axes, point, colour=ALARM)
    for name, points in sketch.shapes.items():
        if name:
            name_shape(panels[0], points, name)
    _write_under_heading(figure, message)
    return figure


def _write_under_heading(figure: Figure, message: str) -> None:
    """Make the figure taller by the lines of the message."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(message, int(_CHARACTERS_AN_INCH * width), max_lines=8)
    taller = height + _LINE_HEIGHT * (len(lines) - 1)
    figure.set_size_inches(width, taller)
    for axes in figure.axes:
        left, bottom, across, up = axes.get_position().bounds
        axes.set_position((left, bottom * height / taller, across, up * height / taller))
    for text in figure.texts:
        text.set_y(1 - (1 - text.get_position()[1]) * height / taller)
    figure.text(0.2 / width, 1 - 0.45 / taller, "\n".join(lines), color=ALARM, va="top")
