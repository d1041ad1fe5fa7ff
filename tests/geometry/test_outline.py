import numpy as np
import pytest

from pollux_py.geometry.outline import Outline, Span

RECTANGLE = Outline(np.array([[0.0, 0], [4, 0], [4, 3], [0, 3]]), np.zeros(4))
SPHERE = Outline(np.array([[0.0, -2], [0, 2]]), np.array([np.pi, 0]))
# A square with a quarter circle of radius 1 about (2, 2) bitten out of it.
BITTEN = Outline(
    np.array([[0.0, 0], [2, 0], [2, 1], [1, 2], [0, 2]]), np.array([0, 0, -np.pi / 2, 0, 0])
)


def test_a_sphere_has_its_textbook_measures():
    assert SPHERE.perimeter == pytest.approx(2 * np.pi + 4)
    assert SPHERE.area == pytest.approx(2 * np.pi)
    assert SPHERE.volume == pytest.approx(4 / 3 * np.pi * 8)
    assert SPHERE.on_axis.tolist() == [False, True]


def test_a_torus_follows_pappus():
    torus = Outline(np.array([[4.0, 0], [6, 0]]), np.array([np.pi, np.pi]))
    assert torus.volume == pytest.approx(2 * np.pi * 5 * np.pi)
    assert torus.bounds == pytest.approx(np.array([[4, -1], [6, 1]]), abs=1e-3)


def test_points_and_normals_lie_on_the_true_arc():
    angles = np.linspace(0, 3, 7)
    outward = np.column_stack([np.sin(angles), -np.cos(angles)])
    assert SPHERE.point_at(2 * angles) == pytest.approx(2 * outward)
    assert SPHERE.normal_at(2 * angles + SPHERE.perimeter) == pytest.approx(outward)


def test_distance_is_signed_at_sides_and_corners():
    arc_lengths, distances = RECTANGLE.project(np.array([[2, -1], [3.5, 1.5], [7, 7], [0.1, 2]]))
    assert arc_lengths == pytest.approx([2, 5.5, 7, 12])
    assert distances == pytest.approx([1, -0.5, 5, -0.1])


def test_the_axis_can_be_skipped():
    assert RECTANGLE.project(np.array([[0.1, 2]]), skip_axis=True).distance == pytest.approx([-1])


def test_distance_from_a_concave_arc():
    points = 2 - np.outer([0.5, 1.2], [0.6, 0.8])
    assert BITTEN.project(points).distance == pytest.approx([0.5, -0.2])
    assert BITTEN.curvatures[2] == pytest.approx(-1)
    assert BITTEN.area == pytest.approx(4 - np.pi / 4)


def test_a_shift_moves_only_z():
    assert RECTANGLE.shifted(2).bounds.tolist() == [[0, 2], [4, 5]]


def test_a_span_may_pass_the_start():
    assert Span(12, 16).contains(np.array([13, 1, 3, 11]), 14).tolist() == [1, 1, 0, 0]
