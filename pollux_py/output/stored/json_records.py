"""Records from their JSON, and what to say when a stored file cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

import numpy as np

from pollux_py.arrays import Array
from pollux_py.errors import InputError
from pollux_py.records.increments import BodyFields

if TYPE_CHECKING:
    from cattrs import Converter

Record = TypeVar("Record")


def from_json(value: object, kind: type[Record]) -> Record:
    """Unknown keys are left out, since a later version may add some."""
    return _converter().structure(value, kind)


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # meshio, zipfile, cattrs and the parsers raise a dozen kinds
        raise InputError(f"{path}: missing or damaged; run the case again") from error


@cache
def _converter() -> "Converter":
    from cattrs import Converter

    converter = Converter(detailed_validation=False)
    converter.register_structure_hook_func(
        lambda kind: kind == Array, lambda value, _: np.array(value, dtype=float)
    )
    converter.register_structure_hook(BodyFields, _refuse_fields)
    return converter


def _refuse_fields(*_: object) -> NoReturn:
    raise ValueError("fields are stored in files of their own")
