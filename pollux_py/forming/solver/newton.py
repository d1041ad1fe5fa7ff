"""One increment of the workpiece, by Newton's method or with a constant operator."""

from collections import Counter
from dataclasses import replace
from operator import lt
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.errors import SolverError
from pollux_py.fem.multifrontal.solver import Factors
from pollux_py.forming.contact.forces import contact_modes, corrected_forces
from pollux_py.forming.contact.tool_faces import ToolFaces
from pollux_py.forming.defects.damage import damage_after
from pollux_py.forming.solver.anderson import Anderson
from pollux_py.forming.solver.equations import FlowEquations, FlowStep, Residuals
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.materials.material import Material

TOLERANCE = Residuals(force=1e-3, volume=1e-3, gap=1e-3, slip=2e-2)
MAX_ITERATIONS = {"newton": 30, "constant_operator": 1500}
_ITERATIONS_FROM_REST = 4  # with no velocity to start from, so many update the friction limits


class _Operator(NamedTuple):
    """A factorised matrix, and the contact conditions that went into it."""

    factors: Factors
    slopes: Array
    modes: Indices | None  # only the constant operator needs them
    history: Anderson  # of the iterations that have used it


def solve_flow_equations(
    state: WorkpieceState,
    material: Material,
    faces: ToolFaces,
    step: FlowStep,
    counts: Counter[str],
    method: str = "newton",
) -> WorkpieceState:
    """The state at the end of `step`, starting from the last velocity. Raises SolverError.

    If the tools give, `step.give` is left at their deflection.

    The constant operator (Deschaux-Beaume et al., 1998) is the elastic stiffness. It is
    factorised once an increment, and again whenever a node changes its kind of contact.
    """
    equations = FlowEquations(state, material, faces, step)
    elastic = equations.elastic_matrices() if method == "constant_operator" else None
    unknowns = np.concatenate([state.velocity.ravel() * step.dt, state.mean_stress])
    updates = _ITERATIONS_FROM_REST if not state.velocity.any() else 0
    equations.deform(unknowns)
    operator: _Operator | None = None
    for iteration in range(MAX_ITERATIONS[method]):
        residuals = equations.balance(unknowns, renew_strength=iteration <= updates)
        if iteration > 0 and all(map(lt, residuals, TOLERANCE)):
            return _converged_state(state, equations, unknowns)
        counts["iterations"] += 1
        contact = None if elastic is None else contact_modes(equations.pairs)
        if contact is None or operator is None or (contact != operator.modes).any():
            counts["factorisations"] += 1
            factors = equations.factorise(equations.matrices if elastic is None else elastic.copy())
            operator = _Operator(factors, equations.pairs.slopes.copy(), contact, Anderson())
        unknowns = _apply_correction(equations, operator, unknowns)
    forces = equations.split(equations.unbalanced)[0]
    r, z = state.mesh.nodes[np.argmax(np.abs(forces).sum(axis=1))]
    raise SolverError(
        f"no equilibrium was found, with the largest error at r = {r:.4g}, z = {z:.4g} mm"
    )


def _apply_correction(equations: FlowEquations, operator: _Operator, unknowns: Array) -> Array:
    """Apply as much of the next correction as turns no element inside out."""
    correction, deflection, relative = equations.correction(operator.factors, operator.slopes)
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
