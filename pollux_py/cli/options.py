"""The arguments that several commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from pollux_py.cli import terminal

if TYPE_CHECKING:
    from pollux_py.case.model import Case


def add_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", type=Path, help="the case's folder")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="where to write (default: results/ in the case)"
    )
    add_overrides(parser)


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        dest="overrides",
        type=_parse_assignment,
        action="append",
        default=[],
        help="change a parameter (fillet=5) or any key (process.tools.upper.friction.mu=0.2); "
        "may be repeated",
    )


def load(folder: Path, arguments: argparse.Namespace) -> "Case":
    from pollux_py.readers.load import load_case

    with terminal.compilation_notice():  # checking a flow law calls its kernel
        return load_case(folder, dict(arguments.overrides))


def case_folder(arguments: argparse.Namespace) -> Path:
    case: Path = arguments.case
    return case if case.is_dir() else case.parent


def out_folder(arguments: argparse.Namespace) -> Path:
    return arguments.out or case_folder(arguments) / "results"


def _parse_assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"found {text!r}; write NAME=VALUE, as in fillet=5")
    return name, value
