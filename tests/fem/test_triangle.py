from math import factorial

import numpy as np
import pytest

from pollux_py.fem.triangle import (
    NODES,
    SIX_POINTS,
    SIXTEEN_POINTS,
    THREE_POINTS,
    shape_gradients,
    shapes,
)


@pytest.mark.parametrize("rule, degree", [(THREE_POINTS, 2), (SIX_POINTS, 4), (SIXTEEN_POINTS, 8)])
def test_rules_are_exact_to_their_degree(rule, degree):
    for i in range(degree + 1):
        for j in range(degree + 1 - i):
            exact = factorial(i) * factorial(j) / factorial(i + j + 2)
            assert np.prod(rule.points ** [i, j], axis=1) @ rule.weights == pytest.approx(exact)


def test_shapes_interpolate_and_add_up_to_one():
    assert shapes(NODES) == pytest.approx(np.eye(6))
    assert shapes(SIX_POINTS.points).sum(axis=1) == pytest.approx(1)


def test_gradients_match_differences():
    points = SIX_POINTS.points
    for axis, step in enumerate(0.01 * np.eye(2)):
        slopes = (shapes(points + step) - shapes(points - step)) / 0.02
        assert shape_gradients(points)[..., axis] == pytest.approx(slopes)
