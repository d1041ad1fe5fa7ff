"""Loads the dies with the workpiece's contact forces, and takes their tension."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.assessment.die_assessor import stress_fields
from pollux_py.assessment.tension import Tension, tension_of
from pollux_py.case.model import WORKPIECE, Case, Pause, Pressure, PressureStage, Stroke
from pollux_py.case.operations import held_pressures
from pollux_py.fem.point_location import on_other_mesh
from pollux_py.forming.contact.tractions import ContactForces, contact_forces, tool_load
from pollux_py.forming.workpiece.fields import nodal_fields
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.records.increments import BodyFields
from pollux_py.second_core import map_on_two_cores
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.state import DieLoading, DieState, ForgingState, KeptTemperatures
from pollux_py.simulation.tool_positions import by_tool_name, names_in_press, travel_rates
from pollux_py.tooling.die_group import EXACT, ROUGH
from pollux_py.tooling.die_set import DieSet, GroupStates, LoadedDies

if TYPE_CHECKING:
    from pollux_py.heat.model import ThermalState

# A die that has left the press is solved anew once a temperature has changed by this share of
# their range in it, and by at least so many kelvin.
_NOTABLE_COOLING, _LEAST_COOLING = 0.02, 0.5


class ContactLoads(NamedTuple):
    """What the workpiece does to the tools. Both the heat and the dies' stress need it."""

    contact: ContactForces
    on_tools: dict[str, SurfaceLoad]  # on each tool, as it is drawn
    pressures: Array  # (s, tools) MPa, at the workpiece's surface nodes


def contact_loads(case: Case, state: ForgingState) -> ContactLoads | None:
    """None if there is no workpiece."""
    if state.workpiece is None:
        return None
    offsets, _, faces = state.tooling
    contact = contact_forces(state.workpiece, faces, offsets)
    on_tools, pressures = {}, np.zeros((len(contact.surface.nodes), len(case.tools)))
    for index, tool in enumerate(case.tools):
        on_tools[tool.name], pressures[:, index] = tool_load(
            contact, faces, index, tool.outline, float(offsets[index])
        )
    return ContactLoads(contact, on_tools, pressures)


def load_dies(
    model: ForgingModel,
    state: ForgingState,
    loads: ContactLoads | None,
    pressures: Sequence[Pressure] = (),
) -> ForgingState:
    """The state with its press force, and with its dies under their loads."""
    case, offsets = model.case, by_tool_name(model.case, state.tooling.offsets)
    loading = DieLoading(
        loads.on_tools if loads else {},
        tuple(pressures),
        offsets,
        temperatures=kept_temperatures(model, state),
    )
    pausing = bool(case.stages) and isinstance(state.clock.present_stage(case), Pause)
    names = (*names_in_press(case, state.tooling), *(given.tool for given in pressures))
    followed = model.dies if pausing else model.press.dies(names)
    loaded = under_loading(followed, loading, state.dies.groups, ROUGH)
    state = replace(state, pressures=loads and loads.pressures.max(axis=1, initial=0))
    tensions = die_tensions(followed, loaded)
    if (fracture := case.brittle_bodies.get(WORKPIECE)) and (part := part_fields(model, state)):
        tensions[WORKPIECE] = tension_of(part.mesh, part.values["stress"], fracture.criterion)
    openings = {**state.dies.openings, **loaded.openings}
    dies = DieState(loading, tuple(loaded.joints.values()), openings, loaded.states, tensions)
    state = replace(state, force=loaded.given_force, dies=dies)
    if pressures or loads is None:
        return state
    return replace(state, force=press_force(case, state, loads.contact))


def die_temperatures(model: ForgingModel, thermal: ThermalState) -> dict[str, KeptTemperatures]:
    return {
        name: KeptTemperatures(model.dies.by_name[name].mesh, read(thermal))
        for name, read in model.die_thermometers.items()
    }


def kept_temperatures(
    model: ForgingModel, state: ForgingState
) -> dict[str, KeptTemperatures] | None:
    """`die_temperatures`, but the last ones for a die out of the press that has hardly cooled."""
    if state.thermal is None:
        return None
    found, in_press = (
        die_temperatures(model, state.thermal),
        names_in_press(model.case, state.tooling),
    )
    ended = state.clock.stage_ended
    for name, last in (state.dies.loading.temperatures or {}).items():
        if name not in in_press and last.values.shape == found[name].values.shape:
            notable = max(_NOTABLE_COOLING * float(np.ptp(last.values)), _LEAST_COOLING)
            if np.abs(found[name].values - last.values).max() < notable and not ended:
                found[name] = last
    return found


def under_loading(
    dies: DieSet, loading: DieLoading, near: GroupStates, tolerance: float = EXACT
) -> LoadedDies:
    temperatures = dies.fitting_temperatures() if loading.as_assembled else {}
    for name, (mesh, values) in (loading.temperatures or {}).items():
        if name in dies.by_name:
            temperatures[name] = on_other_mesh(mesh, values, dies.by_name[name].mesh)
    return dies.load(loading.press_load, temperatures, near, tolerance)


def die_tensions(dies: DieSet, loaded: LoadedDies) -> dict[str, Tension]:
    """Of the dies with Weibull data."""
    brittle = {name: flaws for name, die in dies.by_name.items() if (flaws := die.tool.fracture)}

    def tension(name: str) -> Tension:
        die, group = dies.by_name[name], dies.group_of[name]
        stress = die.response(group.load_on(name, loaded.groups[group.name])).stress
        return tension_of(die.mesh, stress, brittle[name].criterion)

    return dict(zip(brittle, map_on_two_cores(tension, list(brittle)), strict=True))


def as_assembled(model: ForgingModel, start: ForgingState) -> ForgingState | None:
    """The dies once their rings are fitted, and before they are preheated; None if they are not."""
    if not model.dies.fitting_temperatures():
        return None
    loading = start.dies.loading._replace(temperatures=None, as_assembled=True)
    return replace(start, workpiece=None, thermal=None, dies=DieState(loading))


def load_as_it_stands(model: ForgingModel, state: ForgingState) -> ForgingState:
    """`load_dies` under the contact forces that the workpiece has now."""
    return load_dies(model, state, contact_loads(model.case, state))


def apply_pressures(model: ForgingModel, state: ForgingState, stage: PressureStage) -> ForgingState:
    """A stage of given pressures, which is one increment and takes no time."""
    state = replace(state, clock=state.clock.end_stage())
    return load_dies(model, state, contact_loads(model.case, state), stage.pressures)


def held_in_dwell(case: Case, state: ForgingState) -> Sequence[Pressure]:
    return () if state.clock.returning else held_pressures(case.stages, state.clock.stage)


def part_fields(model: ForgingModel, state: ForgingState) -> BodyFields | None:
    """None if there is no workpiece in the dies."""
    billet, workpiece = model.case.workpiece, state.workpiece
    if billet is None or workpiece is None:
        return None
    pressure = np.zeros(len(workpiece.mesh.nodes))
    pressure[workpiece.mesh.boundary_nodes] = state.pressures
    values = nodal_fields(workpiece, billet.material)
    values |= {"contact_pressure": pressure, **stress_fields(values["stress"])}
    if model.thermal is not None and state.thermal is not None:
        values["temperature"] = model.thermal.workpiece_temperatures(state.thermal).at_nodes
    return BodyFields(workpiece.mesh, values)


def press_force(case: Case, state: ForgingState, contact: ContactForces | None = None) -> float:
    """The force against the tool that moves, or that moved last, and all that move its way, N.

    In a return it is still that against the way in which they had pressed.
    """
    earlier = (s for s in reversed(case.stages[: state.clock.stage + 1]) if isinstance(s, Stroke))
    stroke = state.clock.pressing_stroke(case) or next(earlier, None)
    if stroke is None or state.workpiece is None:
        return 0.0
    contact = contact or contact_forces(state.workpiece, state.tooling.faces, state.tooling.offsets)
    pushing = stroke.direction * travel_rates(case, stroke) > 0
    force = -stroke.direction * axial_force_on(case, state, contact.forces, pushing)
    return force + 0.0  # never -0.0


def axial_force_on(case: Case, state: ForgingState, forces: Array, shares: Array | Mask) -> float:
    """The axial forces on the tools, N, summed with a (tools,) share for each.

    forces: (s, f, 2) of the workpiece. Those of the tools on each other are added.
    """
    of_workpiece = float(forces[..., 1].sum(axis=0) @ shares[state.tooling.faces.tools])
    share, between = by_tool_name(case, 1.0 * shares), state.dies.joints
    return of_workpiece + sum(
        j.force * (share[j.first] - share[j.second]) for j in between if j.second is not None
    )
