"""The public functions whose signatures are a promise, apart from the code that does the work."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pollux_py.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pollux_py.case.model import Case
    from pollux_py.records.increments import Increment
    from pollux_py.records.result import Result
    from pollux_py.studies.records.convergence import Convergence
    from pollux_py.studies.records.designs import Study


def run(
    case: "Case", *, stop: bool = True, on_increment: "Callable[[Increment], None] | None" = None
) -> "Result":
    """Simulate the case. A solver failure or Ctrl-C shows in the result's status.

    stop: end the run when a body's failure probability passes the case's limit.
    on_increment: called with each accepted increment.
    """
    from pollux_py.case.model import Case
    from pollux_py.simulation import run

    if not isinstance(case, Case):
        raise TypeError(f"run: found a {type(case).__name__}; expected what load_case returns")
    return run.run(case, stop=stop, on_increment=on_increment)


def plot(subject: "Result | Study | Convergence", /, name: str | None = None) -> "Figure":
    """A plot of a run, a study or what converge returns, which a notebook shows by itself.

    name: that of one of the PNG files in its results, without ".png"; by default the first.
    Raises InputError, listing the names, if there is no such plot.
    """
    from pollux_py.output.plots.gallery import run_drawings
    from pollux_py.records.result import Result
    from pollux_py.studies.records.convergence import Convergence
    from pollux_py.studies.records.designs import Study
    from pollux_py.studies.reports.convergence_plot import convergence_figure
    from pollux_py.studies.reports.study_gallery import study_drawings

    if isinstance(subject, Result):
        drawings = dict(run_drawings(subject))
    elif isinstance(subject, Study):
        drawings = dict(study_drawings(subject))
    elif isinstance(subject, Convergence):
        drawings = {"convergence": lambda: convergence_figure(subject)} if subject.bodies else {}
    else:
        expected = "a Result or a Study, or what converge returns"
        raise TypeError(f"plot: found a {type(subject).__name__}; expected {expected}")
    if not drawings:
        reason = f"Status: {subject.status}." if isinstance(subject, Result) else subject.headline
        raise InputError(f"plot: nothing was computed that could be drawn. {reason}")
    if name is None:
        name = next(iter(drawings))
    if name not in drawings:
        raise InputError(f"plot: found {name!r}; expected one of {', '.join(drawings)}")
    return _for_notebook(drawings[name])


def _for_notebook(draw: "Callable[[], Figure]") -> "Figure":
    """Until pyplot is set up, IPython shows a figure only if the figure has `_repr_png_`."""
    from functools import partial

    from pollux_py.output.plots.style import render

    drawn = []

    def keep() -> "Figure":
        drawn.append(draw())
        return drawn[0]

    render(keep)  # ticks are made when first drawn, which must happen under the house style
    [figure] = drawn
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    from pollux_py.output.plots.style import render

    return render(lambda: figure)
