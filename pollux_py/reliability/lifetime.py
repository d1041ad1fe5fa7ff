"""A flaw population's risk after any number of forgings and any proof test."""

import math
from collections.abc import Callable

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.reliability.averaging import crack_law
from pollux_py.reliability.crack_growth import Exposure, needed_strength
from pollux_py.reliability.directions import equivalent_stresses
from pollux_py.reliability.orientations import log_uniaxial_mean
from pollux_py.reliability.proof import FlawSites, log_remaining_risk, log_terms
from pollux_py.reliability.stress_history import (
    NEGLIGIBLE_SHARE,
    FlawPopulation,
    PointLoads,
    StressHistory,
    relative_stresses,
    significant_indices,
    significant_points,
)
from pollux_py.reliability.weakest_link import capped_exp

_LONG_LIFE = 1e12  # forgings; a site is dropped if negligible both after one and after so many


class Lifetime:
    """The risk of a repeated stress history, from the flaw sites that carry it.

    N: the crack growth exponent, or None where cracks do not grow.
    """

    def __init__(self, population: FlawPopulation, history: StressHistory, N: float | None) -> None:
        self.population, self._N = population, N
        self._points, self._temperature = history.points, history.temperature
        self._kept = np.flatnonzero(history.exposure.peak > 0)
        self._exposure = Exposure(*(part.ravel()[self._kept] for part in history.exposure))
        self._sites = _flaw_sites(population, self._points, self._temperature, self._kept)
        sites = self._sites._replace(threshold=0.0)
        significant = np.zeros(len(self._kept), dtype=bool)
        for forgings in (1, _LONG_LIFE):
            logs = log_terms(self._needed_strength(forgings), sites)
            shares = sites.measures * sites.weights * np.exp(logs - logs.max(initial=-math.inf))
            significant[significant_indices(shares, NEGLIGIBLE_SHARE * shares.sum())] = True
        self._kept = self._kept[significant]
        self._exposure = Exposure(*(part[significant] for part in self._exposure))
        self._sites = _flaw_sites(population, self._points, self._temperature, self._kept)

    def proof_stresses(self, proof: PointLoads) -> Array:
        """At each site, the service stress over sigma0 that has the same risk as the proof load."""
        loads = proof.at(self._points)
        stresses = relative_stresses(self.population, loads).ravel()[self._kept]
        if not self.population.flaws.varies:
            return stresses
        tested = _flaw_sites(self.population, self._points, loads.temperature, self._kept)
        # A threshold on the average over directions cannot be matched direction by direction.
        threshold = self._sites.threshold if tested.points is None else 0.0
        logs = log_terms(
            stresses, tested if tested.points is None else tested._replace(threshold=0)
        )
        return threshold * np.isfinite(logs) + np.exp(logs / self._sites.m)

    def log_risk(self, forgings: float, proof: Array | None = None) -> Callable[[float], float]:
        """ln(risk) as a function of the modulus. At `highest_m` it is the risk for the given data.

        proof: from `proof_stresses`.
        """
        service, sites = self._needed_strength(forgings), self._sites
        given_m, law = self.population.flaws.highest_m, crack_law(self.population.fracture)
        if proof is not None and sites.points is None:
            untested = np.flatnonzero(service > proof)
            service, proof = service[untested], proof[untested]
            sites = _select_sites(sites, untested)

        def log_risk_at(m: float) -> float:
            weights, kind = sites.weights, self.population.kind
            if law is not None and m != given_m:  # the criteria agree in uniaxial tension at any m
                change = log_uniaxial_mean(law, kind, given_m) - log_uniaxial_mean(law, kind, m)
                weights = weights * math.exp(change)
            changed = sites._replace(weights=weights, m=sites.m * (m / given_m))
            return log_remaining_risk(changed, service, proof)

        return log_risk_at

    def risk(self, forgings: float, proof: Array | None = None) -> float:
        return capped_exp(self.log_risk(forgings, proof)(self.population.flaws.highest_m))

    def _needed_strength(self, forgings: float) -> Array:
        if self._N is None:
            return self._exposure.peak
        return needed_strength(self._exposure, forgings, self._N)


def static_risk(population: FlawPopulation, loads: PointLoads) -> float:
    """The risk of one brief load, such as a proof load."""
    points = significant_points(population, loads)
    if not len(points):
        return 0.0
    loads = loads.at(points)
    stresses = relative_stresses(population, loads).ravel()
    kept = np.flatnonzero(stresses > 0)
    sites = _flaw_sites(population, points, loads.temperature, kept)
    return capped_exp(log_remaining_risk(sites, stresses[kept]))


def _flaw_sites(
    population: FlawPopulation, points: Indices, temperature: Array, kept: Indices
) -> FlawSites:
    """The sites `kept`, which are flat indices into the (directions, points) arrays."""
    (kind, fracture, measures), flaws = population, population.flaws
    directions, columns = np.divmod(kept, len(points))
    m, sigma0 = flaws.at(temperature[columns])
    weights = equivalent_stresses(np.ones((1, 4)), kind, fracture, flaws.highest_m)[1]
    averaged = flaws.threshold > 0 and crack_law(fracture) is not None
    return FlawSites(
        measures[points[columns]] / flaws.reference,
        weights[directions],
        m,
        flaws.threshold / sigma0,
        columns if averaged else None,
    )


def _select_sites(sites: FlawSites, kept: Indices) -> FlawSites:
    return FlawSites._make(part[kept] if isinstance(part, np.ndarray) else part for part in sites)
