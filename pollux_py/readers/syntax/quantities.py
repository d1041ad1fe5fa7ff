"""A value as a case gives it: a number, or an expression with or without a unit."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from pollux_py.errors import InputError
from pollux_py.readers.syntax.expressions import check_length, evaluate, names_in
from pollux_py.readers.syntax.units import TEMPERATURE, Dimension, convert

# No sensible quantity is larger, and squares and cubes of smaller ones cannot overflow.
LARGEST = 1e30

_TOKEN = re.compile(
    r"(?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?P<word>[\w°%]+)|(?P<close>\))|\S"
)
_RECIPROCAL = re.compile(
    r"(?<=[\w.)])(?P<one>\s+1)?\s*/\s*(?P<unit>K|(?:deg|°)[CF]|s|min|[MG]?Pa)\s*$"
)


class Quantity(NamedTuple):
    value: float  # in mm, N, MPa, s and K
    dimension: Dimension | None = None  # None for a bare number

    def __str__(self) -> str:
        return f"{self.value:g} {self.dimension.unit if self.dimension else ''}".rstrip()


def split_unit(text: str, parameters: Collection[str]) -> tuple[str, str]:
    """The expression and the unit, which starts at a word with no operator before it.

    A reciprocal unit is written "12e-6 1/K", or "12e-6/K" unless a parameter has that name.
    """
    check_length(text.strip())
    after_operand = False
    for token in _TOKEN.finditer(text):
        if after_operand and token.lastgroup == "word":
            return text[: token.start()], text[token.start() :].strip()
        after_operand = token.lastgroup is not None
    if (end := _RECIPROCAL.search(text)) and (end["one"] or end["unit"] not in parameters):
        return text[: end.start()], f"1/{end['unit']}"
    return text, ""


def parameters_in(raw: object, parameters: Collection[str]) -> set[str]:
    if not isinstance(raw, str):
        return set()
    return names_in(split_unit(raw, parameters)[0]).intersection(parameters)


def read_quantity(raw: object, parameters: Mapping[str, Quantity]) -> Quantity:
    if isinstance(raw, str):
        quantity = _read_expression(raw, parameters)
    elif isinstance(raw, int | float) and not isinstance(raw, bool):
        quantity = Quantity(raw)
    else:
        raise InputError("it is not a number")
    if not abs(quantity.value) < LARGEST:
        raise InputError(f"it is not a finite number below {LARGEST:g}")
    return Quantity(float(quantity.value), quantity.dimension)


def _read_expression(text: str, parameters: Mapping[str, Quantity]) -> Quantity:
    expression, unit = split_unit(text, parameters)
    value = evaluate(expression, {name: given.value for name, given in parameters.items()})
    used = sorted(names_in(expression) & parameters.keys())
    with_units = [name for name in used if parameters[name].dimension]
    if unit and with_units:
        raise InputError(f'the parameter "{with_units[0]}" has a unit already; drop "{unit}"')
    if unit:
        return Quantity(*convert(value, unit))
    if sum(parameters[name].dimension == TEMPERATURE for name in with_units) > 1:
        # "50 degC" is 323.15 K, and never a difference of 50 K.
        raise InputError("it combines two temperatures; give a difference as a bare number, in K")
    # A sum keeps the dimension of its terms. The dimension of a product is not worked out.
    dimensions = {parameters[name].dimension for name in with_units}
    if len(dimensions) == 1 and not re.search(r"[*×/^(]", expression):
        return Quantity(value, dimensions.pop())
    return Quantity(value)
