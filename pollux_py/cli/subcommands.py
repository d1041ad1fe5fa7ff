"""A parser's subcommands: modules with `add_arguments`, `execute`, and a docstring for help."""

import argparse
from collections.abc import Mapping
from types import ModuleType


def add_commands(
    parser: argparse.ArgumentParser, noun: str, modules: Mapping[str, ModuleType]
) -> None:
    commands = parser.add_subparsers(dest=noun, metavar=noun.upper(), required=True)
    for name, module in modules.items():
        # An abbreviated flag would stop working as soon as a later version adds a similar one.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)


def flag(argument: str) -> str:
    """The flag for a function's argument: --proof-stress for proof_stress."""
    return "--" + argument.replace("_", "-")
