"""The Weibull integral over flaws that have been in service, and perhaps through a proof test.

    risk = sum of size * <service term - proof term>,  term = <stress - threshold>**m

Stresses are in units of sigma0. The difference is clipped for each point and direction: a proof
load makes no flaw safer for having overloaded another.
"""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices


class FlawSites(NamedTuple):
    """The points and directions that a flaw can have. A field is a number, or (sites,)."""

    measures: Array  # of the site's point, in reference volumes or areas
    weights: Array  # of its direction
    m: float | Array
    threshold: float | Array = 0.0
    points: Indices | None = None  # if given, the threshold applies to each point's average


def log_terms(stress: Array, sites: FlawSites) -> Array:
    """ln of the risk of one reference size; -inf where there is none."""
    with np.errstate(divide="ignore"):
        return sites.m * np.log(np.maximum(stress - sites.threshold, 0.0))


def log_remaining_risk(sites: FlawSites, service: Array, proof: Array | None = None) -> float:
    """ln of the risk under the service stresses, of a body that has survived the proof stresses."""
    if sites.points is not None:
        service = _average_directions(
            sites, service if proof is None else np.maximum(service, proof)
        )
        proof = None if proof is None else _average_directions(sites, proof)
        shares = sites.weights / np.bincount(sites.points, sites.weights)[sites.points]
        sites = sites._replace(weights=shares)
    logs = log_terms(service, sites)
    tested = -math.inf if proof is None else log_terms(proof, sites)
    counted = logs > tested
    if not counted.any():
        return -math.inf
    logs = logs[counted]
    highest = float(logs.max())
    terms = (sites.measures * sites.weights)[counted] * np.exp(logs - highest)
    if isinstance(tested, np.ndarray):
        terms *= -np.expm1(tested[counted] - logs)
    return highest + math.log(terms.sum())


def _average_directions(sites: FlawSites, stress: Array) -> Array:
    """At each site, the uniaxial stress that has the risk of all of its point's directions."""
    if sites.points is None or not stress.any():
        return stress
    top = stress.max()
    sums = np.bincount(sites.points, sites.weights * (stress / top) ** sites.m)
    return top * sums[sites.points] ** (1 / sites.m)
