"""The parts of a simulation that are built once from its case, and never change."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.die_set import DieSet
from pollux_py.case.model import Case
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.remesh.mesh_sizes import MeshScale
from pollux_py.forming.remesh.remesh import first_mesh
from pollux_py.simulation.tooling import first_tooling

if TYPE_CHECKING:
    from pollux_py.heat.model import ThermalModel, ThermalState


@dataclass(frozen=True)
class ForgingModel:
    case: Case
    dies: DieSet
    thermal: ThermalModel | None
    # For each die, a function that reads its temperatures at the nodes of its elastic mesh.
    die_thermometers: Mapping[str, Callable[[ThermalState], Array]]
    remesh_every: int | None = None  # forces a new mesh after so many increments


def build_model(case: Case, remesh_every: int | None = None) -> ForgingModel:
    """Mesh and factorise the dies, and lay out the thermal grids."""
    dies, thermal, thermometers = DieSet(case), None, {}
    if case.heat is not None:
        from pollux_py.heat.model import ThermalModel  # slow to import

        thermal = ThermalModel(case)
        thermometers = {
            name: thermal.tool_sampler(name, die.temperature_points)
            for name, die in dies.assessors.items()
        }
    return ForgingModel(case, dies, thermal, thermometers, remesh_every)


def mesh_scale(case: Case) -> MeshScale:
    return MeshScale(case.billet_size, case.mesh.size, case.mesh.refine)


def workpiece_mesh(case: Case) -> Mesh:
    """The mesh with which a run of the case starts."""
    if case.workpiece is None:
        raise ValueError("the case has no workpiece")
    exchange, tooling = case.workpiece.exchange, first_tooling(case)
    conditions = (*exchange.temperatures, *exchange.fluxes)
    breaks = np.array([span for condition in conditions for span in condition.spans]).ravel()
    return first_mesh(
        case.workpiece.outline, tooling.faces, tooling.offsets, mesh_scale(case), breaks
    )
