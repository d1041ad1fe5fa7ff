"""Assesses a forging, and takes it back to where it passed the limit if the run stops there."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from pollux_py.case.model import WORKPIECE
from pollux_py.errors import SolverError
from pollux_py.forming.defects.wear import UNWORN, wear_field
from pollux_py.records.increments import BodyFields, Increment
from pollux_py.records.result import Result, Status
from pollux_py.simulation.assessing.assessor import Assessor
from pollux_py.simulation.assessing.reading import (
    Reading,
    assess_load,
    highest_risk,
    read_loads,
    share_within_limit,
)
from pollux_py.simulation.assessing.run_log import without_points
from pollux_py.simulation.collect.build_result import forged_result, with_assessment
from pollux_py.simulation.collect.sizes import wall_sizes
from pollux_py.simulation.forging_log import KeptForging
from pollux_py.simulation.increment.loading import part_fields
from pollux_py.simulation.loop import next_increment
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.passes import Forging, cut_off, run_at
from pollux_py.simulation.state import DieLoading, RunState
from pollux_py.simulation.stroke_roles import formed_part

_RESOLUTION = 0.001  # of the stage; a run that stops at the limit ends within this of it


class Conclusion(NamedTuple):
    forging: Forging  # as far as it counts
    reading: Reading
    cut_by: KeyboardInterrupt | SolverError | None = None  # what has ended the reading early


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """numba turns Ctrl-C into a SystemError while a kernel returns arrays. This turns it back."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__
        raise cause or error from None


def conclude(
    model: ForgingModel,
    assessor: Assessor,
    forging: Forging,
    reading: Reading,
    on_increment: Callable[[Increment], None],
    *,
    stop: bool,
) -> Conclusion:
    """Read the forging's loads.

    reading: what earlier forgings of a production have left.
    on_increment: called with each increment that counts. It may end the reading by Ctrl-C.
    """
    counted = 0
    try:
        with plain_interrupts():
            rest = _readings(assessor, forging, reading, 0)
            while further := next(rest, None):
                number = further.last.increment.number if further.last else 0
                # A die may be past the limit from the start. A history still has at least one row.
                if stop and number and further.limit_stroke is not None:
                    forging = _stopped_at_limit(model, assessor, forging, reading, further)
                    rest, stop = _readings(assessor, forging, reading, number), False
                    continue
                reading, counted = further, number
                if number:
                    on_increment(reading.log.rows[-1])
    except (KeyboardInterrupt, SolverError) as error:
        return Conclusion(cut_off(model, forging, counted), reading, error)
    return Conclusion(forging, reading)


def result_of(
    model: ForgingModel,
    assessor: Assessor,
    conclusion: Conclusion,
    worst: Mapping[str, tuple[DieLoading, ...]],
    ending: tuple[Status, str | None],
) -> tuple[Result, Reading]:
    """The result, and the reading with the fields of the forging. worst: as in `KeptForging`."""
    case, (forging, reading, _) = model.case, conclusion
    forged, free_part = forged_result(model, forging.run, reading.log.rows, *ending)
    fields = partial(_forged_fields, model, assessor, cache(partial(run_at, model, forging)))
    assert reading.last is not None
    log = reading.log
    if log.frames[-1].number != forging.run.number:
        log = replace(log, frames=(*log.frames, without_points(reading.last.increment)))
    reading = replace(reading, log=log.with_fields(fields))
    part = formed_part(forging.run.totals.stroke_works)
    sizes = {
        tool.name: wall_sizes(case, tool, reading.log, part, free_part)
        for tool in case.tools
        if tool.name in reading.log.worst
    }
    kept = KeptForging(forging.log.loads, forged.warning_records, worst, forging.differences)
    return with_assessment(forged, assessor, reading, kept, sizes), reading


def _readings(
    assessor: Assessor, forging: Forging, reading: Reading, first: int
) -> Iterator[Reading]:
    loads = [load for load in forging.log.loads if load.increment.number >= first]
    frames = {run.number for run in forging.log.snapshots}
    finished = forging.run.forging.clock.finished(assessor.case)
    return read_loads(assessor, reading, loads, frames, finished=finished)


def _stopped_at_limit(
    model: ForgingModel, assessor: Assessor, forging: Forging, within: Reading, past: Reading
) -> Forging:
    """The forging, ended by shorter increments just past the limit.

    within, past: the readings before and after the increment that passed it.
    """
    assert within.last is not None and past.last is not None
    case, under, over = model.case, within.last, past.last.increment
    whole = cut_off(model, forging, over.number)
    if within.limit_stroke is not None or not whole.run.forging.flowed:
        return whole
    forging = replace(cut_off(model, forging, over.number - 1), differences=whole.differences)
    end = whole.run.forging.clock.position
    while True:
        here = forging.run.forging.clock.position
        left = end.done - (here.done if here[:2] == end[:2] else 0.0)
        if left <= _RESOLUTION:
            return whole
        share = min(share_within_limit(case, under.increment, over), 0.9)
        step = max(share * left - _RESOLUTION / 2, 0.9 * _RESOLUTION)
        try:
            trial = forging.with_increment(
                model, next_increment(model, forging.run, forging.plan, step)
            )
        except SolverError:
            return whole
        found = assess_load(assessor, trial.log.loads[-1], under.dies).instant
        if highest_risk(found.increment) > case.limit_risk:
            whole, over, end = trial, found.increment, trial.run.forging.clock.position
        elif trial.run.forging.clock.stage_ended or trial.run.forging.clock.position >= end:
            return whole  # shorter steps find less risk there
        else:
            forging, under = trial, found


def _forged_fields(
    model: ForgingModel, assessor: Assessor, run_at: Callable[[int], RunState], increment: Increment
) -> dict[str, BodyFields]:
    if model.case.workpiece is None:
        return {}
    run = run_at(increment.number)
    fields = {WORKPIECE: part} if (part := part_fields(model, run.forging)) else {}
    for tool in model.case.tools:
        if die := assessor.by_name.get(tool.name):
            wear = wear_field(
                die.mesh, tool.outline, run.totals.wear.get(tool.name, UNWORN).integral
            )
            fields[tool.name] = BodyFields(die.mesh, {"pressure_sliding": wear})
    return fields
