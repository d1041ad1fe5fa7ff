"""The return of the tools that still press the part when the press opens.

Friction turns round as the load comes off, and a hot die loses the pressure that held it shut. So a
die's risk may peak only then.
"""

from dataclasses import replace

import numpy as np

from pollux_py.case.model import Case, PartTransfer, Pause, Return, Stroke
from pollux_py.case.operations import operation_stages, strikes_again
from pollux_py.case.presses import Crank
from pollux_py.forming.contact.tractions import contact_forces
from pollux_py.simulation.increment.loading import axial_force_on
from pollux_py.simulation.state import ForgingState
from pollux_py.simulation.tool_positions import travel_rates

_LONGEST = 20.0  # times the estimated springback of the part, the dies and the frame
_LEAST_STRAIN = 1e-5  # of the part, for that estimate
_NO_LOAD = 0.01  # of the force that there was
# The share of the force at the start that a step takes off. Friction turns round early, so the
# first steps are short, and each later one takes off this part of what has come off so far.
_FIRST_DROP, _LARGEST_DROP, _OF_DROP_SO_FAR = 0.05, 0.35, 0.7
FIRST_STEP_IN_RETURN = _FIRST_DROP / _LONGEST


def return_due(case: Case, state: ForgingState) -> Return | None:
    """The return that must follow the stage, or the return, that has just ended."""
    clock, stages = state.clock, case.stages
    if state.workpiece is None:
        return None
    latest = clock.own_stroke.undoes - 1 if isinstance(clock.own_stroke, Return) else clock.stage
    earlier = [index for index in operation_stages(stages, clock.stage) if index <= latest]
    strokes = [(index, each) for index in earlier if isinstance(each := stages[index], Stroke)]
    if clock.stage + 1 < len(stages):
        if strikes_again(stages, clock.stage + 1):
            strokes = [] if clock.returning else strokes[-1:]  # the other tools stay
        elif not isinstance(stages[clock.stage + 1], PartTransfer | Pause):
            return None
    for index, stroke in reversed(strokes):
        if force := _pressing_force(case, state, stroke):
            return _way_back(case, state, index, stroke, force)
    return None


def unloading_error(before: ForgingState, after: ForgingState) -> float:
    """The share of the force that a step took off, over the share that it aims for."""
    was, now = (1 - state.force / after.ram.start_force for state in (before, after))
    return abs(now - was) / min(max(_OF_DROP_SO_FAR * was, _FIRST_DROP), _LARGEST_DROP)


def load_is_off(case: Case, before: ForgingState, after: ForgingState, stage: Return) -> bool:
    """Whether the tools are free, or else only drag on the part with a steady force."""
    assert after.workpiece is not None
    moving = travel_rates(case, stage)[after.tooling.faces.tools] != 0
    least = _NO_LOAD * after.ram.start_force
    free = not after.workpiece.contact_forces[:, moving].any()
    # The last of the load counts: even a little of it keeps a heated die from dishing.
    return after.force < least if free else after.force <= 0 and before.force - after.force < least


def _pressing_force(case: Case, state: ForgingState, stroke: Stroke) -> float:
    """The force against a stroke's tools, N. It is 0 if only friction resists them."""
    assert state.workpiece is not None
    offsets, _, faces = state.tooling
    contact, pressures = (
        contact_forces(state.workpiece, faces, offsets),
        state.workpiece.contact_forces[..., :1],
    )
    pushing = stroke.direction * travel_rates(case, stroke) > 0
    force, by_pressure = (
        -stroke.direction * axial_force_on(case, state, forces, pushing)
        for forces in (contact.forces, -pressures * contact.normals)
    )
    earlier = state.ram.start_force if state.clock.returning else 0.0
    return force if min(force, by_pressure) > _NO_LOAD * max(abs(force), earlier) else 0.0


def _way_back(case: Case, state: ForgingState, index: int, stroke: Stroke, force: float) -> Return:
    """At the stroke's own speed. A crank turns on, and so leaves as slowly as it came."""
    part, press = state.workpiece, None
    assert part is not None and case.workpiece is not None
    strain = np.abs(part.mean_stress).mean() / min(case.workpiece.material.young.values)
    springback = max(strain, _LEAST_STRAIN) * np.ptp(part.mesh.nodes[:, 1])
    springback += np.abs(state.tooling.faces.deflection.moves[..., 1]).max(initial=0)
    springback += force / (stroke.stiffness or np.inf)
    if isinstance(stroke.press, Crank):
        press = replace(stroke.press, rising=True)
    return Return(
        moving=stroke.moving,
        stroke=float(_LONGEST * springback),
        speed=stroke.speed,
        direction=-stroke.direction,
        press=press,
        others=tuple((name, -travel) for name, travel in stroke.others),
        uncounted=np.inf,
        undoes=index,
    )
