"""Forges each operation in passes. The first crosses all of it, and finds the worst instants.

The next goes back, and solves the stretch before each such instant, or before a fold or a failure,
on a finer mesh and in shorter steps. Where the two disagree, or the second fails, another follows.
No strength or limit has a say in any of that.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pollux_py.case.model import WORKPIECE, Case, Stroke
from pollux_py.case.operations import operation_stages
from pollux_py.case.warning_records import WarningRecord
from pollux_py.errors import SolverError
from pollux_py.simulation.forging_log import ForgingLog
from pollux_py.simulation.loop import has_ended, next_increment
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.plan import (
    NEAR_PEAK,
    PASSES,
    Plan,
    norms_of,
    stretch_at,
    stretches_before_end,
    stretches_for,
)
from pollux_py.simulation.state import RunState

AGREEMENT = 0.035  # of ln(tension): two passes that differ by more are followed by a third
_FOLLOWED = 0.15  # of the highest tension in any die of the same material; at m = 12, 1e-10 in risk


@dataclass(frozen=True)
class Forging:
    """A forging, as far as its present pass has come."""

    run: RunState
    log: ForgingLog
    operation: int = 0  # the index of the stage with which the present operation begins
    since: int = 0  # the number of the increment before that stage
    level: int = 0  # of the pass
    plan: Plan = ()  # of this pass and of those before it
    finer_for: tuple[str, ...] = ()  # the bodies for which this pass is made
    earlier: "Forging | None" = None  # the pass before, at its end
    # By body: how far ln(its highest tension) moved in the last pass that was made for it.
    differences: Mapping[str, float] = field(default_factory=dict)
    done: bool = False
    fault: str | None = None  # why it could not be solved to its end, or not finely

    @property
    def is_cut_short(self) -> bool:
        return self.run.totals.fold is not None or self.fault is not None

    def with_increment(self, model: ForgingModel, run: RunState) -> "Forging":
        return replace(self, run=run, log=self.log.with_increment(model, run))


def forge(model: ForgingModel, forging: Forging) -> Iterator[Forging]:
    """The forging after each further increment or pass. Raises SolverError in the first pass."""
    while not forging.done:
        if _is_through_operation(model.case, forging):
            forging = _next_pass(model.case, forging)
        else:
            try:
                run = next_increment(model, forging.run, forging.plan)
                forging = forging.with_increment(model, run)
            except SolverError as error:
                if forging.earlier is None and not _may_be_too_coarse(model.case, forging):
                    raise
                forging = _after_failure(model.case, forging, error)
        yield forging


def run_at(model: ForgingModel, forging: Forging, number: int) -> RunState:
    """The run after that increment. It is forged again from the last snapshot before it."""
    run = next(each for each in reversed(forging.log.snapshots) if each.number <= number)
    while run.number < number:
        run = next_increment(model, run, forging.plan)
    return run


def cut_off(model: ForgingModel, forging: Forging, number: int) -> Forging:
    """The forging without the increments after that one."""
    run = run_at(model, forging, number)
    run = run._replace(totals=replace(run.totals, counts=forging.run.totals.counts))
    log = forging.log.until(number - 1).with_increment(model, run)

    forging = replace(forging, run=run, log=log)
    return replace(forging, differences=_differences_that_hold(forging))


def _differences_that_hold(forging: Forging) -> dict[str, float]:
    """Those of the bodies whose worst instants the plan has solved finely."""
    samples = forging.log.samples

    def holds(name: str) -> bool:
        norms = norms_of(samples, name)
        worst = np.flatnonzero(norms[1:] >= norms.max() * math.exp(-NEAR_PEAK / 2))
        ends = (samples[k + 1].position for k in worst)
        stretches = (stretch_at(forging.plan, end._replace(done=end.done - 1e-9)) for end in ends)
        return all(each is not None and name in each.peaks for each in stretches)

    return {name: each for name, each in forging.differences.items() if holds(name)}


def _is_through_operation(case: Case, forging: Forging) -> bool:
    clock, last = forging.run.forging.clock, operation_stages(case.stages, forging.operation)[-1]
    at_end = clock.stage == last and clock.stage_ended and not clock.return_due
    return at_end or has_ended(case, forging.run)


def _next_operation(case: Case, ended: Forging) -> Forging:
    """Its start; or the forging as done, if none follows."""
    if has_ended(case, ended.run):
        return replace(ended, done=True)
    run, stage = ended.run, ended.run.forging.clock.stage + 1
    return replace(ended, operation=stage, since=run.number, level=0, finer_for=())


def _next_pass(case: Case, ended: Forging) -> Forging:
    """Its start; or that of the next operation, if none is needed."""
    peaks = _peaks(case, ended)
    bodies, differences = _followed_bodies(case, peaks), dict(ended.differences)
    if ended.earlier is None:  # a plan from an earlier forging or operation may serve already
        bodies = [name for name in bodies if name not in _differences_that_hold(ended)]
    else:
        before = _peaks(case, ended.earlier)
        if ended.is_cut_short or not ended.earlier.is_cut_short:
            moved = {name: math.log(peaks[name] / before[name]) for name in ended.finer_for}
            # One whose peak lies in an earlier operation keeps the difference that it had there.
            differences |= {
                name: each or differences.get(name, 0.0) for name, each in moved.items()
            }
            bodies = [name for name, each in moved.items() if abs(each) > AGREEMENT]
    ended = replace(ended, earlier=None, differences=differences)
    return _start_pass(case, ended, bodies, ended.level + 1)


def _start_pass(case: Case, ended: Forging, bodies: Sequence[str], level: int) -> Forging:
    if level == len(PASSES) or not case.brittle_bodies:
        return _next_operation(case, ended)
    samples, since = ended.log.samples, ended.since
    plans = {name: tuple(stretches_for(case, samples, name, level, since)) for name in bodies}
    added = sum(plans.values(), ())
    if ended.is_cut_short and ended.level == 0:  # a coarse mesh may fold or fail falsely
        added += tuple(stretches_before_end(case, samples, level))
    if not added:
        return _next_operation(case, ended)
    first = min(stretch.start for stretch in added)
    start = next(
        (run for run in reversed(ended.log.snapshots) if run.forging.clock.position <= first),
        ended.log.snapshots[0],
    )
    start = start._replace(totals=replace(start.totals, counts=ended.run.totals.counts))
    finer_for = tuple(name for name, plan in plans.items() if plan)
    return replace(
        ended,
        run=start,
        log=ended.log.until(start.number),
        level=level,
        plan=(*ended.plan, *added),
        finer_for=finer_for,
        earlier=ended,
        fault=None,
    )


def _may_be_too_coarse(case: Case, failed: Forging) -> bool:
    """Whether a finer pass could get further than a first one has."""
    clock = failed.run.forging.clock
    in_stroke = isinstance(clock.present_stage(case), Stroke) and not clock.stage_ended
    return bool(case.brittle_bodies) and in_stroke and clock.done > 0


def _after_failure(case: Case, failed: Forging, error: SolverError) -> Forging:
    """A finer pass takes the place of the one that failed. The first pass alone is no answer."""
    if (earlier := failed.earlier) is None:
        return _start_pass(case, replace(failed, fault=str(error)), (), 1)
    if earlier.is_cut_short:
        return replace(earlier, done=True)
    if failed.level + 1 < len(PASSES):
        return _start_pass(case, earlier, failed.finer_for, failed.level + 1)
    if earlier.level == 0:
        return replace(
            earlier, done=True, fault=f"only the coarse first pass could be solved: {error}"
        )
    warning = WarningRecord(
        "coarse_pass",
        f"The forging could not be solved a third time, more finely: {error}. Its figures are "
        "those of the second pass, and their numerical range is wider.",
    )
    totals = replace(earlier.run.totals, warnings=(*earlier.run.totals.warnings, warning))
    return _next_operation(case, replace(earlier, run=earlier.run._replace(totals=totals)))


def _peaks(case: Case, forging: Forging) -> dict[str, float]:
    return {name: float(norms_of(forging.log.samples, name).max()) for name in case.brittle_bodies}


def _followed_bodies(case: Case, peaks: Mapping[str, float]) -> list[str]:
    """A die that is pulled far less than another of its material decides nothing."""
    materials = {tool.name: tool.material and tool.material.name for tool in case.tools}
    materials[WORKPIECE] = None
    return [
        name
        for name, peak in peaks.items()
        if peak > _FOLLOWED * np.max([peaks[n] for n in peaks if materials[n] == materials[name]])
    ]
