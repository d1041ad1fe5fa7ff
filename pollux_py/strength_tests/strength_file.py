"""Measured strengths in a CSV file: one row a specimen, with an optional flaw origin."""

from dataclasses import dataclass

import numpy as np

from pollux_py.arrays import Array
from pollux_py.readers.syntax.csv_file import CsvRow, CsvSheet, is_number
from pollux_py.readers.syntax.quantities import LARGEST
from pollux_py.strength_tests.flaw_origins import UNKNOWN, fill_unknown_origins, origin_kind
from pollux_py.strength_tests.strength_columns import STATISTIC, find_columns


@dataclass(frozen=True, eq=False)
class Strengths:
    values: Array  # MPa
    origins: tuple[str, ...] | None  # as `origin_kind` names them; None if the file gives none
    warnings: tuple[str, ...]


def read_strengths(sheet: CsvSheet, column: str | None = None) -> Strengths:
    """Read the specimens. column: the heading of the strengths, if the user gave it."""
    sheet, header, rows, position, origin, scale = find_columns(sheet, column)
    values, origins, warnings = [], [], []
    for row in rows:
        if label := next(filter(STATISTIC.fullmatch, row.cells), None):
            warnings.append(f'{sheet.name}: line {row.line}: "{label}" is no specimen; left out.')
        elif row.cells != header.cells:
            values.append(_strength(sheet, row, header, position) * (scale or 1.0))
            origins.append(UNKNOWN if origin is None else _origin(sheet, row, origin))
    if scale is None:
        warnings.append(f"{sheet.name}: the strengths have no unit, and are taken to be in MPa.")
    strengths = np.array(values)
    warnings += _outliers(sheet, strengths)
    if set(origins) <= {UNKNOWN}:
        return Strengths(strengths, None, tuple(warnings))
    if UNKNOWN in origins:
        warnings.append(
            f"{sheet.name}: no origin is given for {origins.count(UNKNOWN)} of the specimens; each "
            "takes that of the specimen nearest to it in strength."
        )
    return Strengths(strengths, fill_unknown_origins(strengths, origins), tuple(warnings))


def _strength(sheet: CsvSheet, row: CsvRow, header: CsvRow, position: int) -> float:
    if any(row.cells[len(header.cells) :]) and is_number(row.cell(position + 1)):
        raise sheet.error(row, "there are more cells than columns; write decimals with a point")
    value = sheet.number(row, position, "strength")
    if not 1 / LARGEST < value < LARGEST:
        wanted = f"below {LARGEST:g}" if value > 1 else "above 0"
        raise sheet.error(row, f"strength: found {row.cell(position)}; it must be {wanted}")
    return value


def _origin(sheet: CsvSheet, row: CsvRow, position: int) -> str:
    if (kind := origin_kind(row.cell(position))) is None:
        raise sheet.error(
            row,
            f'origin: found "{row.cell(position)[:40]}"; '
            "expected volume, surface, unbroken or unknown",
        )
    return kind


def _outliers(sheet: CsvSheet, strengths: Array) -> list[str]:
    """A warning about far outliers, since one misplaced decimal mark would decide the fit."""
    middle = float(np.median(strengths)) if len(strengths) else 1.0
    far = [f"{value:g}" for value in strengths if not middle / 5 < value < 5 * middle]
    if not far:
        return []
    return [f"{sheet.name}: check {', '.join(far[:5])} MPa, far from the median of {middle:g} MPa."]
