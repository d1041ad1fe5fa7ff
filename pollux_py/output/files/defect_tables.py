"""A run's underfill, damage and wear, for `summary.json` and `wear.csv`."""

from dataclasses import fields
from typing import Any

from pollux_py.output.files.json_csv import csv_text
from pollux_py.records.result import Damage, Result, Underfill, Wear

WEAR = "wear.csv"
WEAR_COLUMNS = ("tool", "distance_mm", "r_mm", "z_mm", "pressure_sliding_MPa_mm", "depth_mm")


def defect_summary(result: Result) -> dict[str, Any]:
    return {
        "underfill": result.underfill and _figures(result.underfill),
        "damage": result.damage and _figures(result.damage),
        "wear": {name: _figures(wear) for name, wear in result.wear.items()},
    }


def wear_csv(result: Result) -> bytes | None:
    """The wear along each tool's face; None if the workpiece slid on no tool."""
    rows = []
    for name, wear in result.wear.items():
        for *position, value in wear.profile.tolist():
            depth = wear.depth_mm and wear.depth_mm * value / wear.pressure_sliding_MPa_mm
            rows.append((name, *position, value, depth))
    return csv_text([WEAR_COLUMNS, *rows]).encode() if rows else None


def _figures(record: Underfill | Damage | Wear) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record) if field.repr}
