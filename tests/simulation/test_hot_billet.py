"""The coupled example: its energy, its temperature bounds, and what preheating does."""

import pytest

from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.simulation.run import run


@pytest.fixture(scope="module")
def results():
    coarse = {"geometry.mesh.refine": 0.6, "geometry.mesh.refine_steps": 0.5}
    files = example_files("hot-billet")
    return [run(case_from_files("hot", files, coarse | {"preheat": t})) for t in (20, 600)]


def test_energy_balance_closes(results):
    for result in results:
        assert result.status == "completed"
        assert abs(result.energy_balance["error"]) < 0.01


def test_temperatures_stay_between_the_air_and_the_billet_with_its_plastic_heat(results):
    history = results[0].history
    for body in ("workpiece", "upper", "lower"):
        assert history[f"{body}.min_temperature_K"].min() >= 293.15 - 1e-6
        assert history[f"{body}.max_temperature_K"].max() < 1423.15 + 40


def test_preheating_lowers_the_risk_from_thermal_shock(results):
    cold, warm = (result.tools["lower"].failure_probability for result in results)
    assert warm < cold / 100


def test_a_die_that_heats_beyond_its_materials_range_is_warned_of(results):
    steel = {"process.tools.lower.material": "h13", "preheat": 500}
    changes = steel | {"geometry.mesh.refine": 0.4, "process.stages.0.stroke": 2}
    found = run(case_from_files("hot", example_files("hot-billet"), changes), stop=False)
    assert any("a part of die 'lower' is at" in warning for warning in found.warnings)
    assert not any("library's values" in warning for warning in results[1].warnings)
