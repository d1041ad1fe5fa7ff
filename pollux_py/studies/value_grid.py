"""The values that a study tries, from text such as `3,4,5` or `2:6:0.5`.

Steps are taken in decimal arithmetic, so that 0.1:0.3:0.1 ends on 0.3 exactly.
"""

import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal

from pollux_py.errors import InputError
from pollux_py.limits import MAX_DESIGNS

Value = float | str

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_UNIT = r"(\s+[^:,]+)?"
_RANGE = re.compile(rf"({_NUMBER})\s*:\s*({_NUMBER})\s*:\s*({_NUMBER}){_UNIT}")


def values_of(name: str, given: str | float | Iterable[object]) -> list[Value]:
    """The distinct values in a sequence, or in text with lists and ranges, in their order."""
    items: list[object]
    if isinstance(given, str):
        items = [value for item in _split(given) for value in _expand(name, item)]
    else:
        items = list(given) if isinstance(given, Iterable) else [given]
    if not items:
        raise InputError(f"{name}: found no values; give at least one")
    return list(dict.fromkeys(_value(name, item) for item in items))


def bounds_of(name: str, text: str) -> tuple[float, float, str | None]:
    """The ends of a range such as "900:1100 degC", and their unit if they have one."""
    if not (match := re.fullmatch(rf"({_NUMBER})\s*:\s*({_NUMBER}){_UNIT}", text.strip())):
        raise InputError(f'{name}: found "{text}"; write LOW:HIGH, as in 2:6 or "900:1100 degC"')
    return float(match[1]), float(match[2]), match[3] and match[3].strip()


def grid(name: str, low: float, high: float, tolerance: float) -> list[float]:
    """Both ends, and every multiple of the tolerance between them."""
    first, last, step = (Decimal(str(float(number))) for number in (low, high, tolerance))
    if (last - first) / step > 100 * MAX_DESIGNS:
        raise InputError(
            f"{name}: found a tolerance of {tolerance:g}; expected a millionth of the range or more"
        )
    inner = range(math.floor(first / step) + 1, math.ceil(last / step))
    return [float(low), *(float(count * step) for count in inner), float(high)]


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than `most`."""
    mantissa, exponent = f"{most:.9e}".split("e")
    return float(f"{max(digit for digit in (1, 2, 5) if digit <= float(mantissa))}e{exponent}")


def _split(text: str) -> list[str]:
    """Split at commas outside brackets, so that a value may be `max(a, b)` or an inline table."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def _expand(name: str, item: str) -> list[str]:
    if not re.match(rf"({_NUMBER}[^:]*)?:", item):
        return [item]
    if not (match := _RANGE.fullmatch(item)):
        raise InputError(f'{name}: found "{item}"; write a range as FIRST:LAST:STEP, as in 2:6:0.5')
    first, last, step = (Decimal(number) for number in match.groups()[:3])
    if step == 0 or (last - first) / step < 0:
        raise InputError(f'{name}: found "{item}"; the step must lead from {first} to {last}')
    count = int((last - first) / step) + 1
    if count > MAX_DESIGNS:
        raise InputError(f'{name}: "{item}" has over {MAX_DESIGNS} values; take a larger step')
    return [f"{first + index * step}{match[4] or ''}" for index in range(count)]


def _value(name: str, item: object) -> Value:
    if isinstance(item, str) and item.strip():
        if not re.fullmatch(_NUMBER, item.strip()):
            return item.strip()
        item = float(item)
    if isinstance(item, numbers.Real) and not isinstance(item, bool) and math.isfinite(item):
        return float(item)
    raise InputError(f"{name}: found {item!r} among the values; expected a finite number or text")
