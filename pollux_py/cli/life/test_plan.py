"""The specimens and cycles that show a life in an accelerated test, or the life that one showed."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pollux_py.cli.life.flags import (
    Flag,
    TableRow,
    TableSection,
    add_flags,
    print_result,
    pure_number,
    read_flags,
)
from pollux_py.cli.status import Exit
from pollux_py.cli.subcommands import flag
from pollux_py.errors import InputError
from pollux_py.output.text.number_format import figure_text, percent_text
from pollux_py.readers.syntax.units import MOLAR_ENERGY, TEMPERATURE

if TYPE_CHECKING:
    from pollux_py.calculators.accelerated_tests import LifeTest

EXAMPLE = (
    '--life 36500 --specimens 6 --shape 2 --service-load "1.10 kN" --test-load "2.76 kN" '
    "--load-exponent 2"
)
_FLAGS = {
    "two of these, and the third is found": (
        Flag("life", pure_number("CYCLES"), "in service, that the test is to show"),
        Flag("specimens", pure_number("N"), "how many are tested"),
        Flag("cycles", pure_number("N"), "the cycles that each specimen runs in the test"),
    ),
    "the statistics": (
        Flag("shape", pure_number("BETA"), "the Weibull shape of the lives", required=True),
        Flag("reliability", pure_number("R"), "the share that reaches the life (default: 0.99)"),
        Flag("confidence", pure_number("C"), "(default: the rule of Woo et al., about 0.6)"),
        Flag("failures", pure_number("N"), "allowed, or seen (default: 0)"),
        Flag("failed_at", pure_number("CYCLES"), "or when each failure came", repeats=True),
    ),
    "acceleration by a force, stress or other load": (
        Flag("service_load", {"LOAD": None}, "in service"),
        Flag("test_load", {"LOAD": None}, "in the test"),
        Flag("load_exponent", pure_number("X"), "life falls with the load to this power"),
    ),
    "acceleration by heat": (
        Flag("service_temperature", {"T": TEMPERATURE}, 'in service, as in "40 degC"'),
        Flag("test_temperature", {"T": TEMPERATURE}, "in the test"),
        Flag("activation_energy", {"ENERGY": MOLAR_ENERGY}, 'as in "0.7 eV" or "68 kJ/mol"'),
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, EXAMPLE)


def execute(arguments: argparse.Namespace) -> Exit:
    from pollux_py.calculators.accelerated_tests import life_test_plan

    inputs = read_flags(arguments, _FLAGS)
    inputs |= _read_loads(inputs)
    test = life_test_plan(**inputs)
    failed = f"{test.failures} failing" if test.failures else "none failing"
    headline = (
        f"Testing {test.specimens:,} for {figure_text(test.cycles)} cycles, with {failed}, "
        f"shows that {percent_text(test.reliability)} last {figure_text(test.shown_life)} cycles "
        f"of service, at {percent_text(test.confidence)} confidence."
    )
    if test.falls_short:
        headline = f"The test falls short of the wanted life. {headline}"
    print_result(test, headline, _sections(test), as_json=arguments.json)
    return Exit.DONE


def _read_loads(inputs: dict[str, Any]) -> dict[str, float]:
    """The service load and the test load. They may be any quantity, but must be the same one."""
    from pollux_py.readers.syntax.entries import Entry
    from pollux_py.readers.syntax.quantities import read_quantity

    loads = {}
    for name in sorted(inputs.keys() & {"service_load", "test_load"}):
        with Entry(flag(name), inputs[name]).locate_errors(show=True):
            loads[name] = read_quantity(inputs[name], {})
    if len({load.dimension for load in loads.values()}) > 1:
        raise InputError(
            f'--test-load: found "{inputs["test_load"]}", and in service '
            f'"{inputs["service_load"]}"; give both with units of one kind, or both without'
        )
    return {name: load.value for name, load in loads.items()}


def _sections(test: "LifeTest") -> Iterator[TableSection]:
    yield TableSection(
        "Acceleration",
        [
            TableRow("by load", [test.load_factor]),
            TableRow("by temperature", [test.temperature_factor]),
            TableRow("in all", [test.acceleration]),
        ],
    )
    yield TableSection(
        "Test",
        [
            TableRow("specimens", [test.specimens]),
            TableRow("each runs", [test.cycles], "cycles"),
            TableRow("failures", [test.failures]),
        ],
    )
    yield TableSection(
        "Life in service",
        [
            TableRow("wanted", [test.wanted_life], "cycles"),
            TableRow("shown", [test.shown_life], "cycles"),
            TableRow("reliability", [percent_text(test.reliability)]),
            TableRow("confidence", [percent_text(test.confidence)]),
        ],
    )
