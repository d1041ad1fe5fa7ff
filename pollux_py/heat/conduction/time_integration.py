"""Integrates a heat balance in time, by Alexander's (1977) L-stable two-stage scheme."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import SuperLU, splu

from pollux_py.arrays import Array
from pollux_py.errors import SolverError
from pollux_py.heat.conduction.balance import HeatBalance, Losses
from pollux_py.heat.conduction.limiter import within_bounds

_GAMMA = 1 - math.sqrt(0.5)
_FEWEST_STEPS, _MOST_STEPS = 1, 32  # in an increment
_STEP_ERROR = 3e-3  # of the spread of temperatures; the estimate is of first order, so generous
_MOST_NODES = 0.98  # must keep it; the few that have just come into contact soon forget their error
_LEAST_SPREAD = 1.0  # K
_CONVERGED = 1e-3  # of the stage's change in temperature
_ROUNDING = 1e-8  # K
_ITERATIONS = 40
_SLOW = 0.5  # an iteration that shrinks the correction less than this gets a new tangent


class Outcome(NamedTuple):
    """Heats are (n,), in mJ, and positive into the node."""

    temperatures: Array
    convection: Array
    radiation: Array
    holding: Array  # what it took to keep the held nodes at their temperatures


class _Stage(NamedTuple):
    temperatures: Array
    losses: Losses
    gains: Array


def integrate(balance: HeatBalance, temperatures: Array, dt: float) -> Outcome:
    """The temperatures after dt, in as many equal steps as their accuracy needs."""
    steps = _FEWEST_STEPS
    while True:
        try:
            outcome, error = _march(balance, temperatures, dt, steps)
        except SolverError:
            if steps == _MOST_STEPS:
                raise
            steps = min(4 * steps, _MOST_STEPS)
            continue
        spread = np.ptp(np.concatenate([temperatures, outcome.temperatures, balance.surroundings]))
        excess = error / (_STEP_ERROR * max(float(spread), _LEAST_SPREAD))
        if excess <= 1 or steps == _MOST_STEPS:
            break
        steps = min(math.ceil(1.5 * steps * math.sqrt(excess)), _MOST_STEPS)
    bounded = within_bounds(balance, temperatures, outcome.temperatures, dt)
    if bounded.min() <= 0:
        raise SolverError("a given heat flux has cooled a surface to absolute zero")
    return outcome._replace(temperatures=bounded)


def _march(balance: HeatBalance, start: Array, dt: float, steps: int) -> tuple[Outcome, float]:
    """Also the last step's error in K; what the earlier ones left has mostly diffused away."""
    step = dt / steps
    solver = _StageSolver(balance, start, _GAMMA * step)
    convection, radiation, holding = np.zeros((3, len(start)))
    first = second = solver.start
    for _ in range(steps):
        contents = balance.contents(second.temperatures)
        first = solver.solve(contents, second)
        second = solver.solve(contents + (1 - _GAMMA) * step * first.gains, first)
        for stage, time in ((first, (1 - _GAMMA) * step), (second, _GAMMA * step)):
            convection -= time * stage.losses.convection
            radiation -= time * stage.losses.radiation
            holding -= time * stage.gains * balance.held
    error = solver.correction(_GAMMA * step * (second.gains - first.gains))
    return Outcome(second.temperatures, convection, radiation, holding), float(
        np.quantile(np.abs(error), _MOST_NODES)
    )


class _StageSolver:
    """Solves contents(T) = known + time * gains(T), keeping its tangent while that serves."""

    def __init__(self, balance: HeatBalance, temperatures: Array, time: float) -> None:
        self._balance, self._time = balance, time
        self.start = self.at(temperatures)
        self._factors = self._factorised(self.start)

    def at(self, temperatures: Array) -> _Stage:
        losses = self._balance.losses(temperatures)
        return _Stage(temperatures, losses, self._balance.gains(temperatures, losses))

    def correction(self, heats: Array) -> Array:
        return self._factors.solve(np.where(self._balance.held, 0.0, heats))

    def solve(self, known: Array, guess: _Stage) -> _Stage:
        stage, previous = guess, math.inf
        for _ in range(_ITERATIONS):
            contents = self._balance.contents(stage.temperatures)
            correction = self.correction(known + self._time * stage.gains - contents)
            size = float(np.abs(correction).max())
            if not math.isfinite(size):
                break
            stage = self.at(stage.temperatures + correction)
            change = np.abs(stage.temperatures - guess.temperatures).max()
            if self._balance.linear or size <= _CONVERGED * change + _ROUNDING:
                return stage
            if size > _SLOW * previous:
                self._factors, size = self._factorised(stage), math.inf
            previous = size
        raise SolverError("the temperatures did not converge")

    def _factorised(self, stage: _Stage) -> SuperLU:
        tangent = self._balance.tangent(stage.temperatures, stage.losses, self._time)
        try:
            return splu(
                tangent,
                "MMD_AT_PLUS_A",
                0.0,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise SolverError(f"the heat balance cannot be solved ({error})") from error
