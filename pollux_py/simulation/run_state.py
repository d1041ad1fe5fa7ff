"""The whole state between two increments, and how the bodies' stresses follow from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.cycle_risk import StressSnapshot, add_snapshots
from pollux_py.assessment.die_assessor import assess_workpiece, stress_fields
from pollux_py.assessment.shrink_fits import held_dies
from pollux_py.case.model import WORKPIECE, Pressure, Stroke
from pollux_py.forming.contact.tractions import ContactForces, contact_forces, tool_load
from pollux_py.forming.defects.wear import WearIntegral
from pollux_py.forming.workpiece.fields import nodal_fields
from pollux_py.forming.workpiece.state import WorkpieceState, at_rest, point_volumes
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.materials.validity import range_warnings
from pollux_py.records.increments import Assessment, BodyFields, Increment, StrokeResult
from pollux_py.reliability.averaging import crack_law
from pollux_py.reliability.stress_history import StressHistory
from pollux_py.simulation.setup import Setup, directions, first_offsets, workpiece_mesh

if TYPE_CHECKING:
    from pollux_py.heat.model import ThermalState

# The share of a stage that counts as all of it, since steps add up with rounding.
STAGE_END = 1 - 1e-9


@dataclass(frozen=True)
class Ram:
    """The press, during one stroke."""

    stage: int = -1
    start_time: float = 0.0
    start_stroke: float = 0.0
    speed: float = 0.0  # mm/s, over the last increment that pressed
    trend: float = 0.0  # d ln(speed) / d(share of the stage), at a hydraulic press's cap
    work: float = 0.0  # N mm, of a blow so far
    resistance: float = 0.0  # N, the present rate of that work
    room: float | None = None  # the travel at which two tools meet


@dataclass(frozen=True)
class Moment:
    """Never changed in place, so a trial increment can be thrown away."""

    offsets: Array  # (tools,) their travel along z, mm
    workpiece: WorkpieceState | None
    thermal: ThermalState | None
    number: int = 0
    stage: int = 0
    done: float = 0.0  # the share of the stage that lies behind
    step: float = 0.0  # the share that the next increment should try; 0 at a stage's start
    time: float = 0.0
    stroke: float = 0.0
    force: float = 0.0
    remeshed: bool = False
    seating: Array | None = None  # the offsets when the part was last put into its tools
    limit_stroke: float | None = None  # where the limit was first passed
    fold: tuple[float, float] | None = None  # where the surface has met itself, which ends the run
    assessments: Mapping[str, Assessment] = field(default_factory=dict)
    fields: Mapping[str, BodyFields] = field(default_factory=dict)
    worst_risks: Mapping[str, Array] = field(default_factory=dict)  # each die point's, so far
    snapshots: Mapping[str, tuple[StressSnapshot, ...]] = field(
        default_factory=dict
    )  # for directions
    histories: Mapping[str, Mapping[str, StressHistory]] = field(
        default_factory=dict
    )  # by die and flaw
    warnings: tuple[str, ...] = ()
    ram: Ram = Ram()
    strokes: tuple[StrokeResult, ...] = ()
    rubbing: Mapping[str, WearIntegral] = field(default_factory=dict)  # by tool, for its wear
    closed: tuple[Array, Array] | None = None  # the part's rim and the offsets, when last pressed

    @property
    def risk(self) -> float:
        """That of the worst body."""
        return max((body.risk or 0.0 for body in self.assessments.values()), default=0.0)

    @property
    def stage_ended(self) -> bool:
        return self.done >= STAGE_END

    def warned(self, *sentences: str) -> Moment:
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *sentences))))


class Pressing(NamedTuple):
    """Between the workpiece and the tools. The heat and the dies' stresses both start from it."""

    contact: ContactForces
    loads: dict[str, SurfaceLoad]  # on each tool, as it is drawn
    pressures: Array  # (s, tools) MPa, at the workpiece's surface nodes


def pressing_at(setup: Setup, moment: Moment) -> Pressing | None:
    """None without a workpiece."""
    if moment.workpiece is None:
        return None
    contact, tools = contact_forces(moment.workpiece, setup.faces, moment.offsets), setup.case.tools
    loads, pressures = {}, np.zeros((len(contact.surface.nodes), len(tools)))
    for index, tool in enumerate(tools):
        loads[tool.name], pressures[:, index] = tool_load(
            contact, setup.faces, index, tool.outline, float(moment.offsets[index])
        )
    return Pressing(contact, loads, pressures)


def first_moment(setup: Setup) -> Moment:
    case, state = setup.case, None
    if case.workpiece is not None:
        state = at_rest(workpiece_mesh(case), case.workpiece.temperature, len(setup.faces.tools))
    mesh = None if state is None else state.mesh
    thermal = None if setup.thermal is None else setup.thermal.start(mesh)
    return assessed(setup, Moment(first_offsets(case), state, thermal, warnings=case.warnings))


def record(setup: Setup, moment: Moment) -> Increment:
    offsets = {
        tool.name: float(dz) for tool, dz in zip(setup.case.tools, moment.offsets, strict=True)
    }
    return Increment(
        moment.number,
        moment.stage,
        moment.time,
        moment.stroke,
        moment.force,
        offsets,
        moment.assessments,
        moment.fields,
        moment.remeshed,
        setup.thermal.temperatures(moment.thermal) if setup.thermal and moment.thermal else {},
    )


def assessed(
    setup: Setup,
    moment: Moment,
    pressures: Sequence[Pressure] = (),
    pressing: Pressing | None = None,
) -> Moment:
    """The moment with its press force, and every body's fields and risk.

    pressing: that of the moment, if the caller has it already.
    """
    moment, loads = replace(moment, force=0.0, assessments={}, fields={}), {}
    if pressing := pressing or pressing_at(setup, moment):
        moment, loads = _workpiece_assessed(setup, moment, pressing), pressing.loads
    assessments, fields = dict(moment.assessments), dict(moment.fields)
    worst_risks, force = dict(moment.worst_risks), moment.force
    snapshots, fractures = dict(moment.snapshots), {t.name: t.fracture for t in setup.case.tools}
    heat = moment.thermal
    temperatures = {name: at(heat) for name, at in setup.die_temperatures.items()} if heat else {}
    held = held_dies(setup.assemblies, setup.dies, loads, pressures, temperatures)
    for name, die in setup.dies.items():
        grip = held[name].forces if name in held else 0.0
        assessments[name], fields[name], risks = die.assess(
            loads.get(name), pressures, temperatures.get(name), grip
        )
        if name in held:
            assessments[name] = replace(assessments[name], fit=held[name].fit)
        if risks is not None:
            worst_risks[name] = np.maximum(worst_risks.get(name, 0.0), risks)
        if risks is not None and (fracture := fractures[name]) and crack_law(fracture) is not None:
            earlier, total = snapshots.get(name, ()), float(worst_risks[name].sum())
            snapshots[name] = add_snapshots(earlier, fracture, fields[name].points, risks, total)
    if pressures:
        force = max(
            held[tool].press_force if tool in held else assessments[tool].reaction or 0.0
            for tool in (given.tool for given in pressures)
        )
        force = round(force, 6)  # a pressure in a bore leaves only rounding
    return replace(
        moment,
        force=force,
        assessments=assessments,
        fields=fields,
        worst_risks=worst_risks,
        snapshots=snapshots,
    )


def _workpiece_assessed(setup: Setup, moment: Moment, pressing: Pressing) -> Moment:
    """The moment with the workpiece's fields and the press force."""
    case, state, contact = setup.case, moment.workpiece, pressing.contact
    assert state is not None and case.workpiece is not None
    pressure = np.zeros(len(state.mesh.nodes))
    pressure[contact.surface.nodes] = pressing.pressures.max(axis=1, initial=0)
    values = nodal_fields(state, case.workpiece.material)
    values |= {"contact_pressure": pressure, **stress_fields(values["stress"])}
    temperature = np.full(len(pressure), case.workpiece.temperature)
    if setup.thermal is not None and moment.thermal is not None:
        temperature = setup.thermal.workpiece_temperatures(moment.thermal).at_nodes
        values["temperature"] = temperature
    assessments, points = {}, {}
    if case.workpiece.fracture is not None:
        found = assess_workpiece(state.mesh, values["stress"], case.workpiece.fracture, temperature)
        assessments[WORKPIECE], points = found.assessment, found.points
        values |= found.maps
    moment = replace(
        moment,
        force=_press_force(setup, moment.stage, contact),
        assessments=assessments,
        fields={WORKPIECE: BodyFields(state.mesh, values, points)},
    )
    moment = moment.warned(*(_sharp_edge(setup, *edge) for edge in contact.on_sharp_edge))
    if not isinstance(case.stages[moment.stage], Stroke):
        return moment
    conditions = state.plastic_strain, state.strain_rate, state.temperature
    volumes = point_volumes(state.mesh)
    return moment.warned(*range_warnings(case.workpiece.material, *conditions, volumes))


def _press_force(setup: Setup, stage: int, contact: ContactForces) -> float:
    """The force against the tool that moves, or that moved last, and those that go its way."""
    strokes = [s for s in setup.case.stages[: stage + 1] if isinstance(s, Stroke)]
    if not strokes:
        return 0.0
    way = strokes[-1].direction
    against = -way * (way * directions(setup.case, strokes[-1]) > 0)[setup.faces.tools]
    return float(contact.forces[..., 1].sum(axis=0) @ against) + 0.0


def _sharp_edge(setup: Setup, index: float, r: float, z: float) -> str:
    tool = setup.case.tools[int(index)]
    vertices = tool.outline.vertices
    r, z = vertices[np.argmin(np.hypot(*(vertices - [r, z]).T))]
    return (
        f"The workpiece flows round the sharp edge of tool '{tool.name}' at [{r:.4g}, {z:.4g}], "
        "which the flow takes as slightly rounded; give that corner its true radius."
    )
