import json
from dataclasses import replace

import numpy as np
import pytest

from pollux_py.case.model import Dwell, HeatSettings, PressureStage
from pollux_py.output.files.summary import summary_json
from pollux_py.output.save import save
from pollux_py.output.text.synopsis import synopsis
from pollux_py.output.text.timeline import instant_text, share_done
from pollux_py.output.text.verdict import verdict
from pollux_py.records.increments import BodyFields


def warmed(frame):
    fields = {
        name: BodyFields(body.mesh, {**body.values, "temperature": 500 + body.mesh.nodes[:, 0]})
        for name, body in frame.fields.items()
    }
    return replace(frame, fields=fields)


@pytest.fixture
def heat_result(make_result):
    """A dwell of 80 s, then a stroke of 30 mm at 0.5 mm/s that has gone 20 mm."""
    result = make_result(energy_balance={"stored_J": -5.0, "error": -0.0025})
    stages = (Dwell(80.0), replace(result.case.stages[0], speed=0.5))
    history = {"time_s": np.array([20.0, 80, 120]), "stroke_mm": np.array([0.0, 0, 20])}
    for kind, kelvin in (("min", 473.15), ("mean", 500.0), ("max", 773.15)):
        history[f"upper.{kind}_temperature_K"] = np.full(3, kelvin)
    extremes = {"min_temperature_K": 473.15, "max_temperature_K": 773.15}
    return replace(
        result,
        case=replace(result.case, stages=stages, heat=HeatSettings()),
        tools={"upper": replace(result.tools["upper"], **extremes)},
        workpiece=replace(result.workpiece, mean_temperature_K=673.15, **extremes),
        history={**result.history, **history},
        frames=tuple(map(warmed, result.frames)),
    )


def past_limit(result, stroke, probabilities):
    history = {**result.history, "upper.failure_probability": np.array(probabilities)}
    return replace(result, status="limit_exceeded", limit_stroke_mm=stroke, history=history)


def test_a_run_without_heat_says_nothing_of_it(make_result):
    text = summary_json(make_result()).decode()
    assert "temperature" not in text and "energy" not in text


def test_temperatures_reach_the_summary_the_verdict_the_fields_and_the_plots(heat_result, tmp_path):
    save(heat_result, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["tools"]["upper"]["max_temperature_K"] == 773.15
    assert summary["workpiece"]["mean_temperature_K"] == 673.15
    assert summary["energy_balance"] == {"stored_J": -5.0, "error": -0.0025}
    assert (summary["time_s"], summary["limit_time_s"]) == (120, None)
    assert "temperature 200 to 500 °C" in summary["verdict"]
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "400 °C on average" in report and "off by 0.25 %" in report
    assert 'Name="temperature"' in (tmp_path / "fields/upper_0002.vtu").read_text()
    assert {"temperature.png", "temperature_history.png"} <= {p.name for p in tmp_path.iterdir()}


def test_a_limit_passed_before_the_press_moves_is_put_down_to_heat(heat_result):
    found = verdict(past_limit(heat_result, 0.0, [1e-3, 1e-5, 1e-6]))
    assert "after 20 s of the 80 s dwell in stage 1" in found.headline
    assert "thermal" in str(found) and "larger radius" not in str(found)


def test_a_limit_passed_in_the_stroke_gives_stroke_and_time(heat_result):
    found = verdict(past_limit(heat_result, 15.0, [0, 1e-5, 1e-3]))
    assert "at 15 mm of the 30 mm stroke (110 s from the start)" in found.headline
    assert "thermal" not in str(found)


def test_a_pressure_after_a_dwell_is_not_taken_for_the_dwell(heat_result):
    case = replace(heat_result.case, stages=(Dwell(80.0), PressureStage(())))
    assert instant_text(case, 0.0, 80.0) == " at 80 s"


def test_the_synopsis_and_the_progress_know_a_dwell(heat_result):
    assert "stage 1: dwell for 80 s" in list(synopsis(heat_result.case, {}))
    assert share_done(heat_result.case, replace(heat_result.frames[1], stage=0, time=40.0)) == 0.25
    assert share_done(heat_result.case, replace(heat_result.frames[1], stage=1, time=110.0)) == 0.75
