"""Sparse direct solution of a system given element by element (docs/theory/linear-solver.md)."""

from functools import partial

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.fem.multifrontal.dissection import EliminationTree
from pollux_py.fem.multifrontal.elimination import FrontStorage, factorise_fronts
from pollux_py.fem.multifrontal.fronts import plan_fronts
from pollux_py.fem.multifrontal.substitution import substitute
from pollux_py.second_core import side_by_side

# A pivot this far below the diagonal is rounding error, such as a rigid motion leaves.
_SMALLEST_PIVOT = 1e-12


class SparsityPattern:
    """All that depends on the mesh alone; made once, and used for every factorisation.

    dofs: (e, k) the unknowns of each element.
    tree: of the elements, as `dissect` gives it.
    fixed: (n,) the unknowns that are held at zero. An unknown that no element uses is held too.
    """

    def __init__(self, dofs: Indices, tree: EliminationTree, fixed: Mask) -> None:
        if len(tree.leaves) != len(dofs):
            raise ValueError(f"expected a tree of {len(dofs)} elements, not {len(tree.leaves)}")
        if dofs.size and not 0 <= dofs.min() <= dofs.max() < len(fixed):
            raise ValueError(f"expected unknowns from 0 to {len(fixed) - 1}")
        self.dofs, self.fixed = dofs, fixed
        self._fronts, self._free = plan_fronts(tree, dofs, fixed)
        size, middle = self._fronts.size, max(int(tree.sibling[0]), 1)
        self._halves = (1, middle), (middle, len(size))
        self._factor_starts = np.append(0, np.cumsum(self._fronts.pivots * size))
        # A front is done with once its parent is made. So each of the root's halves, which are
        # factorised at the same time, needs room for two fronts at each depth.
        slots = 4 * tree.depth + 2 * (np.arange(len(size)) >= middle)
        slots[tree.sibling[tree.sibling > 0]] += 1
        room = np.zeros(slots.max() + 1, np.int64)
        np.maximum.at(room, slots, size**2)
        self._front_starts = np.append((np.cumsum(room) - room)[slots], room.sum())

    def factorise(
        self, matrices: Array, diagonal: Array | float = 0.0, *, symmetric: bool = False
    ) -> "Factors":
        """Factorise the sum of (e, k, k) element matrices and an (n,) diagonal.

        It need not be symmetric. But no rows are exchanged, so it must be positive definite,
        except for constraints such as pressures, whose unknowns must have the highest numbers.

        symmetric: the caller knows that it is. The factors then take half the memory.
        """
        return Factors(self, matrices, diagonal, symmetric)


class Factors:
    """The LU factors of one matrix. Factorising another matrix leaves them valid."""

    def __init__(
        self, pattern: SparsityPattern, matrices: Array, diagonal: Array | float, symmetric: bool
    ) -> None:
        shape = (*pattern.dofs.shape, pattern.dofs.shape[1])
        if matrices.shape != shape:
            raise ValueError(f"expected matrices of shape {shape}, not {matrices.shape}")
        self._fronts, self._free = pattern._fronts, pattern._free
        self._largest = int(self._fronts.size.max())
        self._symmetric, kept = symmetric, pattern._factor_starts
        passing = pattern._front_starts  # for what is needed only until a front's parent is made
        self._factors = _storage(passing if symmetric else kept), _storage(kept)
        work = _storage(passing)
        added, pivots = np.ones((2, len(self._free) + 1))
        added[:-1] = diagonal
        given = np.require(matrices, np.float64, ["C", "W"]), added

        def factorise(chosen: tuple[int, int]) -> Array:
            sizes = np.zeros_like(pivots)
            factorise_fronts(self._fronts, chosen, given, work, self._factors, pivots, sizes)
            return sizes

        first, second = side_by_side(*(partial(factorise, half) for half in pattern._halves))
        least = _SMALLEST_PIVOT * (first + second + factorise((0, 1)))
        self._singular = not ((np.abs(pivots) > least) & np.isfinite(pivots)).all()

    def solve(self, loads: Array) -> Array:
        """(n,) the solution, zero at the fixed unknowns; not finite if the matrix is singular."""
        if loads.shape != self._free.shape:
            raise ValueError(f"expected loads of shape {self._free.shape}, not {loads.shape}")
        if self._singular:
            return np.where(self._free, np.nan, 0.0)
        x = np.zeros(len(loads) + 1)
        np.copyto(x[:-1], loads, where=self._free)
        substitute(self._fronts, self._factors, self._symmetric, x, np.empty(self._largest))
        return x[:-1]


def _storage(starts: Indices) -> FrontStorage:
    """starts: (f + 1,) the last being the size. No quad straddles two lines of the cache."""
    room = np.empty(starts[-1] + 4)
    return FrontStorage(room[-room.ctypes.data % 32 // 8 :], starts)
