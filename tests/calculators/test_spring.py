import math

import numpy as np
import pytest

from pollux_py import InputError, life_spring
from pollux_py.calculators.coiled_wire import coiled_wire
from pollux_py.calculators.spring import fitted_factor

# Nohut and Schneider's spring d1C6N5, of silicon nitride.
SPRING = {"wire": 1, "index": 6, "coils": 5, "force": 20, "E": 300e3, "volume": (12, 750, 1)}
# Their Tables 1 and 2, in thousandths: a row for each index from 6 to 10, and m from 8 to 16.
TABLES = {
    "volume": [
        [2.48, 1.36, 0.717, 0.454, 0.273],
        [2.92, 1.61, 0.857, 0.539, 0.326],
        [3.31, 1.85, 1.00, 0.624, 0.376],
        [4.04, 2.33, 1.26, 0.876, 0.571],
        [4.66, 2.76, 1.55, 1.08, 0.719],
    ],
    "surface": [
        [117, 93.1, 64.6, 52.3, 35.6],
        [129, 106, 79.4, 62.3, 43.0],
        [137, 114, 91.5, 71.2, 50.4],
        [147, 129, 111, 92.9, 74.5],
        [151, 141, 134, 113, 94.1],
    ],
}


def spring(**changes):
    return life_spring(**SPRING | changes)


def test_rate_lengths_and_stress_are_the_papers_equations():
    found = spring(pitch=1.6)
    rate = 120e3 / (8 * 6**3 * 5 * (1 + 0.5 / 36))
    assert found.rate_N_mm == pytest.approx(rate)
    assert (found.solid_length_mm, found.free_length_mm) == pytest.approx((6, 9))
    assert found.solid_force_N == pytest.approx(3 * rate)
    assert found.deflection_mm == pytest.approx(20 / rate)
    assert found.shear_stress_MPa == pytest.approx(8 * 20 * 6 / math.pi)
    assert found.volume_mm3 == pytest.approx(74, abs=0.05)  # as the paper states it
    assert found.area_mm2 == pytest.approx(math.pi**2 * 30)


def test_plain_torsion_has_the_closed_form_and_is_far_above_the_published_table():
    found = spring(surface=(12, 750, 1))
    plain = found.methods["plain_torsion"]
    # Pure shear carries 0.6998 of the risk of uniaxial tension, and falls off as the radius.
    assert plain.effective_volume_mm3 == pytest.approx(0.6998 * 74.022 * 2 / 14, rel=2e-4)
    assert plain.effective_volume_mm3 == pytest.approx(7.40, abs=0.005)
    assert plain.effective_area_mm2 == pytest.approx(0.6998 * 296.09, rel=2e-4)
    # Without the scaling to uniaxial tension, which is 2 m + 1:
    assert plain.effective_volume_mm3 / 25 == pytest.approx(0.296, abs=5e-4)
    tabled = 4 * TABLES["volume"][0][2] / 1000 * found.volume_mm3 / math.pi**2
    assert tabled == pytest.approx(0.0215, abs=5e-5)
    assert found.methods["published_fit"].effective_volume_mm3 == pytest.approx(tabled, rel=0.11)


def test_the_published_probability_is_the_papers_equations_24_and_27():
    load = (8 * 20 * 6 / math.pi / 750) ** 12
    volume = 4 * math.exp(0.17036 * 6 - 0.27476 * 12 - 4.87303) * 30 / 4 * load
    surface = math.exp(0.31872 * 6 - 0.18989 * 12 - 2.35129) * 30 / 2 * load
    found = spring(surface=(12, 750, 2)).methods["published_fit"]
    assert found.failure_probability == pytest.approx(1 - math.exp(-volume - surface))


@pytest.mark.parametrize(("kind", "low", "high"), [("volume", 0.72, 1.11), ("surface", 0.86, 3.3)])
def test_the_published_fits_miss_their_own_tables_as_the_manual_says(kind, low, high):
    fitted = [[fitted_factor(kind, index, m) for m in range(8, 17, 2)] for index in range(6, 11)]
    ratios = 1000 * np.array(fitted) / TABLES[kind]
    assert (ratios.min(), ratios.max()) == pytest.approx((low, high), rel=0.015)


@pytest.mark.parametrize("index", [4, 6, 12, 50])
def test_the_inside_of_a_flat_coil_has_goehners_stress(index):
    inside = coiled_wire("surface", index, 0.0).stress.max()
    series = 1 + 5 / (4 * index) + 7 / (8 * index**2) + 1 / index**3
    assert inside == pytest.approx(series, abs=index**-3)


@pytest.mark.parametrize(
    ("index", "pitch", "solid", "excess"),
    [(4, 1.5, 2.5825, 0.12), (6, 2, 2.3343, 0.05), (6, 4, 1.5653, 0.05), (10, 3, 3.3163, 0.05)],
)
def test_the_coiled_wire_is_a_little_above_a_solid_model(index, pitch, solid, excess):
    """CalculiX 2.20, by validation/spring_calculix.py."""
    found = spring(index=index, pitch=pitch, coils=1, force=1e-3, criterion="max_principal")
    assert solid < found.methods["coiled_wire"].effective_volume_mm3 < solid * (1 + excess)


def test_a_wide_coil_is_in_plain_torsion():
    coiled, plain, _ = spring(index=100, force=1).methods.values()
    assert coiled.effective_volume_mm3 == pytest.approx(plain.effective_volume_mm3, rel=0.01)


@pytest.mark.parametrize("coil", [{"index": 6}, {"index": None, "coil_diameter": 7}])
def test_the_wire_the_force_and_the_proof_that_are_named_each_just_keep_the_reliability(coil):
    given = coil | {"pitch": 2.5, "surface": (8, 1500, 1), "reliability": 0.9995}
    found, limit = spring(**given), pytest.approx(5e-4, rel=1e-6)
    assert found.failure_probability > 5e-4
    assert spring(**given, wire=found.needed_wire_mm).failure_probability == limit
    assert spring(**given, force=found.allowed_force_N).failure_probability == limit
    proved = spring(**given, proof_force=found.needed_proof_force_N)
    assert proved.failure_probability_after_proof == limit
    assert proved.proof_broken_share == pytest.approx(found.needed_proof_broken_share)
    sized = spring(**given, wire=None)
    assert (sized.wire_mm, sized.needed_proof_force_N) == (found.needed_wire_mm, 0)


def test_at_a_fixed_index_the_risk_falls_with_the_wire_to_the_power_of_2m_less_3():
    found = spring()
    ratio = math.log1p(-found.failure_probability) / math.log(0.9999)
    assert found.needed_wire_mm == pytest.approx(ratio ** (1 / 21))


def test_a_proof_takes_its_own_risk_off_that_of_the_service():
    risk = -math.log1p(-spring().failure_probability)
    after = spring(proof_force=18).failure_probability_after_proof
    assert after == pytest.approx(1 - math.exp(-risk * (1 - 0.9**12)))
    assert spring(proof_force=21).failure_probability_after_proof == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"index": 2.5}, "meant for 3 to 12"),
        ({"pitch": 1.1}, "coils meet"),
        ({"pitch": 1.6, "force": 40, "volume": (12, 600, 1)}, "No wire"),
        ({"force": 60}, "break most"),
        ({"E": 300}, "unit of E"),
        ({"pitch": 8}, "steep"),
        ({"volume": (20, 750, 1)}, "m 8 to 16"),
    ],
)
def test_use_outside_the_methods_range_is_warned_of(changes, words):
    assert not spring(pitch=1.6).warnings
    assert any(words in warning for warning in spring(**changes).warnings)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"wire": -1}, "`wire`"),
        ({"index": 1}, "`index`"),
        ({"coil_diameter": 6}, "`index` or `coil_diameter`"),
        ({"index": None, "coil_diameter": 1}, "`coil_diameter`"),
        ({"index": None, "coil_diameter": 6, "wire": None, "force": 1e5}, "`wire`"),
        ({"pitch": 0.9}, "`pitch`"),
        ({"force": math.nan}, "`force`"),
        ({"volume": None}, "`volume`"),
        ({"volume": (12, 750)}, "`volume`"),
        ({"criterion": "tresca"}, "`criterion`"),
        ({"reliability": 99.99}, "`reliability`"),
    ],
)
def test_impossible_input_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        spring(**changes)
