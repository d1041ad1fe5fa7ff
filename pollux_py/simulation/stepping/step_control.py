"""Finds the next increment of a stroke or a dwell: tries a step, and shortens it if need be."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from pollux_py.case.model import Case, Dwell, Pause, Return, Stroke
from pollux_py.case.operations import after_transfer, goes_back
from pollux_py.errors import SolverError
from pollux_py.simulation.increment.flow import PressMove, remesh_if_needed
from pollux_py.simulation.increment.loading import press_force
from pollux_py.simulation.increment.pause import pause_length
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.state import ForgingState, Ram, StepOutcome, StepRequest
from pollux_py.simulation.stepping import step_size, stroke_ends
from pollux_py.simulation.stepping.approach import free_move
from pollux_py.simulation.stepping.ram_speed import PressStalled, drive_press
from pollux_py.simulation.stepping.return_stroke import load_is_off
from pollux_py.simulation.tool_positions import check_tools_clear

IncrementSolver = Callable[[ForgingState, PressMove], ForgingState]

_FAILURES_BEFORE_REMESH = 2  # after so many failed tries, a new mesh is tried too
_DRAGGED = 0.05  # of the strain rate that a tool would cause by pressing


def take_step(
    model: ForgingModel,
    state: ForgingState,
    request: StepRequest,
    solve: IncrementSolver,
    counts: Counter[str],
) -> StepOutcome:
    """The next increment. Raises SolverError when even the smallest step fails."""
    case, stage = model.case, state.clock.present_stage(model.case)
    assert isinstance(stage, Stroke | Dwell)
    if isinstance(stage, Dwell):
        return _solve_step(model, state, stage, request, solve, counts)
    if isinstance(stage, Return):
        return _step_back(model, state, stage, request, solve, counts)
    if state.clock.done == 0:
        state = stroke_ends.start_stroke(model, state, stage)
    if stroke_ends.reached_ending(state, stage):  # before the stroke has moved at all
        outcome = StepOutcome(state)
    elif moved := _move_freely(model, state, stage, request.longest, solve):
        outcome = StepOutcome(moved)
    else:
        try:
            outcome = _solve_step(model, state, stage, request, solve, counts)
        except PressStalled:
            return stroke_ends.end_stroke(case, state, stage, "stall")
    if after_transfer(case.stages, state.clock.stage):
        check_tools_clear(case, outcome.state.tooling, in_stroke=True)
    if ending := stroke_ends.reached_ending(outcome.state, stage):
        return stroke_ends.end_stroke(case, outcome.state, stage, ending)
    return outcome


def _move_freely(
    model: ForgingModel, state: ForgingState, stage: Stroke, longest: float, solve: IncrementSolver
) -> ForgingState | None:
    """None if a moving tool has reached the part."""
    if (move := free_move(model.case, state, stage, longest)) is None:
        return None
    trial = solve(state, move)
    error = step_size.step_error(model, state, trial, move.step, state.clock.done)
    if error < step_size.REJECTED:
        return trial
    return _move_freely(model, state, stage, move.step / error, solve)


def _step_back(
    model: ForgingModel,
    state: ForgingState,
    stage: Return,
    request: StepRequest,
    solve: IncrementSolver,
    counts: Counter[str],
) -> StepOutcome:
    if state.clock.done == 0:
        force = press_force(model.case, state)
        state = replace(state, force=force, ram=Ram(start=state.clock, start_force=force))
    outcome = _solve_step(model, state, stage, request, solve, counts)
    if not load_is_off(model.case, state, outcome.state, stage):
        return outcome
    return StepOutcome(replace(outcome.state, clock=outcome.state.clock.end_stage()))


def _solve_step(
    model: ForgingModel,
    state: ForgingState,
    stage: Stroke | Dwell,
    request: StepRequest,
    solve: IncrementSolver,
    counts: Counter[str],
) -> StepOutcome:
    case, wanted = model.case, request.step
    if wanted is None:
        state, wanted = _forget_rates(state), step_size.first_step(case, state, stage)
    forced = model.remesh_every is not None and request.number % model.remesh_every == 0
    on_old_mesh, first_wanted = state, wanted
    if _changes_shape(case, state, stage):  # or else a remesh would only jolt the load
        state = remesh_if_needed(model, state, counts, forced=forced)
    failures = overruns = 0
    since = 0.0 if request.step is None else state.clock.done
    longest = (
        stroke_ends.longest_step(case, state, stage) if isinstance(stage, Stroke) else math.inf
    )
    while True:
        step = min(
            step_size.fit_to_stage(case, min(wanted, request.longest), state.clock.done, stage),
            longest,
        )
        try:
            trial = _try_step(model, state, stage, step, solve)
        except PressStalled:
            if step <= step_size.SHORTEST_STALL:
                raise
            wanted = step / 4
            continue
        except SolverError:
            counts["retries"] += 1
            wanted, failures = step / 3, failures + 1
            if wanted < step_size.SMALLEST:
                if state is on_old_mesh or failures <= _FAILURES_BEFORE_REMESH:
                    raise
                state, wanted = on_old_mesh, first_wanted / 3  # the new mesh is at fault
            if failures == _FAILURES_BEFORE_REMESH and not state.remeshed:
                state = remesh_if_needed(model, state, counts, forced=True)
            continue
        share = (
            stroke_ends.share_before_end(state, trial, stage) if isinstance(stage, Stroke) else 1
        )
        if share < 1 and step > step_size.SMALLEST:
            # Cut harder each time: a force that levels off would be overrun again and again.
            longest = max(step * share ** max(overruns, 1), step_size.SMALLEST)
            overruns += 1
            continue
        error = step_size.step_error(model, state, trial, step, since)
        if error < step_size.REJECTED:
            return StepOutcome(trial, step_size.next_step(case, stage, step, wanted, error))
        counts["retries"] += 1
        wanted = step / error


def _changes_shape(case: Case, state: ForgingState, stage: Stroke | Dwell) -> bool:
    """A dwell does not, and nor does a tool that goes back, unless it drags the metal along."""
    if isinstance(stage, Dwell | Return) or state.workpiece is None:
        return False
    if not goes_back(case.stages, state.clock.stage):
        return True
    rate = state.workpiece.strain_rate.mean() if state.clock.done else 0.0
    return bool(rate > _DRAGGED * stage.speed / case.billet_size)


def _try_step(
    model: ForgingModel,
    state: ForgingState,
    stage: Stroke | Dwell,
    step: float,
    solve: IncrementSolver,
) -> ForgingState:
    if isinstance(stage, Pause):
        return solve(state, PressMove(step, step * pause_length(model.case, state.clock, stage)))
    if isinstance(stage, Dwell):
        return solve(state, PressMove(step, step * stage.duration))
    return drive_press(model.case, state, stage, step, lambda dt: solve(state, PressMove(step, dt)))


def _forget_rates(state: ForgingState) -> ForgingState:
    """The velocities and warming of the last stage are no guess for those of a new one."""
    if (workpiece := state.workpiece) is None:
        return state
    at_rest = replace(workpiece, velocity=0 * workpiece.velocity, warming=0 * workpiece.warming)
    return replace(state, workpiece=at_rest)
