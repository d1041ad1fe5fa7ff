import numpy as np
import pytest

from pollux_py.fem.triangle import NODES
from pollux_py.forming.solver.element import IncrementStart, assemble, empty_points
from pollux_py.materials.flow_laws import NO_FLOW, power_law
from pollux_py.materials.plasticity import left_cauchy_green


def element(law, radius=3.0, strain=(0.002, -0.001, 0.001)):
    ones = np.ones((1, 3))
    cauchy_green = left_cauchy_green(np.tile(strain, (1, 3, 1)))
    nodes = NODES + [radius, 0.0]
    elements = np.arange(6)[None]
    return IncrementStart(
        nodes, elements, cauchy_green, 0.1 * ones, ones, 8e4 * ones, 2e5 * ones, 0 * ones, law, 1.0
    )


def evaluate(start, unknowns):
    """Twice, so that the predicted stress is the true one and the tangent is exact."""
    residuals, matrices = np.zeros((1, 15)), np.zeros((1, 15, 15))
    first, second = empty_points(1), empty_points(1)
    for previous, points in ((second, first), (first, second)):
        moved, pressure = unknowns[:12].reshape(6, 2), unknowns[12:]
        inverted = assemble(start, moved, pressure, previous, points, residuals, matrices, 0, 1)
    return residuals[0], matrices[0], second, inverted


@pytest.mark.parametrize("law", [NO_FLOW, power_law(200, 300, 0.3), power_law(0, 119, 0, 0.19)])
def test_tangent_matches_finite_differences(law):
    start = element(law)
    unknowns = np.append(np.random.default_rng(1).normal(0, 0.02, 12), [-300, -200, -100])
    steps = np.diag([1e-6] * 12 + [1e-2] * 3)
    numerical = np.column_stack(
        [
            (evaluate(start, unknowns + h)[0] - evaluate(start, unknowns - h)[0]) / (2 * h.sum())
            for h in steps
        ]
    )
    tangent = evaluate(start, unknowns)[1]
    for rows in (slice(12), slice(12, 15)):
        for columns in (slice(12), slice(12, 15)):
            block = numerical[rows, columns]
            assert tangent[rows, columns] == pytest.approx(block, abs=1e-5 * np.abs(block).max())


def test_rigid_rotation_far_from_the_axis_leaves_no_stress():
    start = element(NO_FLOW, radius=1e7, strain=(0.0, 0.0, 0.0))
    turned = NODES @ np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    points = evaluate(start, np.append(turned - NODES, np.zeros(3)))[2]
    assert np.abs(points.stress).max() < 0.05


def test_an_inverted_element_is_reported():
    assert evaluate(element(NO_FLOW), np.append(NODES * [0, -2], np.zeros(3)))[3] == 0
