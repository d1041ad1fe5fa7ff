"""From a load to a body's stress and risk. Nothing here keeps state between increments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.risk_integral import BodyRisk, RiskIntegral
from pollux_py.assessment.risk_zones import risk_zones
from pollux_py.case.model import Pressure, Tool
from pollux_py.dies.elasticity import ElasticDie, ElasticResponse
from pollux_py.dies.loads import DieSurface
from pollux_py.dies.risk_points import at_risk_points
from pollux_py.dies.stack import LoadedMember
from pollux_py.dies.stack_balance import StackMember
from pollux_py.dies.surface_points import ElasticState
from pollux_py.dies.thermal_stress import HeatedDie
from pollux_py.errors import SolverError
from pollux_py.fem.mesh import Mesh
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.records.increments import Assessment, BodyFields, RiskShare
from pollux_py.reliability.criteria import max_principal, von_mises_stress
from pollux_py.reliability.flaws import Fracture, Weibull
from pollux_py.reliability.weakest_link import intensity

_LEAST_SHARE = 1e-4  # of a die's risk; a corner with less is not listed


class RiskParts(NamedTuple):
    by_point: Array  # at each integration point, those of the volume first
    by_zone: Array  # that which steers the run: round each corner, and then in the rest of the die


class AssessedBody(NamedTuple):
    assessment: Assessment
    fields: BodyFields
    risks: RiskParts | None  # None without Weibull data


class DieAssessor:
    """A die that is meshed and factorised once, and then assessed under any load.

    standard: the ceramic that steers the run in place of the die's own data, if any.
    """

    def __init__(self, tool: Tool, surface: DieSurface, standard: Weibull | None = None) -> None:
        if tool.material is None or tool.support is None:
            raise ValueError(f"tool {tool.name!r} is rigid, so it has no stress to assess")
        self._tool, self._material = tool, tool.material
        given = tool.stress_free_temperature
        self._stress_free = tool.temperature if given is None else given
        self._surface = surface
        self.mesh = self._surface.mesh
        supported = self._surface.nodes_on(tool.support.spans)
        if tool.support.spans and not supported.any():
            raise SolverError(f"the support of tool {tool.name!r} holds no part of its surface")
        held = np.outer(supported, [tool.support.radial_held, tool.support.holds_fast])
        young = tool.material.young.value(tool.temperature)
        self._die = ElasticDie(
            self.mesh, young, tool.material.poisson.value(tool.temperature), held
        )
        assembly_ratio = self._compliance_ratio(np.array(self._stress_free))
        self.member = StackMember(surface, self._die, young, tool.support.side, assembly_ratio)
        self._integral = None if tool.fracture is None else RiskIntegral(self.mesh, tool.fracture)
        # The integration points' volumes or areas, for each kind of flaw.
        self.measures: Mapping[str, Array] = self._integral.measures if self._integral else {}
        centres = self.mesh.nodes[self.mesh.elements].mean(axis=1)
        self._zones, self._zone_numbers = risk_zones(tool.outline, centres)
        self._standard = standard

    @property
    def temperature_points(self) -> Array:
        """(k, 2) where `assess` takes its temperatures, in the die as it is drawn."""
        return self.mesh.nodes

    def displacement(self, forces: Array, temperatures: Array | None) -> Array:
        """(2n,) mm under (n, 2) nodal forces."""
        if (temperatures := self._stressing_temperatures(temperatures)) is None:
            return self._die.displacement(forces)
        return self._heated.displacement(forces, temperatures)

    def loaded_member(self, forces: Array, temperatures: Array | None) -> LoadedMember:
        """The die as a part of a stack, under its own (n, 2) nodal forces."""
        temperatures = self._stressing_temperatures(temperatures)

        def displacement(joint_forces: Array) -> Array:
            return self.displacement(forces + joint_forces, temperatures)

        member = LoadedMember(displacement, float(forces[:, 1].sum()))
        if temperatures is None or not self._material.moduli_vary:
            return member
        return member._replace(compliance_ratio=self._compliance_ratio(temperatures))

    def forces(self, load: SurfaceLoad | None, pressures: Sequence[Pressure]) -> Array:
        """(n, 2) nodal forces from a contact load and from the pressures on this die, N."""
        forces = np.zeros_like(self.mesh.nodes)
        if load is not None:
            forces += self._surface.traction_forces(self._surface.smoothed(load))
        for pressure in pressures:
            if pressure.tool == self._tool.name:
                forces += self._surface.pressure_forces(pressure.value, pressure.spans)
        return forces

    def assess(
        self,
        load: SurfaceLoad | None,
        pressures: Sequence[Pressure] = (),
        temperatures: Array | None = None,
    ) -> AssessedBody:
        """The stress and risk under a contact load, and the pressures on this die.

        temperatures: (k,) at `temperature_points`, K. None: the die's initial one throughout.
        """
        forces = self.forces(load, pressures)
        return self.assess_forces(forces, temperatures, forces)

    def assess_forces(
        self, forces: Array, temperatures: Array | None, own: Array, shift: float = 0.0
    ) -> AssessedBody:
        """The same under (n, 2) nodal forces, N.

        own: the part of them that does not come from other tools. shift: of a free die, mm.
        """
        displacement, stress, point_stress, reaction = self._solve(forces, temperatures)
        displacement = displacement + [0, shift] if shift else displacement
        _check_finite(stress, f"tool {self._tool.name!r}")
        values = {"displacement": displacement, **stress_fields(stress)}
        values["contact_pressure"] = self._surface.pressures(forces)
        forces = self._die.balanced(forces)
        if temperatures is not None:
            values["temperature"] = temperatures
        if self._integral is None:
            point = _node_position(self.mesh, int(np.argmax(values["von_mises_stress"])))
            peak = float(values["max_principal_stress"].max())
            return AssessedBody(
                self._add_figures(Assessment(peak, point, reaction=abs(reaction)), values, own),
                BodyFields(self.mesh, values, forces=forces),
                None,
            )
        temperature = self._tool.temperature if temperatures is None else temperatures
        elastic = ElasticState(self._material, displacement, temperature, self._stress_free)
        found = self._integral.assess(stress, point_stress, temperature, elastic)
        by_element = self._integral.by_element(found.point_risks)
        zone_risks = 1.0 * np.bincount(self._zone_numbers, by_element, len(self._zones))
        shares = self._risk_shares(zone_risks)
        by_point = np.concatenate(list(found.point_risks.values()))
        assessment = replace(found.assessment, reaction=abs(reaction), risk_shares=shares)
        return AssessedBody(
            self._add_figures(assessment, values, own),
            BodyFields(self.mesh, values | found.maps, found.points, forces),
            RiskParts(by_point, self._steering_risks(values, zone_risks)),
        )

    def _steering_risks(self, values: Mapping[str, Array], own: Array) -> Array:
        """By zone. The standard ceramic's need not be exact, and are taken from the nodes."""
        if (standard := self._standard) is None:
            return own
        nodal = intensity(values["max_principal_stress"][None], standard)
        return nodal.peak / standard.reference * (self._zone_volumes @ nodal.relative)

    @cached_property
    def _zone_volumes(self) -> Array:
        """(zones, n) mm^3: each node's share of each zone."""
        volumes, shares = np.zeros((len(self._zones), len(self.mesh.nodes))), self.mesh.volumes()
        where = self._zone_numbers[:, None], self.mesh.elements
        np.add.at(volumes, where, shares.sum(axis=1, keepdims=True) / 6)
        return volumes

    def _add_figures(
        self, assessment: Assessment, values: Mapping[str, Array], own: Array
    ) -> Assessment:
        """Add those that need no Weibull data."""
        moves = values["displacement"]
        assessment = replace(
            assessment,
            von_mises=float(values["von_mises_stress"].max()),
            deflection=float(np.sqrt(np.max(moves[:, 0] ** 2 + moves[:, 1] ** 2))),
            load_times_deflection=float(np.vdot(own, moves)),
        )
        if (strength := self._material.yield_strength) is None:
            return assessment
        temperatures = values.get("temperature", np.array(self._tool.temperature))
        used = values["von_mises_stress"] / strength.at(temperatures)
        if used[node := int(np.argmax(used))] <= 0:
            return assessment
        margin = float(1 / used[node])
        return replace(assessment, yield_margin=margin, yield_point=_node_position(self.mesh, node))

    def _compliance_ratio(self, temperatures: Array) -> float:
        young = self._material.young
        return young.value(self._tool.temperature) / float(young.at(temperatures).min())

    def _risk_shares(self, risks: Array) -> tuple[RiskShare, ...]:
        total = risks.sum()
        order = [zone for zone in np.argsort(-risks) if risks[zone] > _LEAST_SHARE * total]
        listed = ((self._zones[k], float(risks[k] / total)) for k in order)
        return tuple(RiskShare(zone.place, zone.point, share) for zone, share in listed)

    def _solve(self, forces: Array, temperatures: Array | None) -> ElasticResponse:
        if (temperatures := self._stressing_temperatures(temperatures)) is None:
            return self._die.solve(forces)
        return self._heated.solve(forces, temperatures)

    def _stressing_temperatures(self, temperatures: Array | None) -> Array | None:
        """(n,) K; None if the die is at its stress-free temperature throughout."""
        if temperatures is None and self._stress_free != self._tool.temperature:
            return np.full(len(self.mesh.nodes), self._tool.temperature, dtype=float)
        return temperatures

    @cached_property
    def _heated(self) -> HeatedDie:
        return HeatedDie(self._die, self._surface, self._material, self._stress_free)


def assess_workpiece(
    mesh: Mesh, stress: Array, fracture: Fracture, temperature: Array | None = None
) -> BodyRisk:
    """The risk in the workpiece itself, from (n, 4) nodal stresses and (n,) temperatures."""
    _check_finite(stress, "the workpiece")
    return RiskIntegral(mesh, fracture).assess(stress, at_risk_points(mesh, stress), temperature)


def stress_fields(stress: Array) -> dict[str, Array]:
    """The stress entries of `Fields.values`, from (n, 4) nodal stresses."""
    return {
        "stress": stress,
        "max_principal_stress": max_principal(stress)[0],
        "von_mises_stress": von_mises_stress(stress),
    }


def _check_finite(stress: Array, body: str) -> None:
    if not np.isfinite(stress).all():
        raise SolverError(f"the stress in {body} is not a finite number")


def _node_position(mesh: Mesh, node: int) -> tuple[float, float]:
    return float(mesh.nodes[node, 0]), float(mesh.nodes[node, 1])
