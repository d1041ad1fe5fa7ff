"""The equations of one increment, evaluated at an iterate."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.errors import SolverError
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.multifrontal.dissection import dissect
from pollux_py.fem.multifrontal.solver import Factors, SparsityPattern
from pollux_py.forming.contact.forces import (
    ContactConditions,
    NodalContact,
    linearise_contact,
    start_pairs,
)
from pollux_py.forming.contact.gaps import find_gaps
from pollux_py.forming.contact.surface_strength import (
    FlowConditions,
    nearest_friction_factors,
    surface_flow_stresses,
)
from pollux_py.forming.contact.tool_faces import ToolFaces
from pollux_py.forming.solver.element import UNKNOWNS, IncrementStart, assemble, empty_points
from pollux_py.forming.solver.giving_tools import GivingTools, ToolCompliance, ToolGive
from pollux_py.forming.workpiece.state import WorkpieceState, point_volumes
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.materials.flow_laws import NO_FLOW
from pollux_py.materials.material import Material
from pollux_py.materials.plasticity import left_cauchy_green
from pollux_py.second_core import in_two_halves

_PENALTY = 100.0  # times a node's elastic stiffness
# These four are shares of the tools' travel in the increment.
_STICKING_SLIP = 1e-4  # the slip that a sticking node may have
_CLOSED_GAP = 1e-5  # a gap that counts as closed
GAP_TOLERANCE = 1e-3  # the gap or overlap that a solution may have
_RESTING_GAP = 0.1  # a gap that a stage's first increment is sure to close
_LIFT_OFF = 0.15  # of an edge's length; a node this far off a tool's edge has left the tool
_ANCHOR_SPRING = (
    1e-11  # of the penalty; a spring in the tangent alone, for a body that touches nothing
)
_FORCE_GROWTH = 3.0  # friction allows for so much growth of a normal force within an increment
_AT_CAP = 0.8  # of the normal force; a node with more friction slides at its cap
_NO_STRESS = 1e-9  # of Young's modulus; keeps an unloaded body's force residual finite


class FlowStep(NamedTuple):
    """What is done to the workpiece in an increment."""

    offsets: Array  # (tools,) their positions along z at its start, mm
    moves: Array  # (tools,) their travel during it, mm
    dt: float
    temperature: Array  # (e, 3) at its end
    surface_temperature: Array  # (s,) at the surface nodes
    elastic: bool = False  # the metal may not yield, though its flow stress still limits friction
    give: ToolGive | None = None  # None: the tools are rigid


class Residuals(NamedTuple):
    """How far an iterate is from the solution; each a pure number."""

    force: float
    volume: float
    gap: float
    slip: float


class DofLayout(NamedTuple):
    """The numbering of the unknowns: r and z of every node, then the corners' mean stress."""

    dofs: Indices  # (e, 15)
    fixed: Mask
    surface_dofs: Indices  # (s, 2)
    surface_entries: Indices  # (s, 2, 2) each surface node's place in the flattened matrices
    pattern: SparsityPattern


class _SameElements:
    """A mesh as a cache key: moving its nodes doesn't change its layout."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    def __hash__(self) -> int:
        return id(self.mesh.elements)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameElements) and self.mesh.elements is other.mesh.elements


@lru_cache(maxsize=2)
def _dof_layout(key: _SameElements) -> DofLayout:
    mesh = key.mesh
    count = 2 * len(mesh.nodes)
    dofs = np.hstack([mesh.displacement_dofs, count + mesh.elements[:, :3]])
    fixed = np.zeros(count + mesh.corner_count, dtype=bool)
    fixed[0:count:2] = mesh.nodes[:, 0] == 0
    owners = np.repeat(mesh.boundary_elements, 2)
    local = np.argmax(mesh.elements[owners] == mesh.boundary_nodes[:, None], axis=1)
    # The order of elimination sets the rounding, and must not depend on when the cache was filled.
    corners = mesh.elements[:, :3]
    pattern = SparsityPattern(
        dofs, dissect(mesh.elements[:, 3:], mesh.unmoved_nodes[corners].mean(1)), fixed
    )
    rows = 2 * local[:, None] + np.arange(2)
    entries = (owners[:, None, None] * UNKNOWNS + rows[:, :, None]) * UNKNOWNS + rows[:, None]
    return DofLayout(dofs, fixed, dofs[owners[:, None], rows], entries, pattern)


class FlowEquations:
    """After `deform` and `balance`, `matrices` and `loads` give the next correction."""

    def __init__(
        self, state: WorkpieceState, material: Material, faces: ToolFaces, step: FlowStep
    ) -> None:
        self._mesh = mesh = state.mesh
        self.layout = _dof_layout(_SameElements(mesh))
        self.surface = surface_of(mesh)
        self.start = _increment_start(state, material, step)
        self.pairs = start_pairs(state.contact_forces)
        self.giving = step.give and GivingTools(step.give, faces.tools)
        self.points, self._spare = (
            empty_points(len(mesh.elements)),
            empty_points(len(mesh.elements)),
        )
        self.points.stress[:] = 2 * self.start.shear[..., None] * state.elastic_strain
        self.points.increment[:] = state.strain_rate * step.dt
        self.matrices = np.empty((len(mesh.elements), UNKNOWNS, UNKNOWNS))
        self.loads: Array = np.zeros(len(self.layout.fixed))
        self.unbalanced: Array = self.loads  # the same, with the present contact forces
        self._residuals = np.empty((len(mesh.elements), UNKNOWNS))
        self._faces, self._step, self._young = faces, step, max(material.young.values)
        self._flow = material.flow
        self._size = float(min(map(np.ptp, self.surface.points.T)))
        self._tool_step = max(float(np.abs(step.moves).max(initial=0)), 1e-5 * self._size)
        volumes = point_volumes(mesh) @ np.full(3, 1 / 3)
        self._corner_volumes = 1.0 * np.bincount(
            mesh.elements[:, :3].ravel(), np.repeat(volumes, 3)
        )
        self._circumferences = 2 * np.pi * (self.surface.points[:, 0] + self.surface.lengths / 2)
        self._start_forces = state.contact_forces
        self.movement_scale = self._tool_step  # mm; gaps and slips are measured against it
        self._at_rest = not state.velocity.any()
        self._conditions: ContactConditions | None = None
        self._contact_stiffness: Array = np.zeros((len(self.surface.nodes), 2, 2))

    def split(self, unknowns: Array) -> tuple[Array, Array]:
        """The (n, 2) displacements and the (c,) mean stresses."""
        count = self.start.nodes.size
        return unknowns[:count].reshape(-1, 2), unknowns[count:]

    def deform(self, unknowns: Array) -> None:
        """Evaluate the elements; raises if one has turned inside out."""
        given = self.start, *self.split(unknowns), self.points
        job = partial(assemble, *given, self._spare, self._residuals, self.matrices)
        inverted = max(in_two_halves(job, len(self.matrices)))
        if inverted >= 0:
            r, z = self.start.nodes[self.start.elements[inverted]].mean(axis=0)
            raise SolverError(f"an element turned inside out at r = {r:.4g}, z = {z:.4g} mm")
        self.points, self._spare = self._spare, self.points

    def balance(self, unknowns: Array, *, renew_strength: bool) -> Residuals:
        """Add contact to the elements last evaluated."""
        layout, surface = self.layout, self.surface
        displacement = self.split(unknowns)[0]
        if renew_strength or self._conditions is None:
            self._conditions = self._contact_conditions(displacement)
        movement = displacement.take(surface.nodes, axis=0)[:, None].repeat(
            len(self._faces.tools), 1
        )
        movement[..., 1] -= self._step.moves[self._faces.tools]
        deflections = None
        if self.giving:
            deflections = self.giving.at_start
            movement -= self.giving.at_faces(self.giving.deflection - self.giving.start)
        found = find_gaps(self._faces, self._step.offsets, surface, movement, deflections)
        nodal = NodalContact(
            *(np.zeros((len(surface.nodes), *tail)) for tail in ((2,), (2,), (2, 2)))
        )
        gap, slip = linearise_contact(
            self._faces, self._conditions, found, movement, self.pairs, nodal
        )
        if self.giving:
            self.giving.linearise(self.pairs, found.normals)
        nodal.stiffness[:, 1, 1] += _ANCHOR_SPRING * self._conditions.penalties
        self._contact_stiffness = nodal.stiffness
        self.loads = -1.0 * np.bincount(layout.dofs.ravel(), self._residuals.ravel())
        self.unbalanced = self.loads.copy()
        self.loads[layout.surface_dofs] += nodal.predicted
        self.unbalanced[layout.surface_dofs] += nodal.forces
        self.unbalanced[layout.fixed] = 0
        forces, volumes = self.split(self.unbalanced)
        scale = _norm(self._residuals[:, :12].copy()) + _NO_STRESS * self._young * self._size**2
        self.movement_scale = max(self._tool_step, float(np.abs(displacement).max()) / 10)
        strain = _norm(volumes) / _norm(self._corner_volumes) * self._size / self.movement_scale
        return Residuals(
            _norm(forces) / scale, strain, gap / self.movement_scale, slip / self.movement_scale
        )

    def lower_caps(self) -> bool:
        """Let no friction be capped by a higher normal force than the present one.

        Returns whether that takes much friction off, so that the balance must be found again.
        """
        assert self._conditions is not None
        normal, shear = self.pairs.forces.transpose(2, 0, 1)
        pressed = np.minimum(self._conditions.shear_caps, np.maximum(normal, 0))
        self._conditions = self._conditions._replace(shear_caps=pressed)
        return bool((_AT_CAP * np.abs(shear) > pressed)[pressed > 0].any())

    def correction(
        self, factors: Factors, slopes: Array, tools: ToolCompliance | None
    ) -> tuple[Array, Array, Array]:
        """Of the unknowns, of the tools' deflection, and (s, f, 2) of each node against each face.

        slopes: those of the contact forces that went into the factors.
        """
        nodes = self.surface.nodes

        def under(forces: Array) -> tuple[Array, Array]:
            loads = np.zeros_like(self.loads)
            self.split(loads)[0][nodes] = forces
            unknowns = factors.solve(loads)
            return unknowns, self.split(unknowns)[0][nodes]

        unknowns = factors.solve(self.loads)
        if not np.isfinite(unknowns).all():
            raise SolverError("the workpiece's stiffness matrix is singular")
        deflection: Array = np.zeros(0)
        relative = np.zeros_like(self.pairs.forces)
        if self.giving and tools:
            moves = self.split(unknowns)[0][nodes]
            deflection, more = self.giving.correction(tools, slopes, moves, under, self._tool_step)
            unknowns, relative = unknowns + more, -self.giving.at_faces(deflection)
        return unknowns, deflection, relative + unknowns.take(self.layout.surface_dofs)[:, None]

    def factorise(self, matrices: Array) -> Factors:
        """Factorise (e, 15, 15) element matrices, which get the contact stiffness added."""
        matrices.ravel()[self.layout.surface_entries] += self._contact_stiffness
        return self.layout.pattern.factorise(matrices)

    def elastic_matrices(self) -> Array:
        """The element matrices of the unstressed, elastic body at the increment's start."""
        elastic = self.start._replace(
            law=NO_FLOW, cauchy_green=np.tile([1.0, 1, 1, 0], (*self.start.shear.shape, 1))
        )
        matrices, count = np.empty_like(self.matrices), len(self.matrices)
        at_rest = self.split(np.zeros_like(self.loads))
        assemble(
            elastic,
            *at_rest,
            empty_points(count),
            empty_points(count),
            self._residuals.copy(),
            matrices,
            0,
            count,
        )
        return matrices

    def _contact_conditions(self, displacement: Array) -> ContactConditions:
        start, increment = self.start, self.points.increment
        found = find_gaps(self._faces, self._step.offsets, self.surface)
        conditions = FlowConditions(
            strains=start.plastic_strain + increment,
            rates=increment / start.dt,
            deviators=self.points.stress,
            surface_temperatures=self._step.surface_temperature,
            friction_factors=nearest_friction_factors(self._faces, found),
        )
        flow = surface_flow_stresses(self._mesh, self._flow, conditions)
        stress = np.minimum(flow, self._young * max(self._tool_step / self._size, 1e-3))
        typical = stress * self._circumferences * self.surface.lengths / 2
        normal, shear = self._start_forces.transpose(2, 0, 1)
        # A node that slides at its cap would only have a higher one lowered again.
        shear_caps = np.where(np.abs(shear) > _AT_CAP * normal, normal, _FORCE_GROWTH * normal)
        if self._at_rest:  # whatever touches is about to be pressed
            shear_caps = np.maximum(
                shear_caps,
                _FORCE_GROWTH * typical[:, None] * (found.gaps < _RESTING_GAP * self._tool_step),
            )
        return ContactConditions(
            areas=surface_of(self._mesh.moved(start.nodes + displacement)).areas,
            penalties=_PENALTY * self._young * self._circumferences,
            shear_strengths=flow / np.sqrt(3),
            typical_forces=typical,
            lift_off_gaps=_LIFT_OFF * self.surface.lengths,
            shear_caps=shear_caps,
            sticking_slip=_STICKING_SLIP * self._tool_step,
            closed_gap=_CLOSED_GAP * self._tool_step,
            sunk_in=GAP_TOLERANCE * self._tool_step,
        )


def _norm(values: Array) -> float:
    return math.sqrt(np.vdot(values, values))


def _increment_start(state: WorkpieceState, material: Material, step: FlowStep) -> IncrementStart:
    expansion = material.thermal_strain(step.temperature) - material.thermal_strain(
        state.temperature
    )
    shear, bulk = material.moduli(step.temperature)
    return IncrementStart(
        nodes=state.mesh.nodes,
        elements=state.mesh.elements,
        cauchy_green=left_cauchy_green(state.elastic_strain),
        plastic_strain=state.plastic_strain,
        temperature=step.temperature,
        shear=shear,
        bulk=bulk,
        swelling=3 * expansion - state.point_mean_stress / material.moduli(state.temperature)[1],
        law=NO_FLOW if step.elastic else material.flow,
        dt=step.dt,
    )
