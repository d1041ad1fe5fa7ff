"""How fast a press moves its ram: the time that a step takes, given what the step meets."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pollux_py.case.model import Stroke
from pollux_py.case.presses import Blow, Crank, Hydraulic, SpeedTable, StrainRate
from pollux_py.errors import SolverError
from pollux_py.forming.contact.tractions import contact_forces
from pollux_py.simulation.run_state import Moment
from pollux_py.simulation.setup import Setup, directions

CAP_TOLERANCE = 0.002  # of a hydraulic press's force
_AT_CAP = 0.995
_BLOW_TIMING = 0.02  # a step of a blow is done again if its time was foreseen worse than this
_BLOW_TRIES, _CAP_TRIES = 3, 16
_USUAL_SENSITIVITY = 0.15  # d ln(force) / d ln(speed), until two tries have measured it
_LEAP = math.log(10)  # the most that one try changes ln(speed)

Attempt = Callable[[float], Moment]  # the end of a given step, if it takes so many seconds


class Stalled(Exception):
    """At no speed can the press make the step within its force."""


def height(moment: Moment) -> float:
    assert moment.workpiece is not None
    return float(np.ptp(moment.workpiece.mesh.nodes[:, 1]))


def duration(moment: Moment, stage: Stroke, step: float, *, pressing: bool = True) -> float:
    """Exact where the press's motion is given, and else foreseen from the last increment."""
    start, distance, ram = moment.done * stage.stroke, step * stage.stroke, moment.ram
    match press := stage.press:
        case SpeedTable():
            return press.time(start, start + distance)
        case Crank():
            above = press.ends_above + stage.stroke - start
            return press.time_to_bottom(above) - press.time_to_bottom(above - distance)
        case StrainRate():
            share = stage.closing * distance / height(moment)
            return (-math.log1p(-min(share, 0.99)) if pressing else share) / press.rate
        case Blow():
            work = ram.work + pressing * ram.resistance * distance
            return _blow_time(stage, press, distance, ram.work, work)
        case Hydraulic() if ram.speed > 0:
            speed = ram.speed * math.exp(np.clip(ram.trend * step, -0.2, 0.2))
            return distance / min(max(speed, press.stall_speed), stage.speed)
    return distance / stage.speed


def driven(setup: Setup, moment: Moment, stage: Stroke, step: float, attempt: Attempt) -> Moment:
    """The step at the speed that the press gives it. Raises Stalled, or SolverError."""
    distance, dt, press = step * stage.stroke, duration(moment, stage, step), stage.press
    if isinstance(press, Blow):
        for _ in range(_BLOW_TRIES):
            trial = attempt(dt)
            force = resistance(setup, trial, stage)
            work = moment.ram.work + distance * (moment.ram.resistance + force) / 2
            foreseen, dt = dt, _blow_time(stage, press, distance, moment.ram.work, work)
            if abs(dt / foreseen - 1) < _BLOW_TIMING or work > 1.01 * press.useful:
                break
        return replace(trial, ram=replace(trial.ram, work=work, resistance=force))
    if isinstance(press, Hydraulic) and holds_cap(moment, stage):
        trial = _at_cap(stage, press, distance, distance / dt, attempt)
        trend = math.log(trial.ram.speed / (moment.ram.speed or trial.ram.speed)) / step
        return replace(trial, ram=replace(trial.ram, trend=trend))
    return attempt(dt)


def holds_cap(moment: Moment, stage: Stroke) -> bool:
    """Whether the force now sets a hydraulic press's speed."""
    return isinstance(stage.press, Hydraulic) and (
        moment.force >= _AT_CAP * stage.press.max_force
        or 0 < moment.ram.speed < (1 - 1e-6) * stage.speed
    )


def resistance(setup: Setup, moment: Moment, stage: Stroke) -> float:
    """The work that a millimetre of the stroke takes, over all the tools that move, N."""
    if not stage.others or moment.workpiece is None:
        return moment.force
    forces = contact_forces(moment.workpiece, setup.faces, moment.offsets).forces
    return -float(forces[..., 1].sum(axis=0) @ directions(setup.case, stage)[setup.faces.tools])


def _blow_time(stage: Stroke, blow: Blow, distance: float, *works: float) -> float:
    """The energy left goes as the speed squared. Exact under a constant force."""
    speeds = (stage.speed * math.sqrt(max(1 - work / blow.useful, 0.0)) for work in works)
    return 2 * distance / sum(speeds)


def _at_cap(
    stage: Stroke, press: Hydraulic, distance: float, speed: float, attempt: Attempt
) -> Moment:
    """Secants on ln(force) against ln(speed), kept within the bracket once there is one."""
    slowest, fastest = math.log(press.stall_speed), math.log(stage.speed)
    low, high, x = -math.inf, math.inf, math.log(speed)
    last: tuple[float, float] | None = None
    for _ in range(_CAP_TRIES):
        trial = attempt(distance / math.exp(x))
        excess = math.log(max(trial.force / press.max_force, 1e-9))
        if abs(excess) <= CAP_TOLERANCE or (excess < 0 and x >= fastest - 1e-9):
            return trial
        if excess > 0 and x <= slowest + 1e-9:
            raise Stalled
        low, high = (low, x) if excess > 0 else (x, high)
        slope = _USUAL_SENSITIVITY if last is None else (excess - last[1]) / (x - last[0])
        last = x, excess
        x -= min(max(excess / max(slope, 1e-9), -_LEAP), _LEAP)
        x = min(max(x, slowest), fastest) if low < x < high else (low + high) / 2
    raise SolverError("no speed was found at which the hydraulic press keeps to its force")
