"""A small, dense contact problem with Coulomb friction."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import SolverError

_TOLERANCE = 1e-8  # of the largest scaled traction or gap
_ITERATIONS = 400  # with each penalty
_BEFORE_ACTIVE_SET = 20  # iterations, after each of which an exact solution is tried
_ACTIVE_SET_TRIES = 6
# Of the flexibility's diagonal. Small ones suit a fit that sticks, and large ones one that slides.
_PENALTIES = (0.3, 3.0, 30.0, 300.0, 3000.0, 30.0, 1.0) * 8


def contact_tractions(
    flexibility: Array,
    gaps: Array,
    friction: Array,
    balances: Array | None = None,
    start: Array | None = None,
) -> Array:
    """(2k,) k pressures, then k shear tractions, by alternating directions (ADMM).

    `gaps + flexibility @ tractions` are the k openings and then the k slips. No opening or
    pressure is negative, and one of each pair is zero. A shear traction stays within `friction`
    times its pressure, and is at that bound, against the slip, wherever there is any.

    balances: (j, 2k) sums of tractions that must be zero. The gaps shift along each row to suit.
    start: a guess.
    """
    count = len(friction)
    scale = np.tile(np.diag(flexibility)[:count] ** -0.5, 2)
    matrix, free = scale[:, None] * flexibility * scale, scale * gaps
    if not (np.isfinite(matrix).all() and np.isfinite(free).all()):
        raise SolverError("the gap in a shrink fit is not a finite number")
    allowed, excess = np.zeros((2, 2 * count))
    rows = None if balances is None else balances * scale
    if start is not None and start.any():
        allowed = start / scale
        excess = -(matrix @ allowed + free)
        if rows is not None:
            excess -= rows.T @ np.linalg.solve(rows @ rows.T, rows @ excess)
    last = 1.0
    for penalty in _PENALTIES:
        inverse = np.linalg.inv(matrix + penalty * np.eye(2 * count))
        if rows is not None:
            moved = inverse @ rows.T
            inverse -= moved @ np.linalg.solve(rows @ moved, moved.T)
        excess, last = excess * last / penalty, penalty
        for iteration in range(_ITERATIONS):
            elastic = inverse @ (penalty * (allowed - excess) - free)
            trial, before = elastic + excess, allowed
            pressure = np.maximum(trial[:count], 0)
            bound = friction * pressure
            allowed = np.concatenate([pressure, np.clip(trial[count:], -bound, bound)])
            excess = trial - allowed
            error = max(np.abs(elastic - allowed).max(), penalty * np.abs(allowed - before).max())
            if error <= _TOLERANCE * np.abs(free).max():
                return scale * allowed
            if iteration % _BEFORE_ACTIVE_SET == _BEFORE_ACTIVE_SET - 1:
                exact = _solve_active_set(matrix, free, friction, rows, allowed, -penalty * excess)
                if exact is not None:
                    return scale * exact
    raise SolverError("the friction in a shrink fit found no balance; try a lower fit.friction")


def _solve_active_set(
    matrix: Array, free: Array, friction: Array, rows: Array | None, tractions: Array, gaps: Array
) -> Array | None:
    """The exact tractions, if near ones tell which nodes open, stick and slide; otherwise None.

    ADMM always converges, but slowly. This semi-smooth Newton method (Alart and Curnier, 1991) is
    exact in a few steps, but only from a good guess.
    """
    count = len(friction)
    rows = np.zeros((0, 2 * count)) if rows is None else rows
    equilibrium = np.hstack([matrix, rows.T])
    nodes, last = np.arange(count), None
    for _ in range(_ACTIVE_SET_TRIES):
        pressure, shear = (tractions - gaps).reshape(2, -1)
        touching = pressure > 0
        sticking = touching & (np.abs(shear) < friction * pressure)
        sliding = np.sign(shear) * friction * (touching & ~sticking)
        modes = np.array([touching, sticking, sliding])
        if last is not None and np.array_equal(modes, last):
            return tractions
        closed, last = np.append(touching, sticking), modes
        system = np.where(closed[:, None], equilibrium, np.eye(*equilibrium.shape))
        system[count + nodes, nodes] -= sliding
        system = np.vstack([system, np.hstack([rows, np.zeros((len(rows), len(rows)))])])
        try:
            solution = np.linalg.solve(system, np.append(-free * closed, np.zeros(len(rows))))
        except np.linalg.LinAlgError:  # no node sticks, so nothing fixes the shift along a row
            return None
        tractions, gaps = solution[: 2 * count], equilibrium @ solution + free
        tractions[~np.tile(touching, 2)] = 0
    return None
