"""Integrates a heat balance in time, by Alexander's (1977) L-stable two-stage scheme."""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import SolverError
from pollux_py.heat.conduction.balance import HeatBalance, NodalLosses
from pollux_py.heat.conduction.limiter import limit_temperatures
from pollux_py.heat.conduction.tangent_solver import TangentSolver

_GAMMA = 1 - math.sqrt(0.5)
_MIN_STEPS, _MAX_STEPS = 1, 32  # time steps in an increment
# The error allowed in a step, as a share of the spread of temperatures. The estimate of that error
# is of first order, and so too high.
_STEP_ERROR = 3e-3
# The share of the nodes that must meet it. At the few that have just come into contact, the error
# soon diffuses away.
_ERROR_QUANTILE = 0.98
_MIN_SPREAD = 1.0  # K
_TOLERANCE = 1e-3  # of the iteration, as a share of the stage's change in temperature
_ROUNDING = 1e-8  # K
# Of one linear solution, as a share of it. A linear balance gets no second iteration to mend it.
_LINEAR_TOLERANCE, _INNER_TOLERANCE, _ESTIMATE_TOLERANCE = 1e-10, 1e-2, 3e-2
_MAX_ITERATIONS = 40
_SLOW_CONVERGENCE = 0.5  # a correction above this share of the last one calls for a new tangent


class HeatOutcome(NamedTuple):
    """The temperatures after an increment, and the (n,) heats that entered the nodes, mJ."""

    temperatures: Array
    convection: Array
    radiation: Array
    holding: Array  # the heat that kept the held nodes at their temperatures


class _RungeKuttaStage(NamedTuple):
    temperatures: Array
    losses: NodalLosses
    gains: Array
    contents: Array


def integrate(balance: HeatBalance, temperatures: Array, dt: float) -> HeatOutcome:
    """The temperatures after dt, in as many equal steps as their accuracy needs."""
    steps = _MIN_STEPS
    while True:
        try:
            outcome, error = _take_steps(balance, temperatures, dt, steps)
        except SolverError:
            if steps == _MAX_STEPS:
                raise
            steps = min(4 * steps, _MAX_STEPS)
            continue
        spread = np.ptp(np.concatenate([temperatures, outcome.temperatures, balance.surroundings]))
        excess = error / (_STEP_ERROR * max(float(spread), _MIN_SPREAD))
        if excess <= 1 or steps == _MAX_STEPS:
            break
        steps = min(math.ceil(1.5 * steps * math.sqrt(excess)), _MAX_STEPS)
    bounded = limit_temperatures(balance, temperatures, outcome.temperatures, dt)
    if bounded.min() <= 0:
        raise SolverError("a given heat flux has cooled a surface to absolute zero")
    return outcome._replace(temperatures=bounded)


def _take_steps(
    balance: HeatBalance, start: Array, dt: float, steps: int
) -> tuple[HeatOutcome, float]:
    """Integrate in equal steps. Also returns the last step's error, K.

    The errors of the earlier steps have mostly diffused away.
    """
    step = dt / steps
    tolerance = _LINEAR_TOLERANCE if balance.linear else _INNER_TOLERANCE
    solver = _StageSolver(balance, start, _GAMMA * step, tolerance)
    convection, radiation, holding = np.zeros((3, len(start)))
    first = second = solver.start
    for _ in range(steps):
        first, second = solver.both_stages(second, step)
        for stage, time in ((first, (1 - _GAMMA) * step), (second, _GAMMA * step)):
            convection -= time * stage.losses.convection
            radiation -= time * stage.losses.radiation
            holding -= time * stage.gains * balance.held
    error = solver.correction(_GAMMA * step * (second.gains - first.gains), _ESTIMATE_TOLERANCE)
    outcome = HeatOutcome(second.temperatures, convection, radiation, holding)
    rank = round(_ERROR_QUANTILE * (len(error) - 1))
    return outcome, float(np.partition(np.abs(error), rank)[rank])


class RepeatedStep:
    """One step of a given length, from many starts. It keeps its factorisation."""

    def __init__(self, balance: HeatBalance, temperatures: Array, dt: float) -> None:
        self.balance, self.dt = balance, dt
        self._solver = _StageSolver(balance, temperatures, _GAMMA * dt, tolerance=0.0)

    def take(self, start: Array) -> Array:
        return self._solver.both_stages(self._solver.stage_at(start), self.dt)[1].temperatures


class _StageSolver:
    """Solves contents(T) = known + time * gains(T). The tangent is kept while it converges fast."""

    def __init__(
        self, balance: HeatBalance, temperatures: Array, time: float, tolerance: float
    ) -> None:
        self._balance, self._time, self._tolerance = balance, time, tolerance
        self.start = self.stage_at(temperatures)
        self._tangent = self._tangent_at(self.start)

    def stage_at(self, temperatures: Array) -> _RungeKuttaStage:
        losses, contents = self._balance.losses(temperatures), self._balance.contents(temperatures)
        gains = self._balance.gains(temperatures, losses)
        return _RungeKuttaStage(temperatures, losses, gains, contents)

    def correction(self, heats: Array, tolerance: float) -> Array:
        return self._tangent.solve(heats, tolerance)

    def both_stages(
        self, start: _RungeKuttaStage, step: float
    ) -> tuple[_RungeKuttaStage, _RungeKuttaStage]:
        first = self._solve(start.contents, start)
        return first, self._solve(start.contents + (1 - _GAMMA) * step * first.gains, first)

    def _solve(self, known: Array, guess: _RungeKuttaStage) -> _RungeKuttaStage:
        stage, previous = guess, math.inf
        for _ in range(_MAX_ITERATIONS):
            missing = known + self._time * stage.gains - stage.contents
            correction = self.correction(missing, self._tolerance)
            size = float(np.abs(correction).max())
            if not math.isfinite(size):
                break
            stage = self.stage_at(stage.temperatures + correction)
            change = np.abs(stage.temperatures - guess.temperatures).max()
            if self._balance.linear or size <= _TOLERANCE * change + _ROUNDING:
                return stage
            if size > _SLOW_CONVERGENCE * previous:
                self._tangent, size = self._tangent_at(stage), math.inf
            previous = size
        raise SolverError("the temperatures did not converge")

    def _tangent_at(self, stage: _RungeKuttaStage) -> TangentSolver:
        tangent = self._balance.tangent(stage.temperatures, stage.losses, self._time)
        return TangentSolver(self._balance.conduction, tangent, self._balance.held)
