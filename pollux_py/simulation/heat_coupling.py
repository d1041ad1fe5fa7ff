"""The staggered exchange between flow and heat."""

from dataclasses import replace

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Dwell
from pollux_py.forming.solver.dissipation import friction_work, plastic_work
from pollux_py.forming.solver.equations import FlowStep
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.heat.sources import HeatSources
from pollux_py.simulation.run_state import Moment, Pressing
from pollux_py.simulation.setup import Setup

_RESTING_GAP = 1e-3  # of the billet's size; a surface this near a tool conducts into it
_REACH = 0.02  # how far a foreseen temperature may leave the present range, as a share of it


def foreseen_temperature(setup: Setup, moment: Moment, state: WorkpieceState, dt: float) -> Array:
    """(e, 3) the workpiece's temperature after `dt`, if it goes on warming as it did."""
    if setup.thermal is None or moment.thermal is None:
        return state.temperature
    present = setup.thermal.workpiece_temperatures(moment.thermal).at_points
    slack = _REACH * np.ptp(present) + np.abs(np.mean(state.warming)) * dt
    return np.clip(present + state.warming * dt, present.min() - slack, present.max() + slack)


def heated(
    setup: Setup, before: Moment, after: Moment, pressing: Pressing | None, flow: FlowStep | None
) -> Moment:
    """`after` with its temperatures.

    pressing: that of `after`. flow: the step that deformed the workpiece, if one did.
    """
    if setup.thermal is None or before.thermal is None:
        return after
    dt, state = after.time - before.time, after.workpiece
    if state is None or pressing is None:
        thermal = setup.thermal.advance(before.thermal, dt, None, after.offsets, None)
        return replace(after, thermal=thermal)
    sources = _sources(setup, before, after, pressing, flow)
    thermal = setup.thermal.advance(before.thermal, dt, state.mesh, after.offsets, sources)
    old, new = (
        setup.thermal.workpiece_temperatures(t).at_points for t in (before.thermal, thermal)
    )
    return replace(after, thermal=thermal, workpiece=replace(state, warming=(new - old) / dt))


def _sources(
    setup: Setup, before: Moment, after: Moment, pressing: Pressing, flow: FlowStep | None
) -> HeatSources:
    case, faces, state = setup.case, setup.faces, after.workpiece
    assert case.workpiece is not None and before.workpiece is not None and state is not None
    contact, _, pressure = pressing
    by_tool = (faces.tools[:, None] == np.arange(len(case.tools))).astype(float)
    resting = _RESTING_GAP * setup.scale.billet
    if isinstance(case.stages[after.stage], Dwell):
        # Nothing here has weight, so a billet that cools would shrink away from its seat.
        temperatures = np.array([case.workpiece.temperature, state.temperature.min()])
        strains = case.workpiece.material.thermal_strain(temperatures)
        resting += float(max(strains[0] - strains[1], 0) * np.ptp(state.mesh.nodes[:, 1]))
    touching = (state.contact_forces[..., 0] > 0) | (contact.gaps < resting)
    plastic, friction = np.zeros_like(state.plastic_strain), np.zeros_like(pressure)
    if flow is not None:
        plastic = plastic_work(before.workpiece, state, case.workpiece.material)
        friction = friction_work(state, contact, faces, flow) @ by_tool
    return HeatSources(plastic, friction, pressure, touching @ by_tool > 0)
