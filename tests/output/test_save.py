import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

from pollux_py import InputError, load_case, save
from pollux_py.output.files.atomic_write import RECORD, RecordedFolder, file_stems
from pollux_py.output.files.paraview import paraview_files
from pollux_py.output.files.summary import history_csv, summary_json


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


def test_the_summary_is_strict_json_with_the_documented_names(make_result):
    summary = json.loads(summary_json(make_result(volume_change=float("nan"))))
    assert summary["format"] == 1
    assert summary["volume_change"] is None
    assert summary["max_force_N"] == 2e5
    assert summary["workpiece"] == {"min_radius_mm": 0, "max_radius_mm": 25, "elements": 2}
    assert summary["tools"]["upper"]["critical_point_mm"] == [38.1213, 49.1213]


def test_the_history_keeps_every_digit_and_starts_no_formula():
    text = history_csv({"force_N": np.array([1 / 3]), '=1+1,"a".x': np.array([-1e-300])}).decode()
    header, row = csv.reader(text.splitlines())
    assert header == ["force_N", '\'=1+1,"a".x']
    assert [float(cell) for cell in row] == [1 / 3, -1e-300]


def test_another_reader_gets_the_fields_back_with_the_die_in_place(make_result, tmp_path):
    frame = make_result().frames[-1]
    (tmp_path / "die.vtu").write_bytes(dict(paraview_files([frame]))["fields/upper_0002.vtu"])
    grid, fields = meshio.read(tmp_path / "die.vtu"), frame.fields["upper"]
    np.testing.assert_array_equal(grid.cells_dict["triangle6"], fields.mesh.elements)
    np.testing.assert_array_equal(grid.points[:, :2], fields.mesh.nodes - [0, 20])
    for name in ("stress", "local_risk"):
        np.testing.assert_allclose(grid.point_data[name], fields.values[name], rtol=1e-7)
    assert grid.point_data["displacement"].shape == (9, 3)


def test_frames_of_equal_time_get_steps_of_their_own(make_result):
    frames = [replace(frame, time=0.0) for frame in make_result().frames]
    index = ElementTree.fromstring(dict(paraview_files(frames))["fields.pvd"])
    assert len({entry.get("timestep") for entry in index.iter("DataSet")}) == 3


def test_a_full_report_treats_a_tool_name_as_text(make_result, tmp_path):
    out = tmp_path / "out"
    save(make_result("../<b>$\\x$</b> 模"), out)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    plots = {"history", "forged_shape", "contact_pressure", "die_stress", "local_risk_b_x_b"}
    assert {path.stem for path in out.glob("*.png")} == {*plots, "face_b_x_b"}
    indexed = {entry.get("file") for entry in ElementTree.parse(out / "fields.pvd").iter("DataSet")}
    assert indexed == {f"fields/{path.name}" for path in out.glob("fields/*.vtu")}
    assert load_case(out / "case-as-run").parameters == {"fillet": 3}


def test_file_stems_stay_apart():
    stems = file_stems(["a b", "a/b", "A_B", "..", "x" * 300, "x" * 301])
    assert len({stem.lower() for stem in stems.values()}) == 6
    assert all(0 < len(stem) < 70 for stem in stems.values())


def test_a_rerun_removes_its_own_files_and_no_others(make_result, tmp_path):
    columns = ("time_s", "stroke_mm", "force_N", "remeshed")
    result = make_result(tools={}, history=dict.fromkeys(columns, np.array([])))
    save(result, tmp_path)
    (tmp_path / "fields" / "mine.vtu").write_text("mine")
    (tmp_path / "forged_shape.png").write_text("annotated since")
    save(result, tmp_path, report=False)
    kept = {"fields", "fields/mine.vtu", "forged_shape.png"}
    assert listing(tmp_path) == {"summary.json", "history.csv", *kept}


def test_a_damaged_record_does_not_stop_a_run(make_result, tmp_path):
    (tmp_path / RECORD).write_text("{")
    save(make_result(), tmp_path, report=False)
    assert listing(tmp_path) == {"summary.json", "history.csv"}


def test_a_run_that_computed_nothing_is_saved(make_result, tmp_path):
    history = {"stroke_mm": np.array([])}
    save(
        make_result(status="failed", frames=(), tools={}, workpiece=None, history=history), tmp_path
    )
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"
    assert not list(tmp_path.glob("*.png"))


def test_a_file_in_place_of_the_folder_is_bad_input(make_result, tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken.*it is a file"):
        save(make_result(), tmp_path / "taken")


def test_a_users_file_in_the_way_is_kept_under_another_name(tmp_path):
    for text in ("first", "second"):
        (tmp_path / "plot.png").unlink(missing_ok=True)
        (tmp_path / "plot.png").write_text(text)
        RecordedFolder(tmp_path).write("plot.png", b"new")
    found = {path.name: path.read_text() for path in tmp_path.glob("*.png")}
    assert found == {"plot.png": "new", "plot.kept-1.png": "first", "plot.kept-2.png": "second"}
