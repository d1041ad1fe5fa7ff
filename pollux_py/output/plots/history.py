"""Force and failure probability along the run."""

from collections.abc import Sequence
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pollux_py.arrays import Array
from pollux_py.case.schedule import total_stroke
from pollux_py.output.plots.marks import dash_covering
from pollux_py.output.plots.probability_axis import exponent_range, probability_axis
from pollux_py.output.plots.style import ALARM, INK, MUTED, SERIES, sheet, shorten_name
from pollux_py.output.text.hot_spots import failure_probabilities
from pollux_py.output.text.number_format import (
    force_text,
    force_unit,
    length_text,
    probability_text,
    time_text,
)
from pollux_py.output.text.timeline import as_run, dwell_at, dwells, limit_time, total_time
from pollux_py.output.text.verdict import verdict
from pollux_py.records.increments import Increment
from pollux_py.records.result import Result

_LATE = 0.7  # of the abscissa
_FEW_POINTS = 15  # up to this many increments are marked one by one


def history_figure(result: Result) -> Figure:
    """The press force and, beside it, the probabilities or else the dies' peak stresses.

    A run with a dwell is drawn against time. A second row shows it against the stroke, because the
    stroke may be too brief to be seen on the time axis.
    """
    pressed = total_stroke(result.case) > 0 or result.stroke_mm > 0
    painters = [_draw_force] if pressed else []
    if failure_probabilities(result):
        painters.append(_draw_probabilities)
    elif result.tools:
        painters.append(_draw_stresses)
    abscissae = [time_axis] if dwells(result.case) else []
    if pressed and (result.stroke_mm > 0 or not abscissae):
        abscissae.append(_stroke_axis)
    graphs = list(product(abscissae or [_increment_axis], painters))
    headline = "" if "case" in result.lacks else verdict(result).headline
    figure, panels = sheet(shorten_name(result.case.name), headline, len(graphs))
    for axes, (abscissa, paint) in zip(panels, graphs, strict=True):
        paint(axes, abscissa(axes, result), result)
        if paint is _draw_probabilities:
            _show_only_the_rise(axes)
        axes.grid(True)
    return figure


def _show_only_the_rise(axes: Axes) -> None:
    """Start the abscissa just before a curve comes into view, if none does until late."""
    plotted = (line for line in axes.lines if line.get_transform() is axes.transData)  # no limit
    curves = [np.array(line.get_xydata()) for line in plotted]
    seen = np.concatenate([xy[xy[:, 1] > axes.get_ylim()[0], 0] for xy in curves])
    end = axes.get_xlim()[1]
    if len(seen) and seen.min() > _LATE * end:
        axes.set_xlim(left=seen.min() - 0.2 * (end - seen.min()))
        axes.set_xlabel(f"{axes.get_xlabel()}; only the end is shown")


def draw_main_curve(axes: Axes, result: Result, frames: Sequence[Increment]) -> list[float]:
    """Draw the one graph that says most about a run, and return each frame's x value in it."""
    if dwells(result.case):
        along, positions = time_axis(axes, result), [frame.time for frame in frames]
    elif total_stroke(result.case):
        along, positions = _stroke_axis(axes, result), [frame.stroke for frame in frames]
    else:
        along, positions = _increment_axis(axes, result), [frame.number for frame in frames]
    if failure_probabilities(result):
        _draw_probabilities(axes, along, result)
        axes.set_title("")  # the caption above it is long, and says the same
    else:
        (_draw_stresses if result.tools else _draw_force)(axes, along, result)
    axes.grid(True)
    return positions


def time_axis(axes: Axes, result: Result) -> Array:
    """Lay out an axis of time, with the dwells shaded, and return the increments' times."""
    total = total_time(as_run(result))
    shaded = dwells(as_run(result)).values() if total_stroke(result.case) else ()
    for start, end in shaded:
        axes.axvspan(start, end, color=MUTED, alpha=0.08, linewidth=0)
    label = "time (s); grey: dwell" if shaded else "time (s)"
    axes.set(xlabel=label, xlim=(0, 1.02 * total or None))
    _mark_limit(axes, limit_time(result))
    return result.history["time_s"]


def _stroke_axis(axes: Axes, result: Result) -> Array:
    axes.set(
        xlabel="stroke (mm)",
        xlim=(0, 1.02 * (total_stroke(as_run(result)) or result.stroke_mm) or None),
    )
    _mark_limit(axes, result.limit_stroke_mm)
    return result.history["stroke_mm"]


def _increment_axis(axes: Axes, result: Result) -> Array:
    axes.set_xlabel("increment")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return np.arange(1.0, len(result.history["stroke_mm"]) + 1)


def _mark_limit(axes: Axes, position: float | None) -> None:
    if position is not None:
        axes.axvline(position, color=ALARM, linewidth=0.8, linestyle=":")


def _draw_force(axes: Axes, along: Array, result: Result) -> None:
    size, symbol = force_unit(result.max_force_N)
    force = result.history["force_N"] / size
    axes.plot(along, force, color=INK, marker=_marker(along))
    axes.fill_between(along, force, color=INK, alpha=0.06, linewidth=0)
    axes.set(title=f"Press force, peak {force_text(result.max_force_N)}")
    axes.set(ylabel=f"force ({symbol})", ylim=(min(force.min(), 0), None))


def _draw_probabilities(axes: Axes, along: Array, result: Result) -> None:
    peaks, limit = failure_probabilities(result), result.case.limit
    columns = [result.history[f"{name}.failure_probability"] for name in peaks]
    bottom, top = exponent_range(np.hstack([*columns, *peaks.values()]), limit, least=2)
    curves = {}
    for (name, peak), column in zip(peaks.items(), columns, strict=True):
        below = ", below the axis" if peak < 10.0**bottom else ""
        label = f"{shorten_name(name)}: {probability_text(peak)}{below}"
        curves[label] = np.maximum(column, 10.0 ** (bottom - 3))
    _draw_curves(axes, along, curves, probability_axis(axes, bottom, top, limit))
    title = "Failure probability"
    passed = limit_time(result)
    if passed is not None and dwell_at(as_run(result), passed) is not None:
        title += f", past the limit at {time_text(passed)}"
    elif result.limit_stroke_mm:
        title += f", past the limit at {length_text(result.limit_stroke_mm)}"
    axes.set_title(title)


def _draw_stresses(axes: Axes, along: Array, result: Result) -> None:
    column, kind = "von_mises_MPa", "von Mises"
    if "figures" in result.lacks:
        column, kind = "peak_stress_MPa", "principal"
    curves = {shorten_name(name): result.history[f"{name}.{column}"] for name in result.tools}
    _draw_curves(axes, along, curves)
    axes.set(title=f"Peak {kind} stress in the dies", ylabel="stress (MPa)")


def _draw_curves(
    axes: Axes, along: Array, curves: dict[str, Array], limit: Sequence[Line2D] = ()
) -> None:
    lines = [
        axes.plot(along, values, color=colour, marker=_marker(along))[0]
        for values, colour in zip(curves.values(), cycle(SERIES))
    ]
    dash_covering(axes, lines)
    labels = [*curves, *(str(line.get_label()) for line in limit)]
    axes.legend([*lines, *limit], labels, loc="best", frameon=True, edgecolor="none")


def _marker(along: Array) -> str:
    return "." if len(along) <= _FEW_POINTS else ""
