"""The range that a number from the user must lie in, and the words for it."""

import operator
from collections.abc import Mapping
from typing import TypedDict, cast


class Bounds(TypedDict, total=False):
    above: float | None
    at_least: float | None
    below: float | None
    at_most: float | None


_TESTS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


def missed_range(value: float, unit: str, bounds: Bounds) -> str | None:
    """The allowed range in words, as "above 0 mm and below 5 mm"; None if the value lies in it."""
    known = cast(Mapping[str, float | None], bounds)
    given = {name: bound for name in _TESTS if (bound := known.get(name)) is not None}
    if all(_TESTS[name](value, bound) for name, bound in given.items()):
        return None
    return " and ".join(
        f"{name.replace('_', ' ')} {bound:g} {unit}".rstrip() for name, bound in given.items()
    )
