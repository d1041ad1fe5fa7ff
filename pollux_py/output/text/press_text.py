"""Presses, and how their strokes ended, in words."""

from pollux_py.case.model import Stroke
from pollux_py.case.presses import Blow, Crank, Hydraulic, SpeedTable, StrainRate
from pollux_py.case.schedule import total_stroke
from pollux_py.output.text.number_format import force_text, length_text, time_text
from pollux_py.records.result import Result

_NOTABLE_DRAG = 1e-3  # of the peak press force
_ENDINGS = {
    "stroke": "made its whole stroke",
    "height": "reached its height",
    "force": "reached its force",
    "time": "reached its time",
    "energy": "spent its blow",
    "stall": "stalled at the press's force limit",
    "tools_met": "ended as the tools met",
}


def stroke_text(stage: Stroke) -> str:
    most = "at most " if stage.may_end_early else ""
    text = (
        f"{stage.moving} moves {most}{length_text(stage.stroke)} {_direction_text(stage.direction)}"
    )
    text += f" {_drive_text(stage)}"
    for name, travel in stage.others:
        text += f", with {name} {length_text(abs(travel) * stage.stroke)} {_direction_text(travel)}"
    if stage.stiffness:
        text += f", in a frame that gives 1 mm under {force_text(stage.stiffness)}"
    if until := stage.until:
        ends = (
            until.height and f"a height of {length_text(until.height)}",
            until.force and f"a force of {force_text(until.force)}",
            until.time and f"a time of {time_text(until.time)}",
        )
        text += f", until {' or '.join(str(end) for end in ends if end)}"
    return text


def ending_lines(result: Result) -> list[str]:
    """A sentence on how each stroke ended, unless the case fixed its length in advance."""
    lines = []
    for found in result.strokes:
        stage = result.case.stages[found.stage - 1]
        if found.ended_on == "stroke" and not (isinstance(stage, Stroke) and stage.may_end_early):
            continue
        line = (
            f"Stage {found.stage} {_ENDINGS[found.ended_on]} after "
            f"{length_text(found.stroke_mm)} and {time_text(found.time_s)}"
        )
        if found.work_J is not None:
            line += f"; {found.work_J:.5g} J of its {found.energy_J:.5g} J went into the workpiece"
        lines.append(f"{line}.")
    return lines


def force_lines(result: Result) -> list[str]:
    if result.workpiece is None or not total_stroke(result.case):
        return []
    return [f"Peak press force {force_text(result.max_force_N)}."]


def ejection_lines(result: Result) -> list[str]:
    """The force of each stroke that pushes the part out, or draws a tool out of it."""
    lines = []
    for found in result.strokes:
        peak = found.max_force_N or 0.0
        force = force_text(peak)
        if found.role == "ejection":
            lines.append(f"Stage {found.stage} pushes the part out: ejection force {force}.")
        elif found.role == "idle" and peak > _NOTABLE_DRAG * result.max_force_N:
            lines.append(f"Stage {found.stage} draws its tool along the part, against {force}.")
    return lines


def _direction_text(travel: float) -> str:
    return "up" if travel > 0 else "down"


def _drive_text(stage: Stroke) -> str:
    speed = f"{stage.speed:.4g} mm/s"
    match press := stage.press:
        case SpeedTable():
            return f"at {min(press.speeds.values):.4g} to {max(press.speeds.values):.4g} mm/s"
        case StrainRate():
            return f"at a strain rate of {press.rate:.4g} 1/s"
        case Hydraulic():
            return f"at up to {speed} and {force_text(press.max_force)}"
        case Crank():
            return f"by a crank of radius {length_text(press.radius)}, at {speed} on average"
        case Blow():
            return f"by a {press.machine} blow of {press.energy:.5g} J at {speed}"
    return f"at {speed}"
