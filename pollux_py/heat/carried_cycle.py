"""The tools' temperatures in later forgings, from the history of one (docs/guides/production.md).

The cycle is cut into a few long steps. In each, the tools conduct and lose heat as they do while
they wait, and get whatever further heat made them follow the known forging. Where the workpiece
touched them, a warmer tool gets less of it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Spray
from pollux_py.errors import SolverError
from pollux_py.heat.conduction.balance import HeatBalance
from pollux_py.heat.conduction.tangent_solver import HeatTangent, TangentSolver
from pollux_py.heat.conduction.time_integration import RepeatedStep
from pollux_py.heat.conduction.triplets import diagonal, join_triplets
from pollux_py.heat.model import ThermalModel, ThermalState

_IMPLICIT = 0.6  # of a leap over many forgings; 0.5 would be the most exact, but barely stable
_ENDLESS = 1e9  # forgings


class KnownInstant(NamedTuple):
    """The end of a step of the known forging, and what held during that step."""

    time: float  # s
    thermal: ThermalState
    sprays: tuple[Spray, ...]
    openings: Mapping[int, Array]  # of the joints


class CarriedCycle:
    """Temperatures are (n,) arrays, at the nodes of one tool after another."""

    def __init__(self, model: ThermalModel, instants: Sequence[KnownInstant]) -> None:
        later = [after for before, after in pairwise(instants) if after.time > before.time]
        self.times = [each.time for each in (instants[0], *later)]
        self.known = np.array([model.tool_temperatures(i.thermal) for i in (instants[0], *later)])
        balances = [
            model.waiting_balance(end, each.sprays, each.openings)
            for each, end in zip(later, self.known[1:], strict=True)
        ]
        held = balances[0].held  # in the first forging, these jump to their given temperatures
        self.known[0, held] = self.known[1, held]
        admittances = [model.contact_admittance(each.thermal) for each in (instants[0], *later)]
        self._steps = [
            _step(balance, self.known[k : k + 2], admittances[k + 1] - admittances[k], dt)
            for k, (balance, dt) in enumerate(zip(balances, np.diff(self.times), strict=True))
        ]
        ends = [step.take(start) for step, start in zip(self._steps, self.known, strict=False)]
        self._defects = self.known[1:] - ends

    def through(self, start: Array) -> Array:
        """(k, n) the temperatures at each of `times`, in a forging that begins with these."""
        found = [start]
        for step, defect in zip(self._steps, self._defects, strict=True):
            found.append(step.take(found[-1]) + defect)
        return np.array(found)

    def leap(self, cycle: Array, count: int) -> Array:
        """The temperatures as the forging begins that comes `count` after the given one."""
        return cycle[-1] + self._further(cycle, count - 1, _IMPLICIT * count)

    def in_the_end(self, cycle: Array) -> Array:
        """An estimate of the temperatures at which the cycle would begin that repeats itself."""
        return cycle[-1] + self._further(cycle, _ENDLESS, _ENDLESS)

    def _further(self, cycle: Array, count: float, damping: float) -> Array:
        """The change in so many more forgings, by one implicit step of the cycle's mean balance."""
        if count == 0:
            return np.zeros_like(cycle[0])
        period = self.times[-1] - self.times[0]
        shares = np.array([step.dt / period for step in self._steps])
        tangents = [
            step.balance.tangent(at, step.balance.losses(at), damping * period)
            for step, at in zip(self._steps, cycle[1:], strict=True)
        ]
        mean = HeatTangent(
            shares @ [each.own for each in tangents],
            shares @ [each.conductivities for each in tangents],
            join_triplets([t.contact.scaled(s) for t, s in zip(tangents, shares, strict=True)]),
        )
        balance = self._steps[-1].balance
        gained = balance.contents(cycle[-1]) - balance.contents(cycle[0])
        change = TangentSolver(balance.conduction, mean, balance.held).solve(count * gained)
        if not np.isfinite(change).all():
            raise SolverError("the tools' heat balance over a cycle has no solution")
        return change


def _step(waiting: HeatBalance, known: Array, admittance: Array, dt: float) -> RepeatedStep:
    """known: (2, n) the temperatures at its start and end. admittance: to the workpiece, mJ/K."""
    (start, end), mean = known, known.mean(axis=0)
    to_workpiece = diagonal(np.maximum(admittance, 0) / dt)
    balance = replace(waiting, contact=join_triplets([waiting.contact, to_workpiece]))
    stored = (balance.contents(end) - balance.contents(start)) / dt
    further = stored - balance.gains(mean, balance.losses(mean))
    return RepeatedStep(replace(balance, sources=balance.sources + further), start, dt)
