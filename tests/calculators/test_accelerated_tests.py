import math

import numpy as np
import pytest
from scipy.stats import binom, chi2

from pollux_py import InputError, life_test_plan

# The door hinge of Woo, O'Neal and Hassen: 1 % may fail in ten years.
HINGE = {"shape": 2, "service_load": 1.10, "test_load": 2.76, "load_exponent": 2}


def test_the_papers_hinge_needs_23669_cycles():
    plan = life_test_plan(**HINGE, life=36500, specimens=6)
    assert plan.acceleration == pytest.approx(6.30, abs=0.005)
    assert plan.cycles == pytest.approx(23669, abs=0.5)
    assert plan.confidence == pytest.approx(1 - 0.99**100)
    assert not plan.warnings


def test_the_23000_cycles_that_the_paper_ran_fall_short():
    test = life_test_plan(**HINGE, life=36500, specimens=6, cycles=23000)
    assert test.shown_life == pytest.approx(36500 * 23000 / 23669, rel=1e-4)
    assert test.falls_short and "only 97.2%" in test.warnings[0]
    assert not life_test_plan(**HINGE, life=36500, specimens=6, cycles=23669).falls_short
    assert life_test_plan(**HINGE, life=36500, cycles=23000).specimens == 7
    # At the 60 % that the paper names, they are enough.
    assert life_test_plan(**HINGE, life=36500, specimens=6, confidence=0.6).cycles < 23000


@pytest.mark.parametrize("failures", [0, 1, 3])
def test_the_papers_rule_is_its_equation_6_and_holds_at_about_60_percent(failures):
    plan = life_test_plan(**HINGE, life=36500, cycles=9000, failures=failures)
    bound = (failures + 1) / 0.01 * (36500 / ((2.76 / 1.1) ** 2 * 9000)) ** 2 + failures
    assert plan.specimens == math.ceil(bound)
    assert plan.confidence == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize(("reliability", "confidence", "count"), [(0.9, 0.9, 22), (0.95, 0.95, 59)])
def test_a_test_as_long_as_the_life_is_the_success_run(reliability, confidence, count):
    """n = ln(1 - confidence) / ln(reliability)."""
    wanted = {"reliability": reliability, "confidence": confidence}
    assert life_test_plan(shape=3, life=1e4, cycles=1e4, **wanted).specimens == count


@pytest.mark.parametrize("failures", [0, 1, 2])
def test_parts_that_just_miss_the_life_pass_no_more_often_than_the_confidence_allows(failures):
    plan = life_test_plan(**HINGE, life=36500, specimens=30, failures=failures, confidence=0.9)
    failing = 1 - 0.99 ** ((plan.acceleration * plan.cycles / 36500) ** 2)
    assert 0.08 < binom.cdf(failures, 30, failing) < 0.1 + 1e-9


def test_a_finished_test_counts_the_cycles_of_its_failures():
    """The paper's second test, by the chi-square bound on a Weibull scale of known shape."""
    ran = np.array([8000, 9000, 14000, 23000, 23000, 23000]) * (2.76 / 1.1) ** 2
    scale = math.sqrt(2 * np.sum(ran**2) / chi2.ppf(0.9, 8))
    given = HINGE | {"specimens": 6, "cycles": 23000, "confidence": 0.9}
    test = life_test_plan(**given, failed_at=[8000, 9000, 14000])
    assert test.shown_life == pytest.approx(scale * math.sqrt(-math.log(0.99)))
    assert life_test_plan(**given, failures=3).shown_life < test.shown_life


def test_the_three_questions_are_each_others_inverse():
    given = HINGE | {"failures": 1, "confidence": 0.8, "reliability": 0.95}
    cycles = life_test_plan(**given, life=5e4, specimens=9).cycles
    assert life_test_plan(**given, specimens=9, cycles=cycles).shown_life == pytest.approx(5e4)
    assert life_test_plan(**given, life=5e4, cycles=cycles).specimens == 9


def test_heat_accelerates_by_arrhenius():
    heat = {"service_temperature": 300, "test_temperature": 350, "activation_energy": 67540}
    plan = life_test_plan(**HINGE, **heat, life=1e6, specimens=6)
    factor = math.exp(0.7 / 8.617333e-5 * (1 / 300 - 1 / 350))  # 67,540 J/mol is 0.7 eV
    assert plan.temperature_factor == pytest.approx(factor, rel=1e-4)
    assert plan.acceleration == pytest.approx(6.2955 * factor, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"test_load": 1.0}, "milder"),
        ({"load_exponent": 6}, "another way"),
        ({"reliability": 0.5}, "80 %"),
        ({"specimens": 20000}, "assumed shape"),
    ],
)
def test_use_outside_the_methods_range_is_warned_of(changes, words):
    (warning,) = life_test_plan(**HINGE | {"life": 36500, "specimens": 6} | changes).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"life": None}, "two of `life`"),
        ({"specimens": None}, "two of `life`"),
        ({"specimens": 2.5}, "`specimens`"),
        ({"failures": 6}, "`specimens`"),
        ({"failures": -1}, "`failures`"),
        ({"failed_at": [5]}, "`failed_at`"),
        ({"cycles": 100, "failed_at": [500]}, "`failed_at`"),
        ({"service_temperature": 40, "test_temperature": 80, "activation_energy": 7e4}, "`serv"),
        ({"shape": 0}, "`shape`"),
        ({"confidence": 90}, "`confidence`"),
        ({"load_exponent": None}, "`load_exponent`"),
        ({"load_exponent": 1e4}, "`load_exponent`"),
        ({"test_temperature": 400}, "`service_temperature`"),
    ],
)
def test_impossible_input_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        life_test_plan(**HINGE | {"life": 36500, "specimens": 6} | changes)
