"""List the materials that a case may choose by name, or show one in full."""

import argparse
import json
import shutil
import textwrap

from pollux_py.cli import terminal
from pollux_py.cli.status import Exit
from pollux_py.errors import InputError
from pollux_py.materials.library import library
from pollux_py.readers.syntax.spelling import match_name, suggest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", nargs="?", help="print this one as a table for process.toml"
    )


def execute(arguments: argparse.Namespace) -> Exit:
    if arguments.name is None:
        _list_all()
    elif name := match_name(arguments.name, library()):
        _show(name)
    else:
        raise InputError(
            f'unknown material "{arguments.name}"; {suggest(arguments.name, library())}'
        )
    return Exit.DONE


def _list_all() -> None:
    for name, listing in library().items():
        terminal.say(f"{name}: {listing.description}", "bold")
        _say_notes(name, "  ")
        terminal.say()
    terminal.say('Choose one with material = "NAME". `pollux materials NAME` prints its values.')


def _show(name: str) -> None:
    listing = library()[name]
    terminal.say(f"# {listing.description}", "bold")
    _say_notes(name, "# ")
    terminal.say(f"[materials.{name}]")
    for key, value in listing.keys.items():
        if key != "flow":
            terminal.say(f"{key} = {_toml(value)}")
    if flow := listing.keys.get("flow"):
        terminal.say(f"\n[materials.{name}.flow]")
        for key, value in flow.items():
            terminal.say(f"{key} = {_toml(value)}")


def _say_notes(name: str, indent: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    for note in (f"Range: {library()[name].range}.", f"Source: {library()[name].source}"):
        terminal.say(textwrap.fill(note, width, initial_indent=indent, subsequent_indent=indent))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value)
