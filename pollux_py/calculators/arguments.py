"""Checks on a calculator's arguments. A fault raises InputError, which names the argument."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Unpack

import numpy as np

from pollux_py.bounds import Bounds, missed_range
from pollux_py.errors import InputError

# No real quantity lies outside these.
_SMALLEST, _LARGEST = 1e-100, 1e30


def check_number(name: str, value: object, unit: str = "", **bounds: Unpack[Bounds]) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"`{name}`: found {value!r}; expected a number{unit and f' in {unit}'}")
    size = abs(value)
    if size != 0 and not _SMALLEST <= size <= _LARGEST:  # type: ignore[operator]
        raise InputError(
            f"`{name}`: found {value}; expected a size from {_SMALLEST:g} to {_LARGEST:g}"
        )
    if allowed := missed_range(found := float(value), unit, bounds):
        raise InputError(f"`{name}`: found {found:g} {unit}".rstrip() + f"; it must be {allowed}")
    return found


def check_sequence(
    name: str, values: object, meaning: str, count: int | None = None
) -> list[object]:
    """The entries of a list, each still to be checked. meaning: what they are, in words."""
    if np.iterable(values) and not isinstance(values, str):
        listed: list[object] = list(values)
        if count in (None, len(listed)):
            return listed
    raise InputError(f"`{name}`: found {values!r}; expected {meaning}")


def check_positive_pair(name: str, values: object, meaning: str) -> tuple[float, float]:
    first, second = (
        check_number(name, value, above=0) for value in check_sequence(name, values, meaning, 2)
    )
    return first, second


def check_whole_number(name: str, value: object, *, at_least: int) -> int:
    found = check_number(name, value, at_least=at_least)
    if found != math.floor(found):
        raise InputError(f"`{name}`: found {found:g}; expected a whole number")
    return int(found)


def check_modulus(name: str, value: object) -> float:
    """A Weibull modulus."""
    if not 1 <= (found := check_number(name, value)) <= 100:
        raise InputError(f"`{name}`: found a modulus of {found:g}; expected 1 to 100")
    return found


def check_share(name: str, value: object, *, at_least: float | None = None) -> float:
    """A reliability or a confidence."""
    found = check_number(name, value)
    if not 0 < found < 1:
        raise InputError(f"`{name}`: found {found:g}; expected a share between 0 and 1, as in 0.99")
    return check_number(name, found, at_least=at_least)


def check_choice(name: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"`{name}`: found {value!r}; expected one of {', '.join(known)}")
    return value


def require_one_of(**alternatives: object) -> None:
    if sum(value is not None for value in alternatives.values()) != 1:
        raise InputError("give either " + " or ".join(f"`{name}`" for name in alternatives))


def are_given_together(**partners: object) -> bool:
    """Whether the arguments are given. Raises InputError if only some of them are."""
    missing = [f"`{name}`" for name, value in partners.items() if value is None]
    if 0 < len(missing) < len(partners):
        given = next(name for name, value in partners.items() if value is not None)
        raise InputError(f"`{given}` needs {' and '.join(missing)} too")
    return not missing
