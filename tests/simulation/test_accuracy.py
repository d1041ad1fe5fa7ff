"""Risks on default settings that were once far too low, and the numerical range."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pollux_py import load_case, run
from pollux_py.errors import SolverError
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.simulation import passes
from pollux_py.simulation.assessing.assessor import refined_assessor
from pollux_py.simulation.run import run as forge
from pollux_py.simulation.state import DieLoading
from pollux_py.tooling.die_set import DieSet
from pollux_py.verification.checks import without_returns

CASES = Path(__file__).parents[1] / "cases"
GROOVE_RISK = 7.6e-8  # Pollux 0.1.0 with refine = 2 and refine_steps = 8
# The tooling for which the finer runs here were made.
PAPERS_DIES = {"process.solver.dies": "rigid", "process.tools.upper.support.can_lift": False}


def example(name, overrides=None):
    return case_from_files(name, example_files(name), overrides)


@pytest.fixture(scope="module")
def groove():
    return run(load_case(CASES / "ring-in-groove", PAPERS_DIES))


def test_a_risk_that_rises_tenfold_in_the_last_hundredth_of_the_stroke(groove):
    die = groove.tools["upper"]
    assert die.failure_probability == pytest.approx(GROOVE_RISK, rel=0.1)
    low, high = die.failure_probability_range
    assert low < GROOVE_RISK < high < 1.5 * low


def test_the_probability_does_not_depend_on_the_limit(groove):
    limited = run(
        load_case(CASES / "ring-in-groove", PAPERS_DIES | {"fracture.limit": 6e-8}), stop=False
    )
    assert limited.status == "limit_exceeded"
    assert limited.tools["upper"].failure_probability == groove.tools["upper"].failure_probability


def test_the_risk_where_the_slip_along_a_hot_fit_turns_round():
    """With refine = 2 it is 9.1e-9. A mesh that is not refined at that point gives 6e-11."""
    case, unloaded = load_case(CASES / "hot-flange"), DieLoading({}, ())
    dies = refined_assessor(case, DieSet(case), {"insert": [unloaded]}).assess(unloaded).bodies
    assert dies["insert"].assessment.risk == pytest.approx(9.1e-9, rel=0.1, abs=0)


@pytest.mark.parametrize(("fillet", "risk"), [(3, 2.727), (5, 0.1270)])
def test_the_range_under_a_given_pressure_is_narrow_and_holds_calculix(fillet, risk):
    die = run(example("die-block", {"fillet": fillet})).tools["die"]
    low, high = (-math.log1p(-end) for end in die.failure_probability_range)
    assert low < risk < high < 1.1 * low


def test_the_risk_at_the_moving_edge_of_a_contact_peaks_before_the_tension_does():
    """With refine = 3 it is 4.3e-4. A die refined for its highest tension alone gives 2.5e-4."""
    die = run(load_case(CASES / "ring-under-a-step")).tools["upper"]
    assert die.failure_probability == pytest.approx(4.3e-4, rel=0.2)


def test_the_last_band_of_contact_does_not_tear_at_a_die_that_lets_go():
    history = run(load_case(CASES / "ring-that-sticks", {"geometry.mesh.refine": 0.6})).history
    risks, forces = history["upper.failure_probability"], history["force_N"]
    nearly_off = (history["returning"] > 0) & (forces < forces.max() / 2)
    assert 0 < risks[nearly_off].max() < 0.2 * risks.max()


def sharp_block(**keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return run(example("die-block", {"fillet": 0, "fracture.tools.die.volume.sigma0": 9000} | keys))


def test_the_risk_at_a_sharp_corner_converges():
    default, fine = (sharp_block(geometry__mesh__refine=n) for n in (1, 3))
    ratio = default.tools["die"].failure_probability / fine.tools["die"].failure_probability
    assert ratio == pytest.approx(1, abs=0.1)


def test_the_peak_at_a_sharp_corner_goes_with_the_flaw_as_williams_found():
    """Williams (1952): in a right-angled notch, the stress goes as distance**-0.4555."""
    small, large = (
        sharp_block(fracture__tools__die__flaw_size=a).tools["die"] for a in (0.02, 0.04)
    )
    assert math.log2(small.peak_stress_MPa / large.peak_stress_MPa) == pytest.approx(
        0.4555, abs=0.03
    )


def test_a_die_that_cannot_be_meshed_finely_enough_gets_no_verdict(monkeypatch):
    def fail(*_):
        raise SolverError("no mesh")

    monkeypatch.setattr(DieSet, "refined", fail)
    result = sharp_block()
    assert (
        result.status == "failed"
        and "no mesh" in result.message
        and result.judgement == "no verdict"
    )


def disc_with(monkeypatch, change):
    """change: from the run after an increment, and the level of its pass, to what is returned."""
    solve = passes.next_increment

    def changed(model, state, plan):
        return change(solve(model, state, plan), max((each.level for each in plan), default=0))

    with monkeypatch.context() as patched:
        patched.setattr(passes, "next_increment", changed)
        return run(example("turbine-disc", {"geometry.mesh.refine": 0.5}), stop=False)


def failing_in(*levels):
    def change(state, level):
        if level in levels:
            raise SolverError("no way")
        return state

    return change


def test_the_third_pass_stands_in_for_a_second_that_fails(monkeypatch):
    whole, mended = (disc_with(monkeypatch, failing_in(*levels)) for levels in ((), (1,)))
    assert mended.finished and mended.forging.differences
    low, high = whole.tools["upper"].failure_probability_range
    assert low < mended.tools["upper"].failure_probability < high


def test_the_first_pass_alone_gives_no_verdict(monkeypatch):
    rough = disc_with(monkeypatch, failing_in(1, 2))
    assert rough.status == "failed" and "no way" in rough.message
    assert rough.tools["upper"].failure_probability > 0 and rough.judgement == "no verdict"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda state: state._replace(totals=replace(state.totals, fold=(1.0, 1.0))),
        lambda state: failing_in(0)(state, 0),
    ],
    ids=["fold", "failure"],
)
def test_what_only_the_first_pass_meets_does_not_end_the_run(monkeypatch, spoil):
    def late_in_first_pass(state, level):
        return spoil(state) if level == 0 and state.forging.clock.done > 0.9 else state

    whole, cleared = (disc_with(monkeypatch, each) for each in (failing_in(), late_in_first_pass))
    assert cleared.finished and cleared.status == whole.status
    low, high = whole.tools["upper"].failure_probability_range
    assert low < cleared.tools["upper"].failure_probability < high


def test_a_forging_cut_off_where_only_the_first_pass_has_been_has_no_measured_difference():
    seen = []
    case = example("turbine-disc", {"geometry.mesh.refine": 0.5})
    forge(case, stop=False, on_progress=lambda *now: seen.append(now))
    model, (whole, _) = seen[-1]
    assert passes.cut_off(model, whole, whole.run.number).differences == whole.differences != {}
    assert passes.cut_off(model, whole, 5).differences == {}


def test_a_remesh_does_not_jolt_the_force():
    """Each increment's force lies on the line between its neighbours'."""
    keys = {"process.stages.0.stroke": 5, "geometry.mesh.refine_steps": 2}
    result = without_returns(forge(example("cup", keys), stop=False, remesh_every=5))
    strokes, forces = result.history["stroke_mm"], np.log(result.history["force_N"])
    steps = np.flatnonzero((result.history["remeshed"] > 0) & (strokes > 2.5) & (strokes < 4.9))
    jolts = [
        forces[k] - np.interp(strokes[k], strokes[[k - 1, k + 1]], forces[[k - 1, k + 1]])
        for k in steps
    ]
    assert len(jolts) > 5 and abs(np.mean(jolts)) < 1e-3


def test_the_force_on_a_cone_goes_with_the_square_of_its_depth():
    """Kick's law, which follows from similarity alone."""
    files = {
        "geometry.toml": b"""
            workpiece.outline = [[0, -25], [25, -25], [25, 0], [0, 0]]
            tools.cone.outline = [[0, 0], [10, 3.58], [10, 10], [0, 10]]
            tools.base.outline = [[0, -30], [30, -30], [30, -25], [0, -25]]""",
        "process.toml": b"""
            materials.metal.E = 65000
            materials.metal.nu = 0.33
            materials.metal.flow = { law = "power", K = 400, strain_exponent = 0.1 }
            workpiece.material = "metal"
            tools = { cone.friction.law = "none", base.friction.law = "stick" }
            stages = [{ moving = "cone", stroke = 1, speed = 1, increments = 40 }]""",
    }
    history = without_returns(run(case_from_files("cone", files))).history
    curvature = (history["force_N"] / history["stroke_mm"] ** 2)[history["stroke_mm"] >= 0.5]
    assert curvature == pytest.approx(np.full(len(curvature), curvature.mean()), rel=0.03)


def test_the_risk_on_flat_dies_rises_smoothly_as_the_contacts_edge_passes_their_nodes():
    """With refine = 2 and refine_steps = 2 it ends at 1.71e-4."""
    result = without_returns(run(load_case(CASES / "slippery-upsetting", PAPERS_DIES)))
    history = result.history["upper.failure_probability"]
    assert history.max() == pytest.approx(1.71e-4, rel=0.12)
    assert (history > 0.75 * np.maximum.accumulate(history))[history > 1e-5].all()


def test_a_tool_that_is_still_approaching_draws_no_heat():
    """Free travel ends with the tool on the billet, but has had no time in contact."""
    overrides = {
        "geometry.mesh.refine": 0.4,
        "geometry.tools.upper.outline": [[0, 31], [55, 31], [55, 60], [0, 60]],
        "process.stages": [{"moving": "upper", "stroke": 1.001, "speed": 10}],
        "process.tools.upper.contact_conductance": "1000 kW/(m^2 K)",
    }
    history = run(example("hot-billet", overrides)).history
    hottest = history["upper.max_temperature_K"][history["stroke_mm"] <= 1][-1]
    # Radiation alone: 2 q sqrt(t / pi) / effusivity, with q = 0.23 W/mm^2 from a black body.
    assert hottest - 473.15 < 2 * 0.23e6 * math.sqrt(0.1 / math.pi) / 8450
