"""Reads a forging's loads in turn, and adds up each body's risk and its history of stress."""

import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.cycle_risk import CycleRisk, add_to_cycle
from pollux_py.assessment.die_assessor import AssessedBody, assess_workpiece
from pollux_py.case.model import WORKPIECE, Case
from pollux_py.records.increments import Assessment, BodyFields, Increment
from pollux_py.second_core import map_on_two_cores
from pollux_py.simulation.assessing.assessor import AssessedDies, Assessor
from pollux_py.simulation.assessing.lives import Instant, Lives, add_to_lives
from pollux_py.simulation.assessing.run_log import RunLog
from pollux_py.simulation.forging_log import KeptLoad
from pollux_py.simulation.state import DieLoading

_BATCH = 3  # increments; each holds all its integration points until it has been added up


class AssessedLoad(NamedTuple):
    instant: Instant
    point_risks: Mapping[str, Array]  # of the dies with Weibull data


@dataclass(frozen=True)
class Reading:
    """What the loads so far have shown. Mappings are by die."""

    log: RunLog = RunLog()
    last: Instant | None = None
    limit_stroke: float | None = None  # mm, where the limit was first passed
    cycle_risks: Mapping[str, CycleRisk] = field(default_factory=dict)
    worst_loadings: Mapping[str, DieLoading] = field(default_factory=dict)  # of `log.worst`
    lives: Lives = Lives()


def read_loads(
    assessor: Assessor,
    reading: Reading,
    loads: Sequence[KeptLoad],
    frames: Collection[int],
    *,
    finished: bool,
) -> Iterator[Reading]:
    """The reading after each of the loads. Raises SolverError.

    frames: the numbers of the increments that keep their fields.
    finished: whether the forging has reached its end with the last load.
    """
    case, near = assessor.case, reading.last and reading.last.dies
    for kept, (instant, risks) in zip(loads, _in_turn(assessor, loads, near), strict=True):
        increment, before, is_last = instant.increment, reading.last, kept is loads[-1]
        cycles = {
            name: add_to_cycle(
                reading.cycle_risks.get(name),
                case.brittle_bodies[name],
                increment.fields[name].points,
                point_risks,
            )
            for name, point_risks in risks.items()
            if before is None or increment.fields[name] is not before.increment.fields[name]
        }
        log = reading.log.with_increment(increment, is_frame=increment.number in frames)
        worst = {name: kept.loading for name in risks if log.worst[name] is increment}
        reading = replace(
            reading,
            log=log,
            cycle_risks={**reading.cycle_risks, **cycles},
            worst_loadings={**reading.worst_loadings, **worst},
        )
        if reading.limit_stroke is None and highest_risk(increment) > case.limit_risk:
            stroke = increment.stroke
            if before and increment.number and (finished or not is_last):  # or it stopped there
                share = share_within_limit(case, before.increment, increment)
                stroke -= (1 - share) * (stroke - before.increment.stroke)
            reading = replace(reading, limit_stroke=stroke)
        if before and increment.number:
            lives = add_to_lives(assessor, reading.lives, before, instant, finished and is_last)
            reading = replace(reading, lives=lives)
        if not increment.as_assembled:
            reading = replace(reading, last=instant)
        yield reading


def highest_risk(increment: Increment) -> float:
    return max((body.risk or 0.0 for body in increment.assessments.values()), default=0.0)


def share_within_limit(case: Case, under: Increment, over: Increment) -> float:
    """Of the way between two increments. A stress, and so risk**(1 / m), is taken as straight."""
    shares = [1.0]
    for name, fracture in case.brittle_bodies.items():
        risks = (under.assessments[name].risk or 0.0, over.assessments[name].risk or 0.0)
        low, high, limit = np.power([*risks, case.limit_risk], 1 / fracture.highest_m).tolist()
        if low <= limit < high < math.inf:
            shares.append((limit - low) / (high - low))
    return min(shares)


def assess_load(
    assessor: Assessor, kept: KeptLoad, near: AssessedDies | None = None
) -> AssessedLoad:
    assessed = assessor.assess(kept.loading, near)
    dies, joints = assessed.bodies, tuple(each for _, each in sorted(assessed.joints.items()))
    assessments = {name: die.assessment for name, die in dies.items()}
    fields = {name: die.fields for name, die in dies.items()}
    if WORKPIECE in assessor.case.brittle_bodies and not kept.increment.as_assembled:
        # A part that has been taken out runs no more risk.
        found = Assessment(0.0, (0.0, 0.0), failure_probability=0.0, risk=0.0)
        if kept.part is not None:
            found, part, _ = _assess_part(assessor.case, kept.part)
            fields = {WORKPIECE: part, **fields}
        assessments = {WORKPIECE: found, **assessments}
    increment = replace(kept.increment, assessments=assessments, fields=fields, joints=joints)
    risks = {name: die.risks for name, die in dies.items() if die.risks is not None}
    return AssessedLoad(Instant(increment, assessed), risks)


def _assess_part(case: Case, part: BodyFields) -> AssessedBody:
    assert case.workpiece is not None
    mesh, values = part.mesh, part.values
    temperature = values.get("temperature", np.full(len(mesh.nodes), case.workpiece.temperature))
    risk = assess_workpiece(mesh, values["stress"], case.brittle_bodies[WORKPIECE], temperature)
    return AssessedBody(
        risk.assessment, BodyFields(mesh, {**values, **risk.maps}, risk.points), None
    )


def _in_turn(
    assessor: Assessor, loads: Sequence[KeptLoad], last: AssessedDies | None
) -> Iterator[AssessedLoad]:
    """Each core takes a batch of increments, which costs less waiting than a die each."""

    def assess(batch: Sequence[KeptLoad], near: AssessedDies | None) -> list[AssessedLoad]:
        found = []
        for kept in batch:
            found.append(assess_load(assessor, kept, None if kept.increment.as_assembled else near))
            near = near if kept.increment.as_assembled else found[-1].instant.dies
        return found

    for start in range(0, len(loads), 2 * _BATCH):
        batches = [loads[first : first + _BATCH] for first in (start, start + _BATCH)]
        found = deque(chain(*map_on_two_cores(partial(assess, near=last), batches)))
        last = found[-1].instant.dies
        while found:  # each is let go of at once
            yield found.popleft()
