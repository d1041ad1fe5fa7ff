"""What `save` writes, `load_result` gives back. tests/test_stored_formats.py has older results."""

import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pollux_py
from pollux_py import InputError, load_result
from pollux_py.case.warning_records import WarningRecord
from pollux_py.output.files.summary import summary_json
from pollux_py.output.plots.gallery import run_drawings
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.records.fields import field_names

COARSE = {"geometry.mesh.refine": 0.4, "geometry.mesh.refine_steps": 0.3}
CHANGES = {"shrink-ring": {"warmth": 150}}
FLAWS = {"criterion": "batdorf", "volume": {"m": 9, "sigma0": 600, "reference": "1 mm^3"}}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    @cache
    def run_and_save(name):
        case = case_from_files(name, example_files(name), COARSE | CHANGES.get(name, {}))
        result, folder = pollux_py.run(case, stop=False), tmp_path_factory.mktemp(name)
        pollux_py.save(result, folder)
        return result, folder

    return run_and_save


@pytest.fixture
def ring(saved, tmp_path):
    return shutil.copytree(saved("shrink-ring")[1], tmp_path / "results")


@pytest.mark.parametrize("name", ["shrink-ring", "hot-billet", "fold", "compression", "die-life"])
def test_a_result_comes_back_whole(saved, name):
    result, folder = saved(name)
    stored = load_result(folder)
    assert stored.lacks == {}
    assert summary_json(stored) == summary_json(result)
    assert stored.increments == result.increments
    assert dict(run_drawings(stored)).keys() == dict(run_drawings(result)).keys()
    for body, fields in result.frames[-1].fields.items():
        for field in set(field_names(fields)) - {"principal_direction"}:
            for increment in (None, "assembled"):
                found, expected = (r.field(body, field, increment) for r in (stored, result))
                scale = max(np.abs(expected.values).max(), field.endswith(("stress", "ment")))
                assert np.abs(found.values - expected.values).max() <= 2e-4 * scale, field
                assert found.nodes == pytest.approx(expected.nodes, abs=1e-4)


def test_a_stored_result_can_be_saved_again(saved, tmp_path):
    folder = saved("hot-billet")[1]
    pollux_py.save(load_result(folder), tmp_path)
    assert {path.name for path in tmp_path.rglob("[!.]*")} == {
        p.name for p in folder.rglob("[!.]*")
    }
    assert (tmp_path / "history.csv").read_bytes() == (folder / "history.csv").read_bytes()


@pytest.mark.parametrize(
    ("name", "fracture"),
    [
        ("hot-billet", {"tools": {"lower": FLAWS}}),
        ("shrink-ring", {"limit": 0.1, "tools": {"insert": FLAWS}}),
        ("compression", {"workpiece": FLAWS | {"criterion": "max_absolute"}}),
    ],
)
def test_a_stored_result_is_reassessed_as_the_live_one(saved, name, fracture):
    result, folder = saved(name)
    found, expected = (pollux_py.reassess(r, fracture) for r in (load_result(folder), result))
    [column] = [key for key in expected.history if key.endswith("failure_probability")]
    assert expected.history[column].max() > 0
    assert found.history[column] == pytest.approx(expected.history[column], rel=2e-3, abs=1e-20)
    assert found.judgement == expected.judgement


def test_a_result_without_its_report_says_what_it_lacks(saved, tmp_path):
    result = saved("shrink-ring")[0]
    pollux_py.save(result, tmp_path, report=False)
    stored = load_result(tmp_path)
    assert (stored.tools, stored.verdict) == (result.tools, result.verdict)
    assert list(stored.lacks) == ["case", "fields", "loads"]
    for needs_more in (
        lambda: stored.field("insert", "hoop_stress"),
        lambda: pollux_py.reassess(stored, {}),
        lambda: pollux_py.plot(stored, "die_stress"),
        lambda: pollux_py.save(stored, tmp_path / "again"),
    ):
        with pytest.raises(InputError, match="lacks .*--no-report"):
            needs_more()


def test_an_edited_case_is_not_taken_for_the_one_that_ran(ring):
    path = ring / "case-as-run/process.toml"
    path.write_text(path.read_text().replace("700", "70"))
    stored = load_result(ring)
    assert "process.toml has been changed" in stored.lacks["case"]
    with pytest.raises(InputError, match="lacks"):
        pollux_py.reassess(stored, {"tools": {"insert": FLAWS}})


@pytest.mark.parametrize(
    ("old", "new", "is_whole"),
    [("\n", "\r\n \r\n", True), (",", ";", False), ("1", "2", False), ("\n", ",note\n", False)],
)
def test_a_table_that_was_saved_again_is_whole_or_lacking(saved, tmp_path, old, new, is_whole):
    folder = shutil.copytree(saved("fold")[1], tmp_path / "results")
    for path in (folder / "history.csv", folder / "wear.csv"):
        path.write_text(path.read_text().replace(old, new), newline="")
    stored = load_result(folder)
    assert ("history" not in stored.lacks) == is_whole
    assert ("wear" in stored.lacks) == (new in (";", "2"))
    assert stored.field("workpiece", "damage").values.max() > 0


@pytest.mark.parametrize(
    "file", ["loads.npz", "fields.pvd", "fields/increments.json", "summary.json"]
)
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_file_that_is_cut_short_is_named(ring, file, kept):
    content = (ring / file).read_bytes()
    (ring / file).write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match=file):
        load_result(ring)


@pytest.mark.parametrize(
    ("folder", "words"), [(3, "`folder`"), ("nowhere", "nowhere"), ("a\0", "a")]
)
def test_a_wrong_folder_is_refused(folder, words):
    with pytest.raises(InputError, match=words):
        load_result(folder)


@pytest.fixture(scope="module")
def other_ring(tmp_path_factory):
    changes = COARSE | {"warmth": 100, "process.stages.0.pressures.0.value": 650}
    case = case_from_files("shrink-ring", example_files("shrink-ring"), changes)
    pollux_py.save(pollux_py.run(case, stop=False), folder := tmp_path_factory.mktemp("other"))
    return folder


@pytest.mark.parametrize(
    "file", ["loads.npz", "fields/insert_0001.vtu", "fields/increments.json", "summary.json"]
)
def test_another_runs_file_is_refused_by_its_digest(ring, other_ring, file):
    shutil.copy(other_ring / file, ring / file)
    with pytest.raises(InputError, match=f"{Path(file).name}: its digest"):
        load_result(ring)


def test_the_summary_of_a_run_with_the_same_history_is_refused(saved, ring, tmp_path):
    other = replace(
        saved("shrink-ring")[0], warning_records=(WarningRecord("stroke_end", "other"),)
    )
    pollux_py.save(other, tmp_path, report=False)
    shutil.copy(tmp_path / "summary.json", ring)
    with pytest.raises(InputError, match="summary.json: its digest"):
        load_result(ring)


@pytest.mark.parametrize(
    ("sample", "file"), [("0.2.0/ring", "loads.npz"), ("format-1/ring/run", "fields/ring_0001.vtu")]
)
def test_another_runs_file_is_refused_among_older_results(other_ring, tmp_path, sample, file):
    folder = shutil.copytree(Path(__file__).parents[2] / "stored" / sample, tmp_path / "old")
    shutil.copy(other_ring / file, folder / file)
    with pytest.raises(InputError, match=f"{Path(file).name}: its digest"):
        load_result(folder)


def test_results_open_with_other_line_ends_and_without_their_hidden_record(ring):
    for path in (ring / "fields.pvd", *ring.glob("fields/*"), *ring.glob("case-as-run/*")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert load_result(ring).lacks == {}
    (ring / ".pollux-files.json").unlink()
    assert load_result(ring).lacks == {}
