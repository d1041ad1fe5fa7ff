"""The parts of a simulation that are built once from its case, and never change."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Case, MeshSettings
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.remesh.mesh_sizes import MeshScale
from pollux_py.forming.remesh.remesh import first_mesh
from pollux_py.simulation.plan import PASSES, Stretch
from pollux_py.simulation.tool_positions import first_tooling
from pollux_py.tooling.compliance import CondensedDies
from pollux_py.tooling.die_set import DieSet

if TYPE_CHECKING:
    from pollux_py.heat.model import ThermalModel, ThermalState


class DiesInPress:
    """Both functions take the names of the tools that are in the press, and keep their answers."""

    def __init__(self, dies: DieSet, elastic: bool) -> None:
        self.dies = cache(dies.joined_with)
        self.condensed = cache(lambda tools: CondensedDies(self.dies(tools) if elastic else None))


@dataclass(frozen=True)
class ForgingModel:
    case: Case
    dies: DieSet
    thermal: ThermalModel | None
    # For each die, a function that reads its temperatures at the nodes of its elastic mesh.
    die_thermometers: Mapping[str, Callable[[ThermalState], Array]]
    press: DiesInPress
    remesh_every: int | None = None  # forces a new mesh after so many increments
    stretch: Stretch | None = None  # if a later pass is solving one

    @property
    def level(self) -> int:
        """Of fineness; 0 is that of the first pass."""
        return self.stretch.level if self.stretch else 0


def build_model(case: Case, remesh_every: int | None = None) -> ForgingModel:
    """Mesh and factorise the dies, and lay out the thermal grids."""
    dies, thermal, thermometers = DieSet(case), None, {}
    if case.heat is not None:
        from pollux_py.heat.model import ThermalModel  # slow to import

        thermal = ThermalModel(case)
        thermometers = {
            name: thermal.tool_sampler(name, die.mesh.nodes)
            for name, die in dies.by_name.items()
            if die.tool.material
        }
    return ForgingModel(
        case, dies, thermal, thermometers, DiesInPress(dies, case.elastic_dies), remesh_every
    )


def model_for(model: ForgingModel, stretch: Stretch | None) -> ForgingModel:
    """The model with the workpiece's mesh and the steps of a pass. None: of the first pass."""
    model = replace(model, stretch=stretch)
    return replace(model, case=_with_fineness(model.case, model.level))


def _with_fineness(case: Case, level: int) -> Case:
    """A case with no brittle body has one pass, which is as fine as the case says."""
    if not case.brittle_bodies:
        return case
    (size, refine, steps), finer = astuple(case.mesh), PASSES[level]
    mesh = MeshSettings(size, refine * finer.mesh, steps * finer.steps)
    return replace(case, mesh=mesh)


def mesh_scale(case: Case, level: int = 0) -> MeshScale:
    """A brittle die needs a smoother load than the flow alone would."""
    contact = PASSES[level].contact if case.brittle_bodies else 1.0
    return MeshScale(case.billet_size, case.mesh.size, case.mesh.refine, contact)


def workpiece_mesh(case: Case) -> Mesh:
    """The mesh with which a run of the case starts."""
    if case.workpiece is None:
        raise ValueError("the case has no workpiece")
    exchange, tooling = case.workpiece.exchange, first_tooling(case)
    conditions = (*exchange.temperatures, *exchange.fluxes)
    breaks = np.array([span for condition in conditions for span in condition.spans]).ravel()
    return first_mesh(
        case.workpiece.outline,
        tooling.faces,
        tooling.offsets,
        mesh_scale(_with_fineness(case, 0)),
        breaks,
    )
