"""Dies with all that they press on: each other, rigid tools and the press.

Each die keeps its own mesh and factorisation, and is condensed onto its joints once. Any state is
reached from the unstrained dies in three steps: they are assembled without friction, brought to
their temperatures, and loaded.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.joints import Joint
from pollux_py.geometry.outline import Outline
from pollux_py.second_core import map_on_two_cores, single_threaded
from pollux_py.tooling.dies.die import Die
from pollux_py.tooling.dies.pressure_peaks import without_narrow_peaks
from pollux_py.tooling.joints.clamps import Clamps, rim_forces
from pollux_py.tooling.joints.mortar import mortar_nodes
from pollux_py.tooling.joints.stack_balance import DieFlexibility, StackBalance, StackState


class SettledStack(NamedTuple):
    """A stack at its temperatures, with no load."""

    state: StackState
    gaps: Array  # (2k,) without any traction or shift, and with slip counting from here
    reached: StackState  # as the step to it ended, with its own slip


class ToolStack:
    """members: its dies. outlines: of all the tools, since a die may meet a rigid one."""

    def __init__(
        self,
        members: Mapping[str, Die],
        joints: Sequence[Joint],
        outlines: Mapping[str, Outline],
    ) -> None:
        self.members, self.joints = members, joints
        surfaces = {name: member.surface for name, member in members.items()}
        self.nodes, self.couplings = mortar_nodes(joints, surfaces, outlines)
        # The force along z of each traction: (m, 2k) on each die; (joints, 2k) on each first die.
        on_dies = np.array([c.forces @ (c.dofs % 2) for c in self.couplings.values()])
        firsts = [list(members).index(joint.first) for joint in joints]
        own = np.tile(self.nodes.joints, 2) == np.arange(len(joints))[:, None]
        self.on_firsts = on_dies[firsts] * own
        self.clamps, self.rims = (
            Clamps(members, joints),
            {n: rim_forces(d) for n, d in members.items()},
        )
        self._grip_areas = (
            np.array(firsts)[self.nodes.joints] == np.arange(len(members))[:, None]
        ) * (self.nodes.areas * self.nodes.gripping)
        with single_threaded():
            condensed = map_on_two_cores(self._condense, list(members))
            flexibilities = [flexibility for flexibility, _ in condensed]
            self.balance = StackBalance(members, joints, self.nodes, on_dies, flexibilities)
            self._assembled = self._assemble()
        # By die: the (t,) tractions on it, and the (t, 2s) displacement of its boundary under each.
        self.boundary_moves = {
            name: (flexibility.tractions, moves)
            for name, (flexibility, moves) in zip(members, condensed, strict=True)
        }

    def settle(self, by_heat: Mapping[str, Array], guess: StackState | None) -> SettledStack:
        """The step from the assembled state to the dies' temperatures.

        The parts of a fit slide until friction pulls none of them along the axis. Were they all
        tied to the press, a ring that grows longer would pull its insert against the support.
        """
        gaps, assembled = self._assembled.gaps + self._held_open, self._assembled.state
        gaps, no_loads = gaps + self.gaps_by_heat(by_heat), np.zeros(len(self.members))
        state = self.balance.solve("settle", gaps, no_loads, assembled, guess or assembled)
        lent = state.shifts * ~self.balance.free  # the press is packed out to meet these dies
        gaps = self._assembled.gaps + self.balance.gaps_by_shift("settle").T @ lent
        return _count_slip_from(state._replace(shifts=state.shifts - lent), gaps)

    def load(
        self,
        settled: SettledStack,
        forces: Mapping[str, Array],
        by_heat: Mapping[str, Array],
        offsets: Mapping[str, float],
        guess: StackState | None,
    ) -> StackState:
        """The step to the dies' (n, 2) nodal forces. offsets: of the tools in the press, mm."""
        gaps = settled.gaps + self.travel_gaps(offsets) + self.gaps_by_heat(by_heat)
        axial = np.array([forces[name][:, 1].sum() for name in self.members])
        clamps = self.clamps.forces(axial, self.grips(settled.state))
        for (name, die), clamp in zip(self.members.items(), clamps, strict=True):
            nodes, (acting, moves) = die.mesh.boundary_nodes, self.boundary_moves[name]
            # By reciprocity, since all loads are on the boundary.
            gaps[acting] += moves @ (forces[name][nodes] + clamp * self.rims[name][nodes]).ravel()
        state = self.balance.solve(
            "load", gaps, axial + clamps, settled.state, guess or settled.state
        )
        return state._replace(clamps=clamps)

    def gaps_by_heat(self, by_heat: Mapping[str, Array]) -> Array:
        """(2k,) from the (2n,) displacement by heat of each die that has any."""
        gaps = np.zeros(self.on_firsts.shape[1])
        for name, displacement in by_heat.items():
            dofs, forces = self.couplings[name][:2]
            gaps += forces @ displacement[dofs]
        return gaps

    def grips(self, state: StackState) -> Array:
        """(m,) the axial force that the friction in its ring can bear, for each die, N."""
        return self._grip_areas @ (self.balance.friction * state.tractions[: len(self.nodes.areas)])

    def travel_gaps(self, offsets: Mapping[str, float]) -> Array:
        """(2k,) the gaps and slips that the press leaves between tools that meet in a stroke.

        A tool that `offsets` leaves out is far from all others.
        """
        gaps, far = np.zeros(self.on_firsts.shape[1]), self.balance.far
        for joint, row in zip(self.joints, self.on_firsts, strict=True):
            if joint.meets_at is not None:
                first, second = (offsets.get(name, math.nan) for name in joint.tools)
                beyond = first - second - joint.meets_at
                opening = np.sign(row[: len(self.nodes.areas)].sum())
                gaps += row * (beyond if abs(beyond) < far else opening * far)
        return gaps

    def forces_on(self, name: str, state: StackState, *, for_stress: bool = False) -> Array:
        """(n, 2) the nodal forces of the joints and of its clamp on one die, N.

        for_stress: spread the peaks of pressure that are too narrow for the die's mesh.
        """
        clamp = state.clamps[list(self.members).index(name)] * self.rims[name]
        if not for_stress:
            return self._traction_forces(name, state.tractions) + clamp
        surface, coupling = self.members[name].surface, self.couplings[name]
        forces = np.zeros((*surface.mesh.boundary.shape, 2))
        forces[coupling.edges] = (state.tractions @ coupling.on_edges).reshape(-1, 3, 2)
        return surface.to_nodes(without_narrow_peaks(surface, forces)) + clamp

    def _traction_forces(self, name: str, tractions: Array) -> Array:
        dofs, per_traction = self.couplings[name][:2]
        forces = np.zeros(self.members[name].surface.mesh.nodes.size)
        forces[dofs] = tractions @ per_traction
        return forces.reshape(-1, 2)

    @property
    def _held_open(self) -> Array:
        """(2k,) gaps that keep the tools which meet in a stroke apart."""
        meets = np.array([joint.meets_at is not None for joint in self.joints])[self.nodes.joints]
        return np.append(self.balance.far * self.nodes.areas * meets, np.zeros(len(meets)))

    def _assemble(self) -> SettledStack:
        gaps, nothing = np.append(self.nodes.gaps, 0 * self.nodes.gaps), np.zeros(len(self.members))
        drawn = StackState(0 * gaps, gaps, nothing, nothing)
        ratios = tuple(die.compliance_as_fitted for die in self.members.values())
        apart = gaps + self._held_open
        state = self.balance.solve("assemble", apart, nothing, drawn, None, ratios=ratios)
        return _count_slip_from(state, gaps)

    def _condense(self, name: str) -> tuple[DieFlexibility, Array]:
        """A die's flexibility in its joints, and how each traction moves its boundary."""
        (dofs, forces), die = self.couplings[name][:2], self.members[name]
        rubbing = np.array([joint.friction > 0 for joint in self.joints])[self.nodes.joints]
        acting = np.flatnonzero(forces.any(axis=1) & np.append(np.ones_like(rubbing), rubbing))
        nodal, in_joints, on_boundary = np.zeros(die.mesh.nodes.size), [], []
        for traction in acting:
            nodal[dofs] = forces[traction]
            moved = die.elastic.displacement(nodal.reshape(-1, 2))
            in_joints.append(moved[dofs])
            on_boundary.append(moved.reshape(-1, 2)[die.mesh.boundary_nodes].ravel())
        return DieFlexibility(acting, in_joints @ forces[acting].T), np.array(on_boundary)


def _count_slip_from(state: StackState, gaps: Array) -> SettledStack:
    """gaps: those without any traction or shift that gave the state."""
    slips = state.gaps * (np.arange(len(gaps)) >= len(gaps) // 2)
    return SettledStack(state._replace(gaps=state.gaps - slips), gaps - slips, state)
