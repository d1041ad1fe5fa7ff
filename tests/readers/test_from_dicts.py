import tomllib
from pathlib import Path

import numpy as np
import pytest

from pollux_py import InputError, load_case, make_case
from pollux_py.readers.examples import example_names

INPUTS = Path(__file__).parents[2] / "inputs"
FORGING = Path(__file__).parents[1] / "stored/format-1/forging"


def dicts(folder):
    paths = (folder / f"{name}.toml" for name in ("geometry", "process", "fracture"))
    return [tomllib.loads(path.read_text("utf-8")) for path in paths if path.exists()]


def contents(case):
    files = case.files.items()
    return {n: tomllib.loads(c.decode()) if n.endswith(".toml") else c for n, c in files}


@pytest.mark.parametrize("folder", [*(INPUTS / name for name in example_names()), FORGING])
def test_dicts_give_the_case_that_the_files_do(folder):
    made, loaded = make_case(*dicts(folder), name="mine", folder=folder), load_case(folder)
    assert contents(made) == contents(loaded)
    assert (made.name, made.limit, made.warnings) == ("mine", loaded.limit, loaded.warnings)


def test_numpy_tuples_and_none_are_taken_and_the_dicts_are_not_kept():
    geometry, process, fracture = dicts(INPUTS / "turbine-disc")
    geometry["workpiece"]["outline"] = np.array(geometry["workpiece"]["outline"])
    geometry["parameters"]["fillet"] = np.float32(4.5)
    process["stages"] = tuple(process["stages"])
    case = make_case(geometry, process, fracture | {"limit": None})
    geometry["parameters"]["fillet"] = 1
    assert (case.parameters["fillet"], case.limit) == (4.5, None)


def holding_itself():
    table = {}
    table["tools"] = table
    return table


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        ("inputs/cup", "`geometry`: .*expected a dict"),
        ({"tool": {}}, 'geometry.toml: tool: unknown key; did you mean "tools"'),
        ({"tools": {1: {}}}, "geometry.toml: tools: found the key 1"),
        (
            {"workpiece": {"outline": {(0, 0), (1, 1)}}},
            "workpiece.outline: found a value of type set",
        ),
        ({"workpiece": {"outline": [[0, None]]}}, "workpiece.outline.0.1: found None"),
        ({"parameters": {"a": 1j}}, "parameters.a: .*complex"),
        ({"parameters": {"a": float("nan")}}, "parameters.a"),
        ({"parameters": {"a": "\ud800"}}, "geometry.toml"),
        (holding_itself(), "holds itself"),
    ],
)
def test_a_fault_is_named_by_its_file_and_key(geometry, words):
    with pytest.raises(InputError, match=words):
        make_case(geometry, dicts(INPUTS / "upsetting")[1])
