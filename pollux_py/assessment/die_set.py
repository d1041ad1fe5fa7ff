"""All the elastic dies of a case, assessed together because some of them press on each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.die_assessor import AssessedBody, DieAssessor
from pollux_py.assessment.die_meshes import die_surface
from pollux_py.assessment.joint_results import (
    fit_state,
    joint_openings,
    joint_states,
    slip_reversals,
)
from pollux_py.assessment.steering import standard_ceramic
from pollux_py.case.joints import Joint, fits_of, joined_groups, joined_to
from pollux_py.case.model import Case, Pressure, Tool
from pollux_py.dies.stack import SettledStack, StackGuess, ToolStack
from pollux_py.dies.stack_balance import StackState
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.records.increments import JointState
from pollux_py.second_core import map_on_two_cores


class AssessedDies(NamedTuple):
    bodies: dict[str, AssessedBody]
    given_force: float  # the press force that the given pressures need, N
    joints: tuple[JointState, ...]  # these two in the order of the case's joints
    openings: tuple[Array, ...]  # as `joint_openings` gives them
    stacks: tuple[StackGuess, ...]


class DieSet:
    """assessors: one for each tool that has a material, by its name.

    stacks: the groups of them that joints join.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._tools = case, [tool for tool in case.tools if tool.material is not None]
        self.assessors = {tool.name: _assessor(case, tool) for tool in self._tools}
        self._join_stacks()
        # The stress peaks where the slip along a fit turns round, and only a solution tells where.
        reversals = {
            name: points
            for stack, settled in zip(self.stacks, self._settled, strict=True)
            if any(tool.fracture for tool in self._tools if tool.name in stack.members)
            and len(points := slip_reversals(stack, settled.state))
            for name in stack.members
            if fits_of(case.joints, name)
        }
        for tool in self._tools:
            if tool.name in reversals:
                self.assessors[tool.name] = _assessor(case, tool, reversals[tool.name])
        if reversals:
            self._join_stacks()

    def assess(
        self,
        loads: Mapping[str, SurfaceLoad],
        pressures: Sequence[Pressure],
        temperatures: Mapping[str, Array],
        offsets: Mapping[str, float] | None = None,
        guesses: Sequence[StackGuess] = (),
    ) -> AssessedDies:
        """Each die's stress and risk, and the forces between them.

        loads: from the workpiece. temperatures: K at each die's nodes; empty without heat.
        offsets: how far the press has moved each tool, mm. guesses: near states of the stacks.
        """
        own = {n: die.forces(loads.get(n), pressures) for n, die in self.assessors.items()}
        settled = self.settle(temperatures, guesses)
        states = self.load_stacks(settled, own, temperatures, offsets or {}, guesses)
        assessed = map_on_two_cores(
            lambda name: self._assess_die(name, own[name], temperatures.get(name), states),
            list(own),
        )
        bodies = dict(zip(own, assessed, strict=True))
        joints: dict[Joint, JointState] = {}
        openings: dict[Joint, Array] = {}
        for stack, state in zip(self.stacks, states, strict=True):
            joints.update(zip(stack.joints, joint_states(stack, state), strict=True))
            openings.update(zip(stack.joints, joint_openings(stack, state), strict=True))
        fits = [joint for joint in self._case.joints if joint.is_fit]
        pushes = (sum(own[n][:, 1].sum() for n in joined_to(fits, p.tool)) for p in pressures)
        return AssessedDies(
            bodies,
            round(float(max(map(abs, pushes), default=0)), 6),  # a pressure in a bore needs none
            tuple(joints[joint] for joint in self._case.joints),
            tuple(openings[joint] for joint in self._case.joints),
            tuple(map(StackGuess, (each.reached for each in settled), states)),
        )

    def settle(
        self, temperatures: Mapping[str, Array], guesses: Sequence[StackGuess]
    ) -> list[SettledStack]:
        """The unloaded stacks. A die that `temperatures` leaves out is at its initial one."""
        return self._settle(temperatures, guesses) if temperatures else self._settled

    def load_stacks(
        self,
        settled: Sequence[SettledStack],
        forces: Mapping[str, Array],
        temperatures: Mapping[str, Array],
        offsets: Mapping[str, float],
        guesses: Sequence[StackGuess] = (),
    ) -> tuple[StackState, ...]:
        """The stacks under each die's own (n, 2) nodal forces."""
        loaded = {
            n: self.assessors[n].loaded_member(forces[n], temperatures.get(n)) for n in forces
        }
        return tuple(
            stack.load(settled[index], loaded, offsets, guesses[index].loaded if guesses else None)
            for index, stack in enumerate(self.stacks)
        )

    def fitting_temperatures(self) -> dict[str, Array]:
        """The temperatures, for `assess`, at which the dies of shrink fits are assembled.

        Empty if they start at those. A ring that works hot is strained most as it is assembled.
        """
        fitted = [tool for tool in self._tools if fits_of(self._case.joints, tool.name)]
        if all(tool.temperature == tool.stress_free_temperature for tool in fitted):
            return {}
        return {
            t.name: np.full(len(self.assessors[t.name].mesh.nodes), t.stress_free_temperature)
            for t in fitted
        }

    def _assess_die(
        self, name: str, own: Array, temperatures: Array | None, states: Sequence[StackState]
    ) -> AssessedBody:
        assessor = self.assessors[name]
        for stack, state in zip(self.stacks, states, strict=True):
            if name in stack.members:
                index = list(stack.members).index(name)
                forces = own + stack.forces_on(name, state.tractions)
                die = assessor.assess_forces(forces, temperatures, own, state.shifts[index])
                lifting = [j.first == name and j.second is None for j in stack.joints]
                found = replace(
                    die.assessment,
                    fit=fit_state(stack, state, name),
                    reaction=(die.assessment.reaction or 0.0)
                    + abs(float(np.sum(stack.on_firsts[lifting] @ state.tractions))),
                    clamp_force=abs(float(forces[:, 1].sum())) * bool(state.clamped[index]),
                )
                return die._replace(assessment=found)
        return assessor.assess_forces(own, temperatures, own)

    def _settle(
        self, temperatures: Mapping[str, Array], guesses: Sequence[StackGuess] = ()
    ) -> list[SettledStack]:
        stacked = {name: self.assessors[name] for stack in self.stacks for name in stack.members}
        unloaded = {
            name: die.loaded_member(die.forces(None, ()), temperatures.get(name))
            for name, die in stacked.items()
        }
        return [
            stack.settle(unloaded, guesses[index].settled if guesses else None)
            for index, stack in enumerate(self.stacks)
        ]

    def _join_stacks(self) -> None:
        joints, outlines = self._case.joints, {t.name: t.outline for t in self._case.tools}
        self.stacks = [
            ToolStack(
                {name: self.assessors[name].member for name in names},
                [joint for joint in joints if joint.first in names],
                outlines,
            )
            for names in joined_groups(joints, self.assessors)
        ]
        self._settled = self._settle({})


def _assessor(case: Case, tool: Tool, slip_reversals: Array | None = None) -> DieAssessor:
    surface = die_surface(case, tool, slip_reversals)
    return DieAssessor(tool, surface, standard_ceramic(case, tool))
