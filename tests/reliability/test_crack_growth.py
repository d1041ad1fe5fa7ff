import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from pollux_py.assessment.cycle_risk import add_snapshots, turning_risk
from pollux_py.curves import Curve, constant
from pollux_py.records.increments import RiskPoints
from pollux_py.reliability.crack_growth import (
    CrackGrowth,
    Exposure,
    add_exposure,
    mean_power,
    needed_strength,
)
from pollux_py.reliability.flaws import Fracture, Weibull
from pollux_py.reliability.lifetime import Lifetime, static_risk
from pollux_py.reliability.stress_history import (
    FlawPopulation,
    PointLoads,
    extend_history,
    significant_indices,
)
from pollux_py.verification.crack_growth import exposure_to

GROWTH = CrackGrowth(30, constant(math.log(320)))
FLAWS = Weibull(12, 400, 1)


def loads(*stresses, temperature=300.0):
    return PointLoads(np.array(stresses, dtype=float), np.full(len(stresses), temperature))


def lifetime(fracture, instants, growth=GROWTH, hold=1000.0):
    population = FlawPopulation("volume", fracture, np.ones(len(instants[0].stress)))
    history = None
    for instant in instants:
        history = extend_history(history, population, (None, instant), hold, growth)
    return Lifetime(population, history, growth and growth.N)


def test_a_steady_stress_and_a_sine_wave():
    steady = exposure_to(np.array([200.0, 200.0]), 1000)
    assert needed_strength(steady, 1, 30) == pytest.approx(304.132, abs=5e-4)
    tenth = exposure_to(np.array([200.0, 200.0]), 100)
    assert needed_strength(tenth, 10, 30) == pytest.approx(304.132, abs=5e-4)
    wave = exposure_to(np.sin(np.linspace(0, np.pi, 5001)) ** 2, 1)
    assert wave.damage * 320 == pytest.approx(0.102578, abs=5e-7)


@pytest.mark.parametrize(
    "ends", [(0, 1), (1, 0.9), (-2, 1), (1, 1), (1, 1 - 1e-12), (-1, -2), (0, 0)]
)
def test_a_ramp_is_integrated_exactly(ends):
    start, end = ends
    expected = quad(lambda t: max(start + (end - start) * t, 0) ** 30, 0, 1, epsabs=1e-12)[0]
    assert mean_power(*np.array(ends, dtype=float)[:, None], 30) == pytest.approx(expected, 1e-7)


def test_no_overflow_at_a_high_exponent():
    stress = np.array([5000.0])
    exposure = add_exposure(
        Exposure(np.zeros(1), np.zeros(1)), (stress, stress), (1e-3, 1e-3), 1e4, 200
    )
    expected = 5000 * math.exp(math.log(1e12 * 1e4 * 5000**2 / 1e-3) / 198)
    assert needed_strength(exposure, 1e12, 200) == pytest.approx(expected)


@pytest.mark.parametrize("criterion", ["max_principal", "normal_stress_averaging", "batdorf"])
@pytest.mark.parametrize("threshold", [0, 250])
def test_every_criterion_agrees_in_uniaxial_tension(criterion, threshold):
    found = lifetime(Fracture(criterion, Weibull(12, 400, 1, threshold)), [loads([0, 200, 0, 0])])
    if criterion == "max_principal":
        assert found.risk(1) == pytest.approx(((304.132 - threshold) / 400) ** 12, rel=1e-4)
    still = lifetime(found.population.fracture, [loads([0, 300, 0, 0])], None)
    service, proof = ((300 - threshold) / 400) ** 12, ((290 - threshold) / 400) ** 12
    assert still.risk(1) == pytest.approx(service, rel=1e-3)
    tested = still.proof_stresses(loads([0, 290, 0, 0]))
    assert still.risk(1, tested) == pytest.approx(service - proof, rel=1e-3)
    assert static_risk(still.population, loads([0, 290, 0, 0])) == pytest.approx(proof, rel=1e-3)
    assert math.exp(still.log_risk(1)(8)) == pytest.approx(service ** (8 / 12), rel=1e-2)


def test_a_proof_is_clipped_at_each_point():
    found = lifetime(Fracture("max_principal", FLAWS), [loads(*[[0, 200, 0, 0]] * 2)], None)
    proof = found.proof_stresses(loads([0, 400, 0, 0], [0, 0, 0, 0]))
    assert found.risk(1, proof) == pytest.approx(0.5**12)


def test_a_proof_is_clipped_in_each_direction():
    found = lifetime(Fracture("normal_stress_averaging", FLAWS), [loads([200, 0, 0, 0])], None)
    across, along = (found.proof_stresses(loads(s)) for s in ([0, 220, 0, 0], [220, 0, 0, 0]))
    assert found.risk(1, across) == pytest.approx(0.5**12, rel=0.01)
    assert found.risk(1, along) == 0


def test_a_hot_spot_that_moves_keeps_its_damage():
    instants = [loads([0, 200, 0, 0], [0, 1, 0, 0]), loads([0, 1, 0, 0], [0, 200, 0, 0])]
    found = lifetime(Fracture("max_principal", FLAWS), instants)
    assert found.risk(1) == pytest.approx(2 * (304.132 / 400) ** 12, rel=1e-4)


def test_ramps_between_hot_spots_are_integrated_whole():
    population = FlawPopulation("volume", Fracture("max_principal", FLAWS), np.ones(2))
    instants = [loads([0, a, 0, 0], [0, b, 0, 0]) for a, b in ((0, 0), (200, 0), (0, 200), (0, 0))]
    history = None
    for pair in pairwise(instants):  # each of a point's two ramps counts for 1 / (N + 1)
        history = extend_history(history, population, pair, 500 * 31, GROWTH)
    expected = 2 * (304.132 / 400) ** 12
    assert Lifetime(population, history, 30).risk(1) == pytest.approx(expected, rel=1e-4)


def test_strength_and_growth_follow_the_temperature():
    flaws = Weibull(Curve((300, 1300), (20, 12)), Curve((300, 1300), (800, 400)), 1)
    growth = CrackGrowth(30, Curve((300, 1300), (math.log(1e9), math.log(320))))
    instants = [loads([0, 200, 0, 0], temperature=kelvin) for kelvin in (300.0, 1300.0, 300.0)]
    found = lifetime(Fracture("max_principal", flaws), instants, growth)
    hot = (304.132 / 400) ** 12
    assert found.risk(1) == pytest.approx(hot, rel=1e-4)
    cold_proof = found.proof_stresses(loads([0, 650, 0, 0]))
    assert found.risk(1, cold_proof) == pytest.approx(hot - (650 / 800) ** 20, rel=1e-4)


@pytest.mark.parametrize(("second", "added"), [([0, 200, 0, 0], 1), ([200, 0, 0, 0], 0)])
def test_each_direction_counts_at_its_own_worst_instant(second, added):
    fracture, snapshots = Fracture("normal_stress_averaging", FLAWS), ()
    for stress in ([200, 0, 0, 0], second):
        points = {"volume": RiskPoints(np.array([stress], dtype=float), 300.0, np.ones(1))}
        snapshots = add_snapshots(snapshots, fracture, points, np.ones(1), 1.0)
    assert turning_risk(snapshots, fracture, 1.0) == pytest.approx(added, abs=0.002)


def test_a_sample_stands_for_many_turning_points():
    fracture, snapshots = Fracture("normal_stress_averaging", FLAWS), ()
    risks = np.random.default_rng(2).random(5000) ** 4
    for stress in ([200.0, 0, 0, 0], [0, 200.0, 0, 0]):
        points = {"volume": RiskPoints(np.tile(stress, (5000, 1)), 300.0, np.ones(5000))}
        snapshots = add_snapshots(snapshots, fracture, points, risks, risks.sum())
    assert turning_risk(snapshots, fracture, risks.sum()) == pytest.approx(risks.sum(), rel=0.005)


def test_what_is_dropped_stays_within_its_share():
    shares = np.random.default_rng(1).random(5000) ** 12
    kept = significant_indices(shares, 0.01)
    assert 0.003 < shares.sum() - shares[kept].sum() <= 0.01
