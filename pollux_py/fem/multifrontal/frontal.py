"""Multifrontal LU on a tree of fronts (Duff and Reid, 1983).

A front [[A, B], [C, D]] with p pivots and m unknowns is stored by columns, as LAPACK wants it, so
`front[j * m + i]` is row i of column j. It leaves D - C inv(A) B to its parent. Its factors are
its first p columns, which become the LU of A above C inv(A), followed by B.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from pollux_py.arrays import Array, Indices
from pollux_py.fem.multifrontal.dissection import EliminationTree, Fronts
from pollux_py.jit import kernel

_BLOCK = 16  # columns that loops handle between calls of gemm; BLAS's own trsm is half as fast
_NOT_TRANSPOSED = ord("N")


def _link_routine(library: str, name: str, arguments: int) -> Any:
    """A routine of scipy's, taking addresses. Linked by name, so that its callers can be cached."""
    add_symbol(f"pollux_{name}", get_cython_function_address(f"scipy.linalg.{library}", name))
    return types.ExternalFunction(f"pollux_{name}", types.void(*[types.intp] * arguments))


_dgemm = _link_routine("cython_blas", "dgemm", 13)
_dgetrf = _link_routine("cython_lapack", "dgetrf", 6)


class FrontStorage(NamedTuple):
    """Where each front's numbers start in a flat array."""

    values: Array
    start: Indices


class ElementSystem(NamedTuple):
    dofs: Indices  # (e, k)
    matrices: Array  # (e, k, k)
    scales: Array  # (n,) what each row is multiplied by


class Workspace(NamedTuple):
    """Room for the fronts, and for the scalars that Fortran takes by address."""

    fronts: FrontStorage
    integers: Indices
    signs: Array


def make_workspace(fronts: FrontStorage) -> Workspace:
    return Workspace(fronts, np.zeros(5, np.int32), np.array([-1.0, 1.0]))


@kernel
def measure_rows(
    dofs: Indices, matrices: Array, weights: Array, sums: Array, diagonal: Array
) -> None:
    """Add up the magnitudes in each row, with (e, k) weights for the columns, and the diagonal."""
    for element in range(len(dofs)):
        for i in range(dofs.shape[1]):
            total = 0.0
            for j in range(dofs.shape[1]):
                total += abs(matrices[element, i, j]) * weights[element, j]
            sums[dofs[element, i]] += total
            diagonal[dofs[element, i]] += abs(matrices[element, i, i])


@kernel
def factorise_fronts(
    tree: EliminationTree,
    fronts: Fronts,
    system: ElementSystem,
    workspace: Workspace,
    factors: FrontStorage,
    swaps: Indices,
) -> None:
    """Fill in `factors`, and the row `swaps`, which are indexed as `fronts.unknowns` is."""
    work, offsets = workspace.fronts
    for f in range(len(fronts.size) - 1, -1, -1):
        m, p = fronts.size[f], fronts.pivots[f]
        front = work[offsets[f] : offsets[f] + m * m]
        for i in range(m * m):
            front[i] = 0.0
        if tree.sibling[f] == 0:
            for i in range(tree.first[f], tree.last[f]):
                element = tree.elements[i]
                _add_element(front, m, system, element, fronts.element_positions[element])
        else:
            for child in (f + 1, tree.sibling[f]):
                start, size = fronts.start[child], fronts.size[child]
                positions = fronts.positions[start + fronts.pivots[child] : start + size]
                _add_child(front, m, work[offsets[child] :], size, positions)
        if p > 0:
            _eliminate(front, m, p, swaps[fronts.start[f] :], workspace)
            _store_factors(front, m, p, factors.values[factors.start[f] :])


# Indices are cast to unsigned in the hot loops: that spares numba's test for negative ones.


@kernel
def _add_element(
    front: Array, m: int, system: ElementSystem, element: int, positions: Indices
) -> None:
    matrix = system.matrices[element]
    for i in range(len(positions)):
        if positions[i] >= 0:
            scale = system.scales[system.dofs[element, i]]
            for j in range(len(positions)):
                if positions[j] >= 0:
                    front[np.uint64(positions[j] * m + positions[i])] += scale * matrix[i, j]


@kernel
def _add_child(front: Array, m: int, child: Array, size: int, positions: Indices) -> None:
    p = size - len(positions)
    for j in range(len(positions)):
        source, target = (p + j) * size + p, positions[j] * m
        for i in range(len(positions)):
            front[np.uint64(target + positions[i])] += child[np.uint64(source + i)]


@kernel
def _eliminate(front: Array, m: int, p: int, swaps: Indices, workspace: Workspace) -> None:
    """With P A = L U, turn C into C inv(U) inv(L) P, then update D."""
    workspace.integers[0], workspace.integers[1] = m, p
    at, a = np.intp(workspace.integers.ctypes.data), np.intp(front.ctypes.data)
    _dgetrf(at + 4, at + 4, a, at, np.intp(swaps.ctypes.data), at + 8)
    zero: Any = np.intp(0)  # a literal would have the callees compiled once more
    for first in range(0, p, _BLOCK):
        last = min(first + _BLOCK, p)
        _update_columns(front, m, p, first, last, zero, first, workspace)
        for j in range(first, last):
            _update_column(front, m, p, j, first, j)
            inverse = 1 / front[j * m + j]
            for i in range(p, m):
                front[np.uint64(j * m + i)] *= inverse
    for last in range(p, 0, -_BLOCK):
        first = max(last - _BLOCK, 0)
        _update_columns(front, m, p, first, last, last, p, workspace)
        for j in range(last - 1, first - 1, -1):
            _update_column(front, m, p, j, j + 1, last)
    for j in range(p - 1, -1, -1):
        if swaps[j] - 1 != j:
            for i in range(p, m):
                one, other = np.uint64(j * m + i), np.uint64((swaps[j] - 1) * m + i)
                front[one], front[other] = front[other], front[one]
    _update_columns(front, m, p, p, m, zero, p, workspace)


@kernel
def _update_columns(
    front: Array, m: int, p: int, first: int, last: int, begin: int, end: int, workspace: Workspace
) -> None:
    """F[p:, first:last] -= F[p:, begin:end] @ F[begin:end, first:last]."""
    if end > begin:
        n = workspace.integers
        n[0], n[1], n[2], n[3], n[4] = m, m - p, last - first, end - begin, _NOT_TRANSPOSED
        at, f = np.intp(n.ctypes.data), np.intp(front.ctypes.data)
        plain, minus = at + 16, np.intp(workspace.signs.ctypes.data)
        a, b, c = f + 8 * (begin * m + p), f + 8 * (first * m + begin), f + 8 * (first * m + p)
        _dgemm(plain, plain, at + 4, at + 8, at + 12, minus, a, at, b, at, minus + 8, c, at)


@kernel
def _update_column(front: Array, m: int, p: int, j: int, begin: int, end: int) -> None:
    """F[p:, j] -= F[p:, begin:end] @ F[begin:end, j], four columns at a time."""
    single = end - (end - begin) % 4
    for k in range(begin, single, 4):
        at = j * m + k
        a, b, c, d = front[at], front[at + 1], front[at + 2], front[at + 3]
        for i in range(p, m):
            front[np.uint64(j * m + i)] -= (
                a * front[np.uint64(k * m + i)]
                + b * front[np.uint64((k + 1) * m + i)]
                + c * front[np.uint64((k + 2) * m + i)]
                + d * front[np.uint64((k + 3) * m + i)]
            )
    for k in range(single, end):
        a = front[j * m + k]
        for i in range(p, m):
            front[np.uint64(j * m + i)] -= a * front[np.uint64(k * m + i)]


@kernel
def _store_factors(front: Array, m: int, p: int, factors: Array) -> None:
    for i in range(p * m):
        factors[i] = front[i]
    for j in range(m - p):
        for i in range(p):
            factors[np.uint64((m + j) * p + i)] = front[np.uint64((p + j) * m + i)]


@kernel
def solve_fronts(
    fronts: Fronts, factors: FrontStorage, swaps: Indices, x: Array, local: Array
) -> None:
    """Turn the loads `x` into the solution. `local` has room for the largest front."""
    values = factors.values
    for f in range(len(fronts.size) - 1, -1, -1):
        m, p, start, at = fronts.size[f], fronts.pivots[f], fronts.start[f], factors.start[f]
        unknowns = fronts.unknowns[start : start + m]
        for i in range(m):
            local[i] = x[unknowns[i]]
        for j in range(p):
            _subtract(local, p, m, local[j], values, at + j * m)
        for i in range(p, m):
            x[unknowns[i]] = local[i]
    zero: Any = np.intp(0)
    for f in range(len(fronts.size)):
        m, p, start, at = fronts.size[f], fronts.pivots[f], fronts.start[f], factors.start[f]
        unknowns = fronts.unknowns[start : start + m]
        for i in range(p):
            local[i] = x[unknowns[i]]
        for j in range(m - p):
            _subtract(local, zero, p, x[unknowns[p + j]], values, at + (m + j) * p)
        for j in range(p):
            i = swaps[start + j] - 1
            local[i], local[j] = local[j], local[i]
        for j in range(p):
            _subtract(local, j + 1, p, local[j], values, at + j * m)
        for j in range(p - 1, -1, -1):
            local[j] /= values[at + j * m + j]
            _subtract(local, zero, j, local[j], values, at + j * m)
            x[unknowns[j]] = local[j]


@kernel
def _subtract(local: Array, first: int, last: int, times: float, values: Array, at: int) -> None:
    for i in range(first, last):
        local[np.uint64(i)] -= times * values[np.uint64(at + i)]


@kernel
def smallest_pivot(
    fronts: Fronts, factors: FrontStorage, swaps: Indices, scales: Array, roots: Array, local: Array
) -> float:
    """The least pivot of the matrix scaled to a unit diagonal; 0 if any is not finite.

    scales: (n,) those of the rows. roots: (n,) the square roots of the unscaled diagonal.
    """
    smallest = np.inf
    for f in range(len(fronts.size)):
        m, p, start, at = fronts.size[f], fronts.pivots[f], fronts.start[f], factors.start[f]
        for j in range(p):
            local[j] = scales[fronts.unknowns[start + j]] * roots[fronts.unknowns[start + j]]
        for j in range(p):
            i = swaps[start + j] - 1
            local[i], local[j] = local[j], local[i]
            pivot = abs(factors.values[at + j * m + j])
            if not 0 < pivot < np.inf:
                return 0.0
            smallest = min(smallest, pivot / (local[j] * roots[fronts.unknowns[start + j]]))
    return smallest
