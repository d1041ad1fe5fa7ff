"""The confidence interval of a die's failure probability, from the size of its strength tests."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from pollux_py.assessment.risk_integral import total_risk
from pollux_py.curves import Curve
from pollux_py.records.increments import RiskPoints
from pollux_py.reliability.flaws import Fracture, Weibull
from pollux_py.reliability.uncertainty import total_risk_interval
from pollux_py.reliability.weakest_link import failure_probability


def probability_interval(
    points: Mapping[str, RiskPoints], fracture: Fracture
) -> tuple[float, float] | None:
    """None if no flaw population gives `specimens`. One that does not is taken as exact."""
    populations = fracture.populations
    if all(flaws.specimens is None for flaws in populations.values()):
        return None

    def log_risk_at(kind: str, m: float) -> float:
        flaws = _with_modulus(populations[kind], m)
        alone = replace(
            fracture,
            volume=flaws if kind == "volume" else None,
            surface=flaws if kind == "surface" else None,
        )
        risk = total_risk({kind: points[kind]}, alone)
        return math.log(risk) if risk else -math.inf

    low, high = total_risk_interval(
        [(partial(log_risk_at, kind), flaws) for kind, flaws in populations.items()]
    )
    return failure_probability(low), failure_probability(high)


def _with_modulus(flaws: Weibull, highest: float) -> Weibull:
    """A modulus that varies with temperature is taken to err in the same proportion throughout."""
    if not isinstance(flaws.m, Curve):
        return replace(flaws, m=highest)
    values = tuple(m * highest / flaws.highest_m for m in flaws.m.values)
    return replace(flaws, m=flaws.m._replace(values=values))
