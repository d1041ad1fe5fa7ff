"""Sparse direct solution of a system given element by element (docs/theory/linear-solver.md)."""

from contextlib import AbstractContextManager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.fem.multifrontal.dissection import dissect
from pollux_py.fem.multifrontal.frontal import (
    ElementSystem,
    FrontStorage,
    factorise_fronts,
    make_workspace,
    measure_rows,
    smallest_pivot,
    solve_fronts,
)

# A pivot this far below the diagonal is rounding error, such as a rigid motion leaves.
_SMALLEST_PIVOT = 1e-12


def single_threaded() -> AbstractContextManager[object]:
    """Hold BLAS to one thread in a `with` block: on blocks this small, more only slow it."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class SparsityPattern:
    """All that depends on the mesh alone; made once, and used for every factorisation.

    dofs: (e, k) the unknowns of each element.
    centres: (e, 2) where each element is.
    fixed: (n,) the unknowns that are held at zero. An unknown that no element uses is held too.
    """

    def __init__(self, dofs: Indices, centres: Array, fixed: Mask) -> None:
        if centres.shape != (len(dofs), 2):
            raise ValueError(f"expected centres of shape {(len(dofs), 2)}, not {centres.shape}")
        if dofs.size and not 0 <= dofs.min() <= dofs.max() < len(fixed):
            raise ValueError(f"expected unknowns from 0 to {len(fixed) - 1}")
        self.dofs, self.fixed = np.array(dofs, np.int64, order="C"), fixed
        self._tree, self._fronts = dissect(dofs, centres, fixed)
        self._free = np.zeros(len(fixed), bool)
        self._free[self._fronts.unknowns] = True
        size, pivots, slot = self._fronts.size, self._fronts.pivots, self._tree.slot
        self._factor_starts = np.append(0, np.cumsum(pivots * (2 * size - pivots)))
        room = np.zeros(slot.max() + 1, np.int64)
        np.maximum.at(room, slot, size**2)
        self._front_starts, self._room = (np.cumsum(room) - room)[slot], room.sum()

    def factorise(self, matrices: Array) -> "Factors":
        """Factorise the sum of the (e, k, k) element matrices, which need not be symmetric."""
        return Factors(self, matrices)


class Factors:
    """The LU factors of one matrix. Factorising another matrix leaves them valid."""

    def __init__(self, pattern: SparsityPattern, matrices: Array) -> None:
        shape = (*pattern.dofs.shape, pattern.dofs.shape[1])
        if matrices.shape != shape:
            raise ValueError(f"expected matrices of shape {shape}, not {matrices.shape}")
        matrices = np.require(matrices, np.float64, ["C", "W"])
        self._fronts, self._free = pattern._fronts, pattern._free
        self._scales, diagonal = _row_scales(pattern.dofs, matrices, len(self._free))
        system = ElementSystem(pattern.dofs, matrices, self._scales)
        self._factors = FrontStorage(np.empty(pattern._factor_starts[-1]), pattern._factor_starts)
        self._swaps = np.empty(len(self._fronts.unknowns), np.int32)
        workspace = make_workspace(FrontStorage(np.empty(pattern._room), pattern._front_starts))
        with single_threaded():
            factorise_fronts(
                pattern._tree, self._fronts, system, workspace, self._factors, self._swaps
            )
        roots, local = np.sqrt(diagonal), np.empty(self._fronts.size.max())
        self._pivot = smallest_pivot(
            self._fronts, self._factors, self._swaps, self._scales, roots, local
        )

    def solve(self, loads: Array) -> Array:
        """(n,) the solution, zero at the fixed unknowns; not finite if the matrix is singular."""
        if loads.shape != self._free.shape:
            raise ValueError(f"expected loads of shape {self._free.shape}, not {loads.shape}")
        if self._pivot < _SMALLEST_PIVOT:
            return np.where(self._free, np.nan, 0.0)
        x = np.where(self._free, loads, 0.0) * self._scales
        solve_fronts(self._fronts, self._factors, self._swaps, x, np.empty(self._fronts.size.max()))
        return x


def _row_scales(dofs: Indices, matrices: Array, count: int) -> tuple[Array, Array]:
    """Factors that keep units and penalties from choosing the pivots; also the diagonal's sizes.

    Rows are balanced after each column is divided by the root of its own row's size. That gives a
    stiffness K the factor 1 / sqrt(K), and a constraint b on it sqrt(K) / b. The factors are powers
    of two, which add no rounding error.
    """
    weights = np.ones(count)
    for _ in range(2):
        sums, diagonal = np.zeros((2, count))
        measure_rows(dofs, matrices, weights[dofs], sums, diagonal)
        weights = 1 / np.sqrt(np.where(sums > 0, sums, 1))
    return np.ldexp(1.0, -np.frexp(sums)[1]), diagonal
