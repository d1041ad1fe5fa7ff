"""The dies and the press frame as the flow needs them: from loads on faces to deflections.

A deflection is a vector of y numbers, in mm. It holds the r and z of every die's knots and the
shifts of the dies in each stack, and last how much farther the frame lets the ram's tools go. The
loads are the y forces that do work on those numbers.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.blocks import Block
from pollux_py.tooling.die_group import GroupState
from pollux_py.tooling.die_set import DieSet, GroupStates
from pollux_py.tooling.dies.face_flexibility import FaceFlexibility
from pollux_py.tooling.joints.stack import ToolStack
from pollux_py.tooling.joints.stack_balance import StackState


class PressFrame(NamedTuple):
    ram: frozenset[str] = frozenset()  # the tools that it carries
    compliance: float = 0.0  # mm/N


class _CondensedStack:
    """own: (s,) its entries in a deflection: the knots of each of its m dies, and their shifts.

    By reciprocity, the same matrices turn the loads on them into gaps and axial loads.
    """

    def __init__(self, stack: ToolStack, faces: Mapping[str, FaceFlexibility], first: int) -> None:
        self.stack, count = stack, len(stack.members)
        ends = np.cumsum([0, *(len(faces[name]) for name in stack.members), count])
        self.own = np.arange(first, first + ends[-1])
        self.shifts = self.own[-count:]
        # The deflection for each traction in the joints, each die's shift, and each clamp's force.
        self.by_traction = np.zeros((stack.on_firsts.shape[1], len(self.own)))
        self.by_shift, self.by_clamp = np.zeros((2, count, len(self.own)))
        self.gaps_by_clamp = np.zeros((count, len(self.by_traction)))
        for index, (name, die) in enumerate(stack.members.items()):
            part, (tractions, moves) = slice(*ends[index : index + 2]), stack.boundary_moves[name]
            self.by_traction[tractions, part] = faces[name].at_knots(moves)
            self.by_shift[index, part][1::2] = 1
            moved, (dofs, forces) = (
                die.elastic.displacement(stack.rims[name]),
                stack.couplings[name][:2],
            )
            self.by_clamp[index, part] = faces[name].of_die(moved)
            self.gaps_by_clamp[index] = forces @ moved[dofs]
        self.by_shift[:, -count:] = np.eye(count)
        self.in_frame = lru_cache(maxsize=2)(self._in_frame)

    def by_joints(self, state: StackState) -> Array:
        """(s,) the deflection that the tractions, shifts and clamps of a state cause."""
        by_tractions = state.tractions @ self.by_traction
        return np.asarray(
            by_tractions + state.shifts @ self.by_shift + state.clamps @ self.by_clamp
        )

    def _in_frame(self, frame: PressFrame) -> tuple[Array, Array, Array]:
        """The (2k,) axial force of each traction on the ram's tools, and two matrices.

        The first turns the stack's response into its deflection and the frame's. The second gives
        that response its input: from the loads, the frame's deflection and the dies' shifts.
        """
        stack, balance = self.stack, self.stack.balance
        signs = [  # the press is no other tool
            0 if joint.second is None else (joint.first in frame.ram) - (joint.second in frame.ram)
            for joint in stack.joints
        ]
        on_ram = np.asarray(signs @ stack.on_firsts)
        by_load = np.vstack([self.by_traction, balance.by_load @ self.by_shift])
        by_frame = np.append(on_ram, np.zeros(len(balance.by_load)))
        by_tie = np.vstack([np.zeros((len(on_ram), len(self.shifts))), balance.by_tie])
        outputs = np.vstack([by_load.T, frame.compliance * by_frame])
        return on_ram, outputs, np.column_stack([by_load, by_frame, by_tie])


class CondensedDies:
    """dies: those in the press; None if they are rigid for the flow, and then have no knots.

    parts: where a deflection holds each die's knots. stacks: by the name of their group.
    """

    def __init__(self, dies: DieSet | None) -> None:
        self.faces = {name: die.face for name, die in dies.by_name.items()} if dies else {}
        self.parts: dict[str, slice] = {}
        self.stacks: dict[str, _CondensedStack] = {}
        end = 0
        for group in dies.groups if dies else ():
            if group.stack:
                self.stacks[group.name] = _CondensedStack(group.stack, self.faces, end)
            for name in group.members:
                self.parts[name] = slice(end, end := end + len(self.faces[name]))
            end += len(group.members) if group.stack else 0
        self.size = end + 1

    def by_heat(self, displacements: Mapping[str, Array]) -> Array:
        """(y,) from the dies' (2n,) displacements by heat."""
        deflection = np.zeros(self.size)
        for name in displacements.keys() & self.faces:
            deflection[self.parts[name]] = self.faces[name].of_die(displacements[name])
        return deflection

    def unloaded(self, states: GroupStates) -> Array:
        """(y,) in these states, in which only heat and their joints act on the dies."""
        deflection = self.by_heat(heat_displacements(states))
        for name, each in self.stacks.items():
            deflection[each.own] += each.by_joints(_joints_of(states[name]))
        return deflection


class ToolResponse:
    """The tools in one increment.

    states: as it begins. by_heat: the dies' (2n,) displacements that are expected at its end.
    offsets: of the tools in the press, mm.
    """

    def __init__(
        self,
        condensed: CondensedDies,
        states: GroupStates,
        by_heat: Mapping[str, Array],
        offsets: Mapping[str, float],
        frame: PressFrame,
    ) -> None:
        self._condensed, self._frame, self._by_heat = condensed, frame, condensed.by_heat(by_heat)
        self._states = {name: _joints_of(states[name]) for name in condensed.stacks}
        self._rests, self._gaps, self._grips = {}, {}, {}
        self._clamp_slopes: dict[str, Array] = {}
        for name, each in condensed.stacks.items():
            stack, settled = each.stack, states[name].settled
            assert settled is not None
            own = {die: by_heat[die] for die in stack.members if die in by_heat}
            self._gaps[name] = settled.gaps + stack.travel_gaps(offsets) + stack.gaps_by_heat(own)
            self._rests[name], self._grips[name] = settled.state, stack.grips(settled.state)

    def under(self, loads: Array, present: Array) -> Array:
        """The deflection that the loads cause. present: the deflection so far."""
        deflection, on_frame = self._by_heat.copy(), loads[-1]
        for name, part in self._condensed.parts.items():
            loaded, face = np.flatnonzero(loads[part]), self._condensed.faces[name]
            deflection[part] += loads[part][loaded] @ face.responses(loaded)
        for name, each in self._condensed.stacks.items():
            on_ram, axial = each.in_frame(self._frame)[0], each.by_shift @ loads[each.own]
            self._clamp_slopes[name] = each.stack.clamps.slopes(axial, self._grips[name])
            clamps = self._clamp_slopes[name] @ np.append(axial, 1.0)
            gaps = self._gaps[name] + each.by_traction @ loads[each.own] + on_ram * present[-1]
            self._states[name] = state = each.stack.balance.solve(
                "load",
                gaps + clamps @ each.gaps_by_clamp,
                axial + clamps,
                self._rests[name],
                self._states[name],
                tied_to=present[each.shifts],
            )
            deflection[each.own] += each.by_joints(state._replace(clamps=clamps))
            on_frame += on_ram @ state.tractions
        deflection[-1] = self._frame.compliance * on_frame
        return deflection

    def compliance(self, loaded: Indices) -> list[Block]:
        """(y, 2y) the derivatives of the last answer of `under` by its two arguments.

        loaded: the loads that may change, in rising order.
        """
        size, faces = self._condensed.size, self._condensed.faces
        frame = slice(size - 1, size)
        blocks = [Block(frame, frame, (np.array([[self._frame.compliance]]),))]
        for name, part in self._condensed.parts.items():
            if len(own := loaded[(loaded >= part.start) & (loaded < part.stop)]):
                blocks.append(Block(part, own, (faces[name].responses(own - part.start).T,)))
        for name, each in self._condensed.stacks.items():
            balance, (_, outputs, inputs) = each.stack.balance, each.in_frame(self._frame)
            rows, response = np.append(each.own, size - 1), balance.response(self._states[name])
            columns = np.concatenate([each.own, [2 * size - 1], size + each.shifts])
            blocks.append(Block(rows, columns, (outputs, response, inputs)))
            if (slopes := self._clamp_slopes[name][:, :-1]).any():
                by_clamp = outputs @ (response @ np.vstack([each.gaps_by_clamp.T, balance.by_load]))
                by_clamp[:-1] += each.by_clamp.T
                blocks.append(Block(rows, each.own, (by_clamp, slopes, each.by_shift)))
        return blocks


def heat_displacements(states: GroupStates) -> dict[str, Array]:
    """(2n,) of each die that has any, mm."""
    return {name: each for state in states.values() for name, each in state.loaded.by_heat.items()}


def _joints_of(state: GroupState) -> StackState:
    assert state.loaded.joints is not None
    return state.loaded.joints
