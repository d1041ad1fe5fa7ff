"""What stays the same throughout a run."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.die_assessor import DieAssessor, die_assessors
from pollux_py.assessment.shrink_fits import Assemblies, assemblies
from pollux_py.case.model import PARKED, Case, Stroke
from pollux_py.case.operations import first_tools, operation_stages
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.contact.tool_faces import RigidTool, ToolFaces, build_faces
from pollux_py.forming.remesh.mesh_sizes import MeshScale
from pollux_py.forming.remesh.remesh import first_mesh

if TYPE_CHECKING:
    from pollux_py.heat.model import ThermalModel, ThermalState


@dataclass(frozen=True)
class Setup:
    case: Case
    faces: ToolFaces  # of the first operation; `for_operation` gives those of a later one
    scale: MeshScale
    dies: dict[str, DieAssessor]
    thermal: ThermalModel | None
    die_temperatures: dict[str, Callable[[ThermalState], Array]]  # at the points that dies ask for
    remesh_every: int | None = None  # forces a new mesh after so many increments
    counts: Counter[str] = field(default_factory=Counter)

    @cached_property
    def assemblies(self) -> Assemblies:
        return assemblies(self.case, self.dies)


def prepare(case: Case, remesh_every: int | None = None) -> Setup:
    dies, thermal, samplers = die_assessors(case), None, {}
    if case.heat is not None:
        from pollux_py.heat.model import ThermalModel  # slow to import

        thermal = ThermalModel(case)
        samplers = {
            name: thermal.tool_sampler(name, die.temperature_points) for name, die in dies.items()
        }
    return Setup(
        case,
        _faces(case, 0, first_offsets(case)),
        _scale(case),
        dies,
        thermal,
        samplers,
        remesh_every,
    )


def workpiece_mesh(case: Case) -> Mesh:
    """The mesh with which a run of the case starts."""
    if case.workpiece is None:
        raise ValueError("the case has no workpiece")
    exchange = case.workpiece.exchange
    ends = [given.spans for given in (*exchange.temperatures, *exchange.fluxes)]
    breaks = np.array([span for spans in ends for span in spans]).ravel()
    offsets = first_offsets(case)
    return first_mesh(
        case.workpiece.outline, _faces(case, 0, offsets), offsets, _scale(case), breaks
    )


def for_operation(setup: Setup, stage: int, seating: Array) -> Setup:
    """With the faces of the operation that holds the stage, and began at those offsets."""
    return replace(setup, faces=_faces(setup.case, stage, seating))


def parked_offsets(case: Case, present: Collection[str]) -> Array:
    """(tools,) zero for those in the press. The others wait far from it, and from each other."""
    away = np.array([tool.name not in present for tool in case.tools], float)
    return away * PARKED * (2 + np.arange(len(away)))


def first_offsets(case: Case) -> Array:
    return parked_offsets(case, first_tools(case))


def directions(case: Case, stage: Stroke) -> Array:
    """(tools,) each tool's travel along z for a millimetre of the stroke."""
    return np.array([stage.travels.get(tool.name, 0) for tool in case.tools], float)


def _scale(case: Case) -> MeshScale:
    billet = 1.0 if case.workpiece is None else math.sqrt(case.workpiece.outline.area)
    return MeshScale(billet, case.mesh.size, case.mesh.refine)


def _faces(case: Case, index: int, seating: Array) -> ToolFaces:
    """Which gaps are sealed depends on where the tools stand late in the operation."""
    start = end = seating
    for stage in (case.stages[i] for i in operation_stages(case.stages, index)):
        if isinstance(stage, Stroke):
            start, end = end, end + stage.stroke * directions(case, stage)
    tools = [RigidTool(tool.outline, tool.friction, tool.friction_zones) for tool in case.tools]
    return build_faces(tools, np.array([0.1 * start + 0.9 * end, end]), _scale(case).billet)
