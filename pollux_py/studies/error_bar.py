"""From a body's failure probability in three runs to an estimate with an error bar.

The work is done on ln(risk), in which an error in stress is the same shift at any probability.
docs/guides/convergence.md gives the reasons for the rules.
"""

import math
from collections.abc import Sequence

from pollux_py.studies.log_risk import from_log_risk, to_log_risk
from pollux_py.studies.records.convergence import Estimate, Trend

FACTORS = (1.0, 1.41, 2.0)  # each run's refinement; the ratio is constant

# The least relative error in stress, which no finer mesh removes. Small-strain and finite-strain
# elasticity differ by about the elastic strain, and a ceramic breaks at about this strain.
STRESS_FLOOR = 0.0025

# The second change over the first is ratio**-order.
_FIRST_ORDER = 1 / FACTORS[1]
_HALF_ORDER = math.sqrt(_FIRST_ORDER)
_CONVERGING_SAFETY = 2.0  # times the distance from the coarsest run: noise can mimic convergence
_SPREAD_SAFETY = 3.0  # times the spread: covers what is left at half order
_RUNAWAY = math.log(2)  # a larger steady change of ln(risk) is more than the noise of remeshing
_NEGLIGIBLE = 1e-10  # a lower risk, as of a die in compression, is mostly noise and never diverges
_VANISHING_SAFETY = 100.0  # times the highest probability, where another is 0
_CERTAIN = 1 - 1e-15  # a higher probability no longer tells its risk


def estimate(probabilities: Sequence[float], modulus: float) -> Estimate:
    """Extrapolate the probabilities of the runs at FACTORS. modulus: Weibull's m."""
    if min(probabilities) <= 0:
        high = min(_VANISHING_SAFETY * max(probabilities), 1.0)
        return Estimate(probabilities[-1], 0.0, high, "vanishing")
    logs = [to_log_risk(min(value, _CERTAIN)) for value in probabilities]
    floor = modulus * STRESS_FLOOR
    trend, centre, below, above = _extrapolate(logs, floor)
    low, high = from_log_risk(centre - below - floor), from_log_risk(centre + above + floor)
    return Estimate(from_log_risk(centre), low, high, trend)


def _extrapolate(logs: Sequence[float], floor: float) -> tuple[Trend, float, float, float]:
    """The trend, the estimate, and how far the truth may lie below and above it."""
    coarse, middle, fine = logs
    first, second = middle - coarse, fine - middle
    spread = max(logs) - min(logs)
    if first * second > 0 and (shrink := second / first) <= _FIRST_ORDER:
        centre = fine + second * shrink / (1 - shrink)  # Richardson, at the observed order
        half = _CONVERGING_SAFETY * abs(centre - coarse)
        return "converging", centre, half, half
    trend: Trend = "scattered" if first * second < 0 else "drifting"
    large = spread > _RUNAWAY and max(logs) > math.log(_NEGLIGIBLE)
    if trend == "drifting" and large and abs(second) > _HALF_ORDER * abs(first):
        below, above = (spread, math.inf) if second > 0 else (math.inf, spread)
        return "diverging", fine, below, above
    half = _SPREAD_SAFETY * spread
    return "settled" if half < floor else trend, fine, half, half
