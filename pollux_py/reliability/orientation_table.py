"""The uniaxial tension that carries the same risk as a stress state, by a table over its ratios.

With t(s) = ln(1 + _GRADING (1 - s / s1)), the rows follow t(s3) and the columns
sqrt(1 - t(s2) / t(s3)). Both are dense where a high modulus makes the mean vary fast: where two
principal stresses are nearly equal. An entry is worked out when it is first needed.
"""

import math
import threading
from functools import lru_cache

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.jit.compiler import kernel
from pollux_py.reliability.orientations import CrackLaw, log_mean, log_uniaxial_mean

_GRADING = 8.0
_LAST_ROW = math.log1p(_GRADING * 1e7)  # a tension below 1e-7 of the compression is rounding
_LOG_M_STEP = 0.2  # between the tables that serve a modulus which varies


def uniaxial_equivalent(law: CrackLaw, kind: str, m: float | Array, principal: Array) -> Array:
    """(n,) from (3, n) principal stresses in falling order, of which the first is a tension.

    On a surface, only the first and the last count.
    """
    first = principal[0]
    second, third = np.log(1 + _GRADING * (1 - principal[1:] / first))
    down = np.minimum(third, _LAST_ROW)
    across = np.sqrt(np.maximum(1 - second / np.maximum(third, 1e-300), 0))
    if not isinstance(m, np.ndarray):
        return first * np.exp(_table(law, kind, float(m)).at(down, across))
    steps = np.log(m) / _LOG_M_STEP
    lowest = np.floor(steps).astype(int) - 1
    weights, logs = np.array(_cubic_weights(steps - lowest)), np.zeros(len(first))
    for step in np.unique(np.unique(lowest)[:, None] + np.arange(4)):
        near = np.flatnonzero((lowest <= step) & (step < lowest + 4))
        table = _table(law, kind, math.exp(step * _LOG_M_STEP))
        logs[near] += weights[step - lowest[near], near] * table.at(down[near], across[near])
    return first * np.exp(logs)


class _OrientationTable:
    """ln(equivalent stress / s1), read by cubics through the nearest four rows and columns."""

    def __init__(self, law: CrackLaw, kind: str, m: float) -> None:
        self._law, self._kind, self._m = law, kind, m
        # Uniaxial tension is an entry, and so exact. Where the worst crack changes from one
        # direction to another, the mean turns within about 1 / m of a stress ratio.
        self._step = math.log1p(_GRADING) / round(min(max(24, 2 * m), 200))
        self._width = 1 if kind == "surface" else round(min(max(41, 10 * math.sqrt(m)), 100))
        self._stencil = self._width * np.arange(4)[:, None] + np.arange(min(4, self._width))
        self._values = np.full((math.ceil(_LAST_ROW / self._step) + 3) * self._width, np.nan)

    def at(self, down: Array, across: Array) -> Array:
        rows, columns = down / self._step, across * (self._width - 1)
        logs, corners = np.empty(len(rows)), np.empty(len(rows), dtype=np.intp)
        _interpolate_table(self._values, self._width, rows, columns, logs, corners)
        if (missing := np.isnan(logs)).any():
            self._fill(np.unique(corners[missing]))
            _interpolate_table(self._values, self._width, rows, columns, logs, corners)
        return logs

    def _fill(self, corners: Indices) -> None:
        entries = np.unique(self._stencil[..., None] + corners)
        entries = entries[np.isnan(self._values[entries])]
        uniaxial = log_uniaxial_mean(self._law, self._kind, self._m)
        for some in np.array_split(entries, 1 + len(entries) // 48):  # each fits the CPU cache
            third = some // self._width * self._step
            second = third * (1 - (some % self._width / max(self._width - 1, 1)) ** 2)
            ratios = 1 - np.expm1([second, third]) / _GRADING
            means = log_mean(self._law, self._kind, self._m, *ratios)
            self._values[some] = (means - uniaxial) / self._m


def _table(law: CrackLaw, kind: str, m: float) -> _OrientationTable:
    """A table fills itself as it is read, so each thread has its own."""
    return _table_of_thread(threading.get_ident(), law, kind, m)


@lru_cache(maxsize=128)
def _table_of_thread(_: int, law: CrackLaw, kind: str, m: float) -> _OrientationTable:
    return _OrientationTable(law, kind, m)


def _cubic_weights(x: Array) -> tuple[Array, Array, Array, Array]:
    """Lagrange's interpolation weights at x, for values at 0, 1, 2 and 3."""
    low, high = x * (x - 1) / 6, (x - 2) * (x - 3) / 6
    return (1 - x) * high, 3 * x * high, 3 * (3 - x) * low, (x - 2) * low


_weights_at = kernel(_cubic_weights)


@kernel
def _interpolate_table(
    values: Array, width: int, rows: Array, columns: Array, logs: Array, corners: Indices
) -> None:
    """Fill `logs`, with NaN where an entry is missing, and `corners` with each stencil's start."""
    for point in range(len(rows)):
        top = min(max(int(rows[point]) - 1, 0), len(values) // width - 4)
        left = max(min(int(columns[point]) - 1, width - 4), 0)
        down, across = _weights_at(rows[point] - top), _weights_at(columns[point] - left)
        corners[point] = top * width + left
        total = 0.0
        for row in range(4):
            entry = corners[point] + row * width
            value = values[entry]
            if width > 1:
                value = across[0] * value + across[1] * values[entry + 1]
                value += across[2] * values[entry + 2] + across[3] * values[entry + 3]
            total += down[row] * value
        logs[point] = total
