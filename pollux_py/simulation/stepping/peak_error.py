"""How far a risk may rise between the increments at which it is known.

The work is done on risk**(1 / m), which is proportional to the stress. Unlike the risk, it is
nearly straight between two increments.
"""

from collections.abc import Sequence

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.steering import steering_data
from pollux_py.case.model import Case

PEAK_TOLERANCE = 0.04  # the share by which the highest risk may be missed


def steering_moduli(case: Case) -> dict[str, float]:
    """For each body with Weibull data, the highest modulus of those that steer the run."""
    return {name: fracture.highest_m for name, fracture in steering_data(case).items()}


def possible_peak(
    positions: Sequence[float], risks: Array, index: int, modulus: float, *, lags: bool
) -> float:
    """The highest total risk that may lie in the two steps round sample `index`.

    positions: of the s samples along their stage. The last is the stage's end if it is `index`.
    risks: (s, zones) a body's risk in each of its zones. A zone is followed by itself, since a
        short peak in one zone may not show in the total until it is past.
    lags: whether each value belongs to the middle of the step before it, as in a stroke.
    """
    total = risks.sum(axis=1)
    stresses = np.column_stack([risks, total]) ** (1 / modulus)
    peaks = _peak_stresses(np.asarray(positions), stresses, index, lags) ** modulus
    return float(max(total[index] + (peaks[:-1] - risks[index]).max(), peaks[-1]))


def _peak_stresses(positions: Array, stresses: Array, index: int, lags: bool) -> Array:
    """For each column that is highest at `index`, a bound on its peak; otherwise its value."""
    steps = np.diff(positions)
    slopes = np.diff(stresses, axis=0) / steps[:, None]
    here, rise = stresses[index], slopes[index - 1]
    if index == len(steps):
        return here + np.maximum(rise, 0) * steps[-1] / 2 * lags
    fall, flat = -slopes[index], np.zeros_like(here)
    outer_rise = slopes[index - 2] if index > 1 else flat
    outer_fall = -slopes[index + 1] if index + 1 < len(steps) else flat
    gain_before = steps[index - 1] * _gain(fall, rise, outer_rise)
    gain_after = steps[index] * _gain(rise, fall, outer_fall)
    return here + np.where((rise >= 0) & (fall > 0), np.maximum(gain_before, gain_after), 0)


def _gain(approach: Array, across: Array, beyond: Array) -> Array:
    """How far a curve can climb above a sample in the step beside it, for a step of length 1.

    approach: its slope up to the sample. across, beyond: its slopes down from the sample, over that
    step and over the next. The curve stays under the first and the last line, if it is concave.
    """
    concave = (beyond > across) & (approach >= 0) & (across >= 0)
    share = np.divide(
        beyond - across, beyond + approach, out=np.full_like(across, 0.5), where=concave
    )
    return approach * share
