"""From the stress history of a body's surface to the one cycle that a fatigue check takes."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.calculators.fkm_factors import HaighDiagram
from pollux_py.reliability.criteria import von_mises_stress

_NOTABLE_SWING = 0.5  # of the largest; a smaller one does little damage beside it


class SurfaceHistory(NamedTuple):
    """The stress at n points of a surface, at t instants."""

    stress: Array  # (t, n, 4) MPa
    in_plane: Array  # (t, n, 2) along the outline and round the axis
    areas: Array  # (n,) mm^2; 0 for a point that only serves to find the peak
    points: Array  # (n, 2) mm


class StressCycle(NamedTuple):
    amplitude: float
    mean: float
    area: float  # the highly stressed surface, mm^2
    point: tuple[float, float] | None = None
    swings: int = 1  # how often the stress there rises and falls by a notable part of its range


def worst_cycle(history: SurfaceHistory, haigh: HaighDiagram, exponent: float) -> StressCycle:
    """The cycle at the point, and between the two instants, that does the most damage.

    The amplitude is half the von Mises stress of the change. The mean is the average of the two
    stresses in the surface, each weighted by the square of its own change. A pressure on the
    surface closes none of their cracks, so its weight is only the amount by which its square
    exceeds theirs.
    """
    stress = history.stress
    across = stress[..., :3].sum(axis=-1) - history.in_plane.sum(axis=-1)
    normal = np.dstack([history.in_plane, across])
    worst = np.zeros((4, len(history.areas)))  # damage, amplitude, mean, first instant
    for first, second in combinations(range(len(stress)), 2):
        amplitude = von_mises_stress(stress[second] - stress[first]) / 2
        weights = (normal[second] - normal[first]) ** 2 + np.finfo(float).tiny
        weights[:, 2] = np.maximum(weights[:, 2] - weights[:, :2].sum(axis=1), 0)
        mean = np.average(normal[second] + normal[first], axis=1, weights=weights) / 2
        damage = haigh.reversed_amplitude(amplitude, mean)
        worst = np.where(damage > worst[0], [damage, amplitude, mean, 0 * mean + first], worst)
    at = int(np.argmax(worst[0]))
    peak, amplitude_there, mean_there, start = worst[:, at].tolist()
    shares = worst[0] / peak if peak else np.ones_like(worst[0])
    r, z = history.points[at].tolist()
    stress_history = von_mises_stress(stress[:, at] - stress[int(start), at])
    return StressCycle(
        amplitude_there,
        mean_there,
        float(history.areas @ shares**exponent),
        (r, z),
        _count_swings(stress_history),
    )


def _count_swings(stress_history: Array) -> int:
    """How often a repeating stress history rises and falls by a notable part of its range."""
    from scipy.signal import find_peaks  # slow to import

    closed = np.roll(stress_history, -np.argmin(stress_history))
    closed = np.append(closed, closed[0])
    return len(find_peaks(closed, prominence=_NOTABLE_SWING * np.ptp(closed))[0])
