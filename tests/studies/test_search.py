import math

import numpy as np
import pytest

from pollux_py.studies.search import is_monotonic, next_point

POINTS = np.arange(81)


def search(curve):
    tried = {}
    while (point := next_point(len(curve), tried)) is not None:
        assert point not in tried
        tried[point] = float(curve[point])
    return min((point for point in tried if tried[point] <= 0), default=None), tried


@pytest.mark.parametrize("power", [0.2, 1, 5])
def test_any_crossing_of_a_falling_curve_is_found_in_eight_runs(power):
    for crossing in POINTS:
        found, tried = search((crossing / 80) ** power - (POINTS / 80) ** power - 1e-14)
        assert found == crossing
        assert len(tried) <= 8
        assert is_monotonic(tried)


def test_noise_costs_no_runs():
    risk = np.log([3e-3, 1.3e-3, 5e-4, 1.7e-4, 6.3e-5, 3.6e-5, 1e-5]) - math.log(1e-4)
    smooth = np.interp(POINTS, [0, 10, 20, 30, 40, 60, 80], risk)
    for noise in np.random.default_rng(0).normal(0, 0.1, (300, 81)):
        found, tried = search(smooth + noise)
        assert tried[found - 1] > 0
        assert len(tried) <= 8


@pytest.mark.parametrize("centre", [3, 13, 29, 55, 71, 78])
def test_a_narrow_valley_is_found(centre):
    found, _ = search(0.2 * abs(POINTS - centre) - 0.3)
    assert found == centre - 1


def test_a_passing_span_between_invalid_ends_is_found():
    found, _ = search(np.where((POINTS < 12) | (POINTS > 35), math.inf, 0.1 * (22 - POINTS)))
    assert found == 22


def test_when_nothing_passes_the_lowest_risk_is_among_those_tried():
    found, tried = search(0.1 * abs(POINTS - 33) + 1)
    assert found is None
    assert min(tried, key=tried.get) == 33
    assert not is_monotonic(tried)
