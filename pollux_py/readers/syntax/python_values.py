"""Python's values in TOML's types."""

import numbers
import os
from collections.abc import Iterable, Mapping, Set

import numpy as np

from pollux_py.errors import InputError


def toml_value(value: object, key: str = "") -> object:
    """Numbers, text, lists and dicts, from those of numpy too. A dict leaves out what is None.

    key: the dotted key of the value, for a message. Raises InputError.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    where, inside = (f"{key}: ", f"{key}.") if key else ("", "")
    if isinstance(value, Mapping):
        if odd := [name for name in value if not isinstance(name, str)]:
            raise InputError(f"{where}found the key {odd[0]!r}; expected text")
        return {k: toml_value(v, f"{inside}{k}") for k, v in value.items() if v is not None}
    # A set has no order. A quantity of pint's seems to be iterable, even if it is one number.
    if isinstance(value, Iterable) and not (
        isinstance(value, Set | bytes) or hasattr(value, "units")
    ):
        return [toml_value(item, f"{inside}{index}") for index, item in enumerate(value)]
    found = "None" if value is None else f"a value of type {type(value).__name__}"
    raise InputError(f'{where}found {found}; expected a number, text as "2 mm", a list or a dict')
