"""How far a body is from the limit, and how much its risk owes to the choice of criterion."""

import math
from collections.abc import Mapping

from pollux_py.assessment.risk_integral import total_risk
from pollux_py.records.increments import Assessment, RiskPoints
from pollux_py.reliability.averaging import criterion_variants
from pollux_py.reliability.flaws import Fracture
from pollux_py.reliability.weakest_link import failure_probability

_LOG_RANGE = 15.0  # of the factors that are searched
_TOLERANCE = 1e-4  # on ln(risk)


def flaw_shares(body: Assessment) -> dict[str, float] | None:
    """Each kind of flaw's share of the risk. None if there is no risk."""
    return {kind: risk / body.risk for kind, risk in body.flaw_risks.items()} if body.risk else None


def compare_criteria(points: Mapping[str, RiskPoints], fracture: Fracture) -> dict[str, float]:
    """The failure probability by each criterion, with the same stresses and Weibull data."""
    named = criterion_variants(fracture) | {fracture.criterion_name: fracture}
    return {name: failure_probability(total_risk(points, each)) for name, each in named.items()}


def stress_factor(
    points: Mapping[str, RiskPoints], fracture: Fracture, allowed: float
) -> float | None:
    """What the whole stress field must be divided by for its risk to be the allowed one.

    That is (risk / allowed)**(1 / m) for plain Weibull data. A threshold, or moduli that differ,
    make it a search. None if the die carries no risk.

    The search is the secant method, kept within a bracket. Nearly every run needs it, and to
    import `scipy.optimize` would add about a quarter of a second to each.
    """

    def log_risk(x: float) -> float:
        found = total_risk(points, fracture, math.exp(-x))
        return math.log(found) if found else -math.inf

    unscaled = log_risk(0.0)
    if unscaled == -math.inf:
        return None
    wanted = math.log(allowed)
    low, high = -_LOG_RANGE, _LOG_RANGE
    x, excess, slope = 0.0, unscaled - wanted, 10.0
    for _ in range(60):
        if abs(excess) < _TOLERANCE:
            break
        low, high = (x, high) if excess > 0 else (low, x)
        secant = x + excess / slope
        following = secant if low < secant < high else (low + high) / 2
        remaining = log_risk(following) - wanted
        if math.isfinite(remaining - excess) and remaining != excess:
            slope = (excess - remaining) / (following - x)
        x, excess = following, remaining
    return math.exp(x)
