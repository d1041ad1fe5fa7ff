"""No default hides a risk.

Unless a source is named, a value is that of Pollux 0.2.0 with the missing option written out.
That version held every die fast, so a test that uses one of its values does so too.
"""

from pathlib import Path

import numpy as np
import pytest

import pollux_py
from pollux_py.cli.main import main
from pollux_py.errors import InputError
from pollux_py.output.stored.earlier_defaults import case_as_run
from pollux_py.records.pass_rule import passes
from pollux_py.verification.dies.stacks import box

CASES = Path(__file__).parents[1] / "cases"
HELD_FAST = {"process.tools.die.support.can_lift": False}
BRITTLE = {
    "criterion": "independent_action",
    "volume": {"m": 12, "sigma0": 600, "reference": "1 mm^3"},
}


def run(name, overrides=None):
    return pollux_py.run(pollux_py.load_case(CASES / name, overrides), stop=False)


def cycle(name, overrides=None, die="die"):
    return run(name, overrides).tools[die].cycle_probability


def upsetting(billet, die, stages, **process):
    """A billet 10 mm across and 10 mm high, between a die and a rigid platen."""
    geometry = {
        "workpiece": box(0, 5, 0, 10),
        "tools": {"upper": box(0, 14, 10, 18), "lower": box(0, 14, -8, 0)},
    }
    friction = {"friction": {"law": "coulomb", "mu": 0.1}}
    lower = friction | {key: die[key] for key in die if key == "temperature"}
    tables = {"workpiece": billet, "tools": {"upper": die | friction, "lower": lower}}
    fracture = {"limit": 1e-4, "tools": {"upper": BRITTLE}}
    return pollux_py.make_case(geometry, tables | {"stages": stages} | process, fracture)


def stroke(speed, length=3):
    return {"moving": "upper", "stroke": length, "speed": speed}


def test_a_hot_billet_on_warm_dies_gets_its_thermal_shock():
    held = {f"process.tools.{name}.support.can_lift": False for name in ("upper", "lower")}
    held["process.solver.dies"] = "rigid"
    held["process.materials.c45"] = {"base": "c45", "flow": {"strain_offset": 0, "rate_offset": 0}}
    assert cycle("hot-billet-without-heat", held, "lower") == pytest.approx(1e-3, rel=0.2)
    default = run("hot-billet-without-heat")
    assert default.tools["lower"].cycle_probability > 1e-3 and not default.warnings
    assert cycle("hot-billet-without-heat", held | {"process.solver.heat": False}, "lower") < 1e-5


def test_check_lists_the_typical_values_that_it_takes(tmp_path, capsys):
    assert main(["check", str(CASES / "hot-billet-without-heat"), "--out", str(tmp_path)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "convection: 15 W/(m^2 K), a typical value" in printed
    assert "contact conductance: 2 to 20 kW/(m^2 K), from 0 MPa to 150 MPa, typical" in printed


OWN = {
    "metal": {"E": 2e5, "nu": 0.3, "flow": {"law": "power", "K": 600, "strain_exponent": 0.2}},
    "ceramic": {"E": 3e5, "nu": 0.27},
}
STEEL, CARBIDE = {"material": "low_carbon_steel"}, {"material": "wc_co15"}
HOT_STEEL = {"material": "c45", "temperature": "1100 degC"}


@pytest.mark.parametrize(
    ("billet", "die", "speed", "heated"),
    [
        (STEEL, CARBIDE, 100, True),
        (STEEL, CARBIDE, 1e-3, False),
        ({"material": "metal"}, CARBIDE, 100, False),
        (STEEL, {"material": "ceramic"}, 100, False),
        (HOT_STEEL, {"material": "silicon_nitride"}, 0.01, False),
        (HOT_STEEL, {"material": "silicon_nitride", "temperature": "1000 degC"}, 0.01, True),
    ],
)
def test_heat_is_computed_where_it_matters(billet, die, speed, heated):
    assert (upsetting(billet, die, [stroke(speed)], materials=OWN).heat is not None) == heated


def test_a_steel_ring_without_thermal_data_does_not_keep_the_heat_from_its_insert(example):
    steel = {"process.materials.h13_45hrc": {"E": 210e3, "nu": 0.3, "yield_strength": 1280}}
    coarse = {"geometry.mesh.refine": 0.4, "geometry.mesh.refine_steps": 0.4}
    result = pollux_py.run(pollux_py.load_case(example("carbide-insert"), steel | coarse))
    assert result.finished and result.tools["insert"].max_temperature_K > 298


def test_a_fast_forging_at_one_temperature_has_surroundings_at_that_temperature():
    die = {"material": "silicon_nitride", "temperature": "1100 degC"}
    result = pollux_py.run(upsetting(HOT_STEEL, die, [stroke(100)]))
    assert (
        result.tools["upper"].min_temperature_K > 1373
        and result.workpiece.mean_temperature_K > 1377
    )


@pytest.mark.parametrize(
    ("billet", "die", "materials", "words"),
    [
        (HOT_STEEL, {"material": "silicon_nitride"}, {}, 'upper.temperature.*"200 degC"'),
        (
            HOT_STEEL,
            {"material": "ceramic", "temperature": "200 degC"},
            OWN,
            "density.*heat = false",
        ),
        (
            HOT_STEEL,
            {"material": "ceramic", "temperature": "200 degC"},
            {
                "ceramic": OWN["ceramic"]
                | {
                    "density": "3200 kg/m^3",
                    "heat_capacity": "720 J/(kg K)",
                    "conductivity": "31 W/(m K)",
                }
            },
            "ceramic.expansion.*thermal stress",
        ),
    ],
)
def test_what_has_no_usual_value_is_asked_for(billet, die, materials, words):
    with pytest.raises(InputError, match=words):
        upsetting(billet, die, [stroke(100)], materials=materials)


def test_a_life_in_hot_forging_asks_for_a_cycle_time_and_needs_no_more():
    with pytest.raises(InputError, match=r"production.cycle_time.*add \[production\]"):
        pollux_py.load_case(CASES / "hot-life-without-warm-up")
    case = pollux_py.load_case(
        CASES / "hot-life-without-warm-up", {"process.production.cycle_time": 5}
    )
    assert case.production.forgings is None


def test_the_parts_of_a_fit_share_a_temperature():
    both = cycle(
        "ring-temperature-left-out", {"process.tools.ring.temperature": "200 degC"}, "insert"
    )
    assert cycle("ring-temperature-left-out", die="insert") == both == pytest.approx(0.8, rel=0.1)
    assert (
        cycle("ring-temperature-left-out", {"process.tools.ring.temperature": "20 degC"}, "insert")
        < 1e-5
    )


@pytest.mark.parametrize("dwell", ["5 s", "8 h", "1000 h"])
def test_a_dwell_of_any_length_meets_its_thermal_shock(dwell):
    found = cycle("long-dwell-misses-shock", HELD_FAST | {"process.stages.0.dwell": dwell})
    assert found == pytest.approx(3.2e-4, rel=0.05)


def test_a_dwell_begins_with_the_load_that_the_stroke_left():
    """A new mesh at that instant would lift the part off the die near the axis."""
    stages = [stroke(0.02, 1.77), {"dwell": 0.5}]
    history = pollux_py.run(upsetting(STEEL, CARBIDE, stages)).history
    first = list(history["stage"]).index(2)
    before, after = history["upper.failure_probability"][first - 1 : first + 1]
    assert after == pytest.approx(before, rel=0.1, abs=0)


def test_a_slow_approach_meets_the_shock_of_the_die_on_which_the_billet_lies():
    def lower(speed):
        raised = {"geometry.tools.upper": box(0, 60, 40, 60), "geometry.mesh.refine": 0.5}
        raised["process.stages"] = [{"moving": "upper", "stroke": 10.1, "speed": speed}]
        return cycle("hot-billet-without-heat", raised, "lower")

    assert lower(0.002) == pytest.approx(lower(0.2), rel=0.15, abs=0)


def test_a_pressure_stays_on_in_a_dwell():
    result = run("pressure-then-dwell", HELD_FAST)
    assert result.tools["die"].cycle_probability == pytest.approx(7.8e-4, rel=0.03)
    assert np.ptp(result.history["force_N"]) == 0


def test_a_pressure_that_a_dwell_keeps_on_grows_cracks_as_its_hold_would(example):
    def life(overrides):
        growth = {"crack_growth": {"N": 30, "B": "320 MPa^2 s"}, "forgings": 100}
        asked = {f"fracture.tools.die.{key}": value for key, value in growth.items()}
        pressure = [{"tool": "die", "value": 30, "between": [[0, 20], [30, 0]]}]
        stages = {"process.stages": [{"pressures": pressure}, *overrides.pop("then", [])]}
        case = pollux_py.load_case(folder, asked | stages | overrides)
        return pollux_py.run(case).tools["die"].life.failure_probability

    folder = example("die-block")
    assert life({"then": [{"dwell": 60}]}) == pytest.approx(
        life({"fracture.tools.die.hold": 60}), rel=1e-3
    )


@pytest.mark.parametrize(
    ("billet", "die", "speed", "dwell"),
    [
        (STEEL, CARBIDE, 300, 0),
        (HOT_STEEL, {"material": "silicon_nitride", "temperature": "200 degC"}, 30, 3600),
    ],
)
def test_a_default_is_never_much_below_its_most_complete_form(billet, die, speed, dwell):
    """`validation/defaults.py` draws more such forgings."""
    pressing = stroke(speed, 2)
    stages = [pressing, *[{"dwell": dwell}] * bool(dwell)]
    back = pressing | {"direction": "up", "stroke": 0.3}
    spelled_out = [pressing, *[{"dwell": dwell / 10}] * (10 * bool(dwell)), back]
    default = pollux_py.run(upsetting(billet, die, stages), stop=False)
    complete = pollux_py.run(upsetting(billet, die, spelled_out, solver={"heat": True}), stop=False)
    found, right = (each.tools["upper"].cycle_probability for each in (default, complete))
    assert default.finished and complete.finished
    assert found > 0.85 * right > 0
    assert passes(complete.judgement) or not passes(default.judgement)


def test_the_case_of_an_earlier_result_opens_with_the_defaults_that_it_was_run_with():
    def as_run(name):
        return case_as_run(CASES / name, "0.2.0")

    assert as_run("hot-billet-without-heat").heat is None
    assert as_run("ring-temperature-left-out").tools[1].temperature == pytest.approx(293.15)
    punch, _, ring = as_run("hot-life-without-warm-up").tools
    assert punch.contact_conductance.values == (11,) and ring.contact_conductance.values == (0,)
