"""How long an increment may be. Steps are shares of their stage."""

import math

import numpy as np

from pollux_py.case.model import Case, Dwell, Stroke
from pollux_py.forming.workpiece.state import WorkpieceState, point_volumes
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.state import (
    STAGE_END,
    ForgingState,
)

SMALLEST = 1e-6  # an increment that fails at this size ends the run
LIMIT_RESOLUTION = 0.001  # the limit is found within this
SHORTEST_STALL = 0.001  # a press that cannot make a step this short has stalled

_FIRST = 0.002
_FIRST_IN_DWELL = 1e-4  # a thermal shock peaks early
_LARGEST = 0.05
_GROWTH = 2.0
# An increment's force comes from its mean strain rate, so it lags. The last step of a stroke is
# this short, to give the force at the stroke's very end.
_LAST = 0.002
_FINE = 0.003  # the shortest step that a changing force or risk can ask for

# The changes that a step aims for:
_MEAN_STRAIN = 0.02  # plastic strain in an increment, averaged over the body
_PEAK_STRAIN = 0.2  # and at any point
_FORCE_CHANGE = 0.04  # of ln(force), beyond what hardening accounts for
_RISK_CHANGE = 0.7  # of ln(risk)...
_NEAR_LIMIT = 1e-3  # ...once the risk is this share of the limit
_WARMING = 0.03  # the change of any temperature, over the range of them all
_LEAST_RANGE = 50.0  # K, for that measure
_SLOWEST_GROWTH = 0.2  # of the time since the stage began: heat never asks for a shorter step
_ELASTIC_STRAIN = 1e-3  # below this mean plastic strain, a fast rise of force is only elastic


def first_step(stage: Stroke | Dwell) -> float:
    return _FIRST if isinstance(stage, Stroke) else _FIRST_IN_DWELL


def longest_free_step(case: Case, done: float, stage: Stroke) -> float:
    """The longest step of a tool that touches nothing."""
    left = _to_next_result(done, stage)
    return left if case.heat is None else min(left, _LARGEST)


def fit_to_stage(case: Case, step: float, done: float, stage: Stroke | Dwell) -> float:
    """The step, cut so that equal ones land on the next requested result or the stage's end."""
    left, last = _to_next_result(done, stage), _LAST / case.mesh.refine_steps
    if isinstance(stage, Stroke) and left > 1.5 * last and done + left > STAGE_END:
        left -= last
    return left / max(math.ceil(left / step - 0.05), 1)


def next_step(
    model: ForgingModel, before: ForgingState, after: ForgingState, step: float, wanted: float
) -> float:
    """The step to try next, after one of `step` that was cut from `wanted`."""
    refine = model.case.mesh.refine_steps
    return min(max(_GROWTH * step, wanted), _allowed_step(model, before, after, step) / refine)


def _allowed_step(
    model: ForgingModel, before: ForgingState, after: ForgingState, step: float
) -> float:
    proposal = _LARGEST
    if model.thermal is not None and before.thermal is not None and after.thermal is not None:
        extremes = np.array(list(model.thermal.temperatures(after.thermal).values()))
        allowed = _WARMING * max(np.ptp(extremes), _LEAST_RANGE)
        warming = max(model.thermal.largest_change(before.thermal, after.thermal) / allowed, 1e-9)
        proposal = min(proposal, max(step / warming, _SLOWEST_GROWTH * after.clock.done))
    if after.workpiece is None:
        return proposal
    mean, peak = _strains(after.workpiece, after.clock.time - before.clock.time)
    proposal = min(proposal, step / max(mean / _MEAN_STRAIN, peak / _PEAK_STRAIN, 1e-9))
    change = 1e-9
    if min(before.force, after.force) > 0 and _mean_strain(before) > _ELASTIC_STRAIN:
        change = max(change, math.log(_constraint(after) / _constraint(before)) / _FORCE_CHANGE)
        if min(before.risk, after.risk) > _NEAR_LIMIT * model.case.limit_risk:
            change = max(change, math.log(after.risk / before.risk) / _RISK_CHANGE)
    return min(proposal, max(step / change, _FINE))


def too_long(before: ForgingState, after: ForgingState, step: float) -> bool:
    """Whether so much happened in the increment that it should be done again in shorter ones."""
    if after.workpiece is None:
        return False
    mean, peak = _strains(after.workpiece, after.clock.time - before.clock.time)
    jumped = _mean_strain(before) > _ELASTIC_STRAIN and before.force > 0
    jumped = jumped and _constraint(after) > _constraint(before) * math.exp(4 * _FORCE_CHANGE)
    return mean > 3 * _MEAN_STRAIN or peak > 4 * _PEAK_STRAIN or (jumped and step > 2 * _FINE)


def step_toward_limit(
    limit_risk: float, before: ForgingState, after: ForgingState, step: float
) -> float:
    """A step that ends just short of where the limit is passed, or else just beyond it."""
    share = 0.5
    if before.risk > 0:
        share = math.log(limit_risk / before.risk) / math.log(after.risk / before.risk)
    return max(min(share, 0.9) * step - LIMIT_RESOLUTION / 2, 0.9 * LIMIT_RESOLUTION)


def _to_next_result(done: float, stage: Stroke | Dwell) -> float:
    stops = stage.increments or 1
    return (math.floor(done * stops + 1e-9) + 1) / stops - done


def _strains(state: WorkpieceState, dt: float) -> tuple[float, float]:
    increments = state.strain_rate * dt
    return float(np.average(increments, weights=point_volumes(state.mesh))), float(increments.max())


def _constraint(state: ForgingState) -> float:
    """A measure of force / flow stress. It rises as a cavity fills, but not as the metal hardens.

    The elastic strain of the flowing metal stands for its flow stress.
    """
    workpiece = state.workpiece
    if workpiece is None or not workpiece.strain_rate.any():
        return state.force
    weights = workpiece.strain_rate * point_volumes(workpiece.mesh)
    elastic_strain = np.linalg.norm(workpiece.elastic_strain, axis=2)
    return state.force / float(np.average(elastic_strain, weights=weights))


def _mean_strain(state: ForgingState) -> float:
    return 0.0 if state.workpiece is None else float(state.workpiece.plastic_strain.mean())
