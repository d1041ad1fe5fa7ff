"""The temperatures of workpiece and tools, one increment at a time (docs/theory/heat.md)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.case.model import WORKPIECE, Case, HeatSettings
from pollux_py.fem.mesh import Mesh
from pollux_py.heat.bodies import ThermalBody, conditions, contact_edge, thermal_body
from pollux_py.heat.body_terms import (
    BodyTerms,
    free_surfaces,
    friction_heats,
    held_temperatures,
    tool_terms,
    workpiece_terms,
)
from pollux_py.heat.conduction.balance import HeatBalance
from pollux_py.heat.conduction.cells import half_areas
from pollux_py.heat.conduction.overlaps import contact_matrix
from pollux_py.heat.conduction.sampling import probes
from pollux_py.heat.conduction.time_integration import integrate
from pollux_py.heat.conduction.triplets import joined
from pollux_py.heat.contact import GridMotion, ThermalContact, contact_with, fit_contacts
from pollux_py.heat.free_surfaces import Radiation, RadiationView, SurfaceLosses, current_view
from pollux_py.heat.sources import HeatSources
from pollux_py.heat.workpiece_grid import WorkpieceGrid, first_grid, plastic_heats, renew_grid

_ROUNDING = 1e-7  # of the bodies' heat content; less than this has not moved at all


class HeatGains(NamedTuple):
    """The heat that the conducting bodies have gained so far, mJ. A loss is negative."""

    plastic: float = 0.0
    friction: float = 0.0
    convection: float = 0.0
    radiation: float = 0.0
    given: float = 0.0
    rigid_tools: float = 0.0


class MeshTemperatures(NamedTuple):
    """On the workpiece's mechanical mesh, K."""

    at_points: Array  # (e, 3)
    at_nodes: Array  # (n,)


@dataclass(frozen=True, eq=False)
class ThermalState:
    fields: tuple[Array, ...]  # K at the nodes: of each tool, then of the workpiece
    offsets: Array  # (tools,)
    rider: WorkpieceGrid | None
    ledger: HeatGains
    view: RadiationView | None = None


class ThermalModel:
    """What stays the same throughout a run. No method changes a state."""

    def __init__(self, case: Case) -> None:
        self._case, self._heat = case, case.heat or HeatSettings()
        self._tools = [tool_terms(case, thermal_body(case, tool.name, tool)) for tool in case.tools]
        self._bodies = [part.body for part in self._tools]
        self._fits = fit_contacts(case.tools, [part.grid for part in self._tools])
        self._edge = 0.0
        if case.workpiece is not None:
            self._bodies.append(thermal_body(case, WORKPIECE, case.workpiece))
            self._edge = contact_edge(self._bodies[-1], case.workpiece)
        self._built: tuple[RadiationView, Radiation] | None = None

    def start(self, mesh: Mesh | None) -> ThermalState:
        """Every body at its own temperature; given ones take hold with the first increment."""
        rider = None if mesh is None else first_grid(self._bodies[-1], mesh, self._edge)
        fields = tuple(
            np.full(len(volumes), float(body.temperature))
            for body, volumes in zip(self._bodies, self._volumes(rider), strict=True)
        )
        return ThermalState(fields, np.zeros(len(self._tools)), rider, HeatGains())

    def remeshed(
        self, state: ThermalState, old_mesh: Mesh, new_mesh: Mesh, *, turned: bool = False
    ) -> ThermalState:
        """turned: the new mesh is the old body mirrored in z = 0."""
        body = self._bodies[-1]
        if state.rider is None or body.properties is None:
            raise ValueError("the case has no workpiece that conducts")
        old, enthalpy = state.rider.moved(old_mesh), body.properties.enthalpy
        rider, field = renew_grid(
            body, old, state.fields[-1], new_mesh, self._edge, enthalpy, turned=turned
        )
        return replace(state, fields=(*state.fields[:-1], field), rider=rider, view=None)

    def advance(
        self,
        state: ThermalState,
        dt: float,
        mesh: Mesh | None,
        offsets: Array,
        sources: HeatSources | None,
        in_press: Mask,
    ) -> ThermalState:
        """The temperatures after `dt`. Raises SolverError if the increment should be shorter.

        mesh, offsets: the workpiece's mesh and the tools' positions at the increment's end.
        in_press: (tools,) the others radiate to the ambient alone.
        """
        if state.rider is not None and state.rider.collapsed:
            state = self.remeshed(state, state.rider.mesh, state.rider.mesh)
        rider = None if state.rider is None or mesh is None else state.rider.moved(mesh)
        moved = replace(state, rider=rider, offsets=offsets)
        if dt <= 0:
            return moved
        parts, contacts, plastic, friction = list(self._tools), [], 0.0, 0.0
        heats = [np.zeros_like(field) for field in state.fields]
        if state.rider is not None and rider is not None:
            parts.append(workpiece_terms(self._bodies[-1], state.rider, rider))
            if sources is not None:
                motion = GridMotion(state.rider, rider, np.array([state.offsets, offsets]))
                contacts = [
                    contact_with(tool, index, parts[index].grid, motion, sources)
                    for index, tool in enumerate(self._case.tools)
                ]
                plastic = self._heat.plastic_fraction * float(sources.plastic_work.sum())
                friction = self._heat.friction_fraction * float(sources.friction_work.sum())
                heats = friction_heats(parts, state.fields, contacts, self._heat.friction_fraction)
                heats[-1] += self._heat.plastic_fraction * plastic_heats(
                    rider, sources.plastic_work
                )
        lifts = np.append((state.offsets + offsets) / 2, 0)
        after = self._solved(moved, dt, parts, contacts, np.concatenate(heats), lifts, in_press)
        made = HeatGains(plastic=plastic, friction=friction)
        return replace(after, ledger=_sum(after.ledger, made))

    def workpiece_temperatures(self, state: ThermalState) -> MeshTemperatures:
        if state.rider is None:
            raise ValueError("the case has no workpiece")
        values = state.rider.probes.read(state.rider.grid, state.fields[-1])
        count = len(state.rider.mesh.nodes)
        return MeshTemperatures(values[count:].reshape(-1, 3), values[:count])

    def tool_sampler(self, name: str, points: Array) -> Callable[[ThermalState], Array]:
        """Reads a tool's temperatures at (k, 2) points of it as it is drawn."""
        index = [tool.name for tool in self._case.tools].index(name)
        body, grid = self._tools[index][:2]
        if body.properties is None:
            return lambda _: np.full(len(points), body.temperature)
        found = probes(grid, body.outline.point_at, points)
        return lambda state: found.read(grid, state.fields[index])

    def temperatures(self, state: ThermalState) -> dict[str, tuple[float, float, float]]:
        """The least, the mean by volume and the greatest of each body that conducts."""
        found = {}
        for body, field, volumes in self._conducting(state):
            low, high = float(field.min()), float(field.max())
            mean = float(np.clip(np.average(field, weights=volumes), low, high))
            found[body.name] = low, mean, high
        return found

    def change(self, before: ThermalState, after: ThermalState) -> float:
        """The largest change of any temperature over an increment, K.

        The jump of a surface to its given temperature is left out, as no step is short enough.
        """
        changes = [0.0]
        for part, old, new in zip(self._tools, before.fields, after.fields, strict=False):
            changes.append(np.abs(new - old)[np.isnan(held_temperatures(part))].max(initial=0))
        if before.rider is not None and after.rider is not None:
            if before.rider.sites is not after.rider.sites and before.rider.collapsed:
                before = self.remeshed(before, before.rider.mesh, before.rider.mesh)
            given = conditions(self._bodies[-1], after.rider.grid, after.rider.spans)
            difference = np.abs(after.fields[-1] - before.fields[-1])
            difference[after.rider.grid.owners[~np.isnan(given.temperatures)]] = 0
            changes.append(difference.max())
        return float(max(changes))

    def energy_balance(self, state: ThermalState) -> dict[str, float]:
        """The heat stored since the start, and the gains that should add up to it, in J.

        `error` is their misfit over the largest gain, or the largest change in one body.
        """
        stored, content = [], 0.0
        for body, field, volumes in self._conducting(state):
            if body.properties is not None:
                first = body.properties.enthalpy.at(np.array(body.temperature))
                stored.append(float(volumes @ (body.properties.enthalpy.at(field) - first)))
                content += float(first * volumes.sum())
        terms = {"stored": sum(stored), **state.ledger._asdict()}
        scale = max(*map(abs, (*stored, *terms.values())), _ROUNDING * content, 1e-300)
        error = abs(sum(stored) - sum(state.ledger)) / scale
        return {f"{name}_J": heat / 1000 + 0.0 for name, heat in terms.items()} | {"error": error}

    def _volumes(self, rider: WorkpieceGrid | None) -> list[Array]:
        return [part.volumes for part in self._tools] + ([] if rider is None else [rider.volumes])

    def _conducting(self, state: ThermalState) -> list[tuple[ThermalBody, Array, Array]]:
        bodies = zip(self._bodies, state.fields, self._volumes(state.rider), strict=True)
        return [entry for entry in bodies if entry[0].properties is not None]

    def _radiation(self, view: RadiationView | None) -> Radiation | None:
        if view is None:
            return None
        if self._built is None or self._built[0] is not view:
            self._built = view, Radiation(view)
        return self._built[1]

    def _solved(
        self,
        state: ThermalState,
        dt: float,
        parts: Sequence[BodyTerms],
        contacts: Sequence[ThermalContact],
        heats: Array,
        lifts: Array,
        in_press: Mask,
    ) -> ThermalState:
        """All the bodies in one system, so that no conductance is too large for the step."""
        sizes = [len(part.volumes) for part in parts]
        starts = np.append(0, np.cumsum(sizes))
        before, held = (
            np.concatenate(state.fields),
            np.concatenate([held_temperatures(p) for p in parts]),
        )
        begun = np.where(np.isnan(held), before, held)
        surfaces = free_surfaces(parts, starts, contacts, lifts, self._fits)
        view = current_view(surfaces, begun, np.append(in_press, True), state.view)
        losses = SurfaceLosses(surfaces, self._heat.ambient, view, self._radiation(view))
        fluxes = np.zeros_like(before)
        for part, surface in zip(parts, surfaces, strict=True):
            np.add.at(fluxes, surface.nodes, part.conditions.fluxes * half_areas(surface.ring))
        conduction = [part.conduction.shifted(starts[i]) for i, part in enumerate(parts)]
        touching = [
            contact_matrix(surfaces[-1].nodes[pieces.own], surfaces[i].nodes[pieces.other], links)
            for i, (pieces, links, _) in enumerate(contacts)
        ]
        touching += [
            contact_matrix(surfaces[i].nodes[own], surfaces[j].nodes[other], conductance * areas)
            for i, j, (own, other, areas), conductance in self._fits
        ]
        balance = HeatBalance(
            bodies=tuple(
                (slice(start, start + size), part.body.properties)
                for part, start, size in zip(parts, starts, sizes, strict=False)
                if part.body.properties is not None
            ),
            volumes=np.concatenate([part.volumes for part in parts]),
            conduction=joined(conduction).matrix(len(before)),
            contact=joined(touching).matrix(len(before)),
            sources=heats / dt + fluxes,
            held=~np.isnan(held),
            losses=losses,
            linear_losses=losses.linear,
            surroundings=losses.surroundings,
        )
        outcome = integrate(balance, begun, dt)
        rigid = np.repeat([part.body.properties is None for part in parts], sizes)
        given = outcome.holding + dt * fluxes + balance.contents(begun) - balance.contents(before)
        gained = HeatGains(
            convection=outcome.convection.sum(),
            radiation=outcome.radiation.sum(),
            given=given[~rigid].sum(),
            rigid_tools=given[rigid].sum(),
        )
        fields = tuple(np.split(outcome.temperatures, starts[1:-1]))
        return replace(state, fields=fields, ledger=_sum(state.ledger, gained), view=view)


def _sum(first: HeatGains, second: HeatGains) -> HeatGains:
    return HeatGains(*(float(a + b) for a, b in zip(first, second, strict=True)))
