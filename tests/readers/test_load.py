import math
import pickle
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from pollux_py.errors import InputError
from pollux_py.readers.examples import example_files, example_names, write_example
from pollux_py.readers.load import case_from_files, load_case

RING = [[15, -5], [30, -5], [30, 25], [15, 25]]


def load(example, overrides=None):
    return case_from_files(example, example_files(example), overrides)


def support_ends(tool):
    return np.round(tool.outline.point_at(np.array(tool.support.spans)), 9).tolist()


def test_the_turbine_disc_is_read_in_the_programs_units():
    case = load("turbine-disc")
    upper, lower = case.tools
    assert (case.limit, case.parameters, case.warnings) == (1e-4, {"fillet": 3}, ())
    assert case.workpiece.outline.volume == pytest.approx(math.pi * 25**2 * 50)
    assert (upper.material.young.value(0), upper.temperature, upper.friction.mu) == (
        262e3,
        1373,
        0.1,
    )
    assert (case.stages[0].speed, case.stages[0].direction) == (pytest.approx(0.1 / 60), -1)
    assert support_ends(upper) == [[[75, 97], [0, 97]]]
    assert support_ends(lower) == [[[0, -30], [75, -30]]]


@pytest.mark.parametrize("name", example_names())
def test_examples_are_written_and_load_without_warnings(name, tmp_path):
    write_example(name, tmp_path / "new" / "case")
    case = pickle.loads(pickle.dumps(load_case(tmp_path / "new" / "case")))
    files = example_files(name)
    files.pop("strengths.csv", None)  # for pollux fit; the case does not read it
    assert (case.name, case.files, case.warnings) == ("case", files, ())


def test_an_example_never_overwrites_or_joins_a_case(tmp_path):
    (tmp_path / "fracture.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_example("upsetting", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    with pytest.raises(InputError, match='did you mean "cup"'):
        write_example("cups", tmp_path)


def test_the_examples_need_no_slow_import():
    script = (
        "import sys; from pollux_py.readers import examples as e, load as l\n"
        "for n in e.example_names(): l.case_from_files(n, e.example_files(n))\n"
        "print({'pint', 'tomlkit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_case_in_the_manual_loads():
    page = (Path(__file__).parents[2] / "docs" / "case-files.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```toml\n# (\w+\.toml)\n(.*?)```", page, re.DOTALL)
    case = case_from_files("manual", {name: text.encode() for name, text in blocks})
    assert (case.limit, case.warnings) == (1e-4, ())


def test_overrides_are_kept_in_files_that_load_again():
    overrides = {
        "fillet": np.float64(10),
        "geometry.mesh.refine": "2",
        "process.tools.upper.friction.mu": "fillet / 50",
        "process.tools.lower.friction": '{ law = "tresca", factor = 0.3 }',
        "process.tools.lower.support.radial": "held",
        "process.stages.0.stroke": "1 in",
        "process.stages[0].increments": np.int64(4),
        "fracture.tools.upper.volume.threshold": ".5",
        "fracture.limit": None,
    }
    case = case_from_files("again", load("turbine-disc", overrides).files)
    upper, lower = case.tools
    assert (case.parameters["fillet"], case.mesh.refine, case.limit) == (10, 2, None)
    assert (upper.friction.mu, upper.fracture.volume.threshold) == (0.2, 0.5)
    assert (lower.friction.factor, lower.support.radial_held) == (0.3, True)
    assert (case.stages[0].stroke, case.stages[0].increments) == (25.4, 4)
    assert b"fillet = 10.0 # concave fillet" in case.files["geometry.toml"]


@pytest.mark.parametrize(
    "text",
    [
        "[tools.upper]\nfriction.law = 'none'\n[workpiece]\nmaterial = 'm'\n[tools.lower]\n",
        "workpiece.material = 'm'\ntools.upper.friction.law = 'none'\n",
        "tools = { upper = { friction = { law = 'none' } } }\r\n[workpiece]\r\nmaterial = 'm'\r\n",
        "workpiece = { material = 'm' }\n[tools.upper.friction]\nlaw = 'none'\n",
    ],
)
def test_overrides_reach_every_spelling_of_a_table(text):
    text += "[materials.m]\nE = 1\nnu = 0\n[[stages]]\nmoving = 'upper'\nstroke = 1\nspeed = 1"
    overrides = {
        "process.tools.upper.friction": {"law": "coulomb", "mu": 0.1},
        "process.tools.upper.friction.mu": 0.2,
        "process.tools.upper.material": "m",
        "process.tools.lower.friction.law": "stick",
        "process.stages": [{"moving": "lower", "stroke": 2, "speed": 1}],
    }
    files = example_files("upsetting") | {"process.toml": text.encode()}
    case = case_from_files("case", files, overrides)
    assert [tool.friction.mu for tool in case.tools] == [0.2, math.inf]
    assert (case.tools[0].material.name, case.stages[0].direction) == ("m", 1)


def test_a_whole_stage_can_be_replaced():
    case = load("upsetting", {"process.stages.0": '{ moving = "lower", stroke = 2, speed = 1 }'})
    assert [(stage.moving, stage.stroke) for stage in case.stages] == [("lower", 2)]


def test_parameters_use_each_other_in_any_order(tmp_path):
    write_example("die-block", tmp_path)
    case = load_case(tmp_path, {"geometry.parameters.path": "0.1 in"}, fillet="2 * path")
    assert case.parameters == {"fillet": 5.08, "path": 2.54}


@pytest.mark.parametrize("name", ["<b>x</b>", "die 1.2", "mätrix"])
def test_a_tool_may_have_any_name(name):
    files = {
        file: text.replace(b"tools.die", f'tools."{name}"'.encode()).replace(
            b'"die"', f'"{name}"'.encode()
        )
        for file, text in example_files("die-block").items()
    }
    (die,) = case_from_files("case", files, {f"fracture.tools.{name}.volume.m": 9}).tools
    assert (die.name, die.fracture.volume.m) == (name, 9)


def test_a_deep_container_stands_on_its_base():
    outline = [[0, 0], [15, 0], [15, 200], [50, 200], [50, -5], [0, -5]]
    case = load("cup", {"geometry.tools.container.outline": outline})
    assert support_ends(case.tools[1]) == [[[0, -5], [50, -5]]]
    assert '"container" has a sharp concave corner at [15, 0]' in case.warnings[0]


def test_a_ring_stands_on_its_lower_face_and_must_be_told_its_direction():
    overrides = {
        "geometry.tools.container.outline": RING,
        "process.stages.0.moving": "container",
    }
    with pytest.raises(InputError, match="stages.0.direction: missing"):
        load("cup", overrides)
    slide = {"moving": "container", "direction": "up", "stroke": 1, "speed": 1}
    press = {"moving": "punch", "stroke": 1, "speed": 1}
    overrides["geometry.tools.anvil.outline"] = [[0, -5], [15, -5], [15, 0], [0, 0]]
    case = load("cup", overrides | {"process.stages": [slide, press]})
    ring = next(tool for tool in case.tools if tool.name == "container")
    assert support_ends(ring) == [[[15, -5], [30, -5]]]


@pytest.mark.parametrize(
    ("between", "z"), [([[15, -5], [20, -5]], 25), ([[15, 25], [20, 25]], -5), (RING[::3], -5)]
)
def test_a_die_alone_is_held_against_its_pressure(between, z):
    overrides = {
        "geometry.tools.die.outline": RING,
        "process.tools.die.support": None,
        "process.stages.0.pressures.0.between": between,
    }
    assert np.array(support_ends(load("die-block", overrides).tools[0]))[..., 1].tolist() == [
        [z, z]
    ]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("process.tools.lower.friction", None, '"lower" no friction'),
        ("process.tools.lower.material", "astroloy", "Tools are elastic"),
        ("fillet", 0, "sharp concave corner at [39, 50]"),
    ],
)
def test_warnings(key, value, message):
    (warning,) = load("turbine-disc", {key: value}).warnings
    assert message in warning


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("filet", 5, 'cannot set "filet", which is not a parameter; did you mean "fillet"?'),
        ("proces.x", 5, 'did you mean "process"?'),
        ("fillet", 11, "geometry.toml: tools.upper.outline: the fillet of radius 11 at [39, 50]"),
        ("fillet", "2 * fillet", "parameters.fillet: it depends on itself (fillet -> fillet)"),
        (
            "fillet",
            "3 GPa",
            'tools.upper.outline.1.2: found "fillet" (fillet = 3000 MPa), but that',
        ),
        ("geometry.format", 2, "geometry.toml: format: found 2; expected 1"),
        ("geometry.mesh.size", "1e-4", "mesh.size: found 0.0001; it must be above"),
        ("geometry.workpiece.outline.2.1", 51, "tools.upper.outline: it overlaps workpiece"),
        ("geometry.workpiece.outline.2", [1], "workpiece.outline.2: found [1]; expected [r, z]"),
        ("geometry.tools.workpiece.outline", RING, 'other than "workpiece"'),
        ("process.stages.1.stroke", 5, "process.toml: cannot set process.stages.1.stroke"),
        ("process.stages.0.strok", 5, 'stages.0.strok: unknown key; did you mean "stroke"?'),
        ("process.stages.0.stroke", -5, "found -5; it must be above 0 mm"),
        ("process.stages.0.speed", None, "process.toml: stages.0.speed: missing; expected a speed"),
        ("process.stages.0.moving", "uper", 'unknown tool "uper"; did you mean "upper"?'),
        ("process.stages.0.increments", 2.5, "expected a whole number"),
        ("process.workpiece.temperature", 1100, "found 1100, but it has no unit"),
        ("process.materials.ceramic.nu", 0.5, "it must be above -1 and below 0.5"),
        ("process.materials.ceramic.E", "262 mm", "that is a length. Give a stress"),
        ("process.materials.astroloy.flow.K", 0, "the flow stress is zero"),
        ("process.tools.upper.friction", {"law": "tresca"}, "either factor"),
        ("process.tools.upper.material", None, 'fracture.toml: tools.upper: "upper" is rigid'),
        ("process.tools.uper.material", "ceramic", 'did you mean "upper"?'),
        ("fracture.tools", None, "fracture.toml: limit: no body is assessed"),
        ("fracture.limit", 5, "at most 1"),
        ("fracture.tools.upper.volume.reference", None, "volume.reference: missing"),
        ("fracture.tools.upper.volume.reference", "1 mm^2", "that is an area"),
    ],
)
def test_a_fault_names_its_file_and_key(key, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load("turbine-disc", {key: value})


def test_an_elastic_workpiece_has_no_shear_yield_stress_to_share():
    with pytest.raises(InputError, match="tools.upper.friction.factor: .* elastic"):
        load("compression", {"process.tools.upper.friction": {"law": "tresca", "factor": 0.1}})


def keys_of(value, key):
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield f"{key}.{part}"
            yield from keys_of(item, f"{key}.{part}")


@pytest.mark.parametrize("example", ["turbine-disc", "die-block"])
def test_a_value_of_the_wrong_kind_is_an_input_error_anywhere(example):
    for file, text in example_files(example).items():
        for key in keys_of(tomllib.loads(text.decode()), file.removesuffix(".toml")):
            for wrong in (True, [[]], {"?": 1}):
                with pytest.raises(InputError, match=file):
                    load(example, {key: wrong})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_are_read(encoding):
    files = {
        name: text.decode().replace("\n", "\r\n").encode(encoding)
        for name, text in example_files("die-block").items()
    }
    assert case_from_files("case", files).parameters == {"fillet": 3}
    assert case_from_files("case", files, {"fillet": 4}).parameters == {"fillet": 4}


def test_unreadable_cases(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        load_case(tmp_path / "absent")
    with pytest.raises(InputError, match="geometry.toml: missing"):
        load_case(tmp_path)
    write_example("die-block", tmp_path)
    (tmp_path / "fracture.toml").rename(tmp_path / "fractures.toml")
    assert "No die is assessed" in load_case(tmp_path / "geometry.toml").warnings[0]
    for content, message in [(b"\nE = 2 GPa", "not valid TOML.*line 2"), (b"nu = 0,3", "a point")]:
        (tmp_path / "process.toml").write_bytes(content)
        with pytest.raises(InputError, match=f"process.toml: .*{message}"):
            load_case(tmp_path)
