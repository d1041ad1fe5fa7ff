"""What ends a stroke before its full travel, and how an increment lands on it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from pollux_py.case.model import Stroke
from pollux_py.case.presses import Blow, Hydraulic, SpeedTable, Until
from pollux_py.geometry.clearance import clearances
from pollux_py.records.increments import Ending, StrokeResult
from pollux_py.simulation import ram_speed
from pollux_py.simulation.run_state import Moment, Ram, assessed
from pollux_py.simulation.setup import Setup, directions

_SHORT = 0.002  # of the stroke; the approach to an end asks for no shorter step
_BLOW_SHARES = 0.004, 0.05  # the least and the most of a blow's energy that a step aims to spend
_SPEED_CHANGE = 0.04  # of ln(speed) in a step at a hydraulic press's cap


class _Gauge(NamedTuple):
    ending: Ending
    past: float  # how far beyond the end, as a share of its value; negative before it
    tolerance: float


def started(setup: Setup, moment: Moment, stage: Stroke) -> Moment:
    """The moment with the ram of a stroke that is about to begin."""
    ram = Ram(moment.stage, moment.time, moment.stroke)
    if stage.may_end_early:
        moment = assessed(setup, moment)  # the force so far may be another tool's
        ram = replace(ram, resistance=ram_speed.resistance(setup, moment, stage))
    if any(isinstance(s, Stroke) and s.may_end_early for s in setup.case.stages[: moment.stage]):
        ram = replace(ram, room=_room(setup, moment, stage))
    return replace(moment, ram=ram)


def reached(moment: Moment, stage: Stroke) -> Ending | None:
    found = (gauge.ending for gauge in _gauges(moment, stage) if gauge.past >= -gauge.tolerance)
    return next(found, "stroke" if moment.stage_ended else None)


def longest(setup: Setup, moment: Moment, stage: Stroke, *, pressing: bool = True) -> float:
    """The longest step that follows the press's changes of speed, and passes no foreseen end."""
    ram, press, until = moment.ram, stage.press, stage.until or Until()
    refine, travel = setup.case.mesh.refine_steps, moment.done * stage.stroke
    distances = [math.inf if ram.room is None else ram.room - travel]
    if isinstance(press, SpeedTable):
        rows = (row - travel for row in press.speeds.arguments)
        distances += [ahead for ahead in rows if ahead > _SHORT * stage.stroke / 10]
    if isinstance(press, Blow) and pressing and ram.resistance > 0:
        least, most = _BLOW_SHARES
        share = min(max((1 - ram.work / press.useful) / 2, least), most / refine)
        distances.append(share * press.useful / ram.resistance)
    if ram.trend:
        distances.append(stage.stroke * max(_SPEED_CHANGE / abs(ram.trend), _SHORT) / refine)
    if until.height is not None and pressing:
        left = (ram_speed.height(moment) - until.height) / stage.closing
        distances.append(max(left, _SHORT * stage.stroke))
    step = min(distances) / stage.stroke
    if until.time is not None:
        left = ram.start_time + until.time - moment.time
        low, high = 0.0, 1 - moment.done
        if ram_speed.duration(moment, stage, high, pressing=pressing) > left:
            for _ in range(50):
                middle = (low + high) / 2
                early = ram_speed.duration(moment, stage, middle, pressing=pressing) < left
                low, high = (middle, high) if early else (low, middle)
            step = min(step, high)
    return step


def share_to_land(before: Moment, after: Moment, stage: Stroke) -> float:
    """How much of the increment lies before the end that it went past; 1 if it passed none."""
    pairs = [
        (old.past, new.past, new.tolerance)
        for old, new in zip(_gauges(before, stage), _gauges(after, stage), strict=True)
    ]
    if isinstance(stage.press, Hydraulic) and not ram_speed.holds_cap(before, stage):
        cap = stage.press.max_force
        pairs.append((before.force / cap - 1, after.force / cap - 1, ram_speed.CAP_TOLERANCE))
    shares = [old / (old - new) for old, new, tolerance in pairs if new > tolerance and old < 0]
    return min(shares, default=1.0)


def ended(moment: Moment, stage: Stroke, ending: Ending | None) -> Moment:
    """The moment as its stroke's last, if there is an ending."""
    if ending is None:
        return moment
    ram = moment.ram
    found = StrokeResult(
        moment.stage + 1, ending, moment.stroke - ram.start_stroke, moment.time - ram.start_time
    )
    if isinstance(blow := stage.press, Blow):
        found = replace(
            found,
            energy_J=blow.energy,
            work_J=ram.work / 1e3,
            lost_J=blow.energy - blow.useful / 1e3,
            left_J=0.0 if ending == "energy" else (blow.useful - ram.work) / 1e3,
        )
    moment = replace(moment, done=1.0, strokes=(*moment.strokes, found))
    return moment.warned(*_warnings(found, stage))


def _gauges(moment: Moment, stage: Stroke) -> Iterator[_Gauge]:
    until, ram = stage.until or Until(), moment.ram
    if until.height is not None:
        yield _Gauge("height", 1 - ram_speed.height(moment) / until.height, 2e-4)
    if until.force is not None:
        yield _Gauge("force", moment.force / until.force - 1, 2e-3)
    if until.time is not None:
        yield _Gauge("time", (moment.time - ram.start_time) / until.time - 1, 5e-4)
    if isinstance(stage.press, Blow):
        yield _Gauge("energy", ram.work / stage.press.useful - 1, 1e-3)
    if ram.room is not None:
        yield _Gauge("tools_met", moment.done - ram.room / stage.stroke, 1e-6)


def _room(setup: Setup, moment: Moment, stage: Stroke) -> float | None:
    """The travel at which two tools meet, if they do. Reading the case could not tell."""
    outlines = (
        tool.outline.shifted(offset)
        for tool, offset in zip(setup.case.tools, moment.offsets, strict=True)
    )
    tools = zip(outlines, directions(setup.case, stage), strict=True)
    room = min(
        (
            clearances(one, other).get(1, math.inf) / float(rise - others)
            for (one, rise), (other, others) in permutations(tools, 2)
            if rise > others
        ),
        default=math.inf,
    )
    return room if room < stage.stroke * (1 - 1e-6) else None


def _warnings(found: StrokeResult, stage: Stroke) -> Iterator[str]:
    start = f"In stage {found.stage},"
    travel = f"{found.stroke_mm:.4g} mm of the {stage.stroke:g} mm stroke"
    if found.ended_on == "stall" and isinstance(stage.press, Hydraulic):
        yield (
            f"{start} the press stalled after {travel}: its {stage.press.max_force / 1e3:.4g} kN "
            f"cannot keep the ram moving at even {stage.press.stall_speed:.3g} mm/s. The part is "
            "not forged to size, and a stronger press would load the dies more."
        )
    elif found.ended_on == "tools_met":
        yield f"{start} the tools met after {travel}; their force on each other is not assessed."
    elif found.ended_on == "stroke" and found.left_J:
        yield (
            f"{start} the stroke ended with {found.left_J:.4g} J of the blow left. Whatever stops "
            "the ram takes that up, which is not assessed."
        )
    elif found.ended_on == "stroke" and stage.until is not None:
        yield f"{start} the whole stroke of {stage.stroke:g} mm was made before `until` was met."
    elif found.stroke_mm == 0:
        yield f"{start} nothing moved: the {found.ended_on} that ends it was reached already."
