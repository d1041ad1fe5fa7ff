import pytest

from pollux_py.geometry.checks import overlap_point, sharp_concave_corners
from pollux_py.geometry.clearance import DOWN, UP, clearances, side_of
from pollux_py.geometry.fillets import outline_from_corners


def block(r0, r1, z0, z1, fillet=0):
    return outline_from_corners([[r0, z0], [r1, z0, fillet], [r1, z1], [r0, z1]])


CONTAINER = outline_from_corners([[0, 0], [15, 0, 3], [15, 90], [40, 90], [40, -9], [0, -9]])


@pytest.mark.parametrize(("fillet", "overlaps"), [(3, False), (4, False), (2.99, True), (0, True)])
def test_a_billet_may_touch_a_fillet_but_not_enter_it(fillet, overlaps):
    assert (overlap_point(block(0, 15, 0, 20, fillet), CONTAINER) is not None) == overlaps


def test_thin_and_total_overlaps_are_found():
    assert overlap_point(block(0, 50, 0, 10), block(0, 60, 9.999, 20))[1] == pytest.approx(
        10, abs=1e-3
    )
    assert overlap_point(block(0, 50, 0, 10), block(1, 2, 1, 2)) is not None


def test_clearance_is_the_least_gap_along_z():
    cone = outline_from_corners([[0, 12], [10, 17], [0, 17]])
    assert clearances(cone, block(4, 20, 0, 10)) == {DOWN: pytest.approx(4, abs=1e-3)}
    assert clearances(block(5, 9, 0, 9), block(0, 5, 2, 4)) == {}


def test_sides():
    billet = block(0, 15, 0, 20, 3)
    assert side_of(CONTAINER, billet) == DOWN
    assert side_of(block(20, 30, 20, 25), billet) == UP
    assert side_of(block(15, 30, -5, 40), billet) is None


def test_sharp_corners_include_a_conical_pit_but_no_fillet_or_point():
    pit = outline_from_corners([[0, 5], [5, 0], [9, 0], [9, 6], [7, 6], [7, 9], [0, 12]])
    assert sharp_concave_corners(pit).tolist() == [[0, 5], [7, 6]]
    assert len(sharp_concave_corners(CONTAINER)) == 0
