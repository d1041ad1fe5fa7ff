"""Follows the tools' wear and closing through a run, and sums up the defects at its end."""

from dataclasses import replace

import numpy as np

from pollux_py.case.model import WORKPIECE, Stroke, Tool
from pollux_py.forming.defects.underfill import filling
from pollux_py.forming.defects.wear import STATIONS, WearIntegral, add_sliding, stations, wear_field
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.records.result import Damage, Underfill, Wear
from pollux_py.simulation.run_state import Moment
from pollux_py.simulation.setup import Setup

_UNWORN = WearIntegral(np.zeros(STATIONS), np.zeros(STATIONS))
# Below this, a figure is the solver's tolerance and has no place.
_NO_DAMAGE = 1e-3


def worn(setup: Setup, before: Moment, after: Moment) -> Moment:
    """The later moment, with its tools' wear brought up to it."""
    state, tools = after.workpiece, setup.case.tools
    if state is None or before.workpiece is None:
        return after
    rubbing, closed, dt = dict(after.rubbing), after.closed, after.time - before.time
    # Free travel solves nothing, and leaves the last increment's velocity as it was.
    if dt > 0 and state.velocity is not before.workpiece.velocity:
        surface = surface_of(state.mesh)
        pressure = after.fields[WORKPIECE].values["contact_pressure"][surface.nodes]
        path = np.stack([surface.points - dt * state.velocity[surface.nodes], surface.points])
        pushed = state.contact_forces[..., 0] > 0
        touching = np.unique(setup.faces.tools[pushed.any(axis=0)])
        for index, tool in enumerate(tools):
            if index not in touching and tool.name not in rubbing:
                continue
            pressed = pushed @ (setup.faces.tools == index)
            shifts = np.array([[[0, before.offsets[index]]], [[0, after.offsets[index]]]])
            so_far = rubbing.get(tool.name, _UNWORN)
            rubbing[tool.name] = add_sliding(so_far, tool.outline, path - shifts, pressure, pressed)
        if len(touching) > 1 and (after.offsets != before.offsets)[touching].any():
            closed = surface.points, after.offsets
    fields = dict(after.fields)
    for tool in tools:
        if die := fields.get(tool.name):
            wear = wear_field(die.mesh, tool.outline, rubbing.get(tool.name, _UNWORN).integral)
            fields[tool.name] = replace(die, values={**die.values, "pressure_sliding": wear})
    return replace(after, rubbing=rubbing, closed=closed, fields=fields)


def underfill(setup: Setup, last: Moment) -> Underfill | None:
    """When the tools last pressed the part: they may have opened since."""
    if last.closed is None:
        return None
    part, offsets = last.closed
    tools = [
        tool.outline.shifted(dz).polygon(np.radians(1.0))
        for tool, dz in zip(setup.case.tools, offsets, strict=True)
    ]
    if (found := filling(part, tools)) is None:
        return None
    to_come = setup.case.stages[last.stage + last.stage_ended :]
    return Underfill(
        found.empty_volume / found.cavity_volume,
        found.point,
        found.empty_volume,
        found.cavity_volume,
        part,
        tuple(tools),
        tuple(found.cavity),
        tuple(found.pockets),
        found.beyond,
        final=not any(isinstance(stage, Stroke) for stage in to_come),
    )


def damage(last: Moment) -> Damage | None:
    """None if the workpiece has not yielded."""
    if last.workpiece is None or not last.workpiece.plastic_strain.any():
        return None
    fields = last.fields[WORKPIECE]
    node = int(np.argmax(fields.values["damage"]))
    peak, (r, z) = float(fields.values["damage"][node]), fields.mesh.nodes[node].tolist()
    return Damage(peak, (r, z) if peak > _NO_DAMAGE else None)


def wear(setup: Setup, last: Moment) -> dict[str, Wear]:
    """Of each tool that the workpiece has touched."""
    return {
        tool.name: _wear(tool, last.rubbing[tool.name])
        for tool in setup.case.tools
        if tool.name in last.rubbing
    }


def _wear(tool: Tool, rubbing: WearIntegral) -> Wear:
    outline, integral = tool.outline, rubbing.integral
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
