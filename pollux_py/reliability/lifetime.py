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
    NEGLIGIBLE,
    FlawPopulation,
    PointLoads,
    StressHistory,
    all_but,
    points_that_matter,
    relative_stresses,
)
from pollux_py.reliability.weakest_link import capped_exp

_LONG_LIFE = 1e12  # forgings; a site that matters neither in the first nor by then is dropped


class Lifetime:
    """The sites of a history that carry its risk, as flat arrays.

    N: the crack growth exponent, or None where cracks do not grow.
    """

    def __init__(self, population: FlawPopulation, history: StressHistory, N: float | None) -> None:
        self.population, self._N = population, N
        self._points, self._temperature = history.points, history.temperature
        self._kept = np.flatnonzero(history.exposure.peak > 0)
        self._exposure = Exposure(*(part.ravel()[self._kept] for part in history.exposure))
        self._sites = _sites(population, self._points, self._temperature, self._kept)
        sites, matter = self._sites._replace(threshold=0.0), np.zeros(len(self._kept), dtype=bool)
        for forgings in (1, _LONG_LIFE):
            logs = log_terms(self._strength(forgings), sites)
            shares = sites.measures * sites.weights * np.exp(logs - logs.max(initial=-math.inf))
            matter[all_but(shares, NEGLIGIBLE * shares.sum())] = True
        self._kept = self._kept[matter]
        self._exposure = Exposure(*(part[matter] for part in self._exposure))
        self._sites = _sites(population, self._points, self._temperature, self._kept)

    def proof_stresses(self, proof: PointLoads) -> Array:
        """At each site, the stress over sigma0 that in service would test it as the proof does."""
        loads = proof.at(self._points)
        stresses = relative_stresses(self.population, loads).ravel()[self._kept]
        if not self.population.flaws.varies:
            return stresses
        tested = _sites(self.population, self._points, loads.temperature, self._kept)
        # Where a threshold comes off an average, it cannot be matched direction by direction.
        own = self._sites.threshold if tested.points is None else 0.0
        logs = log_terms(
            stresses, tested if tested.points is None else tested._replace(threshold=0)
        )
        return own * np.isfinite(logs) + np.exp(logs / self._sites.m)

    def log_risk(self, forgings: float, proof: Array | None = None) -> Callable[[float], float]:
        """ln(risk) as a function of the modulus, for which the data's own is `highest_m`.

        proof: from `proof_stresses`.
        """
        service, sites = self._strength(forgings), self._sites
        own, law = self.population.flaws.highest_m, crack_law(self.population.fracture)
        if proof is not None and sites.points is None:
            exposed = np.flatnonzero(service > proof)
            service, proof, sites = service[exposed], proof[exposed], _among(sites, exposed)

        def at(m: float) -> float:
            weights, kind = sites.weights, self.population.kind
            if law is not None and m != own:  # the criteria agree in uniaxial tension at any m
                change = log_uniaxial_mean(law, kind, own) - log_uniaxial_mean(law, kind, m)
                weights = weights * math.exp(change)
            changed = sites._replace(weights=weights, m=sites.m * (m / own))
            return log_remaining_risk(changed, service, proof)

        return at

    def risk(self, forgings: float, proof: Array | None = None) -> float:
        return capped_exp(self.log_risk(forgings, proof)(self.population.flaws.highest_m))

    def _strength(self, forgings: float) -> Array:
        if self._N is None:
            return self._exposure.peak
        return needed_strength(self._exposure, forgings, self._N)


def static_risk(population: FlawPopulation, loads: PointLoads) -> float:
    """The risk of one brief load, such as a proof load."""
    points = points_that_matter(population, loads)
    if not len(points):
        return 0.0
    loads = loads.at(points)
    stresses = relative_stresses(population, loads).ravel()
    kept = np.flatnonzero(stresses > 0)
    sites = _sites(population, points, loads.temperature, kept)
    return capped_exp(log_remaining_risk(sites, stresses[kept]))


def _sites(
    population: FlawPopulation, points: Indices, temperature: Array, kept: Indices
) -> FlawSites:
    """kept: flat indices into the (directions, points) arrays."""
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


def _among(sites: FlawSites, kept: Indices) -> FlawSites:
    return FlawSites._make(part[kept] if isinstance(part, np.ndarray) else part for part in sites)
