"""Carries the dies' heat on after a forging, and chooses the next one to be solved in full."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.cycle_risk import CycleRisk, add_to_cycle
from pollux_py.case.model import Case, Pause
from pollux_py.heat.carried_cycle import CarriedCycle, KnownInstant
from pollux_py.heat.model import ThermalState
from pollux_py.records.increments import RiskPoints
from pollux_py.records.production import WarmUpPoint
from pollux_py.records.rejection import loose_rings
from pollux_py.reliability.weakest_link import failure_probability
from pollux_py.simulation.assessing.assessor import Assessor
from pollux_py.simulation.assessing.reading import Reading
from pollux_py.simulation.increment.loading import die_temperatures, under_loading
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.passes import Forging, run_at
from pollux_py.simulation.production.state import ProductionState
from pollux_py.simulation.state import DieLoading, ForgingState, TracedInstant
from pollux_py.tooling.die_group import ROUGH
from pollux_py.tooling.joints.joint_states import fit_state

# Of the range of all temperatures. A forging is solved when a die's mean has drifted by the
# first, and its risk is estimated each time that any point has drifted by the second.
_MOST_DRIFT, _ESTIMATE_EVERY = 1 / 3, 0.025
_LEAST_RANGE, _HOTTEST = 50.0, 1500.0  # K; the second bounds a forecast that has no end
_NOTABLE_PEAK = 1.1  # times the highest risk so far; a lower peak between two forgings is left
_LEAP = 5  # a leap is at most the number of forgings so far, over this
# Of the largest rise of a die's mean temperature: what may be left of it in the steady cycle, as
# it is carried on and as it is solved.
_LEFT_CARRIED, _LEFT_SOLVED = 0.002, 0.007
_NEGLIGIBLE_RISK = 1e-14  # no forging is solved for a peak that is lower
_LEAST_RISE = 10.0  # K
_MOST_SOLVED, _MOST_CARRIED = 16, 10**6  # forgings, in search of the steady cycle


class DieEstimate(NamedTuple):
    """A brittle die at one instant of a forging that was carried on."""

    die: str
    points: Mapping[str, RiskPoints]
    risks: Array  # of those points


class NextForging(NamedTuple):
    """number: None if the last one was steady, or if there is a fault."""

    number: int | None
    temperatures: Array | None = None  # of the tools, as it begins
    skipped: tuple[WarmUpPoint, ...] = ()
    fault: str | None = None
    estimates: tuple[DieEstimate, ...] = ()  # in the skipped forgings


class _CarriedForging(NamedTuple):
    number: int
    cycle: Array  # (k, n) the tools' temperatures
    estimates: tuple[DieEstimate, ...]  # not every forging has them

    @property
    def risks(self) -> dict[str, float]:
        """Each die's highest."""
        rising = sorted(self.estimates, key=lambda each: each.risks.sum())
        return {each.die: float(each.risks.sum()) for each in rising}


def with_estimates(
    case: Case, cycles: Mapping[str, CycleRisk], estimates: Sequence[DieEstimate]
) -> dict[str, CycleRisk]:
    """A hot spot may wander as the dies warm up, so skipped forgings add to the cycle's risk."""
    cycles, fractures = dict(cycles), {t.name: t.fracture for t in case.tools if t.fracture}
    for die, points, risks in estimates:
        cycles[die] = add_to_cycle(cycles[die], fractures[die], points, risks)
    return cycles


def next_forging(
    model: ForgingModel,
    assessor: Assessor,
    forging: Forging,
    reading: Reading,
    production: ProductionState,
) -> NextForging:
    """After a forging that has run to the end of its pause. Raises SolverError."""
    plan, end = model.case.production, forging.run.forging
    assert plan is not None and model.thermal is not None and end.thermal is not None
    if not plan.short_cut or end.clock.forging + 1 == plan.forgings:
        return NextForging(end.clock.forging + 1, model.thermal.tool_temperatures(end.thermal))
    return _WarmUp(model, assessor, forging, reading, production).next_forging(plan.forgings)


def _likely_worst(
    model: ForgingModel, forging: Forging, reading: Reading
) -> dict[float, TracedInstant | ForgingState]:
    """By time: each die's worst instant, that of the highest force, and the ends of the pauses."""
    instants, hardest = forging.run.totals.trace
    ends = [
        each
        for each in instants
        if each.clock.stage_ended and isinstance(each.clock.present_stage(model.case), Pause)
    ]
    worst = [reading.log.worst[name] for name in reading.worst_loadings]
    states = [
        run_at(model, forging, each.number).forging for each in worst if not each.as_assembled
    ]
    found: list[TracedInstant | ForgingState | None] = [hardest, *ends, *states]
    return {each.clock.time: each for each in found if each}


class _WarmUp:
    def __init__(
        self,
        model: ForgingModel,
        assessor: Assessor,
        forging: Forging,
        reading: Reading,
        production: ProductionState,
    ) -> None:
        run, log, thermal = forging.run, reading.log, model.thermal
        assert thermal is not None and reading.last is not None
        self._model, self._thermal, self._number = model, thermal, run.forging.clock.forging
        self._assessor, self._assessed = assessor, reading.last.dies
        instants = []
        for clock, _, dies, temperatures in run.totals.trace.instants:
            stage = clock.present_stage(model.case)
            sprays = stage.sprays if isinstance(stage, Pause) else ()
            instants.append(KnownInstant(clock.time, temperatures, sprays, dies.openings))
        self._carried, self._start = CarriedCycle(thermal, instants), instants[0].thermal
        self._first_means = np.array([tool.temperature for tool in model.case.tools])
        reached = [
            t for row in log.rows for extremes in row.temperatures.values() for t in extremes
        ]
        in_the_end = thermal.tool_means(self._carried.in_the_end(self._carried.known))
        reached += [*self._first_means, *np.clip(in_the_end, 0, _HOTTEST)]
        self._range = max(float(np.ptp(reached)), _LEAST_RANGE)
        self._instants, self._guesses = (
            _likely_worst(model, forging, reading),
            run.forging.dies.groups,
        )
        earlier = production.earlier and production.earlier.production
        fits = [die.fit for row in log.rows for die in row.assessments.values() if die.fit]
        self._was_loose = any(fit.pressure == 0 for fit in fits) or bool(
            production.earlier and loose_rings(production.earlier)
        )
        self._solved = 1 + sum(point.solved for point in earlier.warm_up) if earlier else 1
        self._highest = {
            name: max(
                log.worst[name].assessments[name].risk or 0,
                earlier.worst_frames[name].assessments[name].risk or 0 if earlier else 0,
            )
            for name in reading.worst_loadings
        }

    def next_forging(self, last: int | None) -> NextForging:
        """last: the number of forgings, or None for the steady cycle."""
        if last is None and self._is_steady(self._carried.known, _LEFT_SOLVED):
            return NextForging(None)
        if last is None and self._solved >= _MOST_SOLVED:
            return NextForging(None, fault=self._unsettled(self._number, self._carried.known))
        carried: list[_CarriedForging] = []
        for forging in self._forgings(last):
            carried.append(forging)
            if (chosen := self._riskiest(carried)) or self._is_due(forging, last):
                break
            if last is None and forging.number > _MOST_CARRIED:
                fault = self._unsettled(forging.number, forging.cycle)
                return NextForging(None, None, tuple(map(self._point, carried)), fault)
        chosen = chosen or forging
        carried = [each for each in carried if each.number < chosen.number]
        points = [self._point(each) for each in carried]
        loose = [k for k, point in enumerate(points) if 0 in point.fit_pressure_MPa.values()]
        if loose and not self._was_loose:
            chosen, carried = carried[loose[0]], carried[: loose[0]]
        estimates = tuple(estimate for each in carried for estimate in each.estimates)
        skipped = tuple(points[: len(carried)])
        return NextForging(chosen.number, chosen.cycle[0], skipped, None, estimates)

    def _riskiest(self, carried: list[_CarriedForging]) -> _CarriedForging | None:
        """The first past the limit, or that at a peak of the risk, if the last estimate shows one.

        The forgings round it then get their estimates too.
        """
        estimated = [k for k, each in enumerate(carried) if each.risks]
        if not carried[-1].risks:
            return None
        excesses = [self._excess(carried[k]) for k in estimated[-2:]]
        peaked = excesses[0] > max(excesses[-1], _NOTABLE_PEAK)
        if not (peaked or self._passes_limit(carried[-1])):
            return None
        start = [0, 0, *estimated][-3 if peaked else -2]
        carried[start:] = [
            each._replace(estimates=each.estimates or self._estimates(each.cycle))
            for each in carried[start:]
        ]
        near = carried[start:]
        return next(filter(self._passes_limit, near), None) or max(near, key=self._excess)

    def _forgings(self, last: int | None) -> Iterator[_CarriedForging]:
        """Ever farther apart, and without end."""
        number, cycle = self._number, self._carried.known
        estimated, count = cycle[0], 1
        while True:
            number, cycle = number + count, self._carried.through(self._carried.leap(cycle, count))
            estimates: tuple[DieEstimate, ...] = ()
            if np.abs(cycle[0] - estimated).max() > _ESTIMATE_EVERY * self._range:
                estimated, estimates = cycle[0], self._estimates(cycle)
            yield _CarriedForging(number, cycle, estimates)
            count = max(number // _LEAP, 1)
            count = count if last is None else min(count, last - number)

    def _is_due(self, forging: _CarriedForging, last: int | None) -> bool:
        drift = self._thermal.tool_means(forging.cycle[0] - self._carried.known[0])
        return (
            forging.number == last
            or np.abs(drift).max() > _MOST_DRIFT * self._range
            or (last is None and self._is_steady(forging.cycle, _LEFT_CARRIED))
        )

    def _passes_limit(self, forging: _CarriedForging) -> bool:
        """Whether it would be the first to do so."""
        limit = self._model.case.limit_risk
        return max(self._highest.values()) <= limit < max(forging.risks.values())

    def _excess(self, forging: _CarriedForging) -> float:
        """The largest ratio of a die's risk to its highest in the forgings that were solved."""
        risks = forging.risks.items()
        return max(risk / max(self._highest[name], _NEGLIGIBLE_RISK) for name, risk in risks)

    def _is_steady(self, cycle: Array, share: float) -> bool:
        now, then = map(self._thermal.tool_means, (cycle[0], self._carried.in_the_end(cycle)))
        rise = max(np.abs(now - self._first_means).max(), _LEAST_RISE)
        return bool(np.abs(then - now).max() <= share * rise)

    def _unsettled(self, number: int, cycle: Array) -> str:
        changes = self._thermal.tool_means(cycle[-1]) - self._thermal.tool_means(cycle[0])
        index = int(np.abs(changes).argmax())
        return (
            f"the warm-up has not settled after {number:,} forgings, as die "
            f"'{self._model.case.tools[index].name}' still changes by {changes[index]:.2g} K in "
            "each; give the dies a way to lose heat, or ask for a number of forgings"
        )

    def _estimates(self, cycle: Array) -> tuple[DieEstimate, ...]:
        """Under the loads of the known forging."""
        found, changes = [], cycle - self._carried.known
        for time, known in self._instants.items() if self._highest else ():
            assert known.thermal is not None
            weights = [np.interp(time, self._carried.times, row) for row in np.eye(len(cycle))]
            warmer = self._thermal.tool_temperatures(known.thermal) + weights @ changes
            temperatures = die_temperatures(self._model, self._with(known.thermal, warmer))
            later = known.dies.loading._replace(temperatures=temperatures)
            dies = self._assessor.assess(later, self._assessed).bodies
            for name, (_, fields, risks) in dies.items():
                if risks is not None:
                    found.append(DieEstimate(name, fields.points, risks))
        return tuple(found)

    def _point(self, forging: _CarriedForging) -> WarmUpPoint:
        model, dies, state = (
            self._model,
            self._model.dies,
            self._with(self._start, forging.cycle[0]),
        )
        at_nodes = die_temperatures(model, state)
        unloaded = DieLoading({}, (), temperatures=at_nodes)
        self._guesses = states = under_loading(dies, unloaded, self._guesses, ROUGH).states
        return WarmUpPoint(
            forging=forging.number,
            solved=False,
            start_temperature_K={
                name: mean
                for name, (_, mean, _) in self._thermal.temperatures(state).items()
                if name in at_nodes
            },
            fit_pressure_MPa={
                name: fit.pressure
                for name, group in dies.group_of.items()
                if group.stack and (at_rest := states[group.name].settled)
                if (fit := fit_state(group.stack, at_rest.state, name))
            },
            failure_probability={n: failure_probability(risk) for n, risk in forging.risks.items()},
        )

    def _with(self, state: ThermalState, temperatures: Array) -> ThermalState:
        tools = self._thermal.tool_fields(temperatures)
        return replace(state, fields=(*tools, *state.fields[len(tools) :]))
