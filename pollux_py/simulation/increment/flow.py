"""Moves the press, and makes the workpiece follow it."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.tension import Tension
from pollux_py.case.model import Case, Stroke
from pollux_py.errors import SolverError
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.contact.gaps import find_gaps
from pollux_py.forming.remesh.mesh_sizes import wanted_sizes
from pollux_py.forming.remesh.remesh import degradation, remesh
from pollux_py.forming.solver.equations import FlowStep
from pollux_py.forming.solver.giving_tools import ToolCompliance
from pollux_py.forming.solver.newton import FlowIteration
from pollux_py.forming.workpiece.handling import bring_to_rest
from pollux_py.forming.workpiece.state import WorkpieceState, point_volumes
from pollux_py.forming.workpiece.state_transfer import restore_mass
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.simulation.increment.deflection import IncrementGive
from pollux_py.simulation.increment.heat_coupling import predict_temperatures
from pollux_py.simulation.model import ForgingModel, mesh_scale
from pollux_py.simulation.plan import close_up_sources
from pollux_py.simulation.state import ForgingState
from pollux_py.simulation.tool_positions import Tooling, by_tool_name, travel_rates

_RELEASE_TIME = 1e-3  # s; sets the flow stress of a viscous metal that yields as it is let go


class PressMove(NamedTuple):
    """What the press does in one increment of a stroke or a dwell."""

    step: float  # a share of the stage
    dt: float  # s
    free_travel: bool = False  # nothing is pressed, so the workpiece keeps its shape
    workpiece_shift: float = 0.0  # mm along z, by which a tool carries it in free travel


def move_press(case: Case, state: ForgingState, move: PressMove) -> ForgingState:
    """The clock and the tools at the end of the move. The workpiece has not deformed yet."""
    clock, stage = state.clock, state.clock.present_stage(case)
    clock = replace(clock, done=clock.done + move.step, time=clock.time + move.dt)
    if not isinstance(stage, Stroke):
        return replace(state, clock=clock, flowed=True)
    distance, workpiece, ram = move.step * stage.stroke, state.workpiece, state.ram
    offsets = state.tooling.offsets + distance * travel_rates(case, stage)
    if move.free_travel and workpiece is not None:
        nodes = workpiece.mesh.nodes + np.array([0, move.workpiece_shift])
        workpiece = replace(workpiece, mesh=workpiece.mesh.moved(nodes))
    elif stage.press is not None:
        ram = replace(ram, speed=distance / move.dt)
    if clock.returning:
        time = clock.time_in_returns + move.dt
        clock = replace(clock, returned=clock.returned + distance, time_in_returns=time)
    counted = (
        min(distance, max(clock.done * stage.stroke - stage.uncounted, 0.0))
        if stage.uncounted
        else distance
    )
    return replace(
        state,
        clock=replace(clock, stroke=clock.stroke + counted),
        tooling=state.tooling._replace(offsets=offsets),
        workpiece=workpiece,
        ram=ram,
        flowed=not move.free_travel,
    )


def solve_flow(
    model: ForgingModel, before: ForgingState, after: ForgingState, counts: Counter[str]
) -> ForgingState:
    """`after`, with its workpiece in equilibrium between the tools. Raises SolverError."""
    case, workpiece = model.case, before.workpiece
    if workpiece is None or case.workpiece is None or not after.flowed:
        return after
    if before.ram.speed:  # the last velocities are the first guess, at the ram's new speed
        scale = after.ram.speed / before.ram.speed
        velocity, strain_rate = scale * workpiece.velocity, scale * workpiece.strain_rate
        workpiece = replace(workpiece, velocity=velocity, strain_rate=strain_rate)
    dt, offsets = after.clock.time - before.clock.time, before.tooling.offsets
    temperatures = predict_temperatures(model.thermal, before.thermal, workpiece, dt)
    step = FlowStep(offsets, after.tooling.offsets - offsets, dt, *temperatures)
    after = _follow_tools(model, replace(after, workpiece=workpiece), step, counts, case.method)
    solved = after.workpiece
    assert solved is not None
    surprise = dt * _root_mean_square(workpiece.mesh, solved.velocity - workpiece.velocity)
    if before.force > 0 and not solved.contact_forces.any():
        solved = _lower_onto_tools(solved, after.tooling, dt)
    return replace(after, workpiece=solved, surprise=surprise)


def _root_mean_square(mesh: Mesh, vectors: Array) -> float:
    """Of (n, 2) nodal vectors, over the body's volume."""
    squares = np.sum(vectors**2, axis=1)[mesh.elements[:, 3:]].mean(axis=1)
    return math.sqrt(np.average(squares, weights=point_volumes(mesh).sum(axis=1)))


def let_go(
    model: ForgingModel, state: ForgingState, positions: tuple[Array, Array], counts: Counter[str]
) -> tuple[ForgingState, bool]:
    """The state once tools have left the part, and whether its stress is within its flow stress.

    positions: the (tools,) offsets of the tools, and their moves from there. A tool that has left
    stands far away. Raises SolverError.

    Newton's method cannot unload from the tangent of flowing metal, so the first solution is
    elastic.
    """

    def at_rest(state: ForgingState) -> ForgingState:
        part = state.workpiece
        return replace(state, workpiece=part and bring_to_rest(part, part.contact_forces))

    def solve(state: ForgingState, offsets: Array, moves: Array, elastic: bool) -> ForgingState:
        assert state.workpiece is not None
        step = FlowStep(offsets, moves, _RELEASE_TIME, *state.workpiece.own_temperatures, elastic)
        state = replace(at_rest(state), tooling=state.tooling._replace(offsets=offsets + moves))
        return at_rest(_follow_tools(model, state, step, counts))

    offsets, moves = positions
    elastic = solve(state, offsets, moves, elastic=True)
    try:
        return solve(elastic, offsets + moves, 0 * moves, elastic=False), True
    except SolverError:
        return elastic, False


def _follow_tools(
    model: ForgingModel,
    state: ForgingState,
    step: FlowStep,
    counts: Counter[str],
    method: str = "newton",
) -> ForgingState:
    """state: with the clock and the tools of the step's end, and the workpiece of its start."""
    assert state.workpiece is not None and model.case.workpiece is not None
    material, faces = model.case.workpiece.material, state.tooling.faces
    if state.deflection is None:
        flow = FlowIteration(state.workpiece, material, faces, step, counts, method)
        while not flow.has_converged():
            flow.correct()
        return replace(state, workpiece=flow.workpiece())
    give = IncrementGive(model, state, step)
    step = step._replace(give=give.for_flow)
    flow = FlowIteration(state.workpiece, material, faces, step, counts, method)
    tools = flow.tools
    assert tools is not None
    while not flow.has_converged(caused := give.under(tools.loads, tools.deflection)):
        flow.correct(ToolCompliance(caused, give.tools.compliance(tools.loaded)))
    return replace(give.reached(state, tools.deflection), workpiece=flow.workpiece())


def _lower_onto_tools(workpiece: WorkpieceState, tooling: Tooling, dt: float) -> WorkpieceState:
    """A part has no weight, so as it springs back it may lift off the tool that it lies on."""
    found = find_gaps(tooling.faces, tooling.offsets, surface_of(workpiece.mesh))
    under = found.normals[..., 1] > 0.1
    drop = np.min(found.gaps[under] / found.normals[..., 1][under], initial=np.inf)
    if not 0 < drop < 2 * dt * np.abs(workpiece.velocity).max():
        return workpiece
    return replace(workpiece, mesh=workpiece.mesh.moved(workpiece.mesh.nodes - [0, drop]))


def remesh_if_needed(
    model: ForgingModel, state: ForgingState, counts: Counter[str], *, forced: bool
) -> ForgingState:
    """The state on a new mesh if the old one is too distorted or too coarse, or if forced."""
    old, (offsets, _, faces) = state.workpiece, state.tooling
    if old is None or model.case.workpiece is None:
        return state
    scale = mesh_scale(model.case, model.level)._replace(hot_spots=_close_ups(model, state))
    sizes = wanted_sizes(old.mesh, faces, offsets, scale)
    level = model.level, len(scale.hot_spots)
    if not forced and level <= state.mesh_level and degradation(old.mesh, sizes) < 1:
        return state
    counts["remeshes"] += 1
    new, thermal = remesh(old, faces, offsets, sizes, scale), state.thermal
    new = restore_mass(old, new, model.case.workpiece.material)
    if model.thermal is not None and thermal is not None:
        thermal = model.thermal.remesh(thermal, old.mesh, new.mesh)
    return replace(state, workpiece=new, thermal=thermal, remeshed=True, mesh_level=level)


def _close_ups(model: ForgingModel, state: ForgingState) -> Array:
    """(k, 3) size sources where each die's hot spot was in the pass before, and where it is now."""
    sources, tools = [np.zeros((0, 3))], {tool.name: tool for tool in model.case.tools}
    offsets = by_tool_name(model.case, state.tooling.offsets)
    for name, planned, size in model.stretch.close_ups if model.stretch else ():
        for spot in (planned, state.dies.tensions.get(name, Tension(0.0, planned)).spot):
            sources.append(
                close_up_sources(tools[name].outline, spot, size) + [0, offsets[name], 0]
            )
    return np.vstack(sources)
