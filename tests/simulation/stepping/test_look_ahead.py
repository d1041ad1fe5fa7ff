"""The choice of steps, on made-up risks whose peak is known."""

from dataclasses import replace

import numpy as np
import pytest

from pollux_py.errors import SolverError
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.records.increments import Assessment
from pollux_py.simulation.state import (
    BodyResults,
    ForgingState,
    ProcessClock,
    RunState,
    RunTotals,
    StepControl,
    StepOutcome,
)
from pollux_py.simulation.stepping.look_ahead import next_increment
from pollux_py.simulation.stepping.peak_error import PEAK_TOLERANCE, possible_peak

M, STEP = 12, 0.05
CASE = replace(case_from_files("disc", example_files("turbine-disc")), limit=None)


def state_at(done, stresses):
    zones = 1e-6 * np.maximum(stresses, 0.0) ** M
    found = Assessment(1.0, (0, 0), risk=zones.sum())
    bodies = BodyResults({"upper": found}, zone_risks={"upper": zones, "lower": 0 * zones})
    parts = {"tooling": None, "workpiece": None, "thermal": None}
    return ForgingState(clock=ProcessClock(done=done), bodies=bodies, flowed=True, **parts)


def follow(stresses, case=CASE, lag=0.0, fails_beyond=2.0):
    """Each increment's share of the stroke and its risk, where `stresses` gives those of zones."""

    def advance(state, request):
        step = min(STEP, request.longest, 1 - state.clock.done)
        if (done := state.clock.done + step) > fails_beyond:
            raise SolverError("no way")
        return StepOutcome(state_at(done, stresses(done - lag * step)), STEP)

    run = RunState(state_at(0.0, stresses(0.0)), StepControl(), RunTotals())
    while not run.forging.clock.stage_ended:
        outcome, control = next_increment(case, run, advance)
        passed = run.totals.limit_stroke or outcome.state.risk > case.limit_risk or None
        run = RunState(outcome.state, control, RunTotals(limit_stroke=passed))
        yield outcome.state.clock.done, outcome.state.risk


def tent(x, at, half_width):
    return 1 - abs(x - at) / half_width


@pytest.mark.parametrize("at", np.linspace(0.11, 0.93, 9))
def test_a_sharp_peak_is_found_wherever_it_lies(at):
    rows = list(follow(lambda x: [max(tent(x, at, 0.06), 0.3)]))
    assert max(risk for _, risk in rows) > 1e-6 / (1 + PEAK_TOLERANCE)
    assert len(rows) < 70  # equal steps would take over two thousand


@pytest.mark.parametrize("at", [0.321, 0.477, 0.624])
def test_a_peak_in_one_zone_is_found_under_a_higher_risk_in_another(at):
    def stresses(x):
        return [max(tent(x, at, 0.08), 0.1), 0.9 - 0.05 * x]

    peak = state_at(at, stresses(at)).risk
    assert max(risk for _, risk in follow(stresses)) > peak / (1 + PEAK_TOLERANCE)


def test_a_risk_that_lags_is_followed_to_the_end_of_the_stroke():
    *_, (done, risk) = follow(lambda x: [x], lag=0.5)
    assert done == pytest.approx(1)
    assert risk > 1e-6 / (1 + PEAK_TOLERANCE)  # the plain step gives 26 % less


def test_the_limit_only_adds_increments():
    def stresses(x):
        return [tent(x, 0.63, 0.7)]

    free, limited = list(follow(stresses)), list(follow(stresses, replace(CASE, limit=1e-8)))
    assert set(free) < set(limited)
    first = next(i for i, (_, risk) in enumerate(limited) if risk > 1e-8)
    assert limited[first][0] - limited[first - 1][0] <= 0.001


def test_a_failure_ahead_loses_no_increment():
    rows = []
    with pytest.raises(SolverError):
        rows.extend(follow(lambda x: [0.5], fails_beyond=0.52))
    assert rows[-1][0] == pytest.approx(0.5)


def test_the_bound_is_the_peak_of_two_straight_lines():
    positions = np.array([0.0, 0.1, 0.25, 0.4, 0.5])
    risks = tent(positions, 0.3, 0.5)[:, None] ** M
    assert possible_peak(positions, risks, 2, M, lags=False) == pytest.approx(1)
