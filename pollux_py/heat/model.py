"""The temperatures of workpiece and tools, one increment at a time (docs/theory/heat.md)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.case.model import WORKPIECE, Case, HeatSettings, Spray
from pollux_py.case.operations import first_tools
from pollux_py.fem.mesh import Mesh
from pollux_py.heat.assembly import BalanceAssembler, SurfaceConditions, first_nodes_of
from pollux_py.heat.bodies import (
    ThermalBody,
    boundary_conditions,
    contact_edge_length,
    thermal_body,
)
from pollux_py.heat.body_terms import (
    BodyTerms,
    friction_heats,
    held_temperatures,
    tool_terms,
    workpiece_terms,
)
from pollux_py.heat.conduction.balance import HeatBalance
from pollux_py.heat.conduction.sampling import place_probes
from pollux_py.heat.conduction.time_integration import integrate
from pollux_py.heat.contact import (
    GridMotion,
    JointContact,
    joint_contacts,
    tool_contact,
)
from pollux_py.heat.contact_history import ContactHistory
from pollux_py.heat.free_surfaces import RadiationView
from pollux_py.heat.sources import HeatSources
from pollux_py.heat.workpiece_grid import WorkpieceGrid, initial_grid, plastic_heats, renew_grid

_ROUNDING = 1e-7  # of the bodies' heat content; a smaller exchange of heat is rounding error


class HeatGains(NamedTuple):
    """The heat that the conducting bodies have gained so far, mJ. A loss is negative."""

    plastic: float = 0.0
    friction: float = 0.0
    convection: float = 0.0
    radiation: float = 0.0
    given: float = 0.0
    rigid_tools: float = 0.0


class MeshTemperatures(NamedTuple):
    """The temperatures on the workpiece's mechanical mesh, K."""

    at_points: Array  # (e, 3)
    at_nodes: Array  # (n,)


@dataclass(frozen=True, eq=False)
class ThermalState:
    # K at the nodes: of each tool, then of the workpiece. A tool that has not yet been in the press
    # keeps its initial temperature, and its field is empty.
    fields: tuple[Array, ...]
    offsets: Array  # (tools,) the tools' shifts along z, mm
    workpiece: WorkpieceGrid | None
    gains: HeatGains
    radiation_view: RadiationView | None = None
    # These two in a production:
    start: tuple[Array, ...] = ()  # the tools' fields, as the forging began
    contact_history: ContactHistory | None = None


class ThermalModel:
    """The parts of the thermal problem that stay the same in a run. No method changes a state."""

    def __init__(self, case: Case) -> None:
        self._case, self._heat = case, case.heat or HeatSettings()
        self._tools = [tool_terms(case, thermal_body(case, tool.name, tool)) for tool in case.tools]
        self._bodies = [terms.body for terms in self._tools]
        self._joints = joint_contacts(case, [terms.grid for terms in self._tools])
        self._assembler = BalanceAssembler(self._heat.ambient)
        self._edge_length = 0.0
        if case.workpiece is not None:
            self._bodies.append(thermal_body(case, WORKPIECE, case.workpiece))
            self._edge_length = contact_edge_length(self._bodies[-1], case.workpiece)

    def initial_state(self, mesh: Mesh | None, tools: Array | None = None) -> ThermalState:
        """Each body at its initial temperature. Given temperatures act from the first increment.

        tools: their (n,) temperatures, if earlier forgings have changed them.
        """
        workpiece = None
        if mesh is not None:
            workpiece = initial_grid(self._bodies[-1], mesh, self._edge_length)
        fields = tuple(
            np.full(len(volumes), float(body.temperature))
            for body, volumes in zip(self._bodies, self._volumes(workpiece), strict=True)
        )
        state = ThermalState(fields, np.zeros(len(self._tools)), workpiece, HeatGains())
        if self._case.production is None:
            first = first_tools(self._case)
            waiting = [b.name not in (*first, WORKPIECE) and not len(b.spans) for b in self._bodies]
            kept = (
                each[:0] if waits else each for each, waits in zip(fields, waiting, strict=True)
            )
            return replace(state, fields=tuple(kept))
        start = fields[: len(self._tools)] if tools is None else self.tool_fields(tools)
        nothing = 0 * np.concatenate(start)
        return replace(
            state,
            fields=(*start, *fields[len(start) :]),
            start=start,
            contact_history=ContactHistory(nothing, nothing),
        )

    def remesh(
        self, state: ThermalState, old_mesh: Mesh, new_mesh: Mesh, *, turned: bool = False
    ) -> ThermalState:
        """The state on a new mesh. turned: that mesh is of the old body mirrored in z = 0."""
        body = self._bodies[-1]
        if state.workpiece is None or body.properties is None:
            raise ValueError("the case has no workpiece that conducts")
        old, enthalpy = state.workpiece.follow_mesh(old_mesh), body.properties.enthalpy
        workpiece, field = renew_grid(
            body, old, state.fields[-1], new_mesh, self._edge_length, enthalpy, turned=turned
        )
        return replace(
            state, fields=(*state.fields[:-1], field), workpiece=workpiece, radiation_view=None
        )

    def advance(
        self,
        state: ThermalState,
        dt: float,
        mesh: Mesh | None,
        offsets: Array,
        sources: HeatSources | None,
        in_press: Mask,
        openings: Mapping[int, Array] = {},
    ) -> ThermalState:
        """The temperatures after `dt`. Raises SolverError if the increment should be shorter.

        mesh, offsets: the workpiece's mesh and the tools' positions at the increment's end.
        in_press: (tools,) a tool that is not in the press radiates to the ambient alone.
        openings: by joint, as `JointContact.across` takes them. One that is left out is closed.
        """
        if state.workpiece is not None and state.workpiece.has_collapsed:
            state = self.remesh(state, state.workpiece.mesh, state.workpiece.mesh)
        state = self._with_tools(state, in_press)
        old = state.workpiece
        new = None if old is None or mesh is None else old.follow_mesh(mesh)
        moved = replace(state, workpiece=new, offsets=offsets)
        if dt <= 0:
            return moved
        tools = [index for index in range(len(self._tools)) if len(state.fields[index])]
        all_terms, contacts, plastic, friction = [self._tools[i] for i in tools], [], 0.0, 0.0
        fields = [field for field in state.fields if len(field)]
        heats = [np.zeros_like(field) for field in fields]
        if old is not None and new is not None:
            all_terms.append(workpiece_terms(self._bodies[-1], old, new))
            if sources is not None:
                motion = GridMotion(old, new, np.array([state.offsets, offsets]))
                contacts = [
                    tool_contact(self._case.tools[i], i, self._tools[i].grid, motion, sources)
                    for i in tools
                ]
                plastic = self._heat.plastic_fraction * float(sources.plastic_work.sum())
                friction = self._heat.friction_fraction * float(sources.friction_work.sum())
                heats = friction_heats(all_terms, fields, contacts, self._heat.friction_fraction)
                heats[-1] += self._heat.plastic_fraction * plastic_heats(new, sources.plastic_work)
        mean_offsets = np.append((state.offsets + offsets)[tools] / 2, 0)
        joints, moving = self._joints_between(tools, openings), (state.offsets != offsets).any()
        conditions = SurfaceConditions(
            contacts, joints, (), mean_offsets, in_press[tools], bool(moving)
        )
        after = self._solve_balance(moved, dt, all_terms, conditions, np.concatenate(heats))
        if state.contact_history is not None and contacts:
            history = state.contact_history.extended(self._tools, contacts, dt)
            after = replace(after, contact_history=history)
        generated = HeatGains(plastic=plastic, friction=friction)
        return replace(after, gains=_add_gains(after.gains, generated))

    def wait(
        self, state: ThermalState, dt: float, sprays: Sequence[Spray], openings: Mapping[int, Array]
    ) -> ThermalState:
        """As `advance`, for tools that stand open. The part has left, and is no longer followed."""
        if dt <= 0:
            return state
        count, conditions = len(self._tools), self._waiting(sprays, openings)
        tools = replace(state, fields=state.fields[:count])
        after = self._solve_balance(tools, dt, self._tools, conditions, 0.0)
        return replace(after, fields=(*after.fields, *state.fields[count:]))

    def waiting_balance(
        self, temperatures: Array, sprays: Sequence[Spray], openings: Mapping[int, Array]
    ) -> HeatBalance:
        """That of `wait`, near the tools' (n,) temperatures."""
        return self._assembler.assemble(
            self._tools, self._waiting(sprays, openings), temperatures, None
        )[0]

    def contact_admittance(self, state: ThermalState) -> Array:
        assert state.contact_history is not None
        return state.contact_history.admittance(self._tools, self._bodies[-1])

    def tool_temperatures(self, state: ThermalState) -> Array:
        """(n,) at the nodes of one tool after another."""
        return np.concatenate(state.fields[: len(self._tools)])

    def tool_fields(self, temperatures: Array) -> tuple[Array, ...]:
        return tuple(np.split(temperatures, first_nodes_of(self._tools)[1:-1]))

    def tool_means(self, temperatures: Array) -> Array:
        """(tools,) by volume. A tool that does not conduct has no cells, and one temperature."""
        return np.array(
            [
                np.average(field, weights=terms.volumes) if terms.body.properties else field[0]
                for terms, field in zip(self._tools, self.tool_fields(temperatures), strict=True)
            ]
        )

    def workpiece_temperatures(self, state: ThermalState) -> MeshTemperatures:
        return _mesh_temperatures(state)

    def tool_sampler(self, name: str, points: Array) -> Callable[[ThermalState], Array]:
        """A function that reads a tool's temperatures at (k, 2) points of the tool as drawn."""
        index = [tool.name for tool in self._case.tools].index(name)
        body, grid = self._tools[index][:2]
        initial = np.full(len(points), float(body.temperature))
        probes = body.properties and place_probes(grid, body.outline.point_at, points)

        def read(state: ThermalState) -> Array:
            field = state.fields[index]
            return probes.read(grid, field) if probes and len(field) else initial

        return read

    def temperatures(self, state: ThermalState) -> dict[str, tuple[float, float, float]]:
        """The lowest, mean (by volume) and highest temperature of each body that conducts, K."""
        extremes = {b.name: (float(b.temperature),) * 3 for b in self._bodies if b.properties}
        for body, field, volumes in self._conducting_bodies(state):
            low, high = float(field.min()), float(field.max())
            mean = float(min(max(field @ volumes / volumes.sum(), low), high))
            extremes[body.name] = low, mean, high
        return extremes

    def largest_change(self, before: ThermalState, after: ThermalState) -> float:
        """The largest change of any temperature over an increment, K.

        The jump of a surface to its given temperature is left out, as no step is short enough.
        """
        changes = [0.0]
        for terms, old, new in zip(self._tools, before.fields, after.fields, strict=False):
            if len(old):
                changes.append(np.abs(new - old)[np.isnan(held_temperatures(terms))].max(initial=0))
        start, end = before.workpiece, after.workpiece
        if start is not None and end is not None:
            if start.node_locations is not end.node_locations and start.has_collapsed:
                before = self.remesh(before, start.mesh, start.mesh)  # as `advance` did
            given = boundary_conditions(self._bodies[-1], end.grid, end.spans)
            difference = np.abs(after.fields[-1] - before.fields[-1])
            difference[end.grid.half_edge_nodes[~np.isnan(given.temperatures)]] = 0
            changes.append(difference.max())
        return float(max(changes))

    def energy_balance(self, state: ThermalState) -> dict[str, float]:
        """The heat stored since the start, and the gains that should add up to it, in J.

        `error` is the difference between the two, divided by the largest gain or the largest
        change in one body's heat.
        """
        stored, content = [], 0.0
        starts = dict(zip((body.name for body in self._bodies), state.start, strict=False))
        for body, field, volumes in self._conducting_bodies(state):
            if body.properties is not None:
                initial = body.properties.enthalpy.at(
                    np.asarray(starts.get(body.name, body.temperature))
                )
                stored.append(float(volumes @ (body.properties.enthalpy.at(field) - initial)))
                content += float(np.sum(initial * volumes))
        heats = {"stored": sum(stored), **state.gains._asdict()}
        scale = max(*map(abs, (*stored, *heats.values())), _ROUNDING * content, 1e-300)
        error = abs(sum(stored) - sum(state.gains)) / scale
        return {f"{name}_J": heat / 1000 + 0.0 for name, heat in heats.items()} | {"error": error}

    def _volumes(self, workpiece: WorkpieceGrid | None) -> list[Array]:
        tools = [terms.volumes for terms in self._tools]
        return tools if workpiece is None else [*tools, workpiece.volumes]

    def _conducting_bodies(self, state: ThermalState) -> list[tuple[ThermalBody, Array, Array]]:
        bodies = zip(self._bodies, state.fields, self._volumes(state.workpiece), strict=True)
        return [entry for entry in bodies if entry[0].properties is not None and len(entry[1])]

    def _waiting(self, sprays: Sequence[Spray], openings: Mapping[int, Array]) -> SurfaceConditions:
        nowhere = np.zeros(len(self._tools))
        joints = self._joints_between(range(len(self._tools)), openings)
        return SurfaceConditions((), joints, sprays, nowhere, nowhere > 0, moving=False)

    def _with_tools(self, state: ThermalState, in_press: Mask) -> ThermalState:
        """With a field for each of these tools."""
        if not (entering := [i for i in np.flatnonzero(in_press) if not len(state.fields[i])]):
            return state
        fields = list(state.fields)
        for index in entering:
            terms = self._tools[index]
            fields[index] = np.full(len(terms.volumes), float(terms.body.temperature))
        return replace(state, fields=tuple(fields), radiation_view=None)

    def _joints_between(
        self, tools: Sequence[int], openings: Mapping[int, Array]
    ) -> list[JointContact]:
        """Those of some tools, which they number anew."""
        return [
            (each.across(openings[each.joint]) if each.joint in openings else each)._replace(
                first=tools.index(each.first), second=tools.index(each.second)
            )
            for each in self._joints
            if each.first in tools and each.second in tools
        ]

    def _solve_balance(
        self,
        state: ThermalState,
        dt: float,
        all_terms: Sequence[BodyTerms],
        conditions: SurfaceConditions,
        heats: Array | float,
    ) -> ThermalState:
        """Solve all the bodies as one system, so that no conductance is too large for the step.

        heats: (n,) generated at the nodes during `dt`, mJ.
        """
        before = np.concatenate(state.fields)
        held = np.concatenate([held_temperatures(terms) for terms in all_terms])
        initial = np.where(np.isnan(held), before, held)
        balance, view = self._assembler.assemble(
            all_terms, conditions, initial, state.radiation_view
        )
        fluxes, first_nodes = balance.sources, first_nodes_of(all_terms)
        outcome = integrate(replace(balance, sources=heats / dt + fluxes), initial, dt)
        rigid = np.repeat([t.body.properties is None for t in all_terms], np.diff(first_nodes))
        given = outcome.holding + dt * fluxes + balance.contents(initial) - balance.contents(before)
        gained = HeatGains(
            convection=outcome.convection.sum(),
            radiation=outcome.radiation.sum(),
            given=given[~rigid].sum(),
            rigid_tools=given[rigid].sum(),
        )
        ends = np.cumsum([len(field) for field in state.fields])
        fields = tuple(np.split(outcome.temperatures, ends[:-1]))
        return replace(
            state, fields=fields, gains=_add_gains(state.gains, gained), radiation_view=view
        )


@lru_cache(maxsize=4)  # an increment asks for those of its start and its end several times
def _mesh_temperatures(state: ThermalState) -> MeshTemperatures:
    if state.workpiece is None:
        raise ValueError("the case has no workpiece")
    values = state.workpiece.mesh_probes.read(state.workpiece.grid, state.fields[-1])
    count = len(state.workpiece.mesh.nodes)
    return MeshTemperatures(values[count:].reshape(-1, 3), values[:count])


def _add_gains(first: HeatGains, second: HeatGains) -> HeatGains:
    return HeatGains(*(float(a + b) for a, b in zip(first, second, strict=True)))
