"""One increment of the workpiece, by Newton's method or with a constant operator."""

from collections import Counter
from dataclasses import replace
from operator import lt
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.errors import SolverError
from pollux_py.fem.anderson import Anderson
from pollux_py.fem.multifrontal.solver import Factors
from pollux_py.forming.contact.forces import contact_modes, corrected_forces
from pollux_py.forming.contact.tool_faces import ToolFaces
from pollux_py.forming.defects.damage import damage_after
from pollux_py.forming.solver.equations import GAP_TOLERANCE, FlowEquations, FlowStep, Residuals
from pollux_py.forming.solver.giving_tools import ToolCompliance
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.materials.material import Material

TOLERANCE = Residuals(force=1e-3, volume=1e-3, gap=GAP_TOLERANCE, slip=2e-2)
MAX_ITERATIONS = {"newton": 30, "constant_operator": 1500}
_ITERATIONS_FROM_REST = 4  # with no velocity to start from, so many update the friction limits


class _Operator(NamedTuple):
    """A factorised matrix, and the contact conditions that went into it."""

    factors: Factors
    slopes: Array
    modes: Indices | None  # only the constant operator needs them
    history: Anderson  # of the iterations that have used it


class FlowIteration:
    """One increment, starting from the last velocity. Its methods raise SolverError.

    The caller repeats `correct` until `has_converged`. If the tools give, it reads their loads from
    `tools`, and hands in how they answer.

    The constant operator (Deschaux-Beaume et al., 1998) is the elastic stiffness. It is
    factorised once an increment, and again whenever a node changes its kind of contact.
    """

    def __init__(
        self,
        state: WorkpieceState,
        material: Material,
        faces: ToolFaces,
        step: FlowStep,
        counts: Counter[str],
        method: str = "newton",
    ) -> None:
        self._state, self._counts, self._most = state, counts, MAX_ITERATIONS[method]
        self._equations = equations = FlowEquations(state, material, faces, step)
        self.tools = equations.giving
        self._elastic = equations.elastic_matrices() if method == "constant_operator" else None
        self._unknowns = np.concatenate([state.velocity.ravel() * step.dt, state.mean_stress])
        self._updates = _ITERATIONS_FROM_REST if not state.velocity.any() else 0
        self._operator: _Operator | None = None
        self._iteration = 0
        equations.deform(self._unknowns)
        self._residuals = equations.balance(self._unknowns, renew_strength=True)

    def has_converged(self, deflection: Array | None = None) -> bool:
        """deflection: that which the present loads cause in the tools."""
        residuals = self._residuals
        if self.tools and deflection is not None:
            mismatch = float(np.abs(deflection - self.tools.deflection).max())
            gap = max(residuals.gap, mismatch / self._equations.movement_scale)
            residuals = residuals._replace(gap=gap)
        return self._iteration > 0 and all(map(lt, residuals, TOLERANCE))

    def correct(self, tools: ToolCompliance | None = None) -> None:
        equations, elastic, operator = self._equations, self._elastic, self._operator
        self._iteration += 1
        self._counts["iterations"] += 1
        if self._iteration == self._most:
            forces = equations.split(equations.unbalanced)[0]
            r, z = self._state.mesh.nodes[np.argmax(np.abs(forces).sum(axis=1))]
            raise SolverError(
                f"no equilibrium was found, with the largest error at r = {r:.4g}, z = {z:.4g} mm"
            )
        contact = None if elastic is None else contact_modes(equations.pairs)
        if contact is None or operator is None or (contact != operator.modes).any():
            self._counts["factorisations"] += 1
            factors = equations.factorise(equations.matrices if elastic is None else elastic.copy())
            operator = _Operator(factors, equations.pairs.slopes.copy(), contact, Anderson())
        self._operator = operator
        self._unknowns = _apply_correction(equations, operator, self._unknowns, tools)
        renew = self._iteration <= self._updates
        self._residuals = equations.balance(self._unknowns, renew_strength=renew)
        if all(map(lt, self._residuals, TOLERANCE)) and equations.lower_caps():
            self._residuals = equations.balance(self._unknowns, renew_strength=False)

    def workpiece(self) -> WorkpieceState:
        """At the end of the increment."""
        return _converged_state(self._state, self._equations, self._unknowns)


def _apply_correction(
    equations: FlowEquations, operator: _Operator, unknowns: Array, tools: ToolCompliance | None
) -> Array:
    """Apply as much of the next correction as turns no element inside out."""
    correction, deflection, relative = equations.correction(
        operator.factors, operator.slopes, tools
    )
    pairs, giving = equations.pairs, equations.giving
    forces = corrected_forces(pairs, operator.slopes, relative).ravel()
    present = np.concatenate([unknowns, giving.deflection if giving else []])
    proposal = np.concatenate([present + np.append(correction, deflection), forces])
    mixed = operator.history.mix(equations.split(correction)[0].ravel(), proposal)
    correction, deflection = np.split(mixed[: len(present)] - present, [len(unknowns)])
    forces = mixed[len(present) :]
    share = 1.0
    while True:
        try:
            equations.deform(unknowns + share * correction)
            break
        except SolverError:
            share /= 3
            if share < 0.02:
                raise
    pairs.forces[:] += share * (forces.reshape(pairs.forces.shape) - pairs.forces)
    if giving:
        giving.deflection = giving.deflection + share * deflection
    return unknowns + share * correction


def _converged_state(
    state: WorkpieceState, equations: FlowEquations, unknowns: Array
) -> WorkpieceState:
    displacement, mean_stress = equations.split(unknowns)
    start, points = equations.start, equations.points
    after = WorkpieceState(
        mesh=state.mesh.moved(state.mesh.nodes + displacement),
        velocity=displacement / start.dt,
        mean_stress=mean_stress,
        elastic_strain=points.stress / (2 * start.shear[..., None]),
        plastic_strain=state.plastic_strain + points.increment,
        strain_rate=points.increment / start.dt,
        temperature=start.temperature,
        warming=state.warming,
        contact_forces=equations.pairs.forces,
        damage=state.damage,
        origin=state.origin,
    )
    return replace(after, damage=damage_after(state, after, start.shear))
