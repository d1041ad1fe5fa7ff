"""Dies that are solved together: those of a stack, or one that presses on nothing else."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import SolverError
from pollux_py.fem.anderson import Anderson
from pollux_py.records.die_stress import DieStress
from pollux_py.second_core import map_on_two_cores
from pollux_py.tooling.dies.die import Die, DieLoad
from pollux_py.tooling.dies.thermal_stress import Heating
from pollux_py.tooling.joints.joint_states import fit_state
from pollux_py.tooling.joints.stack import SettledStack, ToolStack
from pollux_py.tooling.joints.stack_balance import StackState

# Where the moduli vary with temperature: the error that may be left, as a share of the largest
# displacement. A risk needs the first. The forging, and the slip of a joint at rest, the second.
EXACT, ROUGH = 1e-4, 1e-2
_MAX_CORRECTIONS = 200
_SLOWEST = 0.9  # the most of its error that a correction is taken to leave


class Balance(NamedTuple):
    """Mappings are by die, of (2n,) displacements in mm."""

    joints: StackState | None  # None for a die on its own
    by_heat: Mapping[str, Array]  # of the dies that are not at their stress-free temperature
    moved: Mapping[str, Array]  # of those whose moduli are not the factorised ones


class GroupState(NamedTuple):
    """At one instant. It also serves as the first guess for a near one."""

    unloaded: Balance
    loaded: Balance
    settled: SettledStack | None


class LoadedGroup(NamedTuple):
    state: GroupState
    forces: Mapping[str, Array]  # (n, 2) N on each die, from the workpiece and given pressures
    heatings: Mapping[str, Heating]


_NO_GUESS = Balance(None, {}, {})


def stress_on_its_own(die: Die, forces: Array, temperatures: Array | None = None) -> DieStress:
    """Of a die that its support holds fast, under (n, 2) nodal forces and (n,) temperatures."""
    name = die.tool.name
    group, heat = DieGroup({name: die}, None), {} if temperatures is None else {name: temperatures}
    return group.stress(name, group.load({name: forces}, heat, {}, None, EXACT), on_surface=True)


class DieGroup:
    """Temperatures are (n,) K, by die. A die that they leave out is at its initial one."""

    def __init__(self, members: Mapping[str, Die], stack: ToolStack | None) -> None:
        self.members, self.stack = members, stack
        self.name = next(iter(members))

    def load(
        self,
        forces: Mapping[str, Array],
        temperatures: Mapping[str, Array],
        offsets: Mapping[str, float],
        near: GroupState | None,
        tolerance: float,
    ) -> LoadedGroup:
        """forces: (n, 2) N on each die. offsets: of the tools, mm. Raises SolverError."""
        stack, heatings = self.stack, self._heatings(temperatures)
        varying = _varying(heatings, tolerance)
        if temperatures.keys() & self.members:
            unloaded, settled = self._settle(heatings, varying, near and near.unloaded)
        else:
            unloaded, settled = self._as_it_starts

        def join(by_heat: Mapping[str, Array], guess: StackState | None) -> StackState | None:
            if stack is None or settled is None:
                return None
            return stack.load(settled, forces, by_heat, offsets, guess)

        start = near.loaded if near else unloaded._replace(joints=None)
        known = {n: each for n, each in unloaded.by_heat.items() if n not in varying}
        loaded = self._balance(forces, heatings, varying, known, join, start, tolerance)
        return LoadedGroup(GroupState(unloaded, loaded, settled), forces, heatings)

    def load_on(self, name: str, loaded: LoadedGroup) -> DieLoad:
        forces, (joints, by_heat, _) = loaded.forces[name], loaded.state.loaded
        if self.stack and joints:
            forces = forces + self.stack.forces_on(name, joints, for_stress=True)
        return DieLoad(forces, loaded.heatings.get(name), by_heat.get(name))

    def stress(self, name: str, loaded: LoadedGroup, *, on_surface: bool = False) -> DieStress:
        """Of one die. on_surface: give the stress at its surface's integration points too."""
        found = self.members[name].stress(self.load_on(name, loaded), on_surface=on_surface)
        if (stack := self.stack) is None or (state := loaded.state.loaded.joints) is None:
            return found
        index = list(self.members).index(name)
        on_press = [joint.first == name and joint.second is None for joint in stack.joints]
        return replace(
            found,
            displacement=found.displacement + [0, state.shifts[index]],
            fit=fit_state(stack, state, name),
            reaction=found.reaction
            + abs(float(np.sum(stack.on_firsts[on_press] @ state.tractions))),
            clamp_force=abs(float(state.clamps[index])),
        )

    @cached_property
    def _as_it_starts(self) -> tuple[Balance, SettledStack | None]:
        heatings = self._heatings({})
        return self._settle(heatings, _varying(heatings, EXACT), None)

    def _heatings(self, temperatures: Mapping[str, Array]) -> dict[str, Heating]:
        found = {name: die.heating(temperatures.get(name)) for name, die in self.members.items()}
        return {name: heating for name, heating in found.items() if heating}

    def _settle(
        self, heatings: Mapping[str, Heating], varying: Sequence[str], near: Balance | None
    ) -> tuple[Balance, SettledStack | None]:
        """Without any load. Only a stack needs that state: its joints' slip counts from there."""
        if (stack := self.stack) is None:
            return _NO_GUESS, None
        settled = None

        def join(by_heat: Mapping[str, Array], guess: StackState | None) -> StackState:
            nonlocal settled
            settled = stack.settle(by_heat, guess)
            return settled.reached

        balance = self._balance(
            {}, heatings, varying, {}, join, near or _NO_GUESS, ROUGH if near else EXACT
        )
        return balance, settled

    def _balance(
        self,
        forces: Mapping[str, Array],
        heatings: Mapping[str, Heating],
        varying: Sequence[str],
        known: Mapping[str, Array],
        join: Callable[[Mapping[str, Array], StackState | None], StackState | None],
        start: Balance,
        tolerance: float,
    ) -> Balance:
        """Correct the displacements by heat until they agree with the whole displacements.

        known: those by heat that need no correction. join: finds the joints' state for them.
        """
        sizes = [self.members[name].mesh.nodes.size for name in varying]
        moved = {n: start.moved.get(n, np.zeros(k)) for n, k in zip(varying, sizes, strict=True)}
        by_heat, joints, history = dict(known), start.joints, Anderson()
        unknown = [name for name in heatings if name not in known]

        def heat_displacement(name: str) -> Array:
            return self.members[name].heated.by_heat(heatings[name], moved.get(name))

        def displacement(name: str) -> Array:
            nodal = forces.get(name, 0 * self.members[name].mesh.nodes)
            if self.stack and joints:
                nodal = nodal + self.stack.forces_on(name, joints)
            return self.members[name].elastic.displacement(nodal) + by_heat[name]

        for _ in range(_MAX_CORRECTIONS):
            by_heat.update(zip(unknown, map_on_two_cores(heat_displacement, unknown), strict=True))
            joints = join(by_heat, joints)
            found = dict(zip(varying, map_on_two_cores(displacement, varying), strict=True))
            if all(_is_within(found[n], moved[n], heatings[n], tolerance) for n in varying):
                return Balance(joints, by_heat, found)
            new, old = (np.concatenate(list(each.values())) for each in (found, moved))
            parts = np.split(history.mix(new - old, new), np.cumsum(sizes[:-1], dtype=int))
            moved, unknown = dict(zip(varying, parts, strict=True)), list(varying)
        raise SolverError(f"the stress in tool {varying[0]!r} found no balance at its temperatures")


def _varying(heatings: Mapping[str, Heating], tolerance: float) -> list[str]:
    """The dies whose moduli differ notably from the factorised ones."""
    return [name for name, heating in heatings.items() if heating.softening > tolerance]


def _is_within(new: Array, old: Array, heating: Heating, tolerance: float) -> bool:
    """Each correction is at most `softening` times the last, which bounds the sum of the rest."""
    share = min(heating.softening, _SLOWEST)
    return not share / (1 - share) * np.abs(new - old).max() > tolerance * np.abs(new).max()
