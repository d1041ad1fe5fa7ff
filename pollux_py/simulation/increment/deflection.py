"""Passes the give of the dies and of the press frame from the tooling to the flow."""

from dataclasses import replace
from itertools import compress

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.case.model import Case, Stroke
from pollux_py.forming.contact.gaps import deflections_at
from pollux_py.forming.contact.tool_faces import NO_DEFLECTION, FaceDeflection
from pollux_py.forming.contact.tractions import contact_forces
from pollux_py.forming.solver.equations import FlowStep
from pollux_py.forming.solver.giving_tools import SurfaceLinks, ToolGive
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.simulation.increment.loading import axial_force_on, kept_temperatures, under_loading
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.state import DieLoading, ForgingState
from pollux_py.simulation.tool_positions import by_tool_name, names_in_press, travel_rates
from pollux_py.tooling.compliance import CondensedDies, PressFrame, ToolResponse, heat_displacements
from pollux_py.tooling.deflection import LET_IN_OVER, Deflection
from pollux_py.tooling.die_group import ROUGH

# A node's force acts on its share of the surface: a third of the way to each neighbour for a
# corner, and two thirds for the middle of an edge. That share is sampled at these parts of it.
_SHARES, _SAMPLES = np.array([1 / 3, 2 / 3]), np.array([0.25, 0.75])


def as_drawn(model: ForgingModel, state: ForgingState, kept: Mask | None = None) -> ForgingState:
    """The state with unloaded tools that the flow sees as they are drawn, except the kept ones."""
    if not model.case.tools_give:
        return state
    tools, before = names_in_press(model.case, state.tooling), state.deflection
    condensed, temperatures = model.press.condensed(tools), kept_temperatures(model, state)
    unloaded = DieLoading({}, (), temperatures=temperatures)
    states = under_loading(model.press.dies(tools), unloaded, state.dies.groups, ROUGH).states
    hidden, (seen, rate) = condensed.unloaded(states), np.zeros((2, condensed.size))
    for tool in () if kept is None else compress(model.case.tools, kept):
        if before is not None and (part := condensed.parts.get(tool.name)):
            was = model.press.condensed(before.tools).parts[tool.name]
            hidden[part], seen[part] = before.hidden[was], before.seen[was]
    travel = LET_IN_OVER * float(np.abs(hidden).max())
    deflection = Deflection(seen, rate, hidden, travel, tools, {}, state.clock.time)
    return with_deflection(
        model, replace(state, dies=replace(state.dies, groups=states)), deflection
    )


def with_deflection(
    model: ForgingModel, state: ForgingState, deflection: Deflection | None
) -> ForgingState:
    """The state with this deflection, which the tools' faces then have too."""
    if deflection is None:
        return state
    condensed = model.press.condensed(deflection.tools)
    counts, ends, moves = [0], [NO_DEFLECTION.ends], [NO_DEFLECTION.moves]
    for tool in model.case.tools:
        if (face := condensed.faces.get(tool.name)) is not None:
            mesh, real = face.surface.mesh, face.surface.off_axis
            seen = deflection.seen[condensed.parts[tool.name]].reshape(-1, 2)
            moves.append(np.stack([seen, np.roll(seen, -1, axis=0)], axis=1)[real])
            ends.append(mesh.nodes[mesh.boundary[real, ::2]] + moves[-1])
        counts.append(0 if face is None else len(ends[-1]))
    points = np.concatenate(ends)
    runs = np.cumsum(np.hypot(*np.diff(points.reshape(-1, 2), axis=0).T))[::2].copy()
    edges = FaceDeflection(np.cumsum(counts), points, np.concatenate(moves), runs)
    tooling = state.tooling._replace(faces=state.tooling.faces._replace(deflection=edges))
    return replace(state, tooling=tooling, deflection=deflection)


class IncrementGive:
    """The tools' deflection in one increment, as the flow sees it."""

    def __init__(self, model: ForgingModel, state: ForgingState, step: FlowStep) -> None:
        """state: at the increment's start, but with the clock of its end."""
        case, workpiece, before = model.case, state.workpiece, state.deflection
        assert workpiece is not None and before is not None
        condensed = model.press.condensed(before.tools)
        self._model, self._dt = model, step.dt
        self._ram, frame = _frame(case, state)
        guess = before.seen + before.rate * step.dt * workpiece.velocity.any()
        self.for_flow = ToolGive(
            _links(case, condensed, state, step, self._ram), before.seen, guess
        )
        start_time, by_heat = state.clock.time - step.dt, heat_displacements(state.dies.groups)
        self._after = replace(before, by_heat=by_heat, time=start_time)
        if isinstance(stage := state.clock.present_stage(case), Stroke):
            travel = float(np.abs(step.moves).max())
            self._after = self._after.let_in(travel, (1 - state.clock.done) * stage.stroke)
        offsets = by_tool_name(case, step.offsets + step.moves)
        self.tools = ToolResponse(
            condensed,
            state.dies.groups,
            before.forecast(by_heat, start_time, step.dt),
            dict(compress(offsets.items(), state.tooling.in_press)),
            frame,
        )
        # What the flow does not see: the hidden deflection, and the frame's stretch so far.
        self._unseen = self._after.hidden.copy()
        if frame.compliance:
            forces = contact_forces(workpiece, state.tooling.faces, step.offsets).forces
            self._unseen[-1] = frame.compliance * axial_force_on(case, state, forces, self._ram)

    def under(self, loads: Array, deflection: Array) -> Array:
        """The deflection that the loads cause, which may depend on the present one."""
        return self.tools.under(loads, deflection + self._after.hidden) - self._unseen

    def reached(self, state: ForgingState, deflection: Array) -> ForgingState:
        """The state with its tools so deflected."""
        offsets = state.tooling.offsets + deflection[-1] * self._ram
        rate = (deflection - self.for_flow.start) / self._dt
        stroke = state.clock.pressing_stroke(self._model.case)
        stretch = state.ram.stretch - (stroke.direction if stroke else 0) * float(deflection[-1])
        ram = replace(state.ram, stretch=stretch)
        return with_deflection(
            self._model,
            replace(state, tooling=state.tooling._replace(offsets=offsets), ram=ram),
            replace(self._after, seen=np.append(deflection[:-1], 0.0), rate=rate),
        )


def _frame(case: Case, state: ForgingState) -> tuple[Mask, PressFrame]:
    """(tools,) those that the ram carries, and the frame that gives behind them."""
    stroke = state.clock.pressing_stroke(case)
    if stroke is None or stroke.stiffness is None:
        return np.zeros(len(case.tools), dtype=bool), PressFrame()
    carried = travel_rates(case, stroke) * stroke.direction > 0
    names = frozenset(tool.name for tool in compress(case.tools, carried))
    return carried, PressFrame(names, 1 / stroke.stiffness)


def _links(
    case: Case, condensed: CondensedDies, state: ForgingState, step: FlowStep, ram: Mask
) -> SurfaceLinks:
    """For where the nodes are expected at the end of the increment."""
    workpiece = state.workpiece
    assert workpiece is not None
    surface = surface_of(workpiece.mesh)
    points = surface.points + step.dt * workpiece.velocity[surface.nodes]
    offsets, count = step.offsets + step.moves, len(points)
    reach = np.outer(np.resize(_SHARES, count), _SAMPLES)[..., None]
    samples = points[:, None] + np.hstack(
        [reach * (np.roll(points, way, axis=0) - points)[:, None] for way in (-1, 1)]
    )
    deflections = deflections_at(state.tooling.faces, offsets, points)
    entries = np.full((count, len(ram), 2, 2 * samples.shape[1] + 1), condensed.size - 1)
    weights = np.zeros(entries.shape)
    weights[:, ram, 1, -1] = 1  # the frame
    for index, tool in enumerate(case.tools):
        if tool.name in condensed.faces and state.tooling.in_press[index]:
            on_die = samples - deflections[:, index, None] - [0, offsets[index]]
            knots, shares = condensed.faces[tool.name].knots_beside(on_die.reshape(-1, 2))
            first = condensed.parts[tool.name].start + 2 * knots.reshape(count, 1, -1)
            entries[:, index, :, :-1] = first + np.arange(2)[:, None]
            weights[:, index, :, :-1] = shares.reshape(count, 1, -1) / samples.shape[1]
    return SurfaceLinks(entries, weights)
