"""The part's damage, flow lines and underfill, and the wear along its rigid tools."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import FixedLocator

from pollux_py.case.model import WORKPIECE
from pollux_py.output.plots import sections
from pollux_py.output.plots.marks import dash_covering, point_at
from pollux_py.output.plots.style import (
    ALARM,
    INK,
    SERIES,
    TOOL_FILL,
    WORKPIECE_FILL,
    sheet,
    shorten_name,
)
from pollux_py.output.text.defect_text import depth_text
from pollux_py.output.text.hot_spots import last_with_part
from pollux_py.output.text.number_format import percent_text, point_text
from pollux_py.records.increments import BodyFields
from pollux_py.records.result import Result, Underfill, Wear

_LINES = 10  # flow lines across the side of a square with the billet's section
_SIZE = (4.3, 3.1)  # inches
_EMPTY = "#56b4e9"


def defects_figure(result: Result) -> Figure:
    frame, underfill = last_with_part(result), result.underfill
    assert frame is not None
    # The wear of a die is drawn with its face.
    worn = {
        n: wear for n, wear in result.wear.items() if len(wear.profile) and n not in result.tools
    }
    if underfill is not None and not len(underfill.part):  # an old result has no shapes
        underfill = None
    fields = frame.fields[WORKPIECE]
    boundary = sections.boundary_points(fields.mesh)
    # The part may have left the dies, or been turned over, since they closed.
    apart = underfill is not None and not np.array_equal(underfill.part, boundary)
    count = 1 + apart + bool(worn)
    figure, panels = sheet("Defects", _subtitle(result), count, size=_SIZE, own_colour_bars=True)

    shown = [boundary, *(underfill.cavity if underfill and not apart else ())]
    sections.show_window(panels[0], sections.window_around(shown, 0.08))
    sections.draw_tools(panels[0], result.case, frame, named=False)
    _draw_part(panels[0], fields)
    if result.damage is not None and result.damage.point_mm is not None:
        point_at(panels[0], result.damage.point_mm, boundary, "peak damage")
    if result.fold_mm is not None:
        point_at(panels[0], result.fold_mm, boundary, "fold", ALARM)
    if underfill is not None:
        if apart:
            window = sections.window_around([underfill.part, *underfill.cavity], 0.08)
            sections.show_window(panels[1], window)
            for shape in underfill.tools:
                sections.draw_shape(panels[1], shape, TOOL_FILL)
            sections.draw_shape(panels[1], underfill.part, WORKPIECE_FILL)
            panels[1].set_title("As last pressed")
        _draw_underfill(panels[int(apart)], underfill)
    if worn:
        _draw_wear(panels[-1], worn)
    for axes in panels:  # labels at fixed positions spare measuring the ticks
        axes.xaxis.set_label_coords(0.5, -0.3 / _SIZE[1])
        axes.yaxis.set_label_coords(-0.55 / _SIZE[0], 0.5)
    return figure


def _subtitle(result: Result) -> str:
    found = result.underfill
    parts = ["No cavity to fill" if found is None else f"Underfill {percent_text(found.share)}"]
    if found and found.open_tools:
        parts[0] += " in open tools (the free edge is not judged)"
    if not (result.finished if found is None else found.final):
        reason = "The part folded" if result.fold_mm else "The run stopped early"
        parts[0] = f"{reason}. {parts[0]}{' so far' if found else ''}"
    if result.damage is not None:
        parts.append(f"peak damage {result.damage.peak:.3f}")
    return ", ".join(parts)


def _draw_part(axes: Axes, fields: BodyFields) -> None:
    mesh, damage, first = fields.mesh, fields.values["damage"], fields.values["first_position"]
    levels = np.asarray(sections.round_ticks(10).tick_values(0, max(damage.max(), 0.01)))
    colours = sections.rising_colours("YlOrRd", levels, 0.85)
    bands = sections.draw_field(axes, mesh, damage, levels, colours)
    bar = sections.add_colour_bar(axes, bands, "Cockcroft-Latham damage")
    bar.locator = FixedLocator(list(levels[:: 1 + len(levels) // 4]))
    bar.ax.yaxis.set_label_coords(5.1, 0.5)
    grid = sections.triangulation(mesh)
    extents = np.ptp(first, axis=0)
    counts = np.clip(np.round(_LINES * extents / np.sqrt(extents.prod())), 3, 40).astype(int)
    # The lines that ran along the billet's axis are its grain, so they are drawn heavier.
    for values, count, width in zip(first.T, counts, (0.7, 0.3), strict=True):
        lines = np.linspace(values.min(), values.max(), count + 1)[1:-1]
        axes.tricontour(grid, values, lines, colors=INK, linewidths=width, linestyles="solid")
    axes.set_title("Flow lines and damage")


def _draw_underfill(axes: Axes, underfill: Underfill) -> None:
    handles = []
    for shape in underfill.cavity:
        handles = axes.plot(*shape.T, color=SERIES[0], lw=1.1, ls="--", zorder=4, label="cavity")
    pockets = [Polygon(shape, color=_EMPTY, zorder=3, label="empty") for shape in underfill.pockets]
    for pocket in pockets:
        axes.add_artist(pocket)
    axes.legend(
        handles=[*handles, *pockets[:1]], loc="lower right", bbox_to_anchor=(1, 1), ncols=2,
        borderaxespad=0,
    )  # fmt: skip


def _draw_wear(axes: Axes, worn: Mapping[str, Wear]) -> None:
    lines, labels = [], []
    for (name, wear), colour in zip(worn.items(), cycle(SERIES)):
        if wear.point_mm is not None:
            distance, value = wear.profile[:, 0], wear.profile[:, 3]
            lines += axes.plot(distance, value, color=colour)
            depth = "" if wear.depth_mm is None else f", {depth_text(wear.depth_mm)}"
            labels.append(f"{shorten_name(name)}: peak at {point_text(wear.point_mm)}{depth}")
    top = max(wear.pressure_sliding_MPa_mm for wear in worn.values())
    axes.set(xlabel="distance along the worn face, from its inner end (mm)")
    axes.set(ylabel="pressure times sliding (MPa mm)", ylim=(0, (1.1 + 0.1 * len(lines)) * top))
    axes.set_xlim(left=0)
    axes.locator_params(nbins=4)
    axes.grid(True)
    dash_covering(axes, lines)
    axes.legend(lines, labels, loc="upper left")
    axes.set_title("Wear along the rigid tools")
