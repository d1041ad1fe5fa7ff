"""The workpiece out of its tools: its springback, and turning it over."""

from collections import Counter
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pollux_py.fem.mesh import Mesh
from pollux_py.forming.contact.tool_faces import build_faces
from pollux_py.forming.solver.equations import FlowStep
from pollux_py.forming.solver.newton import solve_flow_equations
from pollux_py.forming.workpiece.state import RULE, WorkpieceState
from pollux_py.materials.flow_laws import NO_FLOW
from pollux_py.materials.material import Material

_RELEASE_TIME = 1e-3  # s; sets the flow stress of a viscous metal that yields as it is let go
_MIRRORED_NODES = [0, 2, 1, 5, 4, 3]  # keeps a mirrored element counter-clockwise
# That order swaps the two reference coordinates, and the integration points with them.
_MIRRORED_POINTS = np.argmin(
    np.linalg.norm(RULE.points[:, None] - RULE.points[:, ::-1], axis=2), axis=1
)


def bring_to_rest(state: WorkpieceState, face_count: int) -> WorkpieceState:
    """The same body at rest and out of contact, ready for tools with `face_count` faces."""
    return replace(
        state,
        velocity=0 * state.velocity,
        strain_rate=0 * state.strain_rate,
        warming=0 * state.warming,
        contact_forces=np.zeros((len(state.contact_forces), face_count, 2)),
    )


def unload_elastically(
    state: WorkpieceState, material: Material, counts: Counter[str]
) -> WorkpieceState:
    """Remove the contact forces, as if the metal could not yield.

    Newton's method cannot unload from the tangent of flowing metal, so this comes first.
    """
    return solve_without_contact(state, replace(material, flow=NO_FLOW), counts)


def solve_without_contact(
    state: WorkpieceState, material: Material, counts: Counter[str]
) -> WorkpieceState:
    """Find the equilibrium of the free body, within its flow stress. Raises SolverError."""
    step = FlowStep(np.zeros(0), np.zeros(0), _RELEASE_TIME, *state.own_temperatures)
    nothing = build_faces([], np.zeros((1, 0)), 1.0)
    return bring_to_rest(
        solve_flow_equations(bring_to_rest(state, 0), material, nothing, step, counts), 0
    )


def turn_over(state: WorkpieceState) -> WorkpieceState:
    """A body at rest, mirrored in z = 0. Its nodes and elements keep their numbers."""
    old = state.mesh
    mesh = Mesh(
        old.nodes * [1, -1],
        np.ascontiguousarray(old.elements[:, _MIRRORED_NODES]),
        old.boundary[::-1, ::-1].copy(),
        old.boundary_elements[::-1].copy(),
    )
    values = {field.name: getattr(state, field.name) for field in fields(state)}
    at_points: dict[str, Any] = {
        name: np.ascontiguousarray(value[:, _MIRRORED_POINTS])
        for name, value in values.items()
        if np.shape(value)[:2] == state.plastic_strain.shape
    }
    at_points["elastic_strain"] *= [1, -1, 1]  # the shear changes its sign
    return replace(state, mesh=mesh, **at_points)
