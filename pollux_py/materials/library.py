"""The materials that come with the program."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple


class LibraryMaterial(NamedTuple):
    description: str
    source: str
    range: str  # where the values hold, in words
    temperatures: list[str]  # the lowest and highest for the elastic and thermal values
    keys: Mapping[str, Any]  # as under [materials.NAME] in process.toml


@cache
def library() -> Mapping[str, LibraryMaterial]:
    text = files("pollux_py.materials").joinpath("library.toml").read_text(encoding="utf-8")
    notes = ("description", "source", "range", "temperatures")
    return {
        name: LibraryMaterial(**{note: keys.pop(note) for note in notes}, keys=keys)
        for name, keys in tomllib.loads(text).items()
    }
