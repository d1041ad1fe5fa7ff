"""A value that is a constant, or a table against temperature, pressure or stroke."""

from itertools import pairwise

from pollux_py.curves import Curve, constant
from pollux_py.readers.syntax.entries import Entry
from pollux_py.readers.syntax.units import LENGTH, STRESS, TEMPERATURE, Dimension

_ARGUMENTS = {"temperature": TEMPERATURE, "pressure": STRESS, "stroke": LENGTH}


def read_curve(
    entry: Entry, dimension: Dimension, against: str = "temperature", **bounds: float
) -> Curve:
    """bounds: on every value, as Entry.number takes them."""
    if not isinstance(entry.raw, list | dict):
        return constant(entry.number(dimension, **bounds))
    rows = _read_rows(entry, against)
    arguments = [argument.number(_ARGUMENTS[against], at_least=0) for argument, _ in rows]
    for index, (before, after) in enumerate(pairwise(arguments)):
        if after <= before:
            raise rows[index + 1][0].expected(
                f"a {against} above the {rows[index][0].value_text} before it, "
                f"since a table must rise in {against}"
            )
    return Curve(tuple(arguments), tuple(value.number(dimension, **bounds) for _, value in rows))


def optional_curve(
    entry: Entry, dimension: Dimension, against: str = "temperature", **bounds: float
) -> Curve | None:
    return read_curve(entry, dimension, against, **bounds) if entry.given else None


def _read_rows(entry: Entry, against: str) -> list[tuple[Entry, Entry]]:
    """Argument and value, from a list of rows or from a table of two columns."""
    form = f"a single value, or a table [[{against}, value], ...]"
    if isinstance(entry.raw, list):
        return [_read_row(row, against) for row in entry.list_items(form)]
    keys = {key.removesuffix("s"): key for key in entry.table_items()}
    if len(entry.raw) != 2 or keys.keys() != {against, "value"}:
        raise entry.expected(form)
    arguments = entry[keys[against]].list_items(f"a list of {against}s")
    count = len(arguments)
    values = entry[keys["value"]].list_items(
        f"a list of {count} values, one for each {against}", at_least=count, at_most=count
    )
    return list(zip(arguments, values, strict=True))


def _read_row(row: Entry, against: str) -> tuple[Entry, Entry]:
    if isinstance(row.raw, dict):
        row.only(against, "value")
        return row[against], row["value"]
    argument, value = row.list_items(f"a row [{against}, value]", at_least=2, at_most=2)
    return argument, value
