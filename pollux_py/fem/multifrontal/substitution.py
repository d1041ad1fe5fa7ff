"""Solves with the factors that `elimination` leaves."""

from pollux_py.arrays import Array
from pollux_py.fem.multifrontal.elimination import FrontStorage
from pollux_py.fem.multifrontal.fronts import Fronts
from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import Pointer, Quad, load, pointer, quad, store, total


@kernel
def substitute(
    fronts: Fronts,
    factors: tuple[FrontStorage, FrontStorage],
    symmetric: bool,
    x: Array,
    room: Array,
) -> None:
    """Turn the (n + 1,) loads `x` into the solution. `room` holds the largest front's unknowns."""
    local, (lowers, uppers) = pointer(room, 0), factors
    count = len(fronts.size)
    for step in range(2 * count):
        f = count - 1 - step if step < count else step - count  # up the tree, and down again
        m, p = fronts.size[f], fronts.pivots[f]
        unknowns = pointer(fronts.unknowns, fronts.start[f])
        upper = pointer(uppers.values, uppers.start[f])
        for i in range(m):
            local[i] = x[unknowns[i]]
        if step >= count:
            _backward(upper, m, p, local)
        elif symmetric:
            _forward_by_upper(upper, m, p, local)
        else:
            _forward(pointer(lowers.values, lowers.start[f]), upper, m, p, local)
        for i in range(m if step < count else p):
            x[unknowns[i]] = local[i]


@kernel
def _forward(lower: Pointer, upper: Pointer, m: int, p: int, x: Pointer) -> None:
    for i in range(0, m, 4):
        store(x, i, load(x, i) - _four_products(pointer(lower, i * p), p, x, min(i, p)))
        if i < p:
            store(x, i, _four_products(pointer(upper, i * m + i), m, pointer(x, i), 4))


@kernel
def _forward_by_upper(upper: Pointer, m: int, p: int, x: Pointer) -> None:
    """L is then U's transpose, times the tiles on L's diagonal."""
    for i in range(0, p, 4):
        rows, a, b, c, d = pointer(upper, i * m), x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(i + 4, m, 4):
            change = a * load(rows, j) + b * load(rows, m + j)
            change += c * load(rows, 2 * m + j) + d * load(rows, 3 * m + j)
            store(x, j, load(x, j) - change)
        store(x, i, _four_products(pointer(rows, i), m, pointer(x, i), 4))


@kernel
def _backward(upper: Pointer, m: int, p: int, x: Pointer) -> None:
    for i in range(p - 4, -1, -4):
        known = _four_products(pointer(upper, i * m + i + 4), m, pointer(x, i + 4), m - i - 4)
        store(x, i, load(x, i) - known)


@kernel
def _four_products(rows: Pointer, stride: int, vector: Pointer, length: int) -> Quad:
    """rows[:4, :length] @ vector[:length]."""
    a = b = c = d = quad(0, 0, 0, 0)
    for j in range(0, length, 4):
        part = load(vector, j)
        a += load(rows, j) * part
        b += load(rows, stride + j) * part
        c += load(rows, 2 * stride + j) * part
        d += load(rows, 3 * stride + j) * part
    return quad(total(a), total(b), total(c), total(d))
