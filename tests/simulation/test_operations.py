"""A progression is forged one operation at a time, and a study forges a shared one only once."""

from pathlib import Path

import numpy as np
import pytest

from pollux_py import load_case, run
from pollux_py.simulation import passes
from pollux_py.simulation.earlier_operations import operation_keys
from pollux_py.studies.cluster import task

BOLT = Path(__file__).parents[1] / "cases" / "bolt"
SHORT = {
    "geometry.mesh.refine": 0.3,
    "geometry.mesh.refine_steps": 0.25,
    "process.stages.1.stroke": 1.5,
    "process.stages.3.stroke": 0.5,
    "process.stages.5.stroke": 0.5,
    "process.stages.5.until": None,
}


@pytest.mark.parametrize(
    ("change", "shared"),
    [
        ({"i3": 0.07}, [2, 4]),
        ({"rf": 0.8}, [2, 4]),
        ({"process.tools.insert3.friction.mu": 0.1}, [2, 4]),
        ({"i2": 0.04}, [2]),
        ({"i1": 0.04}, []),
        ({"L": 39.5}, []),
        ({"process.tools.insert3.material": "wc_co15"}, []),  # its conduction sets the first step
    ],
)
def test_which_operations_a_change_leaves_as_they_are(change, shared):
    first, second = (operation_keys(load_case(BOLT, keys)) for keys in ({}, change))
    assert [stage for stage in first if first[stage] == second[stage]] == shared


@pytest.fixture
def stages_forged(monkeypatch):
    """The stage of each increment that is solved, in order."""
    stages, solve = [], passes.next_increment

    def noting(model, state, plan):
        stages.append((after := solve(model, state, plan)).forging.clock.stage)
        return after

    monkeypatch.setattr(passes, "next_increment", noting)
    monkeypatch.setattr(passes, "AGREEMENT", np.inf)
    monkeypatch.setattr(task, "_operations", {})
    return stages


def test_a_study_goes_on_from_the_last_station_and_gets_what_a_fresh_run_does(stages_forged):
    def design(**change):
        case = load_case(BOLT, SHORT | change)
        stages_forged.clear()
        return task.run_design(case.name, case.files, task.BUILD)

    design()
    changed = design(i3=0.07, rf=0.8)
    assert stages_forged[0] == 4
    fresh = run(load_case(BOLT, SHORT, i3=0.07, rf=0.8), stop=False)
    assert changed.status == fresh.status == "completed"
    for name, column in fresh.history.items():
        rounding = 1e-6 if name.endswith("_N") else 0
        assert changed.history[name] == pytest.approx(column, rel=1e-9, abs=rounding), name
    waiting = fresh.history["insert3.max_temperature_K"][fresh.history["stage"] < 5]
    assert (waiting == waiting[0]).all()
