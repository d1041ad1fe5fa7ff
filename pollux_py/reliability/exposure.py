"""From the stresses that flaws go through to their peak and their damage by each growth law."""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.jit.compiler import kernel
from pollux_py.reliability.crack_growth import CrackGrowth, CyclicGrowth, Exposure, GrowthLaws

_MIN_STRESS_CHANGE = 1e-5  # a stress that changes by a smaller share of itself is taken as constant
_NEGLIGIBLE_RAMP = 1e-7  # a ramp that is surely below this share of a flaw's worst is left out


class Instants(NamedTuple):
    """The instants of several points, one point after the other and each in the order of time."""

    bounds: Indices  # (p + 1,) where each point's instants start, and the last one's end
    durations: Array  # (i,) s, in which the stress came linearly from the instant before
    temperatures: Array  # (i,) K
    sigma0: Array  # (i,) MPa, the unit in which stresses at different temperatures are compared
    ripple: Array  # (p,) MPa; a smaller rise and fall of the stress is no cycle


def exposure_to(stresses: Array, instants: Instants, laws: GrowthLaws) -> Exposure:
    """The (k, p) exposure of flaws in k directions to (k, i) stresses in MPa, none negative."""
    bounds, sigma0 = instants.bounds, instants.sigma0
    stresses = np.ascontiguousarray(stresses, dtype=float)
    peak = np.maximum.reduceat(stresses / sigma0, bounds[:-1], axis=1)
    slow, cyclic = np.zeros((2, *peak.shape))

    def scales(law: CrackGrowth | CyclicGrowth) -> Array:
        """(i,) the factors that make a stress's N-th power the growth term, in units of sigma0."""
        return np.exp((2 * np.log(sigma0) - law.log_B.at(instants.temperatures)) / law.N) / sigma0

    if (law := laws.slow) is not None:
        durations, N = instants.durations, float(law.N)
        _slow_growth(stresses * scales(law), peak, bounds, durations, durations ** (1 / N), N, slow)
    if (walker := laws.cyclic) is not None:
        exponents = float(walker.N), float(walker.Q)
        work = np.empty((3, np.diff(bounds).max() + 1), dtype=np.intp)
        _cyclic_growth(stresses, peak, instants, scales(walker), exponents, work, cyclic)
    return Exposure(peak, slow * peak**2, cyclic * peak**2)


@kernel
def _slow_growth(
    stresses: Array,
    peak: Array,
    bounds: Indices,
    durations: Array,
    roots: Array,
    N: float,
    integrals: Array,
) -> None:
    """Fill the (k, p) `integrals` of (stress / peak)**N over time. roots: durations**(1 / N)."""
    negligible = _NEGLIGIBLE_RAMP ** (1 / N)
    for direction in range(len(peak)):
        scaled = stresses[direction]
        for point in range(peak.shape[1]):
            worst, total, top = 0.0, 0.0, peak[direction, point]
            for i in range(bounds[point] + 1, bounds[point + 1]):
                worst = max(worst, roots[i] * max(scaled[i - 1], scaled[i]))
            for i in range(bounds[point] + 1, bounds[point + 1]):
                if roots[i] * max(scaled[i - 1], scaled[i]) > negligible * worst:
                    total += durations[i] * mean_power(scaled[i - 1] / top, scaled[i] / top, N)
            integrals[direction, point] = total


@kernel
def mean_power(start: float, end: float, power: float) -> float:
    """The mean of x**power while x goes linearly from start to end. Neither is negative."""
    high, low = max(start, end), min(start, end)
    if high - low <= _MIN_STRESS_CHANGE * high:
        return math.pow((high + low) / 2, power)
    return (math.pow(high, power + 1) - math.pow(low, power + 1)) / ((power + 1) * (high - low))


@kernel
def _cyclic_growth(
    stresses: Array,
    peak: Array,
    instants: Instants,
    scales: Array,
    exponents: tuple[float, float],
    work: Indices,
    sums: Array,
) -> None:
    """Fill the (k, p) `sums` of (scale * top / peak)**N * (range / top)**Q over the cycles."""
    (N, Q), bounds, ripple = exponents, instants.bounds, instants.ripple
    for direction in range(len(peak)):
        for point in range(peak.shape[1]):
            if peak[direction, point] <= 0:
                continue
            first, total = bounds[point], 0.0
            series = stresses[direction, first : bounds[point + 1]]
            highest = lowest = series[0]
            for stress in series:
                highest, lowest = max(highest, stress), min(lowest, stress)
            # However small its range, a flaw's largest cycle counts.
            least = min(ripple[point], (highest - lowest) / 2)
            for cycle in range(rainflow(series, work)):
                top, bottom = series[work[0, cycle]], series[work[1, cycle]]
                if top - bottom > least:
                    level = top * scales[first + work[0, cycle]] / peak[direction, point]
                    total += level**N * (1 - bottom / top) ** Q
            sums[direction, point] = total


@kernel
def rainflow(series: Array, work: Indices) -> int:
    """Count the cycles of a series that repeats itself, and return their number.

    work: (3, n + 1). Its first two rows get the index of each cycle's top and bottom.
    The count starts and ends at the highest value, so every cycle closes and none is a half.
    """
    tops, bottoms, turns = work[0], work[1], work[2]
    now = 0
    for i in range(len(series)):
        now = i if series[i] > series[now] else now
    turns[0] = now
    last = cycles = 0  # the turns that are still open alternate, and those at even places are tops
    for _ in range(len(series)):
        now = now + 1 if now + 1 < len(series) else 0
        change = series[now] - series[turns[last]]
        if change < 0 if last % 2 == 0 else change > 0:
            last += 1
        turns[last] = now
        while last >= 2:
            older, old = turns[last - 2], turns[last - 1]
            if abs(series[now] - series[old]) < abs(series[old] - series[older]):
                break
            tops[cycles], bottoms[cycles] = (older, old) if last % 2 == 0 else (old, older)
            cycles, last = cycles + 1, last - 2
            turns[last] = now
    return cycles
