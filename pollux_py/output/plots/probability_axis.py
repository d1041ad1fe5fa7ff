"""Failure probability on a log axis, with its limit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from pollux_py.output.plots.style import ALARM, power_of_ten
from pollux_py.output.text.number_format import probability_text

MARGIN = 0.04  # beyond the last decade, as a share of the axis
_DECADES = 5  # below the limit, or the highest probability; a lower one decides nothing
_SMALLEST = 1e-270  # leaves room for the decades below it, above the smallest float


def exponent_range(
    probabilities: ArrayLike, limit: float | None, least: int = 0, most: int = _DECADES
) -> tuple[int, int]:
    """The powers of ten at the bottom and the top of an axis of probability.

    The axis holds the limit and the highest probability. It reaches between `least` and `most`
    decades below the lower of those two.
    """
    values = np.asarray(probabilities, dtype=float)
    shown = np.log10(np.maximum(values[values > 0] if values.any() else [limit or 1], _SMALLEST))
    marks = [shown.max(), np.log10(limit) if limit else shown.max()]
    lowest = np.clip(shown.min(), min(marks) - most, min(marks) - least)
    return int(np.ceil(lowest)) - 1, min(int(np.floor(max(marks))) + 1, 0)


def decade_ticks(bottom: int, top: int) -> tuple[list[int], list[str]]:
    exponents = list(range(top, bottom - 1, (bottom - top) // 9))
    return exponents, [power_of_ten(exponent) for exponent in exponents]


def probability_axis(axes: Axes, bottom: int, top: int, limit: float | None) -> list[Line2D]:
    """Lay out the y axis between two exponents. Returns the limit's line, if any, for a legend."""
    axes.set(yscale="log", ylabel="failure probability")
    exponents, labels = decade_ticks(bottom, top)
    axes.set_yticks([10.0**exponent for exponent in exponents], labels)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(10.0**bottom, 10 ** (top + MARGIN * (top - bottom)))
    return [] if limit is None else [draw_limit(axes, limit)]


def draw_limit(axes: Axes, limit: float) -> Line2D:
    axes.axhspan(limit, axes.get_ylim()[1], color=ALARM, alpha=0.06, linewidth=0)
    label = f"limit {probability_text(limit)}"
    return axes.axhline(limit, color=ALARM, linewidth=1.1, linestyle="--", label=label)
