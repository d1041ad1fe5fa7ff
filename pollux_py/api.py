"""The public `run` and `plot`. Their imports are local, so that neither pays for the other's."""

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
    """Simulate a case, and assess its dies at every increment. Nothing is written to disk.

    A solver failure or Ctrl-C raises nothing: the result then holds what was computed so far. So
    test its `status` and `rejected` before you trust a probability.

    Parameters
    ----------
    case : Case
        What `load_case` returns.
    stop : bool
        End the run when a body's failure probability passes the case's limit.
    on_increment : callable, optional
        Called with each accepted increment, which has `number`, `time` (s), `stroke` (mm) and
        `force` (N).

    Returns
    -------
    Result
        The figures of summary.json as attributes, with units in their names, and the columns of
        history.csv in `history`. Its `status` is "completed", "limit_exceeded", "folded", "failed"
        or "interrupted".

    Raises
    ------
    TypeError
        If `case` is not a Case.

    Examples
    --------
    >>> import pollux_py
    >>> case = pollux_py.load_case("inputs/die-block", {"fracture.limit": 0.5}, fillet=5)
    >>> result = pollux_py.run(case)
    >>> result.status
    'completed'
    >>> print(f"{result.tools['die'].failure_probability:.1f}")
    0.1
    """
    from pollux_py.case.model import Case
    from pollux_py.simulation import run

    if not isinstance(case, Case):
        raise TypeError(f"run: found a {type(case).__name__}; expected what load_case returns")
    return run.run(case, stop=stop, on_increment=on_increment)


def plot(subject: "Result | Study | Convergence", /, name: str | None = None) -> "Figure":
    """Draw one plot of a run or a study. A notebook shows it by itself.

    Parameters
    ----------
    subject : Result, Study, or what `converge` returns
        The run or study to draw.
    name : str, optional
        The name of one of the PNG files in its results folder, without ".png". Default: the first
        plot that the subject has the data for.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, to change or save. It is not registered with pyplot.

    Raises
    ------
    InputError
        If there is no plot of that name, or nothing to draw. The message lists the names.
    TypeError
        If `subject` is neither a run nor a study.

    Examples
    --------
    >>> import pollux_py
    >>> result = pollux_py.run(pollux_py.load_case("inputs/die-block"))
    >>> figure = pollux_py.plot(result, "die_stress")
    >>> figure.axes[0].get_xlabel()
    'r (mm)'
    >>> figure.savefig("stress.svg")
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
    return _draw_for_notebook(drawings[name])


def _draw_for_notebook(draw: "Callable[[], Figure]") -> "Figure":
    """Until pyplot is set up, IPython shows a figure only if the figure has `_repr_png_`."""
    from functools import partial

    from pollux_py.output.plots.style import render

    drawn = []

    def keep() -> "Figure":
        drawn.append(draw())
        return drawn[0]

    render(keep)  # ticks are made when first drawn, which must happen under the house style
    [figure] = drawn
    vars(figure)["_repr_png_"] = partial(_render_png, figure)
    return figure


def _render_png(figure: "Figure") -> bytes:
    from pollux_py.output.plots.style import render

    return render(lambda: figure)
