"""Calculate the life of a part: after a proof test, of a spring, of steel, or from a test."""

import argparse

from pollux_py.cli.life import fkm, flaw, spring, test_plan
from pollux_py.cli.status import Exit
from pollux_py.cli.subcommands import add_commands

_CALCULATORS = {
    "flaw": flaw,
    "spring": spring,
    "fkm": fkm,
    "test-plan": test_plan,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_commands(parser, "calculator", _CALCULATORS)


def execute(arguments: argparse.Namespace) -> Exit:
    return _CALCULATORS[arguments.calculator].execute(arguments)
