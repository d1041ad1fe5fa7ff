"""What one forging does to a flaw population, gathered increment by increment.

Stresses are divided by the sigma0 of their instant, so that the strength may vary with temperature.
Only the points that have carried a significant share of the risk at some instant are followed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.reliability.averaging import acting_stresses
from pollux_py.reliability.crack_growth import CrackGrowth, Exposure, add_exposure
from pollux_py.reliability.directions import equivalent_stresses
from pollux_py.reliability.flaws import Fracture, Weibull
from pollux_py.reliability.weakest_link import intensity

# Points that together hold less than this share of an instant's risk are not followed. It is small
# because a proof test takes away most of the risk of the others.
NEGLIGIBLE_SHARE = 1e-7


class FlawPopulation(NamedTuple):
    """One kind of flaw in one body."""

    kind: str
    fracture: Fracture
    measures: Array  # (n,) the integration points' volumes or areas

    @property
    def flaws(self) -> Weibull:
        return self.fracture.populations[self.kind]


class PointLoads(NamedTuple):
    """The state of a population's integration points."""

    stress: Array  # (n, 4) MPa
    temperature: Array  # (n,) K

    def at(self, points: Indices) -> "PointLoads":
        return PointLoads(self.stress[points], self.temperature[points])


class StressHistory(NamedTuple):
    points: Indices  # (p,) rising: the points that have been significant
    exposure: Exposure  # (directions, p)
    severity: Array  # (p,) the highest m ln(stress / sigma0) so far
    temperature: Array  # (p,) at that instant, K
    active: Indices  # (a,) rising: the points that were significant at the last instant
    latest: Array  # (directions, a) their stresses then


def relative_stresses(population: FlawPopulation, loads: PointLoads) -> Array:
    """(k, n) the equivalent stress in each direction, over sigma0."""
    kind, fracture, _ = population
    m, sigma0 = population.flaws.at(loads.temperature)
    return equivalent_stresses(loads.stress, kind, fracture, m)[0] / sigma0


def significant_points(population: FlawPopulation, loads: PointLoads) -> Indices:
    """The points with a significant risk. The threshold is ignored: a crack may grow past it."""
    kind, flaws = population.kind, replace(population.flaws, threshold=0.0)
    fracture = replace(population.fracture, volume=flaws, surface=flaws)
    acting = acting_stresses(loads.stress, kind, fracture, loads.temperature)
    shares = intensity(acting, flaws, loads.temperature).relative * population.measures
    return significant_indices(shares, NEGLIGIBLE_SHARE * shares.sum())


def significant_indices(shares: Array, dropped: float) -> Indices:
    """The indices that remain after dropping the smallest shares, at most `dropped` in sum."""
    large = np.flatnonzero(shares > dropped / (2 * max(len(shares), 1)))
    rising = np.sort(shares[large])
    first = np.searchsorted(np.cumsum(rising), dropped / 2, side="right")
    return large[shares[large] >= rising[first]] if first < len(large) else large[:0]


def extend_history(
    history: StressHistory | None,
    population: FlawPopulation,
    loads: tuple[PointLoads | None, PointLoads],
    duration: float,
    growth: CrackGrowth | None,
) -> StressHistory | None:
    """The history after one more interval, in which the loads change linearly.

    history: None while no point has been in tension.
    loads: at the interval's start and end. The first are None if the second act at once.
    """
    active = points = significant_points(population, loads[1])
    if history is not None and loads[0] is not None:
        points = _union(active, history.active)
    if not len(points):
        return history and history._replace(active=active, latest=history.latest[:, :0])
    start = end = loads[1].at(points)
    earlier = stresses = relative_stresses(population, end)
    if loads[0] is not None and growth is not None:
        start = loads[0].at(points)
        earlier = _earlier_stresses(history, population, points, start)
    extended = _add_points(history, points, len(stresses))
    columns = np.searchsorted(extended.points, points)
    peak, damage = (part[:, columns] for part in extended.exposure)
    if growth is None:
        peak = np.maximum(peak, stresses)
    else:
        B = _relative_B(population, growth, start), _relative_B(population, growth, end)
        peak, damage = add_exposure(
            Exposure(peak, damage), (earlier, stresses), B, duration, growth.N
        )
    extended.exposure.peak[:, columns], extended.exposure.damage[:, columns] = peak, damage
    with np.errstate(divide="ignore"):
        severity = population.flaws.at(end.temperature)[0] * np.log(stresses.max(axis=0))
    worse = severity >= extended.severity[columns]
    extended.severity[columns[worse]] = severity[worse]
    extended.temperature[columns[worse]] = end.temperature[worse]
    return extended._replace(active=active, latest=stresses[:, np.searchsorted(points, active)])


def _union(first: Indices, second: Indices) -> Indices:
    """As np.union1d, which takes many times as long."""
    return np.flatnonzero(np.bincount(np.append(first, second)))


def _earlier_stresses(
    history: StressHistory | None, population: FlawPopulation, points: Indices, loads: PointLoads
) -> Array:
    if history is None:
        return relative_stresses(population, loads)
    stresses, known = np.empty((len(history.latest), len(points))), np.isin(points, history.active)
    stresses[:, known] = history.latest
    if not known.all():
        stresses[:, ~known] = relative_stresses(population, loads.at(np.flatnonzero(~known)))
    return stresses


def _relative_B(population: FlawPopulation, growth: CrackGrowth, loads: PointLoads) -> Array:
    sigma0 = population.flaws.at(loads.temperature)[1]
    return np.exp(growth.log_B.at(loads.temperature)) / sigma0**2


def _add_points(old: StressHistory | None, points: Indices, directions: int) -> StressHistory:
    """A copy of the history that also has `points`. The new ones start with no exposure."""
    if old is not None:
        points = _union(old.points, points)
    peak, damage = np.zeros((2, directions, len(points)))
    severity, temperature = np.full(len(points), -np.inf), np.zeros(len(points))
    if old is not None:
        columns = np.searchsorted(points, old.points)
        peak[:, columns], damage[:, columns] = old.exposure
        severity[columns], temperature[columns] = old.severity, old.temperature
    return StressHistory(
        points=points,
        exposure=Exposure(peak, damage),
        severity=severity,
        temperature=temperature,
        active=points[:0],
        latest=peak[:, :0],
    )
