"""Runs a case: forges it, then assesses it, and keeps what was computed if it cannot finish."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import WORKPIECE, Case
from pollux_py.errors import SolverError
from pollux_py.forming.workpiece.state import at_rest
from pollux_py.memory import keep_freed_memory
from pollux_py.records.increments import Increment
from pollux_py.records.result import Result, Status
from pollux_py.second_core import single_threaded
from pollux_py.simulation.assessing.assessor import Assessor, refined_assessor
from pollux_py.simulation.assessing.reading import Reading, assess_load, highest_risk
from pollux_py.simulation.assessing.run_log import RunLog
from pollux_py.simulation.assessing.worst_loadings import worst_loadings
from pollux_py.simulation.collect.build_result import empty_result, forged_result
from pollux_py.simulation.conclusion import conclude, plain_interrupts, result_of
from pollux_py.simulation.forging_log import ForgingLog
from pollux_py.simulation.increment.deflection import as_drawn
from pollux_py.simulation.increment.loading import load_as_it_stands
from pollux_py.simulation.increment.pause import ProductionFault
from pollux_py.simulation.model import ForgingModel, build_model, workpiece_mesh
from pollux_py.simulation.passes import Forging, forge
from pollux_py.simulation.plan import norms_of
from pollux_py.simulation.production.state import ProductionState
from pollux_py.simulation.production.worst_of_all import with_earlier_forgings
from pollux_py.simulation.state import DieLoading, ForgingState, ProcessClock, RunState
from pollux_py.simulation.tool_positions import first_tooling
from pollux_py.simulation.totals import first_totals
from pollux_py.tooling.dies.meshes import refusing_large_meshes

# A run that is to stop at its limit forges no further once its risk is so many times as high. It
# looks each time that a body's tension has risen by the second factor.
_HOPELESS, _LOOK_AGAIN = 1e3, 1.2


class Progress(NamedTuple):
    """All that a run needs in order to go on after an increment."""

    forging: Forging
    production: ProductionState = ProductionState()


class _Assessed(NamedTuple):
    result: Result
    reading: Reading
    assessor: Assessor
    goes_on: bool = False  # whether another forging may follow


def run(
    case: Case,
    *,
    stop: bool = True,
    on_increment: Callable[[Increment], None] | None = None,
    remesh_every: int | None = None,
    start: Progress | None = None,
    on_progress: Callable[[ForgingModel, Progress], None] | None = None,
) -> Result:
    """Simulate the case. A solver failure or Ctrl-C shows in the result's status.

    stop: end the run where a body's failure probability passes the case's limit.
    on_increment: called with each increment of the result, as it is assessed.
    remesh_every: force a new mesh after so many increments, to test the remeshing.
    start: go on from there, exactly as the run that got there would have.
    on_progress: called after each increment of every pass, with what `start` takes.
    """
    keep_freed_memory()
    model, progress, assessor, report = None, start, None, on_increment or _ignore
    found: _Assessed | None = None  # the present forging, once it has been assessed
    cut_by: KeyboardInterrupt | SolverError
    try:
        with plain_interrupts(), single_threaded():
            model = build_model(case, remesh_every)
        with plain_interrupts(), single_threaded():  # anew: the model may have brought a BLAS in
            progress = progress or Progress(_first_forging(model))
            while True:
                forgings = forge(model, progress.forging)
                while not (stop and _is_hopeless(model, progress)) and (
                    now := next(forgings, None)
                ):
                    progress = progress._replace(forging=now)
                    (on_progress or _ignore)(model, progress)
                found = _assess(model, progress, assessor, report, stop=stop)
                if isinstance(following := _after_forging(model, progress, found), Result):
                    return following
                progress, assessor, found = following, found.assessor, None
    except (SolverError, KeyboardInterrupt) as error:
        cut_by = error
    if model is None or progress is None:
        return empty_result(case, *_early_ending(cut_by, None))
    if isinstance(cut_by, ProductionFault):
        progress = progress._replace(production=replace(progress.production, fault=str(cut_by)))
    if found is not None:  # the warm-up after it was cut short
        status, message = _early_ending(cut_by, progress.forging.run.forging.clock)
        result = replace(found.result, status=status, message=message)
        return _joined(found._replace(result=result), progress)
    report = _ignore if isinstance(cut_by, KeyboardInterrupt) else report
    with single_threaded():
        try:
            assessor = assessor or refined_assessor(
                case, model.dies, _worst_loadings(case, progress)
            )
        except SolverError:  # the run has ended early, and keeps what the first meshes show
            assessor = Assessor(case, model.dies)
        return _joined(_assess(model, progress, assessor, report, cut_by, stop=stop), progress)


def result_so_far(model: ForgingModel, progress: Progress) -> Result:
    """The result of a run that is killed here. Its present forging has not been assessed yet."""
    case, forging = model.case, progress.forging
    if rows := [load.increment for load in forging.log.loads if load.increment.number]:
        result = forged_result(model, forging.run, rows, "interrupted", None, quick=True)[0]
        warnings = (*case.warning_records, *result.warning_records)
        return replace(result, finished=False, warning_records=warnings)
    return empty_result(case, "interrupted", None)


def _ignore(*_: object) -> None:
    """Stands in for a callback that was not given."""


def _worst_loadings(case: Case, progress: Progress) -> Mapping[str, tuple[DieLoading, ...]]:
    return progress.production.worst_loadings or worst_loadings(case, progress.forging.log.loads)


def _is_hopeless(model: ForgingModel, progress: Progress) -> bool:
    """Whether the first pass is far past the limit."""
    case, log, last = model.case, progress.forging.log, progress.forging.log.loads[-1]
    if case.limit is None or progress.forging.level or not last.increment.number:
        return False

    def has_risen(name: str) -> bool:
        rungs = np.log(norms_of(log.samples, name).clip(1e-9)) // math.log(_LOOK_AGAIN)
        return bool(rungs[-1] > rungs[:-1].max())

    if not any(map(has_risen, last.tensions)):
        return False

    def risk_by(assessor: Assessor) -> float:
        return highest_risk(assess_load(assessor, last).instant.increment)

    if risk_by(Assessor(case, model.dies)) <= _HOPELESS * case.limit_risk:
        return False
    return (
        risk_by(refined_assessor(case, model.dies, _worst_loadings(case, progress)))
        > 2 * case.limit_risk
    )


def _assess(
    model: ForgingModel,
    progress: Progress,
    assessor: Assessor | None,
    on_increment: Callable[[Increment], None],
    cut_by: KeyboardInterrupt | SolverError | None = None,
    *,
    stop: bool,
) -> _Assessed:
    """The present forging. cut_by: what has ended it early."""
    case, (forging, production) = model.case, progress
    worst = _worst_loadings(case, progress)
    assessor = assessor or refined_assessor(case, model.dies, worst)
    start = Reading(RunLog(before_production=production.unused), cycle_risks=production.cycle_risks)
    conclusion = conclude(model, assessor, forging, start, on_increment, stop=stop)
    last, reading, cut_by = conclusion.forging.run, conclusion.reading, conclusion.cut_by or cut_by
    ending: tuple[Status, str | None] = "completed", None
    if cut_by is None and forging.fault is not None:
        cut_by = SolverError(forging.fault)
    if reading.limit_stroke is not None and stop and conclusion.cut_by is None and reading.log.rows:
        ending = "limit_exceeded", None
    elif cut_by is not None:
        ending = _early_ending(cut_by, last.forging.clock)
    elif (fold := last.totals.fold) is not None:
        ending = "folded", f"the fold is at r = {fold[0]:.4g}, z = {fold[1]:.4g} mm"
    elif reading.limit_stroke is not None:
        ending = "limit_exceeded", None
    if not reading.log.rows:
        return _Assessed(empty_result(case, *ending), reading, assessor)
    result, reading = result_of(model, assessor, conclusion, worst, ending)
    goes_on = ending[0] == "completed" or (ending[0] == "limit_exceeded" and not stop)
    return _Assessed(result, reading, assessor, goes_on)


def _joined(found: _Assessed, progress: Progress) -> Result:
    """The result of the present forging, with those before it in a production."""
    result, production = found.result, progress.production
    if found.reading.log.rows and result.case.production:
        return with_earlier_forgings(result, found.reading.log, production)
    if (earlier := production.earlier) is None:
        return result
    unfinished = replace(earlier, status=result.status, message=result.message, rejected=None)
    return replace(unfinished, case=result.case, finished=False)


def _after_forging(model: ForgingModel, progress: Progress, found: _Assessed) -> Progress | Result:
    """The start of the next forging that is solved in full; or else the run's result."""
    case, (forging, production) = model.case, progress
    if not (case.production and found.goes_on):
        return _joined(found, progress)
    if forging.run.forging.clock.forging == case.production.forgings:
        return _joined(found, progress)
    from pollux_py.simulation.production import warm_up  # heat is slow to import

    number, temperatures, skipped, fault, estimates = warm_up.next_forging(
        model, found.assessor, forging, found.reading, production
    )
    if number is None:
        points = (*production.warm_up, *skipped)
        production = replace(production, warm_up=points, steady=fault is None, fault=fault)
        if fault is not None:
            found = found._replace(result=replace(found.result, status="failed", message=fault))
        return _joined(found, progress._replace(production=production))
    following = ProductionState(
        warm_up=skipped,
        earlier=replace(
            _joined(found, progress), case=cast(Case, None)
        ),  # a checkpoint has no case
        unused=found.reading.log.unused,
        worst_loadings=_worst_loadings(case, progress),
        cycle_risks=warm_up.with_estimates(case, found.reading.cycle_risks, estimates),
    )
    start = _first_forging(model, number, temperatures)
    return Progress(replace(start, plan=forging.plan, differences=forging.differences), following)


def _first_forging(
    model: ForgingModel, number: int = 1, temperatures: Array | None = None
) -> Forging:
    """Increment 0 of a forging: the billet and the tools as they are drawn.

    temperatures: of the tools, as the earlier forgings have left them.
    """
    case, tooling, workpiece = model.case, first_tooling(model.case), None
    if case.workpiece is not None:
        face_count = len(tooling.faces.tools)
        with refusing_large_meshes(WORKPIECE, case.mesh.refine):
            workpiece = at_rest(workpiece_mesh(case), case.workpiece.temperature, face_count)
    mesh = workpiece.mesh if workpiece else None
    thermal = model.thermal.initial_state(mesh, temperatures) if model.thermal else None
    state = ForgingState(
        clock=ProcessClock(forging=number), tooling=tooling, workpiece=workpiece, thermal=thermal
    )
    state = as_drawn(model, load_as_it_stands(model, state))
    start = RunState(state, first_totals(case, state))
    return Forging(start, ForgingLog().with_increment(model, start))


def _early_ending(
    cut_by: KeyboardInterrupt | SolverError, clock: ProcessClock | None
) -> tuple[Status, str | None]:
    if isinstance(cut_by, KeyboardInterrupt):
        return "interrupted", None
    if isinstance(cut_by, ProductionFault):
        return "failed", str(cut_by)
    if clock is None:
        return "failed", f"before the first increment: {cut_by}"
    forging = f" of forging {clock.forging}" if clock.forging > 1 else ""
    where = f"in stage {clock.stage + 1}{forging}, after {clock.stroke:.4g} mm of stroke"
    return "failed", f"{where}: {cut_by}"
