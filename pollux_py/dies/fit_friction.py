"""A small, dense contact problem with Coulomb friction."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import SolverError

_TOLERANCE = 1e-8  # of the largest scaled traction or gap
_ITERATIONS = 400  # with each penalty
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
        for _ in range(_ITERATIONS):
            elastic = inverse @ (penalty * (allowed - excess) - free)
            trial, before = elastic + excess, allowed
            pressure = np.maximum(trial[:count], 0)
            bound = friction * pressure
            allowed = np.concatenate([pressure, np.clip(trial[count:], -bound, bound)])
            excess = trial - allowed
            error = max(np.abs(elastic - allowed).max(), penalty * np.abs(allowed - before).max())
            if error <= _TOLERANCE * np.abs(free).max():
                return scale * allowed
    raise SolverError("the friction in a shrink fit found no balance; try a lower fit.friction")
