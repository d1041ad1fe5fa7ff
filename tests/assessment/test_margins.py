"""What a designer acts on: where the risk lies, and how far the stress must fall."""

import math

import pytest

from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.simulation.run import run


def die(overrides):
    overrides = {"fracture.limit": 1e-3} | overrides
    return run(case_from_files("block", example_files("die-block"), overrides)).tools["die"]


def test_stress_factor_is_the_mth_root_of_the_excess_risk():
    block = die({})
    excess = math.log1p(-block.failure_probability) / math.log1p(-1e-3)
    assert block.stress_factor == pytest.approx(excess ** (1 / 12), rel=1e-4)


def test_with_a_threshold_the_reduced_load_just_keeps_the_limit():
    threshold = {"fracture.tools.die.volume.threshold": 60}
    reduced = {"process.stages.0.pressures.0.value": 100 / die(threshold).stress_factor}
    assert die(threshold | reduced).failure_probability == pytest.approx(1e-3, rel=0.02)


def test_each_of_two_fillets_gets_its_share():
    outline = [[0, 30], [15, 30, 2], [15, 20], [30, 20, 3], [30, 0], [70, 0], [70, 60], [0, 60]]
    loaded = {"process.stages.0.pressures.0.between": [[0, 30], [30, 0]]}
    shares = die({"geometry.tools.die.outline": outline} | loaded).risk_shares
    points = {share.place: share.point_mm for share in shares[:2]}
    assert points["2 mm fillet"] == pytest.approx((14.41, 29.41), abs=0.01)
    assert points["3 mm fillet"] == pytest.approx((29.12, 19.12), abs=0.01)
    assert sum(share.share for share in shares) == pytest.approx(1, abs=1e-3)
