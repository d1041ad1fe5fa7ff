"""Multifrontal LU on a tree of fronts (Duff and Reid, 1983), in tiles of four rows and columns.

A front with p pivots and m unknowns is stored by rows, so `front[i * m + j]` is row i of column j.
Both p and m are multiples of four. Crout's method turns it into L, of m rows and p columns, and U,
of p rows and m columns, and leaves front - L U to its parent. The tiles on U's diagonal are
identities, so they hold the inverses of those on L's diagonal instead.
"""

from typing import NamedTuple

from pollux_py.arrays import Array, Indices
from pollux_py.fem.multifrontal.fronts import Fronts
from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import Pointer, Quad, load, pointer, quad, scratch, store

# Adding this and taking it away again rounds far smaller factors to zero. Their products would
# underflow, which is a hundred times as slow on some processors.
_TINY = 1e-120


class FrontStorage(NamedTuple):
    """Where each front's numbers start in a flat array."""

    values: Array
    start: Indices


@kernel
def factorise_fronts(
    fronts: Fronts,
    chosen: tuple[int, int],
    system: tuple[Array, Array],
    work: FrontStorage,
    factors: tuple[FrontStorage, FrontStorage],
    pivots: Array,
    sizes: Array,
) -> None:
    """Fill in L and U of a range of fronts, and the (n + 1,) `pivots` of their unknowns.

    system: the (e, k, k) element matrices, and an (n + 1,) diagonal, which is 1 for the padding.
    sizes: (n + 1,) gets the magnitudes of the elements' diagonals added up.
    """
    (matrices, diagonal), (lower, upper) = system, factors
    width = matrices.shape[1]
    for f in range(chosen[1] - 1, chosen[0] - 1, -1):
        m, p = fronts.size[f], fronts.pivots[f]
        front = pointer(work.values, work.start[f])
        unknowns = pointer(fronts.unknowns, fronts.start[f])
        for i in range(m * m):
            front[i] = 0.0
        for i in range(p):
            front[i * m + i] = diagonal[unknowns[i]]
        for member in range(fronts.elements.bounds[f], fronts.elements.bounds[f + 1]):
            element = fronts.elements.members[member]
            positions = pointer(fronts.element_positions, element * width)
            for i in range(width):
                if positions[i] >= 0:
                    row = pointer(matrices, (element * width + i) * width)
                    _add_row(pointer(front, positions[i] * m), row, width, positions)
                    sizes[unknowns[positions[i]]] += abs(row[i])
        for second in range(2 if fronts.sibling[f] else 0):
            child = fronts.sibling[f] if second else f + 1
            size, done = fronts.size[child], fronts.pivots[child]
            left_over = pointer(work.values, work.start[child] + done * size + done)
            in_parent = pointer(fronts.positions, fronts.start[child] + done)
            _add_left_over(front, m, left_over, size, size - done, in_parent)
        _eliminate(
            front,
            m,
            p,
            pointer(lower.values, lower.start[f]),
            pointer(upper.values, upper.start[f]),
        )
        for i in range(p):
            pivots[unknowns[i]] = front[i]


@kernel
def _add_row(target: Pointer, row: Pointer, width: int, positions: Pointer) -> None:
    for j in range(width):
        if positions[j] >= 0:
            target[positions[j]] += row[j]


@kernel
def _add_left_over(
    front: Pointer, m: int, child: Pointer, stride: int, count: int, positions: Pointer
) -> None:
    """Four rows at a time. A child's padding holds only zeros, so it may go to any position."""
    for i in range(0, count, 4):
        a, b = pointer(front, positions[i] * m), pointer(front, positions[i + 1] * m)
        c, d = pointer(front, positions[i + 2] * m), pointer(front, positions[i + 3] * m)
        rows = pointer(child, i * stride)
        for j in range(count):
            column = positions[j]
            a[column] += rows[j]
            b[column] += rows[stride + j]
            c[column] += rows[2 * stride + j]
            d[column] += rows[3 * stride + j]


@kernel
def _eliminate(front: Pointer, m: int, p: int, lower: Pointer, upper: Pointer) -> None:
    """Write L and U, update the front, and put its pivots in its first row."""
    for i in range(0, m, 4):
        rows, own = pointer(front, i * m), pointer(lower, i * p)
        done = min(i, p)  # so many rows of U are known
        for j in range(0, min(i + 4, p), 4):
            _subtract_product(rows, own, upper, (m, p), j, (j, j + 4), own, p)
            for k in range(4):
                store(own, k * p + j, load(own, k * p + j) + _TINY - _TINY)
        if i < p:
            result = pointer(upper, i * m)
            _subtract_product(rows, own, upper, (m, p), done, (i + 4, m), result, m)
            _invert_tile(pointer(own, i), p, pointer(result, i), m, pointer(front, i))
            _multiply_rows(pointer(result, i), m, m - i)
        else:
            _subtract_product(rows, own, upper, (m, p), done, (p, m), rows, m)


@kernel
def _subtract_product(
    rows: Pointer,
    lower: Pointer,
    upper: Pointer,
    shape: tuple[int, int],
    depth: int,
    columns: tuple[int, int],
    result: Pointer,
    stride: int,
) -> None:
    """result = rows - lower[:, :depth] @ upper[:depth], for four rows and a range of columns.

    Two tiles at once keep the processor busy. A tile that is left over is paired with itself.
    """
    m, p = shape
    for j in range(columns[0], columns[1], 8):
        k = min(j + 4, columns[1] - 4)
        a, b, c, d = load(rows, j), load(rows, m + j), load(rows, 2 * m + j), load(rows, 3 * m + j)
        e, f, g, h = load(rows, k), load(rows, m + k), load(rows, 2 * m + k), load(rows, 3 * m + k)
        for i in range(depth):
            left, right = load(upper, i * m + j), load(upper, i * m + k)
            a, e = a - lower[i] * left, e - lower[i] * right
            b, f = b - lower[p + i] * left, f - lower[p + i] * right
            c, g = c - lower[2 * p + i] * left, g - lower[2 * p + i] * right
            d, h = d - lower[3 * p + i] * left, h - lower[3 * p + i] * right
        _store_tile(pointer(result, j), stride, a, b, c, d)
        _store_tile(pointer(result, k), stride, e, f, g, h)


@kernel
def _store_tile(tile: Pointer, stride: int, a: Quad, b: Quad, c: Quad, d: Quad) -> None:
    store(tile, 0, a)
    store(tile, stride, b)
    store(tile, 2 * stride, c)
    store(tile, 3 * stride, d)


@kernel
def _multiply_rows(rows: Pointer, m: int, length: int) -> None:
    """rows[:4, 4:length] = rows[:4, :4] @ rows[:4, 4:length]."""
    for j in range(4, length, 4):
        a, b, c, d = load(rows, j), load(rows, m + j), load(rows, 2 * m + j), load(rows, 3 * m + j)
        for i in range(4):
            row = pointer(rows, i * m)
            store(row, j, row[0] * a + row[1] * b + row[2] * c + row[3] * d + _TINY - _TINY)


@kernel
def _invert_tile(tile: Pointer, p: int, inverse: Pointer, m: int, pivots: Pointer) -> None:
    """By Gauss-Jordan elimination, beside an identity."""
    left = scratch(16)
    for i in range(4):
        store(left, 4 * i, load(tile, i * p))
        store(inverse, i * m, quad(i == 0, i == 1, i == 2, i == 3))
    for k in range(4):
        pivots[k] = pivot = left[5 * k]
        row, result = load(left, 4 * k) * (1 / pivot), load(inverse, k * m) * (1 / pivot)
        for i in range(4):
            factor = left[4 * i + k]
            store(left, 4 * i, load(left, 4 * i) - factor * row)
            store(inverse, i * m, load(inverse, i * m) - factor * result)
        store(left, 4 * k, row)
        store(inverse, k * m, result)
