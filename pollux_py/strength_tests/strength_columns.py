"""Finding the header, the strengths, their unit and the origins in a file of test results."""

import re
from dataclasses import replace
from typing import NamedTuple

from pollux_py.errors import InputError
from pollux_py.readers.syntax.csv_file import CsvRow, CsvSheet, is_number, normalise_spaces
from pollux_py.readers.syntax.units import STRESS, convert
from pollux_py.strength_tests.flaw_origins import UNKNOWN, origin_kind

_EXAMPLE = '"strength [MPa], origin"'
_MOST_HEADERS = 20  # rows that are weighed as the header; later ones only repeat it
_STRENGTH = re.compile(r"strength|stress|festigkeit|rupture|sigma|σ|\bmor\b", re.IGNORECASE)
_NOT_STRENGTH = re.compile(r"rate|load|force|time|modulus(?! of)|/ ?(s|min)\b", re.IGNORECASE)
_ORIGIN = re.compile(r"origin|flaw|defect|ursprung|(failure|fracture) ?(type|mode)", re.IGNORECASE)
_PLAIN_UNITS = {unit.lower(): unit for unit in ("MPa", "GPa", "kPa", "Pa", "ksi", "psi")}
STATISTIC = re.compile(
    r"(mean|average|avg|median|min(imum)?|max(imum)?|count|total|sum|range|variance|s\.?d|co?v"
    r"|std? ?\.? ?(dev\w*)?|standard deviation|mittelwert)\b[^\d]*",
    re.IGNORECASE,
)


class StrengthColumns(NamedTuple):
    sheet: CsvSheet  # split anew, if a decimal comma was taken for the delimiter
    header: CsvRow
    rows: list[CsvRow]  # below the header
    strengths: int  # the column's index
    origins: int | None
    scale: float | None  # to MPa; None if no unit is given


def find_columns(sheet: CsvSheet, column: str | None) -> StrengthColumns:
    """Find the table in a sheet. column: the heading of the strengths, if the user gave it."""
    if not any(is_number(cell) for row in sheet.rows for cell in row.cells):
        raise InputError(f"{sheet.name}: no strengths; expected rows of numbers under {_EXAMPLE}")
    sheet, header, rows = _find_table(sheet, column)
    position = _strength_column(sheet, header, column)
    origin = _origin_column(header, rows, position)
    unit = _unit(header.cell(position))
    if len(rows) > 1 and _is_unit_row(rows[0], position):
        unit = _unit(f"[{rows.pop(0).cell(position).strip('()[]')}]")
    scale = _scale(sheet, header, unit) if unit else None
    return StrengthColumns(
        sheet=sheet, header=header, rows=rows, strengths=position, origins=origin, scale=scale
    )


def _find_table(sheet: CsvSheet, column: str | None) -> tuple[CsvSheet, CsvRow, list[CsvRow]]:
    """The header and the rows below it. Titles and notes above it are passed over."""
    rows = sheet.rows
    headers = [
        index
        for index, row in enumerate(rows[:-1])
        if not any(map(is_number, row.cells))
        and not any(map(STATISTIC.fullmatch, row.cells))
        and _candidates(row, column)
    ][:_MOST_HEADERS]
    if not headers:
        return sheet, _implied_header(sheet, column), list(rows)

    def fitness(index: int) -> tuple[bool, int, int]:
        position = _candidates(rows[index], column)[0]
        named = column is not None or any(map(_STRENGTH.search, rows[index].cells))
        below = rows[index + 1 :]
        numbers = sum(is_number(row.cell(position)) for row in below)
        return named and 2 * numbers > len(below), sum(map(bool, rows[index].cells)), -index

    start = max(headers, key=fitness)
    while start + 1 in headers and fitness(start + 1)[:2] == fitness(start)[:2]:
        start += 1  # a title over a single column
    header, rows = rows[start], rows[start + 1 :]
    # A single column has no delimiter, so a space or a decimal comma may have been taken for one.
    if all(len(row.cells) == 1 for row in rows) and len(_candidates(header, column)) < 3:
        joined = CsvRow(header.line, [" ".join(header.cells)])
        header = joined if _candidates(joined, column) else header
    elif len(header.cells) == 1 and all(len(r.cells) < 3 and r.cells[-1].isdigit() for r in rows):
        rows = [CsvRow(row.line, [",".join(row.cells)]) for row in rows]
        sheet = replace(sheet, rows=rows, delimiter="")
    return sheet, header, rows


def _implied_header(sheet: CsvSheet, column: str | None) -> CsvRow:
    """A header for a file without one, which must hold only strengths and perhaps origins."""
    first = sheet.rows[0]
    if column is not None:
        raise InputError(f'{sheet.name}: no column is headed "{column}"')
    if is_number(first.cell(0)) and len(first.cells) < 3 and not is_number(first.cell(1)):
        return CsvRow(first.line, ["strength", "origin"])
    raise sheet.error(
        first, f"no column of strengths; head the columns as in {_EXAMPLE}, or give --column NAME"
    )


def _candidates(header: CsvRow, column: str | None) -> list[int]:
    """The indices of the columns that could hold the strengths."""
    cells = dict(enumerate(map(normalise_spaces, header.cells)))
    if column is not None:
        wanted = normalise_spaces(column).lower()
        exact = [k for k, cell in cells.items() if cell.lower() == wanted]
        return exact or [k for k, cell in cells.items() if cell.lower().startswith(wanted)]
    cells = {
        k: cell
        for k, cell in cells.items()
        if not (_NOT_STRENGTH.search(cell) or _ORIGIN.search(cell))
    }
    named = [k for k, cell in cells.items() if _STRENGTH.search(cell)]
    return named or [k for k, cell in cells.items() if _unit(cell) in ("MPa", "ksi", "N/mm^2")]


def _strength_column(sheet: CsvSheet, header: CsvRow, column: str | None) -> int:
    first, *others = _candidates(header, column)
    if others:
        names = " and ".join(f'"{header.cells[k]}"' for k in (first, *others))
        raise sheet.error(header, f"{names} could each be the strength; choose with --column NAME")
    return first


def _origin_column(header: CsvRow, rows: list[CsvRow], strengths: int) -> int | None:
    """The column of flaw origins, found by its heading or else by the words in it."""

    def understood(position: int) -> int:
        return sum(origin_kind(row.cell(position)) not in (None, UNKNOWN) for row in rows)

    words = [
        position
        for position, cell in enumerate(header.cells)
        if position != strengths and not re.search(r"size|depth|finish", cell, re.IGNORECASE)
    ]
    named = [
        position for position in words if _ORIGIN.search(normalise_spaces(header.cells[position]))
    ]
    found = named or [position for position in words if 2 * understood(position) > len(rows)]
    return max(found, key=understood, default=None)


def _unit(heading: str) -> str:
    heading = normalise_spaces(heading)
    if plain := re.search(r"(?<![a-z])([mgk]?pa|[kp]si)\b", heading, re.IGNORECASE):
        return _PLAIN_UNITS[plain[1].lower()]
    if re.search(r"\bN ?/? ?mm\^?[2²]", heading, re.IGNORECASE):
        return "N/mm^2"
    written = re.search(r"(?:[\[(]|\bin |[,/] )([^\[\]()]*)[\])]?$", heading)
    return written[1].strip() if written else ""


def _is_unit_row(row: CsvRow, position: int) -> bool:
    cell = row.cell(position)
    return not any(map(is_number, row.cells)) and bool(_unit(cell)) and not cell[0].isdigit()


def _scale(sheet: CsvSheet, header: CsvRow, unit: str) -> float:
    advice = 'head the column as in "strength [MPa]"'
    try:
        scale, dimension = convert(1.0, unit)
    except InputError as error:
        raise sheet.error(header, f"{error}; {advice}") from None
    if dimension != STRESS:
        raise sheet.error(header, f'"{unit}" is the unit of {dimension.name}; {advice}')
    return scale
