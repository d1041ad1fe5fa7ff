import pytest

from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.simulation.run import run


def forge(name, overrides):
    return run(case_from_files(name, example_files(name), overrides))


def test_a_buckling_tube_folds_in_its_bore_at_half_height():
    result = forge("fold", {})
    r, z = result.fold_mm
    assert result.status == "folded"
    assert z == pytest.approx((24 - result.stroke_mm) / 2, abs=0.3)  # by symmetry
    assert 12 < r < result.workpiece.max_radius_mm - 3


def test_a_thick_tube_does_not_fold():
    result = forge("fold", {"wall": 12, "process.stages.0.stroke": 10, "geometry.mesh.refine": 0.6})
    assert (result.status, result.fold_mm) == ("completed", None)


@pytest.mark.parametrize("refine", [0.6, 1])
def test_a_bore_that_closes_on_the_axis_is_a_fold(refine):
    """It has closed at 1 % of the billet's size, however often the part was remeshed on the way."""
    ring = [[3, 0], [30, 0], [30, 10], [3, 10]]
    result = forge(
        "ring-test",
        {"geometry.workpiece.outline": ring, "friction": 0.6, "geometry.mesh.refine": refine},
    )
    assert result.status == "folded"
    assert 0.1 < result.fold_mm[0] < 0.2
