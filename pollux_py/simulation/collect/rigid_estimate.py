"""Estimates, from a run with rigid dies, what their deflection would change.

Under the press force F the dies take up the stroke d for which F d is the sum of each load on them
times its deflection. So with elastic dies each state comes that much later, and the last states of
a stroke are never reached. How a die's shape shifts the pressure along it is left out.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pollux_py.assessment.steering import NEGLIGIBLE_RISK
from pollux_py.case.model import Case, Stroke
from pollux_py.records.increments import Increment, StrokeResult

_NOTABLE_CHANGE = 1.25  # of the risk
_USUAL_MODULUS = 12  # without Weibull data, a risk is taken to go with the force to this power
_NEAR_PEAK = 0.1  # of the run's highest risk; a stroke that stays below this does not matter


def rigid_die_warnings(
    case: Case, rows: Sequence[Increment], strokes: Sequence[StrokeResult]
) -> Iterator[str]:
    """strokes: those that have ended. One that ends on a force or a height loses nothing."""
    if case.elastic_dies or case.workpiece is None:
        return
    brittle = any(tool.fracture for tool in case.tools)
    levels = np.array([_log_risk(case, row, brittle) for row in rows])
    if brittle and levels.max() < math.log(NEGLIGIBLE_RISK):
        return
    endings = {found.stage - 1: found.ended_on for found in strokes}
    for index, stage in enumerate(case.stages):
        pressing = [k for k, row in enumerate(rows) if row.stage == index and row.force > 0]
        if not isinstance(stage, Stroke) or not pressing:
            continue
        own, usual = levels[pressing], None if stage.may_end_early else "stroke"
        if endings.get(index, usual) != "stroke" or own.max() < levels.max() + math.log(_NEAR_PEAK):
            continue
        end = stage.stroke + max((row.stroke for row in rows if row.stage < index), default=0.0)
        lost = np.array([_lost_stroke(rows[k]) for k in pressing])
        later = np.maximum.accumulate(np.array([rows[k].stroke for k in pressing]) + lost)
        reached = max(np.interp(end, later, own), own[later <= end].max(initial=-np.inf))
        if (change := own.max() - reached) > math.log(_NOTABLE_CHANGE):
            yield _warning(index, float(np.interp(end, later, lost)), change, brittle)


def _log_risk(case: Case, row: Increment, brittle: bool) -> float:
    if not brittle:
        return _USUAL_MODULUS * math.log(max(row.force, 1e-300))
    risks = (row.assessments[tool.name].risk or 0.0 for tool in case.tools if tool.fracture)
    return math.log(max(*risks, 1e-300))


def _lost_stroke(row: Increment) -> float:
    """mm. A fit or a preheat may add to the stroke instead, which changes the risk as much."""
    return abs(sum(die.load_times_deflection for die in row.assessments.values())) / row.force


def _warning(stage: int, lost: float, change: float, brittle: bool) -> str:
    effect = f"the force by about {-math.expm1(-change / _USUAL_MODULUS):.0%}"
    if brittle:
        effect = f"the risk by a factor of about {math.exp(min(change, 700)):.2g}"
    return (
        f"The flow takes the dies as rigid, but in stage {stage + 1} they deflect by about "
        f"{lost:.2g} mm of the stroke, which would change {effect}. Let them give, by "
        'dies = "elastic" under [solver] in process.toml.'
    )
