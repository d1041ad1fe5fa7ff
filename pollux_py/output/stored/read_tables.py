"""`history.csv` and `wear.csv`, read back."""

import csv
import io
from pathlib import Path

import numpy as np

from pollux_py.arrays import Array
from pollux_py.output.files.defect_tables import WEAR, WEAR_COLUMNS
from pollux_py.output.files.json_csv import unescape_formula
from pollux_py.output.files.tables import HISTORY
from pollux_py.readers.syntax.text_file import decode_text

_UNREADABLE = (OSError, ValueError, LookupError, ArithmeticError, csv.Error)


def read_history(folder: Path) -> dict[str, Array]:
    """Empty if the file is missing, or a spreadsheet has given it another form."""
    try:
        names, *rows = _rows(folder / HISTORY)
        numbers = np.array([[float(cell or "nan") for cell in row] for row in rows])
        columns = numbers.reshape(len(rows), len(names)).T
        history = dict(zip(map(unescape_formula, names), columns, strict=True))
        if not {"time_s", "stroke_mm", "force_N"} <= history.keys():
            return {}
        return history | {"stage": np.array([int(stage) for stage in history["stage"]], dtype=int)}
    except _UNREADABLE:
        return {}


def read_wear_profiles(folder: Path) -> dict[str, Array]:
    """Each worn tool's `Wear.profile`. Empty as for `read_history`."""
    try:
        names, *rows = _rows(folder / WEAR)
        profiles: dict[str, list[list[float]]] = {}
        for row in rows:
            tool, *cells = (row[names.index(name)] for name in WEAR_COLUMNS[:5])
            profiles.setdefault(unescape_formula(tool), []).append([*map(float, cells)])
        return {tool: np.array(profile) for tool, profile in profiles.items()}
    except _UNREADABLE:
        return {}


def _rows(path: Path) -> list[list[str]]:
    text = io.StringIO(decode_text(path.read_bytes()), newline="")
    return [row for row in csv.reader(text) if "".join(row).strip()]
