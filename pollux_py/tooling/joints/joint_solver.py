"""A small, dense contact problem with Coulomb friction, between bodies that may shift as a whole.

There are k pressures and then k shear tractions t, and m shifts a. The k openings and the k slips
are `gaps + flexibility @ t + rows.T @ a`. No opening or pressure is negative, and one of each pair
is zero. A shear traction stays within `friction` times its pressure, and is at that bound, against
the slip, wherever there is any. Each shift is in balance: `rows @ t + loads = springs * a`.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.errors import SolverError

_TOLERANCE = 1e-8  # of the largest scaled traction or gap
_ITERATIONS = 400  # with each penalty
_BEFORE_ACTIVE_SET = 20  # iterations, after each of which an exact solution is tried
_ACTIVE_SET_TRIES = 20
_NEGLIGIBLE = 1e-6  # of the largest scaled traction: a pull or an overlap that may remain
# Of the flexibility's diagonal. Small ones suit a joint that sticks, large ones one that slides.
_PENALTIES = (0.3, 3.0, 30.0, 300.0, 3000.0, 30.0, 1.0) * 8


class JointSolution(NamedTuple):
    tractions: Array  # (2k,)
    gaps: Array  # (2k,) the openings and the slips
    shifts: Array  # (m,)


@dataclass(frozen=True)
class _ActiveSet:
    """The linear equations that hold while no node opens, closes, sticks or begins to slide."""

    modes: Array  # (3, k) whether it touches; whether it sticks; its shear over its pressure
    closed: Indices  # the gaps that are zero, whose tractions are unknown
    system: Array  # of the equations for those tractions and the shifts
    scale: Array  # (2k + m,) of the tractions and the shifts

    def solve(self, right: Array, *, again: bool) -> Array:
        """again: whether these modes are likely to be met again, which repays an inverse."""
        try:
            return self.inverse @ right if again else np.linalg.solve(self.system, right)
        except np.linalg.LinAlgError:  # these modes have no solution
            return np.full_like(right, np.nan)

    @cached_property
    def inverse(self) -> Array:
        return np.linalg.inv(self.system)

    @cached_property
    def response(self) -> Array:
        count, size = self.modes.shape[1], len(self.scale)
        unknown, matrix = np.append(self.closed, np.arange(2 * count, size)), np.zeros((size, size))
        scale = self.scale[unknown]
        matrix[unknown[:, None], unknown] = -scale[:, None] * self.inverse * scale
        sliding = np.flatnonzero(self.modes[2])
        matrix[count + sliding] = self.modes[2, sliding, None] * matrix[sliding]
        return matrix


class JointSolver:
    """flexibility: (2k, 2k). friction: (k,). rows: (m, 2k). springs: (m,), all above zero."""

    def __init__(self, flexibility: Array, friction: Array, rows: Array, springs: Array) -> None:
        # Scaled so that tractions, gaps and shifts are numbers of one size.
        self._scale = np.tile(np.diag(flexibility)[: len(friction)] ** -0.5, 2)
        self._matrix = self._scale[:, None] * flexibility * self._scale
        self._shift_scale = 1 / np.sqrt(np.sum((rows * self._scale) ** 2, axis=1) + springs)
        self._rows = self._shift_scale[:, None] * rows * self._scale
        self._springs, self._friction = springs * self._shift_scale**2, friction
        self._is_finite = np.isfinite(self._matrix).all()
        self._inverse = lru_cache(maxsize=3)(self._invert)
        self._equations = lru_cache(maxsize=2)(self._set_up)  # one for each core

    def solve(self, gaps: Array, loads: Array, guess: JointSolution | None = None) -> JointSolution:
        """Raises SolverError. Of the guess, the tractions and the gaps are used."""
        free, loads = self._scale * gaps, self._shift_scale * loads
        if not (self._is_finite and np.isfinite(free).all()):
            raise SolverError("the gap between two tools is not a finite number")
        start = np.zeros((2, len(free)))
        if guess is not None:
            start = np.array([guess.tractions / self._scale, guess.gaps * self._scale])
        found = self._by_active_set(free, loads, *start, warm=guess is not None)
        tractions, left, shifts = found or self._by_alternating_directions(free, loads, *start)
        return JointSolution(
            self._scale * tractions, left / self._scale, self._shift_scale * shifts
        )

    def response(self, solution: JointSolution) -> Array:
        """(2k + m, 2k + m) the derivatives of its tractions and shifts by the gaps and loads."""
        modes = self._modes(solution.tractions / self._scale, solution.gaps * self._scale)
        return self._active_set(modes).response

    def _by_alternating_directions(
        self, free: Array, loads: Array, allowed: Array, gaps: Array
    ) -> JointSolution:
        """ADMM (Boyd et al., 2011), which converges from any start, but slowly."""
        excess, last = -gaps, 1.0
        for penalty in _PENALTIES:
            inverse, per_shift, balance = self._inverse(penalty)
            excess, last = excess * last / penalty, penalty
            for iteration in range(_ITERATIONS):
                unshifted = inverse @ (penalty * (allowed - excess) - free)
                shifts = balance @ (self._rows @ unshifted + loads)
                elastic = unshifted - per_shift @ shifts
                trial, before = elastic + excess, allowed
                allowed = self._allowed(trial)
                excess = trial - allowed
                error = np.abs([elastic - allowed, penalty * (allowed - before)]).max()
                done = error <= _TOLERANCE * max(np.abs(free).max(), allowed.max())
                due = done or iteration % _BEFORE_ACTIVE_SET == _BEFORE_ACTIVE_SET - 1
                if due and (exact := self._by_active_set(free, loads, allowed, -penalty * excess)):
                    return exact
                if done:
                    return JointSolution(allowed, -penalty * excess, shifts)
        raise SolverError("the friction between two tools found no balance; try a lower one")

    def _invert(self, penalty: float) -> tuple[Array, Array, Array]:
        """Of the penalised flexibility; the tractions that a shift takes away; the shifts' own."""
        inverse = np.linalg.inv(self._matrix + penalty * np.eye(len(self._matrix)))
        per_shift = inverse @ self._rows.T
        return inverse, per_shift, np.linalg.inv(self._rows @ per_shift + np.diag(self._springs))

    def _by_active_set(
        self, free: Array, loads: Array, tractions: Array, gaps: Array, *, warm: bool = False
    ) -> JointSolution | None:
        """The exact solution, if a near one tells which nodes open, stick and slide.

        This semi-smooth Newton method (Alart and Curnier, 1991) needs a good guess.
        warm: the guess is the solution of a problem just before, and its modes may well hold.
        """
        modes, tried = self._modes(tractions, gaps), set[bytes]()
        while len(tried) < _ACTIVE_SET_TRIES and modes.tobytes() not in tried:
            tried.add(modes.tobytes())
            tractions, shifts = self._in_modes(modes, free, loads, again=warm and len(tried) == 1)
            gaps = free + self._matrix @ tractions + self._rows.T @ shifts
            if not np.isfinite(gaps).all():
                return None
            before, modes = modes, self._modes(tractions, gaps)
            if (modes == before).all() or self._nearly_solves(tractions, gaps):
                return JointSolution(tractions, gaps, shifts)
            # A node that slid the wrong way would swing back and forth, so it sticks first.
            turned = modes[2] * before[2] < 0
            modes[1:, turned] = [[1], [0]]
        return None

    def _nearly_solves(self, tractions: Array, gaps: Array) -> bool:
        """Faces that lie flat on each other with next to no load touch wherever rounding says."""
        error = np.abs(tractions - self._allowed(tractions - gaps)).max()
        return bool(error <= _NEGLIGIBLE * np.abs(tractions).max())

    def _allowed(self, tractions: Array) -> Array:
        """The nearest pressures that do not pull, and shear tractions that friction can bear."""
        pressure, shear = tractions.reshape(2, -1)
        pressure = np.maximum(pressure, 0)
        bound = self._friction * pressure
        return np.concatenate([pressure, np.clip(shear, -bound, bound)])

    def _modes(self, tractions: Array, gaps: Array) -> Array:
        pressure, shear = (tractions - gaps).reshape(2, -1)
        touching = pressure > 0
        sticking = touching & (np.abs(shear) < self._friction * pressure)
        return np.array(
            [touching, sticking, np.sign(shear) * self._friction * (touching & ~sticking)]
        )

    def _in_modes(
        self, modes: Array, free: Array, loads: Array, *, again: bool
    ) -> tuple[Array, Array]:
        """The tractions and the shifts, if each node keeps its mode."""
        found, tractions, count = self._active_set(modes), np.zeros(len(free)), len(self._friction)
        solution = -found.solve(np.concatenate([free[found.closed], loads]), again=again)
        tractions[found.closed] = solution[: len(found.closed)]
        tractions[count:] += modes[2] * tractions[:count]
        return tractions, solution[len(found.closed) :]

    def _active_set(self, modes: Array) -> _ActiveSet:
        return self._equations((modes + 0.0).tobytes())  # the sum turns -0.0 into 0.0

    def _set_up(self, key: bytes) -> _ActiveSet:
        modes = np.frombuffer(key).reshape(3, -1)
        closed, count = np.flatnonzero(modes[:2]), len(self._friction)
        equations = np.vstack([self._matrix[closed], self._rows])
        equations[:, :count] += modes[2] * equations[:, count:]
        by_shift = np.vstack([self._rows.T[closed], -np.diag(self._springs)])
        system = np.hstack([equations[:, closed], by_shift])
        return _ActiveSet(modes, closed, system, np.append(self._scale, self._shift_scale))
