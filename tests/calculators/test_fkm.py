"""Against Reich, Kletzin, Klein and Oechsner (2017), and the Haigh diagram of the FKM guideline."""

import math

import numpy as np
import pytest

from pollux_py import InputError, life_fkm
from pollux_py.calculators.fkm_factors import HaighDiagram, confidence_factor, scatter_factor
from pollux_py.calculators.stress_cycles import SurfaceHistory, worst_cycle

STEEL = {"tensile_strength": 1800, "yield_strength": 1600, "fatigue_strength": 700}
PART = STEEL | {"mean_sensitivity": 0.3, "slopes": (6, 25), "cycles": 1e5, "area": 500}
TABLE_5 = {
    1.20: [1.095, 1.181, 1.246, 1.303, 1.355, 1.403, 1.448],
    1.25: [1.118, 1.225, 1.309, 1.383, 1.451, 1.513, 1.573],
    1.30: [1.140, 1.270, 1.373, 1.464, 1.549, 1.627, 1.704],
    1.35: [1.162, 1.314, 1.437, 1.547, 1.650, 1.745, 1.840],  # the last is printed as 1.740
    1.40: [1.183, 1.358, 1.501, 1.631, 1.753, 1.867, 1.981],
}


def assessed(stress=(-300, 300), **changes):
    return life_fkm(stress=stress, **PART | changes)


@pytest.mark.parametrize("scatter", TABLE_5)
def test_the_factors_for_scatter_are_table_5(scatter):
    factors = [scatter_factor(1 - 10.0**-power, scatter) for power in range(1, 8)]
    assert factors == pytest.approx(TABLE_5[scatter], abs=0.002)


def test_the_scatters_of_strength_and_load_add_as_variances():
    assert scatter_factor(0.99, 1.3, 1.3) == pytest.approx(1.270 ** math.sqrt(2), abs=0.002)


@pytest.mark.parametrize(
    ("basis", "factors"), [("all", [1.15, 1.20, 1.32]), ("compression_springs", [1.10, 1.15, 1.23])]
)
def test_the_factors_for_confidence_are_table_2(basis, factors):
    found = [confidence_factor(confidence, basis) for confidence in (0.9, 0.95, 0.99)]
    assert found == pytest.approx(factors, abs=0.007)
    assert confidence_factor(0.5, basis) == 1


@pytest.mark.parametrize(
    ("stress", "plain", "peened"),
    [
        ((-500, -100), 1 / 0.7, 1 / 0.7),
        ((-400, 0), 1 / 0.7, 1 / 0.7),
        ((-200, 200), 1, 1),
        ((0, 400), 1 / 1.3, 1 / 1.3),
        ((200, 600), 1.1 / (1.3 * (1 + 0.1 * 2)), 1 / (1 + 0.3 * 2)),
        ((600, 1000), 3.3 / (3 * 1.3**2), 1 / (1 + 0.3 * 4)),
    ],
)
def test_the_mean_stress_factor_in_each_field(stress, plain, peened):
    assert assessed(stress).mean_stress_factor == pytest.approx(plain)
    assert assessed(stress, peening="low").mean_stress_factor == pytest.approx(peened)


def test_shear_has_its_own_sensitivity_gain_and_knee_and_no_sign():
    found = assessed((-400, 0), shear=True, peening="medium")
    assert found.endurable_amplitude_MPa == pytest.approx((700 + 130) / 1.21 * 10 ** (1 / 6))
    assert found.peak_stress_MPa == pytest.approx(400 * math.sqrt(3))


@pytest.mark.parametrize(("level", "gain"), [("low", 120), ("medium", 190), ("high", 260)])
def test_peening_adds_the_papers_gain(level, gain):
    assert assessed(peening=level).endurable_amplitude_MPa == pytest.approx(700 + gain)


@pytest.mark.parametrize(("cycles", "factor"), [(1e4, 10 ** (1 / 6)), (1e7, 100 ** (-1 / 25))])
def test_the_line_goes_on_falling_past_its_knee(cycles, factor):
    found = assessed(cycles=cycles)
    assert found.endurable_amplitude_MPa == pytest.approx(700 * factor)
    assert assessed(cycles=found.safe_cycles).fatigue_utilisation == pytest.approx(1)


def test_the_whole_chain_ends_in_the_papers_equation_14():
    safety = {"reliability": 0.999, "confidence": 0.9, "scatter": 1.25}
    found = assessed((0, 600), area=50, surface_factor=0.9, peening="low", cycles=1e6, **safety)
    endurable = (700 * 0.9 * 10 ** (1 / 30) + 120) / 1.3 * 0.1 ** (1 / 25)
    assert found.utilisation == pytest.approx(300 / (endurable / (1.15 * 1.309)), rel=1e-3)
    assert found.static_utilisation == pytest.approx(600 / 900)


def test_a_steady_stress_is_judged_statically():
    found = assessed((1000, 1000), yield_strength=1200)
    assert (found.fatigue_utilisation, found.safe_cycles) == (0, math.inf)
    assert found.utilisation == pytest.approx(1000 / (1200 / 1.5))


def hoop_history(courses, areas):
    stress = np.array(courses, float).T[..., None] * [0, 0, 1, 0]
    points = np.column_stack([np.arange(len(areas)), np.zeros(len(areas))])
    return SurfaceHistory(stress, stress[..., [0, 2]], np.array(areas), points)


def test_the_worst_point_is_that_of_most_damage_and_the_others_count_by_their_power():
    history = hoop_history([[0, -500, 0, -10], [100, 500, 50, 480]], [7.0, 3.0])
    cycle = worst_cycle(history, HaighDiagram(0.3, peened=True), 4)
    assert (cycle.amplitude, cycle.mean, cycle.point, cycle.swings) == (225, 275, (1, 0), 2)
    assert cycle.area == pytest.approx(3 + 7 * (250 * 0.7 / (225 + 0.3 * 275)) ** 4)


def test_a_face_that_is_only_pressed_has_a_compressive_mean():
    stress = np.array([[[0.0, 0, 0, 0]], [[0, -400, 0, 0]]])
    history = SurfaceHistory(stress, stress[..., [0, 2]], np.ones(1), np.zeros((1, 2)))
    assert worst_cycle(history, HaighDiagram(0.3, peened=False), 30)[:2] == (200, -200)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cycles": 500}, "below 10,000"),
        ({"stress": (1500, 1700)}, "yield strength"),
        ({"reliability": 0.999999}, "extrapolation"),
        ({"area": None}, "500 mm"),
        ({"tensile_strength": 4000}, "3200"),
        ({"stress": (-400, 0), "peening": "low"}, "compressive"),
    ],
)
def test_use_outside_the_methods_range_is_warned_of(changes, words):
    assert not assessed().warnings
    (warning,) = assessed(**changes).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"stress": None}, "`stress` or `results`"),
        ({"stress": 300}, "`stress`"),
        ({"yield_strength": 2000}, "`yield_strength`"),
        ({"fatigue_strength": 0}, "`fatigue_strength`"),
        ({"mean_sensitivity": 1}, "`mean_sensitivity`"),
        ({"slopes": (25, 6)}, "`slopes`"),
        ({"cycles": 0}, "`cycles`"),
        ({"area": -5}, "`area`"),
        ({"peening": "hard"}, "`peening`"),
        ({"reliability": 1e-4}, "`reliability`"),
        ({"static_safety": (0.5, 0.67)}, "`static_safety`"),
        ({"surface_factor": 6.3}, "`surface_factor`"),
        ({"fatigue_strength": 1700}, "`fatigue_strength`"),
        ({"shear": "no"}, "`shear`"),
        ({"slopes": np.array(6)}, "`slopes`"),
        ({"scatter": 0.8}, "`scatter`"),
        ({"tool": "ring"}, "`tool`"),
    ],
)
def test_impossible_input_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        assessed(**changes)
