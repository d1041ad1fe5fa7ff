"""The balance of a stack that is condensed onto its joints, with the shifts of its free dies.

A die is free to shift along z, unless the press holds it fast.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.case.joints import Joint, joined_to
from pollux_py.errors import SolverError
from pollux_py.geometry.checks import diagonal
from pollux_py.tooling.dies.die import Die
from pollux_py.tooling.joints.joint_solver import JointSolution, JointSolver
from pollux_py.tooling.joints.mortar import MortarNodes

_FAR = 0.05  # of the stack's size: much more than any elastic displacement
# As strains of the softest die. A die is pushed home as it is assembled, and then keeps a weight
# that is too small to show in any stress. A spring, weaker still, fixes a shift that nothing else
# does.
_PUSHED_HOME, _WEIGHT, _WEAK_SPRING = 1e-6, 1e-10, 1e-9

Step = Literal["assemble", "settle", "load"]
Ratios = tuple[float, ...] | None  # each die's compliance, over that as it was factorised


class StackState(NamedTuple):
    """For k mortar nodes, pressures first, and m dies."""

    tractions: Array  # (2k,) MPa
    gaps: Array  # (2k,) the weighted openings and slips
    shifts: Array  # (m,) mm along z
    clamps: Array  # (m,) N along z


class DieFlexibility(NamedTuple):
    """One die's share of the gaps that the tractions close."""

    tractions: Indices  # (t,) those that act on it
    matrix: Array  # (t, t)


class StackBalance:
    """on_dies: (m, 2k) the force along z of each traction on each die.

    An insert that slides in its ring does so at one load, which cannot tell how far it goes. In the
    flow's iteration a spring therefore ties it to its last shift. That spring bears nothing once
    the iteration has converged.
    """

    def __init__(
        self,
        members: Mapping[str, Die],
        joints: Sequence[Joint],
        nodes: MortarNodes,
        on_dies: Array,
        flexibilities: Sequence[DieFlexibility],
    ) -> None:
        self._names, dies = list(members), list(members.values())
        self._on_dies, self._flexibilities = on_dies, flexibilities
        self.friction = np.array([joint.friction for joint in joints])[nodes.joints]
        self._on_cones = np.append(nodes.gripping, np.zeros_like(nodes.gripping))
        outlines = [die.tool.outline for die in dies]
        self._size = max(map(diagonal, outlines))
        self.far = _FAR * self._size
        lengths = np.array([each.volume / diagonal(each) ** 2 for each in outlines])
        stiffness = min(die.young for die in dies) * lengths  # N/mm
        self.free = np.array([die.elastic.is_free for die in dies])
        sides = np.array([die.support.side * die.support.stands for die in dies])
        self._weights = self.free * sides * stiffness * self._size  # N, for a strain of 1
        fits = [joint for joint in joints if joint.is_fit]
        inserts = self.free & np.isin(self._names, [fit.first for fit in fits])
        self._weak_springs, self._ties = _WEAK_SPRING * stiffness, stiffness * inserts
        self._settling = _settling_dies(self._names, fits, self.free)
        self._carried_by = _rings_round(self._names, fits, self.free)
        self._to_own_shifts = np.linalg.inv(self._carried_by)
        # (f, m) each: the loads on the f shifts of `response`, from the axial loads on the dies and
        # from the shifts to which they are tied. The first, transposed, gives the dies' shifts.
        self.by_load = self._carried_by.T[self.free]
        self.by_tie = (self._ties[:, None] * self._to_own_shifts)[self.free]
        self._solver = lru_cache(maxsize=8)(self._make_solver)

    def solve(
        self,
        step: Step,
        gaps: Array,
        loads: Array,
        rest: StackState,
        guess: StackState | None,
        *,
        ratios: Ratios = None,
        tied_to: Array | None = None,
    ) -> StackState:
        """The state for (2k,) gaps without any traction or shift, and (m,) axial loads.

        rest: the state that the step starts from. tied_to: (m,) shifts. Raises SolverError.
        """
        moving, at_rest = self._moving(step), self._to_own_shifts @ rest.shifts
        weights = self._weights * (_PUSHED_HOME if step == "assemble" else _WEIGHT)
        pulls = (loads + weights) @ self._carried_by + self._weak_springs * at_rest
        if tied_to is not None:
            pulls += self._ties * (self._to_own_shifts @ tied_to)
        solver = self._solver(step, ratios, tied_to is not None and self._ties.any())
        found = solver.solve(gaps, pulls[moving], guess and JointSolution(*guess[:3]))
        own = np.zeros(len(moving))
        own[moving] = found.shifts
        if step == "load" and (moves := np.abs(own - at_rest)).max() > self.far:
            raise SolverError(
                f"die '{self._names[moves.argmax()]}' is pushed out of its seat, and nothing stops "
                "it; draw what lies behind it, or give it a support"
            )
        return StackState(found.tractions, found.gaps, self._carried_by @ own, 0 * own)

    def response(self, state: StackState) -> Array:
        """`JointSolver.response` for a state that is loaded and tied."""
        return self._solver("load", None, self._ties.any()).response(JointSolution(*state[:3]))

    def gaps_by_shift(self, step: Step) -> Array:
        """(m, 2k). Until it is loaded, a conical fit is not pushed out of its seat."""
        return self._on_dies if step == "load" else self._on_dies * ~self._on_cones

    def _flexibility(self, ratios: Ratios) -> Array:
        total = np.zeros((self._on_dies.shape[1],) * 2)
        for index, (tractions, matrix) in enumerate(self._flexibilities):
            total[np.ix_(tractions, tractions)] += ratios[index] * matrix if ratios else matrix
        return total

    def _moving(self, step: Step) -> Mask:
        return self._settling if step == "settle" else self.free

    def _make_solver(self, step: Step, ratios: Ratios, tied: bool) -> JointSolver:
        moving, friction = self._moving(step), self.friction * (step != "assemble")
        rows = self._carried_by.T @ self.gaps_by_shift(step)
        springs = self._weak_springs + tied * self._ties
        return JointSolver(self._flexibility(ratios), friction, rows[moving], springs[moving])


def _settling_dies(names: Sequence[str], fits: Sequence[Joint], free: Mask) -> Mask:
    """(m,) the dies that can shift as a stack settles. The press holds one part of each fit."""
    held = [name for name, is_free in zip(names, free, strict=True) if not is_free]
    anchors = {frozenset(joined_to(fits, name)): name for name in held}
    return ~np.isin(names, list(anchors.values()))


def _rings_round(names: Sequence[str], fits: Sequence[Joint], free: Mask) -> Array:
    """(m, m) 1 where the second die is the first, or both are free and it is a ring round it.

    This turns each die's own shift, which is that against such rings, into its whole shift.
    """
    carried = np.eye(len(names))
    for fit in [*fits] * len(names):
        inner, ring = map(names.index, fit.tools)
        if free[inner] and free[ring]:
            carried[inner] = np.maximum(carried[inner], carried[ring])
    return carried
