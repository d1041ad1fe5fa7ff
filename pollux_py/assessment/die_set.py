"""All the elastic dies of a case, assessed together because shrink fits join some of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.die_assessor import AssessedBody, DieAssessor
from pollux_py.assessment.die_meshes import die_surface
from pollux_py.assessment.shrink_fits import build_assemblies, solve_fits
from pollux_py.case.model import Case, Pressure
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.records.increments import Assessment


class DieSet:
    """assessors: one for each tool that has a material, by its name."""

    def __init__(self, case: Case) -> None:
        self._tools = case.tools
        self.assessors = {
            tool.name: DieAssessor(tool, die_surface(case, tool))
            for tool in case.tools
            if tool.material is not None
        }
        self._assemblies = build_assemblies(case, self.assessors)

    def assess(
        self,
        loads: Mapping[str, SurfaceLoad],
        pressures: Sequence[Pressure],
        temperatures: Mapping[str, Array],
    ) -> tuple[dict[str, AssessedBody], float]:
        """Each die's stress and risk, and the press force that the given pressures need, N.

        loads: from the workpiece. temperatures: K at each die's nodes; empty without heat.
        """
        fitted = solve_fits(self._assemblies, self.assessors, loads, pressures, temperatures)
        dies = {}
        for name, assessor in self.assessors.items():
            fit_forces = fitted[name].forces if name in fitted else 0.0
            die = assessor.assess(loads.get(name), pressures, temperatures.get(name), fit_forces)
            if name in fitted:
                die = die._replace(assessment=replace(die.assessment, fit=fitted[name].fit))
            dies[name] = die
        forces = (
            fitted[name].press_force if name in fitted else dies[name].assessment.reaction or 0.0
            for name in (pressure.tool for pressure in pressures)
        )
        return dies, round(max(forces, default=0.0), 6)  # a pressure in a bore needs exactly none

    def as_assembled(self) -> dict[str, Assessment]:
        """The dies of shrink fits, unloaded and at the temperature of fitting.

        A ring that works hot is strained most in this state.
        """
        temperatures = {
            tool.name: np.full(
                len(self.assessors[tool.name].mesh.nodes), tool.stress_free_temperature
            )
            for tool in self._tools
            if any(tool.name in names for names in self._assemblies)
        }
        fitted = solve_fits(self._assemblies, self.assessors, {}, (), temperatures)
        return {
            name: replace(
                self.assessors[name].assess(None, (), temperatures[name], forces).assessment,
                fit=fit,
            )
            for name, (forces, fit, _) in fitted.items()
        }
