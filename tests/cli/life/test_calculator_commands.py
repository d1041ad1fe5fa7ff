import inspect
import json
import shlex

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pollux_py
from pollux_py.cli.life import fkm, flaw, spring, test_plan
from pollux_py.cli.main import build_parser, main

EXAMPLES = {
    "flaw": flaw.EXAMPLE,
    "spring": spring.EXAMPLE,
    "fkm": fkm.EXAMPLE,
    "test-plan": test_plan.EXAMPLE,
}


def command(name, more=""):
    return ["life", name, *shlex.split(f"{EXAMPLES[name]} {more}")]


@pytest.mark.parametrize(
    ("name", "row", "key", "value"),
    [
        ("flaw", "90 % 8.717", "proof_stress_MPa", 880),
        ("spring", "rate 13.7 N/mm", "shear_stress_MPa", 305.58),
        ("fkm", "amplitude 300 MPa", "size_factor", 2.5 ** (1 / 30)),
        ("test-plan", "each runs 23,669 cycles", "acceleration", 6.2955),
    ],
)
def test_each_example_prints_a_table_or_json(name, row, key, value, capsys):
    assert main(command(name)) == 0
    assert row in " ".join(capsys.readouterr().out.split())
    assert main(command(name, "--json")) == 0
    assert json.loads(capsys.readouterr().out)[key] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_argument_of_the_function_is_a_flag(name):
    function = getattr(pollux_py, f"life_{name.replace('-', '_')}")
    flags = vars(build_parser().parse_args(command(name)))
    assert flags.keys() >= inspect.signature(function).parameters.keys()


def test_quantities_take_units(capsys):
    heat = "--service-temperature '27 degC' --test-temperature 350K --activation-energy '0.7 eV'"
    assert main(command("test-plan", f"{heat} --test-load '2760 N' --json")) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["load_factor"], found["temperature_factor"]) == pytest.approx(
        (6.2955, 47.21), 1e-3
    )


def test_numbers_may_be_negative_with_a_unit_or_written_as_the_tables_print_them(capsys):
    assert main(command("fkm", "--stress -0.2GPa 3e2 --cycles 2,000,000 --json")) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["mean_MPa"], found["cycles"]) == (50, 2e6)


@pytest.mark.parametrize(
    ("name", "mistake", "words"),
    [
        ("spring", "--wire '1 MPa'", '--wire: found "1 MPa", but that is a stress'),
        ("spring", "--proof-force -3", "--proof-force: found -3 N; it must be above 0 N"),
        ("fkm", "--results nowhere", "give either --stress or --results"),
        ("flaw", "--tool die", "--tool goes with --results"),
        ("test-plan", "--test-load 2.76", "units of one kind"),
        ("test-plan", "--test-temperature 80", "it has no unit"),
    ],
)
def test_a_mistake_is_told_by_its_flag(name, mistake, words, capsys):
    assert main(command(name, mistake)) == 2
    assert words in capsys.readouterr().err


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_no_number_in_any_place_ends_in_a_traceback(capsys, data):
    words = command(data.draw(st.sampled_from(list(EXAMPLES))))
    positions = [index for index, word in enumerate(words) if word[0].isdigit()]
    for index in data.draw(st.lists(st.sampled_from(positions), min_size=1, max_size=2)):
        words[index] = data.draw(st.sampled_from(["0", "-1", "1e-40", "1e-3", "1", "1e3", "1e29"]))
    assert main(words) in (0, 2)
    assert " nan" not in capsys.readouterr().out
