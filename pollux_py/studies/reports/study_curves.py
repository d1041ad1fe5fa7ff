"""Every design's failure probability through the operation, as Deschaux-Beaume et al. draw it."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pollux_py.arrays import Array
from pollux_py.output.plots.probability_axis import exponent_range, probability_axis
from pollux_py.studies.records.designs import Design, Study
from pollux_py.studies.reports.study_axes import (
    MOST_NAMED,
    STANDING_STYLES,
    UNANSWERED,
    add_side_legend,
    levels,
    name_label,
    ordered_colours,
    study_sheet,
    values_label,
)
from pollux_py.studies.reports.study_rows import is_optimum, standing

_LEAD_IN = 1e-3  # the axis reaches this far below the lowest peak, to show that curve's rise


def worst_curve(design: Design) -> Array:
    """The highest probability of any body at each increment; empty if none was assessed."""
    found = [v for name, v in design.history.items() if name.endswith(".failure_probability")]
    return np.max(found, axis=0) if found else np.empty(0)


def curves_figure(study: Study) -> Figure:
    """One curve for each design. If the legend cannot name all, colour shows the outcome."""
    order = {name: levels(study, name) for name in study.parameters}
    designs = sorted(study.designs, key=lambda d: [order[n].index(d.values[n]) for n in order])
    curves = [worst_curve(design) for design in designs]
    column, label = _abscissa([d for d, c in zip(designs, curves, strict=True) if len(c)])
    figure, [axes] = study_sheet(
        study, "Failure probability through the operation", "each design's worst body"
    )
    peaks = [float(curve.max()) for curve in curves if len(curve)]
    bottom, top = exponent_range([*peaks, *(_LEAD_IN * peak for peak in peaks)], study.limit)
    limit = probability_axis(axes, bottom, top, study.limit)
    named = len(designs) <= MOST_NAMED
    entries: list[Artist] = []
    starts: list[float] = []
    ends: list[float] = []
    for design, curve, colour in zip(designs, curves, ordered_colours(len(designs)), strict=True):
        along = design.history[column] if column and len(curve) else np.arange(1, len(curve) + 1)
        if (seen := np.flatnonzero(curve > 10.0**bottom)).size:
            starts.append(along[max(seen[0] - 1, 0)])
        ends.extend(along[-1:])
        kind, name = standing(study, design), values_label([design.values[n] for n in order])
        if not named:
            name, colour, _ = STANDING_STYLES[kind]
        elif kind == "unanswered":
            colour, name = UNANSWERED, f"{name}: {design.status}"
        elif kind == "rejected":
            colour, name = UNANSWERED, f"{name}: rejected"
        elif is_optimum(study, design):
            name += ": optimum"
        [line] = axes.plot(along, np.maximum(curve, 10.0 ** (bottom - 1)), color=colour, label=name)
        line.set_linewidth(3.2 if is_optimum(study, design) else 1.8 if named else 1.0)
        if kind in ("unanswered", "rejected"):
            line.set(linestyle=":" if len(curve) else "", marker="X")
            line.set_markevery(slice(-1, None))
        if named or name not in [known.get_label() for known in entries]:
            entries.append(line)
    # Risk often rises only as the die fills, so the axis starts where the first curve appears.
    start, end = min(starts, default=0), max(ends)
    margin = 0.04 * (end - start) or 1
    axes.set(xlabel=label, xlim=(max(start - margin, 0), end + margin))
    if column is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_side_legend(figure, [*entries, *limit], ",\n".join(map(name_label, order)) if named else "")
    return figure


def _abscissa(designs: list[Design]) -> tuple[str | None, str]:
    """The history column and label for the x axis: time if there is a dwell, else the stroke."""
    for design in designs:
        still = np.diff(design.history["stroke_mm"]) == 0
        if (np.diff(design.history["time_s"])[still] > 0).any():
            return "time_s", "time (s)"
    if any(design.history["stroke_mm"].any() for design in designs):
        return "stroke_mm", "stroke (mm)"
    return None, "increment"
