"""What the life calculators share: flags that mirror a function's arguments, and its table."""

import argparse
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from pollux_py.cli import terminal
from pollux_py.cli.subcommands import flag
from pollux_py.output.text.number_format import figure_text
from pollux_py.readers.syntax.units import NUMBER, Dimension


class Flag(NamedTuple):
    """The command-line flag for one argument of a calculator's function."""

    name: str  # the function's argument
    # The placeholder of each value, with its dimension or None for text. Empty for a switch.
    values: Mapping[str, Dimension | None]
    help: str
    required: bool = False
    repeats: bool = False  # it takes any number of values of its one kind


class TableRow(NamedTuple):
    """A row of a printed table. It is left out if all its figures are None."""

    label: str
    figures: Sequence[float | str | None]
    unit: str = ""


class TableSection(NamedTuple):
    title: str
    rows: Sequence[TableRow]
    columns: Sequence[str] = ()


def pure_number(placeholder: str) -> dict[str, Dimension | None]:
    """The `values` of a flag that takes one number without a unit."""
    return {placeholder: NUMBER}


def add_flags(
    parser: argparse.ArgumentParser, groups: Mapping[str, Iterable[Flag]], example: str
) -> None:
    parser.epilog = f"A bare number is in mm, N or MPa. For example: {parser.prog} {example}"
    # Before Python 3.13, argparse takes -2e2 and -200MPa for flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    for title, flags in groups.items():
        group = parser.add_argument_group(title)
        for option in flags:
            names, shape = tuple(option.values), dict[str, Any](action="store_true")
            if len(names) == 1:
                shape = {"metavar": names[0], "nargs": "+" if option.repeats else None}
            elif names:
                shape = {"metavar": names, "nargs": len(names)}
            group.add_argument(
                flag(option.name), help=option.help, required=option.required, **shape
            )


def read_flags(
    arguments: argparse.Namespace, groups: Mapping[str, Iterable[Flag]]
) -> dict[str, Any]:
    """The function's arguments in Pollux's units, for the flags that the user gave."""
    flags = (option for flags in groups.values() for option in flags)
    found = ((option, getattr(arguments, option.name)) for option in flags)
    return {option.name: _read_flag(option, raw) for option, raw in found if raw is not None}


def print_result(
    result: Any, headline: str, sections: Iterable[TableSection], *, as_json: bool
) -> None:
    from pollux_py.output.files.json_csv import json_text

    for warning in result.warnings:
        terminal.warn(warning)
    if as_json:
        print(json_text(asdict(result)), end="")
        return
    terminal.say(headline, "bold")
    for title, rows, columns in sections:
        if kept := [row for row in rows if any(figure is not None for figure in row.figures)]:
            terminal.say("\n" + _line(title, columns), "bold")
        for label, figures, unit in kept:
            terminal.say(_line(f"  {label}", [*map(_cell, figures)], unit))


def _line(label: str, cells: Iterable[str], unit: str = "") -> str:
    return f"{label:<32}{''.join(f' {cell:>13}' for cell in cells)} {unit}".rstrip()


def _cell(figure: float | str | None) -> str:
    if figure is None or isinstance(figure, str):
        return figure or "-"
    return "unlimited" if figure == math.inf else figure_text(figure)


def _read_flag(option: Flag, raw: Any) -> object:
    from pollux_py.readers.syntax.entries import Entry

    def value(text: str, dimension: Dimension | None) -> object:
        if dimension is None:
            return text
        if re.fullmatch(r"\d{1,3}(,\d{3}){2,}", text):  # as the tables print it; 1,000 may be 1
            text = text.replace(",", "")
        return Entry(flag(option.name), text).number(dimension)

    dimensions = list(option.values.values())
    if isinstance(raw, list):
        return tuple(map(value, raw, dimensions * len(raw)))
    return value(raw, dimensions[0]) if dimensions else raw
