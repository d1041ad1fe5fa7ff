"""Write a commented case to start from."""

import argparse
import shlex
from collections.abc import Mapping
from pathlib import Path

from pollux_py.cli import options, terminal
from pollux_py.cli.status import Exit
from pollux_py.output.files.atomic_write import write_file
from pollux_py.readers.examples import example_files, example_names, write_example


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="where to write the case")
    parser.add_argument(
        "--from",
        metavar="EXAMPLE",
        dest="example",
        default="turbine-disc",
        help=f"one of {', '.join(example_names())} (default: %(default)s)",
    )
    options.add_overrides(parser)


def execute(arguments: argparse.Namespace) -> Exit:
    folder: Path = arguments.folder
    changed = _changed_files(arguments)  # first, so that a mistake in --set leaves no folder
    write_example(arguments.example, folder)
    for name, content in changed.items():
        write_file(folder / name, content)
    quoted = shlex.quote(str(folder))
    terminal.say(f"Wrote the {arguments.example} example to {folder}. Edit its files, then:")
    terminal.say(f"  pollux check {quoted}\n  pollux run {quoted}")
    return Exit.DONE


def _changed_files(arguments: argparse.Namespace) -> Mapping[str, bytes]:
    if not arguments.overrides:
        return {}
    from pollux_py.readers.load import case_from_files

    files = example_files(arguments.example)
    with terminal.compilation_notice():
        return case_from_files(arguments.example, files, dict(arguments.overrides)).files
