"""Gathers a run's increments into its result."""

from dataclasses import replace

from pollux_py.assessment.margins import compare_criteria, flaw_shares
from pollux_py.case.model import PARKED, WORKPIECE, Case
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.workpiece.fields import rest_volume
from pollux_py.records.result import Result, Status, WorkpieceResult
from pollux_py.reliability.flaws import Fracture
from pollux_py.simulation.defect_tracking import damage, underfill, wear
from pollux_py.simulation.loop import finished
from pollux_py.simulation.run_log import RunLog, history_columns, round_off, without_points
from pollux_py.simulation.run_state import Moment
from pollux_py.simulation.setup import Setup
from pollux_py.simulation.tool_results import overheating_warnings, tool_results, tool_warnings

_LEAK = 0.005  # a numerical change of volume beyond this is worth a warning


def empty_result(case: Case, status: Status, message: str | None) -> Result:
    """That of a run which ended before its first increment."""
    warnings = list(case.warnings)
    return Result(
        case, status, 0.0, None, 0.0, None, warnings, None, {}, history_columns([]), (), message
    )


def gather(setup: Setup, log: RunLog, last: Moment, status: Status, message: str | None) -> Result:
    case = setup.case
    warnings, workpiece, volume_change, drift = list(last.warnings), None, None, None
    if last.workpiece is not None and case.workpiece is not None:
        mesh = last.workpiece.mesh
        volume_change = float(mesh.volumes().sum() / case.workpiece.outline.volume - 1)
        at_rest = rest_volume(last.workpiece, case.workpiece.material, case.workpiece.temperature)
        drift = at_rest / case.workpiece.outline.volume - 1
        if abs(drift) > _LEAK:
            warnings.append(
                f"Remeshing changed the workpiece's volume by {drift:.1%}; raise mesh.refine."
            )
        workpiece = _workpiece_result(mesh, case.workpiece.fracture, log)
    tools = tool_results(setup, log, last)
    warnings += [*tool_warnings(tools), *overheating_warnings(case, tools)]
    warnings += [
        f"The run ended before die '{name}' came into the press, so its figures say nothing."
        for name in setup.dies
        if all(row.offsets[name] > PARKED for row in log.rows)
    ]
    frames = {frame.number: frame for frame in (*log.frames, *log.worst.values())}
    return Result(
        case,
        status,
        round_off(last.stroke),
        None if last.limit_stroke is None else round_off(last.limit_stroke),
        max(row.force for row in log.rows),
        volume_change,
        warnings,
        workpiece,
        tools,
        history_columns(log.rows),
        tuple(without_points(frames[number]) for number in sorted(frames)),
        message,
        {"increments": len(log.rows), **setup.counts},
        setup.thermal.energy_balance(last.thermal) if setup.thermal and last.thermal else None,
        drift,
        underfill=underfill(setup, last),
        damage=damage(last),
        wear=wear(setup, last),
        strokes=tuple(
            replace(s, stroke_mm=round_off(s.stroke_mm), time_s=round_off(s.time_s))
            for s in last.strokes
        ),
        finished=finished(setup, last),
    )


def _workpiece_result(mesh: Mesh, fracture: Fracture | None, log: RunLog) -> WorkpieceResult:
    worst = log.worst.get(WORKPIECE)
    found = WorkpieceResult(
        float(mesh.nodes[:, 0].min()),
        float(mesh.nodes[:, 0].max()),
        len(mesh.elements),
        None if worst is None else worst.assessments[WORKPIECE].failure_probability,
        *log.rows[-1].temperatures.get(WORKPIECE, ()),
    )
    if worst is None or fracture is None:
        return found
    assessment = worst.assessments[WORKPIECE]
    return replace(
        found,
        effective_volume_mm3=assessment.effective_volume,
        effective_area_mm2=assessment.effective_area,
        flaw_shares=flaw_shares(assessment),
        criteria=compare_criteria(worst.fields[WORKPIECE].points, fracture),
    )
