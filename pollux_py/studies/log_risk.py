"""The scale on which studies compare and extrapolate probabilities: ln(risk of rupture)."""

import math

from pollux_py.reliability.weakest_link import failure_probability


def to_log_risk(probability: float) -> float:
    """ln(-ln(1 - probability)), kept finite at probabilities of 0 and 1."""
    return math.log(-math.log1p(-min(max(probability, math.ulp(0)), math.nextafter(1, 0))))


def from_log_risk(log_risk: float) -> float:
    """The failure probability, which is 1 long before the exponential could overflow."""
    return failure_probability(math.exp(min(log_risk, 10.0)))
