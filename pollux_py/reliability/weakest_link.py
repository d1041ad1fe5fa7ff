"""The Weibull integral over a body, from the acting stresses that a criterion gives.

`temperature`, in K, is one value or one for each point. Only flaws that vary with it need it.
"""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.reliability.flaws import Weibull

# (stress / sigma0)**m is cut off at exp(this): long after failure is certain, and soon enough that
# sums of risks stay finite.
_MAX_LOG_RISK = 600.0
# A term below exp(this) of the peak's is lost in rounding, and is not worked out.
_MIN_LOG_SHARE = -50.0


class IntegratedRisk(NamedTuple):
    risk: float  # -ln(1 - failure probability)
    effective_size: float  # mm^3, or mm^2 for surface flaws
    point_risks: Array  # (n,) each integration point's share of the risk


class Intensity(NamedTuple):
    """The risk of one reference volume at each point, split so that neither part overflows."""

    log_peak: float  # of the largest term (<stress - threshold> / sigma0)**m; -inf with no risk
    relative: Array  # (n,) the sum of each point's terms, over that largest term

    @property
    def peak(self) -> float:
        return capped_exp(self.log_peak)

    @property
    def local_risk(self) -> Array:
        """(n,) the failure probability of one reference volume."""
        return -np.expm1(-self.peak * self.relative)


def intensity(acting: Array, flaws: Weibull, temperature: float | Array | None = None) -> Intensity:
    """acting: (k, n) acting stresses, MPa."""
    excess = acting - flaws.threshold
    highest = float(excess.max())
    if highest <= 0:
        return Intensity(-math.inf, np.zeros(acting.shape[1]))
    m, sigma0 = flaws.at(temperature)
    terms = np.zeros(acting.shape)
    if isinstance(m, np.ndarray) or isinstance(sigma0, np.ndarray):
        counted = excess > 0
        logs = np.broadcast_to(m, acting.shape)[counted] * np.log((excess / sigma0)[counted])
        log_peak = float(logs.max())
        terms[counted] = np.exp(np.maximum(logs - log_peak, -_MAX_LOG_RISK))
    else:
        counted = excess > highest * math.exp(_MIN_LOG_SHARE / m)
        log_peak = m * math.log(highest / sigma0)
        terms[counted] = (excess[counted] / highest) ** m
    return Intensity(log_peak, terms.sum(axis=0))


def integrated_risk(
    points: Intensity, measures: Array, flaws: Weibull, log_peak: float
) -> IntegratedRisk:
    """Risk of rupture, (1 / V0) * sum((<acting - threshold> / sigma0)**m * dV).

    measures: (n,) the integration points' volumes, or their areas for surface flaws.
    log_peak: `Intensity.log_peak` of the whole body. The effective size refers to that peak.
    """
    shares = points.relative * measures
    point_risks = points.peak / flaws.reference * shares
    effective_size = float(shares.sum())
    if log_peak > -math.inf:
        effective_size *= capped_exp(points.log_peak - log_peak)
    return IntegratedRisk(float(point_risks.sum()), effective_size, point_risks)


def weakest_point(acting: Array, points: Intensity) -> int:
    """The point of the highest local risk or, if there is no risk, of the highest stress."""
    return int(np.argmax(points.relative if points.log_peak > -math.inf else acting[0]))


def capped_exp(log_risk: float) -> float:
    return math.exp(min(log_risk, _MAX_LOG_RISK))


def failure_probability(risk: float) -> float:
    return -math.expm1(-risk)
