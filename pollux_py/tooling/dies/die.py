"""One die, meshed and factorised once: its displacement and stress under any load and heat."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Pressure, Tool
from pollux_py.curves import constant
from pollux_py.errors import SolverError
from pollux_py.fem.surface_points import SurfacePoints
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.materials.material import Material
from pollux_py.records.die_stress import DieStress
from pollux_py.tooling.dies.elasticity import ElasticDie, ElasticResponse
from pollux_py.tooling.dies.face_flexibility import FaceFlexibility
from pollux_py.tooling.dies.loads import DieSurface
from pollux_py.tooling.dies.thermal_stress import HeatedDie, Heating

# A tool with no material that rests on a die passes its load on as a very stiff one does.
_RIGID = Material("rigid", young=constant(1e8), poisson=constant(0.3))


class DieLoad(NamedTuple):
    forces: Array  # (n, 2) N
    heating: Heating | None = None
    by_heat: Array | None = None  # (2n,) mm, as `HeatedDie.by_heat` gives it


class Die:
    """Temperatures are (n,) K at the mesh's nodes. None is the die's initial one throughout."""

    def __init__(self, tool: Tool, surface: DieSurface) -> None:
        if tool.support is None:
            raise ValueError(f"tool {tool.name!r} is rigid and moves with the press")
        self.tool, self.support, self._material = tool, tool.support, tool.material or _RIGID
        self.surface, self.mesh = surface, surface.mesh
        given = tool.stress_free_temperature
        self.stress_free = tool.temperature if given is None else given
        supported = surface.nodes_on(tool.support.spans)
        if tool.support.spans and not supported.any():
            raise SolverError(f"the support of tool {tool.name!r} holds no part of its surface")
        held = np.outer(supported, [tool.support.radial_held, tool.support.holds_fast])
        self.young = self._material.young.value(tool.temperature)  # MPa, as it is factorised
        poisson = self._material.poisson.value(tool.temperature)
        self.elastic = ElasticDie(self.mesh, self.young, poisson, held)

    def forces(self, load: SurfaceLoad | None, pressures: Sequence[Pressure] = ()) -> Array:
        """(n, 2) nodal forces from a contact load and from the pressures on this die, N."""
        forces = np.zeros_like(self.mesh.nodes)
        if load is not None:
            forces += self.surface.traction_forces(self.surface.smoothed(load))
        for pressure in pressures:
            if pressure.tool == self.tool.name:
                forces += self.surface.pressure_forces(pressure.value, pressure.spans)
        return forces

    def heating(self, temperatures: Array | None) -> Heating | None:
        """None if the die is at its stress-free temperature throughout."""
        if temperatures is not None:
            return self.heated.heating(temperatures)
        return self._initial_heating

    def response(self, load: DieLoad) -> ElasticResponse:
        """Raises SolverError."""
        forces, heating, by_heat = load
        if heating is None or by_heat is None:
            found = self.elastic.solve(forces)
        else:
            found = self.heated.response(heating, forces, by_heat)
        if not np.isfinite(found.stress).all():
            raise SolverError(f"the stress in tool {self.tool.name!r} is not a finite number")
        return found

    def stress(self, load: DieLoad, *, on_surface: bool = False) -> DieStress:
        """on_surface: give the surface's stress too. Raises SolverError."""
        displacement, stress, at_points = self.response(load)
        heat = None if load.heating is None else load.heating.temperatures
        return DieStress(
            displacement=displacement,
            stress=stress,
            point_stress=at_points(),
            surface_stress=self._surface_stress(stress, displacement, heat) if on_surface else None,
            temperatures=None if load.heating is self._initial_heating else heat,
            forces=self.elastic.balanced(load.forces),
            contact_pressure=self.surface.pressures(load.forces),
            reaction=0.0 if self.elastic.is_free else abs(float(load.forces[:, 1].sum())),
        )

    @property
    def compliance_as_fitted(self) -> float:
        """The factorised Young's modulus over that at the stress-free temperature."""
        return self.young / self._material.young.value(self.stress_free)

    @cached_property
    def heated(self) -> HeatedDie:
        temperatures = self.stress_free, self.tool.temperature
        return HeatedDie(self.elastic, self.surface, self._material, *temperatures)

    @cached_property
    def face(self) -> FaceFlexibility:
        return FaceFlexibility(self.surface, self.elastic)

    def _surface_stress(self, stress: Array, displacement: Array, heat: Array | None) -> Array:
        """By Hooke's law, from the surface's own strain and the stress normal to it.

        Nodal stresses are extrapolated from inside, and flatten a peak; the strain is not.
        """
        points, material = self._surface_points, self._material
        (along, hoop), normal = points.strains(displacement), points.normal_stresses(stress)
        temperature = points.values(self._initial_temperatures if heat is None else heat)
        thermal = material.thermal_strain(temperature)
        thermal = thermal - material.thermal_strain(np.array([self.stress_free]))
        young, nu = material.young.at(temperature), material.poisson.at(temperature)
        shared = (nu * normal - young * thermal) / (1 - nu)
        meridian = young / (1 - nu**2) * (along + nu * hoop) + shared
        round_hoop = young / (1 - nu**2) * (hoop + nu * along) + shared
        return np.stack([meridian, 0 * meridian, round_hoop, 0 * meridian]).T

    @cached_property
    def _initial_temperatures(self) -> Array:
        return np.full(len(self.mesh.nodes), self.tool.temperature, dtype=float)

    @cached_property
    def _surface_points(self) -> SurfacePoints:
        return SurfacePoints(self.mesh)

    @cached_property
    def _initial_heating(self) -> Heating | None:
        if self.stress_free == self.tool.temperature:
            return None
        return self.heated.heating(self._initial_temperatures)
