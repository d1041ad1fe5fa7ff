"""Runs a case to its end, and keeps what was computed if it cannot get there."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from pollux_py.case.model import Case
from pollux_py.errors import SolverError
from pollux_py.fem.multifrontal.solver import single_threaded
from pollux_py.records.increments import Increment
from pollux_py.records.rejection import rejection
from pollux_py.records.result import Result, Status
from pollux_py.simulation.build_result import empty_result, gather
from pollux_py.simulation.defect_tracking import worn
from pollux_py.simulation.loop import increments
from pollux_py.simulation.run_log import RunLog
from pollux_py.simulation.run_state import Moment, first_moment, record
from pollux_py.simulation.setup import Setup, prepare


class Progress(NamedTuple):
    """All that a run needs to go on after an accepted increment. Never changed in place."""

    moment: Moment
    log: RunLog
    counts: Mapping[str, int]


def run(
    case: Case,
    *,
    stop: bool = True,
    on_increment: Callable[[Increment], None] | None = None,
    remesh_every: int | None = None,
    start: Progress | None = None,
    on_progress: Callable[[Setup, Progress], None] | None = None,
) -> Result:
    """Simulate the case. A solver failure or Ctrl-C shows in the result's status.

    stop: end the run when a body's failure probability passes the case's limit.
    on_increment: called with each accepted increment.
    remesh_every: force a new mesh after so many increments, to test the remeshing.
    start: go on from there, as the run that got there would have.
    on_progress: called after each accepted increment, with what `start` takes.
    """
    now, message = start, None
    setup: Setup | None = None
    status: Status
    try:
        with single_threaded():
            setup = prepare(case, remesh_every)
            if now is None:
                first = first_moment(setup)
                now = _extended(setup, RunLog(), worn(setup, first, first))
            else:
                setup.counts.update(now.counts)
            moments = increments(setup, now.moment)
            while not (stop and now.moment.limit_stroke is not None):
                if (moment := next(moments, None)) is None:
                    break
                now = _extended(setup, now.log, moment)
                if on_progress is not None:
                    on_progress(setup, now)
                if on_increment is not None:
                    on_increment(record(setup, moment))
        status = "completed" if now.moment.limit_stroke is None else "limit_exceeded"
        if (fold := now.moment.fold) is not None:
            status, message = "folded", f"the fold is at r = {fold[0]:.4g}, z = {fold[1]:.4g} mm"
    except SolverError as error:
        status, message = "failed", f"{_where(None if now is None else now.moment)}: {error}"
    except KeyboardInterrupt:
        status = "interrupted"
    except SystemError as error:  # how Ctrl-C comes out of a kernel that is handing back arrays
        if not _from_interrupt(error):
            raise
        status = "interrupted"
    if setup is None or now is None or not now.log.rows:
        return empty_result(case, status, message)
    result = gather(setup, now.log, now.moment, status, message)
    return replace(result, fold_mm=now.moment.fold, rejected=rejection(result))


def result_so_far(setup: Setup, progress: Progress) -> Result:
    """That of a run interrupted here, less the figures that need further integrals of the risk."""
    case = setup.case
    bare = replace(
        case,
        tools=tuple(replace(tool, fracture=None, service=None) for tool in case.tools),
        workpiece=case.workpiece and replace(case.workpiece, fracture=None),
    )
    result = gather(replace(setup, case=bare), progress.log, progress.moment, "interrupted", None)
    tools = {name: replace(tool, cycle_probability=None) for name, tool in result.tools.items()}
    return replace(result, case=case, tools=tools)


def _extended(setup: Setup, log: RunLog, moment: Moment) -> Progress:
    """With a new log, so that Ctrl-C never finds an increment half entered."""
    log = RunLog(**{name: copy(entries) for name, entries in vars(log).items()})
    log.add(record(setup, moment))
    return Progress(moment, log, dict(setup.counts))


def _from_interrupt(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def _where(moment: Moment | None) -> str:
    if moment is None:
        return "before the first increment"
    return f"in stage {moment.stage + 1}, after {moment.stroke:.4g} mm of stroke"
