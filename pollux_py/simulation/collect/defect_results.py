"""The underfill, damage and wear at the end of a run."""

from collections.abc import Mapping

import numpy as np

from pollux_py.case.model import WORKPIECE, Case, Stroke, Tool
from pollux_py.forming.defects.underfill import measure_filling
from pollux_py.forming.defects.wear import STATIONS, WearIntegral, stations
from pollux_py.records.result import Damage, Underfill, Wear
from pollux_py.simulation.state import ForgingState, PressedPart, ProcessClock

_NO_DAMAGE = 1e-3  # less is within the solver's tolerance, so its position means nothing


def underfill_result(case: Case, part: PressedPart | None, end: ProcessClock) -> Underfill | None:
    """The underfill when the tools last pressed the part; they may have opened since."""
    if part is None:
        return None
    tools = [
        tool.outline.shifted(offset).polygon(np.radians(1.0))
        for tool, offset in zip(case.tools, part.offsets, strict=True)
    ]
    if (found := measure_filling(part.boundary, tools)) is None:
        return None
    unfinished_stages = case.stages[end.stage + end.stage_ended :]
    return Underfill(
        share=found.empty_volume / found.cavity_volume,
        point_mm=found.point,
        volume_mm3=found.empty_volume,
        cavity_volume_mm3=found.cavity_volume,
        part=part.boundary,
        tools=tuple(tools),
        cavity=tuple(found.cavity),
        pockets=tuple(found.pockets),
        beyond_share=found.beyond,
        final=not any(isinstance(stage, Stroke) for stage in unfinished_stages),
    )


def damage_result(last: ForgingState) -> Damage | None:
    """None if the workpiece has not yielded."""
    if last.workpiece is None or not last.workpiece.plastic_strain.any():
        return None
    fields = last.bodies.fields[WORKPIECE]
    node = int(np.argmax(fields.values["damage"]))
    peak, (r, z) = float(fields.values["damage"][node]), fields.mesh.nodes[node].tolist()
    return Damage(peak, (r, z) if peak > _NO_DAMAGE else None)


def wear_results(case: Case, wear: Mapping[str, WearIntegral]) -> dict[str, Wear]:
    """The wear of each tool that the workpiece has touched."""
    return {tool.name: _wear(tool, wear[tool.name]) for tool in case.tools if tool.name in wear}


def _wear(tool: Tool, sliding: WearIntegral) -> Wear:
    outline, integral = tool.outline, sliding.integral
    points, top = outline.point_at(stations(outline)).round(9) + 0.0, int(np.argmax(integral))
    peak, (r, z) = float(integral[top]), points[top].tolist()
    total = float(2 * np.pi * points[:, 0] @ integral * outline.perimeter / STATIONS)
    rate = None if tool.wear is None else tool.wear.coefficient / tool.wear.hardness
    # The profile runs from the axis outward, or as near to that as the worn span allows.
    marked = np.flatnonzero(integral > 0)
    along = marked
    if len(marked):
        gaps = np.diff(marked, append=marked[0] + STATIONS)
        start = marked[(np.argmax(gaps) + 1) % len(marked)]
        along = (start + np.arange(STATIONS - gaps.max() + 1)) % STATIONS
        along = along[::-1] if points[along[0], 0] > points[along[-1], 0] else along
    distance = np.arange(len(along)) * outline.perimeter / STATIONS
    return Wear(
        peak,
        (r, z) if peak > 0 else None,
        None if rate is None else rate * peak,
        None if rate is None else rate * total,
        np.column_stack([distance, points[along], integral[along]]),
    )
