"""One increment of a stroke or a dwell: free travel, or a step with its remeshing and retries."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pollux_py.case.model import Dwell, Stroke
from pollux_py.errors import SolverError
from pollux_py.forming.contact.free_travel import free_travel, tool_polygon
from pollux_py.forming.remesh.mesh_sizes import wanted_sizes
from pollux_py.forming.remesh.remesh import degradation, remesh
from pollux_py.forming.solver.equations import FlowStep
from pollux_py.forming.solver.newton import solve_flow_equations
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.simulation import ram_speed, step_size, stroke_ends
from pollux_py.simulation.heat_coupling import foreseen_temperature, heated
from pollux_py.simulation.run_state import Moment, assessed, pressing_at
from pollux_py.simulation.setup import Setup, directions

_NO_GAP = 1e-6  # of the stroke
_RESCUE_AFTER = 2  # failed tries, after which a new mesh is tried too


def next_increment(setup: Setup, moment: Moment, stage: Stroke | Dwell) -> Moment:
    """The next accepted increment. Raises SolverError when even the smallest step fails."""
    moment = replace(moment, remeshed=False)
    if isinstance(stage, Dwell):
        return _solved(setup, moment, stage)
    if moment.ram.stage != moment.stage:
        moment = stroke_ends.started(setup, moment, stage)
    if stroke_ends.reached(moment, stage) is None:
        try:
            travelled = _travel(setup, moment, stage) if moment.step == 0 else None
            moment = travelled or _solved(setup, moment, stage)
        except ram_speed.Stalled:
            return stroke_ends.ended(moment, stage, "stall")
    return stroke_ends.ended(moment, stage, stroke_ends.reached(moment, stage))


def _solved(setup: Setup, moment: Moment, stage: Stroke | Dwell) -> Moment:
    if moment.step == 0:
        moment = _begin(moment, stage)
    forced = setup.remesh_every is not None and (moment.number + 1) % setup.remesh_every == 0
    moment = _renewed(setup, moment, forced)
    wanted, failures, landings = moment.step, 0, 0
    longest = stroke_ends.longest(setup, moment, stage) if isinstance(stage, Stroke) else math.inf
    while True:
        step = min(step_size.fitted(setup.case, wanted, moment.done, stage), longest)
        try:
            trial = _driven(setup, moment, stage, step)
        except ram_speed.Stalled:
            if step <= step_size.SHORTEST_STALL:
                raise
            wanted = step / 4
            continue
        except SolverError:
            setup.counts["retries"] += 1
            wanted, failures = step / 3, failures + 1
            if wanted < step_size.SMALLEST:
                raise
            if failures == _RESCUE_AFTER and not moment.remeshed:
                moment = _renewed(setup, moment, forced=True)
            continue
        share = stroke_ends.share_to_land(moment, trial, stage) if isinstance(stage, Stroke) else 1
        if share < 1 and step > step_size.SMALLEST:
            # A force that levels off is passed again and again, unless the cuts grow.
            longest = max(step * share ** max(landings, 1), step_size.SMALLEST)
            landings += 1
            continue
        crosses = moment.limit_stroke is None and trial.risk > step_size.limit_risk(setup.case)
        if crosses and step > step_size.LIMIT_RESOLUTION:
            wanted = step_size.toward_limit(setup.case, moment, trial, step)
        elif step_size.overshot(moment, trial, step) and step > 10 * step_size.SMALLEST:
            wanted = step / 3
        else:
            return replace(trial, step=step_size.following(setup, moment, trial, step, wanted))


def _begin(moment: Moment, stage: Stroke | Dwell) -> Moment:
    """The last stage's rates are no guide to this one's."""
    state = moment.workpiece
    if state is not None:
        state = replace(state, velocity=0 * state.velocity, warming=0 * state.warming)
    return replace(moment, workpiece=state, step=step_size.first(stage))


def _driven(setup: Setup, moment: Moment, stage: Stroke | Dwell, step: float) -> Moment:
    attempt = partial(_advance, setup, moment, stage, step)
    if isinstance(stage, Dwell):
        return attempt(step * stage.duration)
    return ram_speed.driven(setup, moment, stage, step, attempt)


def _moved(setup: Setup, moment: Moment, stage: Stroke | Dwell, step: float, dt: float) -> Moment:
    if isinstance(stage, Dwell):
        return replace(moment, done=moment.done + step, time=moment.time + dt)
    distance = step * stage.stroke
    return replace(
        moment,
        offsets=moment.offsets + distance * directions(setup.case, stage),
        done=moment.done + step,
        time=moment.time + dt,
        stroke=moment.stroke + distance,
    )


def _travel(setup: Setup, moment: Moment, stage: Stroke) -> Moment | None:
    """Close the gaps between the moving tools, a workpiece that is free, and the other tools."""
    state = moment.workpiece
    if state is None:
        return None
    body, rates = surface_of(state.mesh).points, directions(setup.case, stage)
    tools = zip(setup.case.tools, moment.offsets, strict=True)
    polygons = [tool_polygon(tool.outline, offset) for tool, offset in tools]
    # The gaps to each tool over the workpiece and under it, and the travel that closes a pair.
    over, under = (np.array([free_travel(p, body, way) for p in polygons]) for way in (-1, 1))
    gaps, closing = over[:, None] + under, rates - rates[:, None]
    if state.contact_forces.any():  # a workpiece that is gripped takes force to push
        gaps, closing = np.append(over, under), np.append(-rates, rates)
        pressing = setup.faces.tools[state.contact_forces.any(axis=(0, 2))]
        if stage.others and rates[pressing].any():
            return None
    free = float(np.min(gaps[closing > 0] / closing[closing > 0], initial=math.inf))
    if free < _NO_GAP * stage.stroke:
        return None
    step = min(
        free / stage.stroke,
        step_size.free(setup.case, moment.done, stage),
        stroke_ends.longest(setup, moment, stage, pressing=False),
    )
    moves = step * stage.stroke * rates
    shift = np.array([0, min(max(0, *(moves - under)), *(moves + over))])
    state = replace(state, mesh=state.mesh.moved(state.mesh.nodes + shift))
    dt = ram_speed.duration(moment, stage, step, pressing=False)
    after = _moved(setup, replace(moment, workpiece=state), stage, step, dt)
    return _completed(setup, moment, after, None)


def _renewed(setup: Setup, moment: Moment, forced: bool) -> Moment:
    old = moment.workpiece
    if old is None:
        return moment
    sizes = wanted_sizes(old.mesh, setup.faces, moment.offsets, setup.scale)
    if not forced and degradation(old.mesh, sizes) < 1:
        return moment
    setup.counts["remeshes"] += 1
    new, thermal = remesh(old, setup.faces, moment.offsets, sizes, setup.scale), moment.thermal
    if setup.thermal is not None and thermal is not None:
        thermal = setup.thermal.remeshed(thermal, old.mesh, new.mesh)
    return replace(moment, workpiece=new, thermal=thermal, remeshed=True)


def _advance(setup: Setup, moment: Moment, stage: Stroke | Dwell, step: float, dt: float) -> Moment:
    case, state = setup.case, moment.workpiece
    after, flow = _moved(setup, moment, stage, step, dt), None
    if state is not None and case.workpiece is not None:
        if isinstance(stage, Stroke) and stage.press is not None:
            speed = step * stage.stroke / dt
            after = replace(after, ram=replace(after.ram, speed=speed))
            scale = speed / (moment.ram.speed or speed)
            velocity, rate = scale * state.velocity, scale * state.strain_rate
            state = replace(state, velocity=velocity, strain_rate=rate)
        dt = after.time - moment.time
        temperature = foreseen_temperature(setup, moment, state, dt)
        flow = FlowStep(moment.offsets, after.offsets - moment.offsets, dt, temperature)
        material = case.workpiece.material
        state = solve_flow_equations(state, material, setup.faces, flow, setup.counts, case.method)
        after = replace(after, workpiece=state)
    return _completed(setup, moment, after, flow)


def _completed(setup: Setup, before: Moment, after: Moment, flow: FlowStep | None) -> Moment:
    """Once the bodies have moved: their heat, and then their stress and risk."""
    pressing = pressing_at(setup, after)
    return assessed(setup, heated(setup, before, after, pressing, flow), pressing=pressing)
