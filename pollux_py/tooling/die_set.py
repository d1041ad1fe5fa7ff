"""The elastic dies of a case, in the groups that press on each other."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.joints import fits_of, joined_groups, joined_to
from pollux_py.case.model import Case
from pollux_py.records.increments import JointState
from pollux_py.tooling.die_group import EXACT, DieGroup, GroupState, LoadedGroup
from pollux_py.tooling.dies.die import Die
from pollux_py.tooling.dies.meshes import die_surface
from pollux_py.tooling.joints.joint_states import joint_openings, joint_states
from pollux_py.tooling.joints.stack import ToolStack
from pollux_py.tooling.press_load import PressLoad

GroupStates = Mapping[str, GroupState]  # by each group's name


class LoadedDies(NamedTuple):
    """Some dies at one instant, in balance with each other."""

    groups: Mapping[str, LoadedGroup]  # by name
    given_force: float  # the press force that the given pressures need, N
    joints: Mapping[int, JointState]  # these two by the joint's number in the case
    openings: Mapping[int, Array]  # as `joint_openings` gives them

    @property
    def states(self) -> GroupStates:
        return {name: group.state for name, group in self.groups.items()}


class DieSet:
    """by_name: a die for each tool that has a support. group_of: the group of each."""

    def __init__(self, case: Case, groups: Sequence[DieGroup] | None = None) -> None:
        """groups: by default, all of the case's dies on their first meshes."""
        if groups is None:
            dies = {t.name: Die(t, die_surface(case, t)) for t in case.tools if t.support}
            groups = _grouped(case, dies, ())
        self._case, self.groups = case, tuple(groups)
        self.group_of = {name: group for group in self.groups for name in group.members}
        self.by_name = {
            tool.name: self.group_of[tool.name].members[tool.name]
            for tool in case.tools
            if tool.name in self.group_of
        }

    def refined(self, sources: Mapping[str, Array]) -> "DieSet":
        """The same dies, of which some have finer meshes. sources: as `die_surface` takes them."""
        dies = dict(self.by_name)
        for name, points in sources.items():
            dies[name] = Die(dies[name].tool, die_surface(self._case, dies[name].tool, points))
        return DieSet(self._case, _grouped(self._case, dies, self.groups))

    def joined_with(self, tools: Collection[str]) -> "DieSet":
        """Only the groups that have any of these tools."""
        return DieSet(
            self._case, [g for g in self.groups if not g.members.keys().isdisjoint(tools)]
        )

    def load(
        self,
        load: PressLoad,
        temperatures: Mapping[str, Array],
        near: GroupStates,
        tolerance: float = EXACT,
    ) -> LoadedDies:
        """temperatures: K at the nodes of each die that is not at its initial one.

        near: states at a near instant, where there are any. Raises SolverError.
        """
        contact, pressures, offsets = load
        own = {name: die.forces(contact.get(name), pressures) for name, die in self.by_name.items()}
        groups, joints, openings = {}, dict[int, JointState](), dict[int, Array]()
        for group in self.groups:
            found = group.load(own, temperatures, offsets, near.get(group.name), tolerance)
            groups[group.name] = found
            if (stack := group.stack) and (state := found.state.loaded.joints):
                numbers = [self._case.joints.index(joint) for joint in stack.joints]
                joints.update(zip(numbers, joint_states(stack, state), strict=True))
                openings.update(zip(numbers, joint_openings(stack, state), strict=True))
        fits = [joint for joint in self._case.joints if joint.is_fit]
        pushes = (
            sum(own[name][:, 1].sum() for name in joined_to(fits, each.tool))
            for each in pressures
            if each.tool in own
        )
        given_force = round(float(max(map(abs, pushes), default=0)), 6)  # none in a bore
        return LoadedDies(groups, given_force, joints, openings)

    def load_size(self, load: PressLoad, name: str) -> float:
        """The sum of the sizes of the nodal forces on a die and the others of its group, N."""
        members = self.group_of[name].members
        forces = (die.forces(load.contact.get(n), load.pressures) for n, die in members.items())
        return sum(float(np.hypot(*each.T).sum()) for each in forces)

    def fitting_temperatures(self) -> dict[str, Array]:
        """The temperatures, for `load`, at which the dies of shrink fits are assembled.

        Empty if they start at those. A ring that works hot is strained most as it is assembled.
        """
        fitted = [die for name, die in self.by_name.items() if fits_of(self._case.joints, name)]
        if all(die.tool.temperature == die.stress_free for die in fitted):
            return {}
        return {die.tool.name: np.full(len(die.mesh.nodes), die.stress_free) for die in fitted}


def _grouped(case: Case, dies: Mapping[str, Die], earlier: Sequence[DieGroup]) -> list[DieGroup]:
    """The stacks, and then the dies with no joint. An earlier group of the same dies is kept."""
    outlines = {tool.name: tool.outline for tool in case.tools}
    # A rigid tool that moves with the press passes nothing from one die to another.
    between_dies = [j if j.second in dies else replace(j, second=None) for j in case.joints]
    stacks = [list(names) for names in joined_groups(between_dies, dies)]
    alone = [[name] for name in dies if not any(name in names for names in stacks)]
    unchanged = {tuple(group.members.values()): group for group in earlier}

    def group(names: Sequence[str]) -> DieGroup:
        members = {name: dies[name] for name in names}
        if known := unchanged.get(tuple(members.values())):
            return known
        joints = [joint for joint in case.joints if joint.first in names]
        return DieGroup(members, ToolStack(members, joints, outlines) if joints else None)

    return [group(names) for names in (*stacks, *alone)]
