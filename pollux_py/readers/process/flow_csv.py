"""A table of flow stress in a CSV file: one row a point, under named columns."""

import re
from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from pollux_py.errors import InputError
from pollux_py.limits import MAX_TABLE_VALUES
from pollux_py.materials.flow_laws import FlowLaw, table_law
from pollux_py.materials.material import FlowRange
from pollux_py.readers.syntax.csv_file import CsvRow, CsvSheet, is_number
from pollux_py.readers.syntax.quantities import LARGEST
from pollux_py.readers.syntax.spelling import suggest
from pollux_py.readers.syntax.units import NUMBER, RATE, STRESS, TEMPERATURE, convert

_AXES = ("strain", "rate", "temperature")
_DIMENSIONS = {"strain": NUMBER, "rate": RATE, "temperature": TEMPERATURE, "stress": STRESS}
_KIND = r"(?:(?:true|equivalent|effective|plastic|flow|yield) ?)*"
_HEADING = re.compile(
    rf"{_KIND}(?:(?P<rate>strain ?rate|rate|eps(?:ilon)? ?dot)|(?P<strain>strain|eps(?:ilon)?|ε)"
    r"|(?P<temperature>temperature|temp\.?|t)|(?P<stress>stress|sigma|σ|kf))(?!\w)(?P<unit>.*)",
    re.IGNORECASE,
)
# Units as they are written where a column's name must be one word.
_PLAIN_UNITS = {"c": "degC", "degc": "degC", "f": "degF", "k": "K", "mpa": "MPa", "gpa": "GPa"}
_PLAIN_UNITS |= dict.fromkeys(("1/s", "per s", "1 s", "s-1", "/s", "s⁻¹"), "1/s")
_PLAIN_UNITS |= dict.fromkeys(("-", "1", "mm/mm", "in/in", "m/m"), "")
_PLAIN_UNITS |= {unit.lower(): unit for unit in ("Pa", "kPa", "ksi", "psi", "degF", "°F", "s^-1")}
_EXAMPLE = '"strain, strain_rate [1/s], temperature [degC], stress [MPa]"'


class _FlowColumn(NamedTuple):
    """A number in the column, times `scale`, plus `offset`, is in the program's units."""

    position: int
    scale: float
    offset: float


def read_flow_table(sheet: CsvSheet) -> tuple[FlowLaw, FlowRange]:
    columns, rows = _read_header(sheet)
    axes = [name for name in _AXES if name in columns]
    curves = _read_curves(sheet, rows, columns, axes)
    # Each curve runs along the first axis, and may have its own points on it.
    along = sorted({x for curve in curves.values() for x, _ in curve})
    across = [sorted(set(values)) for values in zip(*curves, strict=True)]
    if len(along) * len(curves) > MAX_TABLE_VALUES:
        raise InputError(f"{sheet.name}: too many points; give the curves the same {axes[0]}s")
    to_axis = np.log if axes[0] == "rate" else np.asarray
    stresses, axis_points = [], to_axis(along)
    for key in product(*across):
        if key not in curves:
            where = " and ".join(map(_describe_value, axes[1:], key))
            raise InputError(
                f"{sheet.name}: no curve at {where}; every rate needs one at every temperature"
            )
        x, y = np.transpose(curves[key])
        stresses.append(np.interp(axis_points, to_axis(x), y))
    points = dict(zip(axes, [along, *across], strict=True))
    strains, rates, temperatures = (np.array(points.get(name, [1.0])) for name in _AXES)
    grid = np.moveaxis(np.reshape(stresses, [*map(len, across), len(along)]), -1, 0).T
    bounds = {name: (values[0], values[-1]) for name, values in points.items()}
    if "strain" in bounds:  # past its end, the shortest curve is no longer backed by data
        bounds["strain"] = (along[0], min(curve[-1][0] for curve in curves.values()))
    return table_law(strains, rates, temperatures, grid), FlowRange(**bounds)


def _read_header(sheet: CsvSheet) -> tuple[dict[str, _FlowColumn], list[CsvRow]]:
    """The columns by what they hold, and the rows of numbers. Titles above are passed over."""
    start = next((index for index, row in enumerate(sheet.rows) if _is_header(row)), 0)
    numeric = (sum(map(is_number, row.cells)) > 1 for row in sheet.rows[start:])
    first = next((index for index, found in enumerate(numeric, start) if found), 0)
    above = sheet.rows[:first]
    if not above:
        raise InputError(
            f"{sheet.name}: expected column names such as {_EXAMPLE}, then rows of numbers"
        )
    header = max(
        reversed(above), key=lambda row: sum(bool(_match_heading(cell)) for cell in row.cells)
    )
    rest = sheet.rows[above.index(header) + 1 :]
    units = CsvRow(header.line, []) if any(map(is_number, rest[0].cells)) else rest.pop(0)
    columns: dict[str, _FlowColumn] = {}
    for position, cell in enumerate(header.cells):
        if not (match := _match_heading(cell)):
            if not cell or not any(is_number(row.cell(position)) for row in rest):
                continue  # a row index, or remarks
            raise sheet.error(header, f'unknown column "{cell[:40]}"; {suggest(cell, _DIMENSIONS)}')
        name = next(name for name in _DIMENSIONS if match[name])
        if name in columns:
            raise sheet.error(
                header, f"two columns hold the {name}; give one row a point, under {_EXAMPLE}"
            )
        try:
            columns[name] = _read_column_unit(position, name, match["unit"] or units.cell(position))
        except InputError as error:
            raise sheet.error(header, f'column "{cell}": {error}') from None
    if "stress" not in columns or len(columns) < 2:
        raise sheet.error(header, f"expected the stress and at least one other of {_EXAMPLE}")
    # The header may stand again above each curve.
    return columns, [row for row in rest if row.cells not in (header.cells, units.cells)]


def _is_header(row: CsvRow) -> bool:
    matches = list(filter(None, map(_match_heading, row.cells)))
    return len(matches) > 1 and any(match["stress"] for match in matches)


def _match_heading(cell: str) -> re.Match[str] | None:
    return _HEADING.fullmatch(" ".join(re.split(r"[\s_]+|(?<=\w\w)-(?=[A-Za-z])", cell)))


def _read_column_unit(position: int, name: str, written: str) -> _FlowColumn:
    unit = re.sub(
        r"^(?:in |/ |, ?)|^\((.*)\)$|^\[(.*)\]$", r"\1\2", written.strip(), flags=re.I
    ).strip()
    unit = _PLAIN_UNITS.get(unit.lower(), unit)
    if not unit:
        if _DIMENSIONS[name].needs_unit:
            raise InputError('it has no unit; write "temperature [degC]" or "temperature [K]"')
        return _FlowColumn(position, 1.0, 0.0)
    offset, found = convert(0.0, unit)
    if found != _DIMENSIONS[name]:
        raise InputError(f'"{unit}" is the unit of {found.name}; name the columns as in {_EXAMPLE}')
    return _FlowColumn(position, convert(1e6, unit)[0] / 1e6 - offset / 1e6, offset)


def _read_curves(
    sheet: CsvSheet, rows: list[CsvRow], columns: dict[str, _FlowColumn], axes: list[str]
) -> dict[tuple[float, ...], list[tuple[float, float]]]:
    """The points (first axis, stress) at each value of the other axes."""
    curves: dict[tuple[float, ...], list[tuple[float, float]]] = defaultdict(list)
    width = max(column.position for column in columns.values()) + 1
    for row in rows:
        if any(map(is_number, row.cells[width:])):
            raise sheet.error(
                row, "there are more numbers than columns; write decimals with a point"
            )
        x, *key, stress = (
            _read_value(sheet, row, name, columns[name]) for name in (*axes, "stress")
        )
        curve = curves[tuple(key)]
        if curve and x <= curve[-1][0]:
            raise sheet.error(
                row,
                f"found {_describe_value(axes[0], x)} after "
                f"{_describe_value(axes[0], curve[-1][0])}; "
                f"the {axes[0]} must rise along each curve",
            )
        curve.append((x, stress))
    return dict(curves)


def _read_value(sheet: CsvSheet, row: CsvRow, name: str, column: _FlowColumn) -> float:
    value = sheet.number(row, column.position, name) * column.scale + column.offset
    if value >= LARGEST:
        raise sheet.error(
            row, f"found {_describe_value(name, value)}; it must be below {LARGEST:g}"
        )
    if value > 0 or (value == 0 and name == "strain"):
        return value
    advice = {
        "strain": "it cannot be negative; give compression as positive",
        "stress": "it must be above 0; a curve in plastic strain starts at the yield stress",
        "rate": "it must be above 0; give a static curve the rate of its test, such as 0.001",
        "temperature": "it must be above 0 K",
    }
    raise sheet.error(row, f"found {_describe_value(name, value)}; {advice[name]}")


def _describe_value(name: str, value: float) -> str:
    return f"{name} {value:g} {_DIMENSIONS[name].unit}".rstrip()
