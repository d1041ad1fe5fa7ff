"""From dicts to a validated Case. They are written as TOML, so a case always has its files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from pollux_py.case.model import Case
from pollux_py.errors import InputError, require_type
from pollux_py.readers.load import case_from_files
from pollux_py.readers.syntax.python_values import toml_value
from pollux_py.readers.syntax.toml_file import FRACTURE, GEOMETRY, PROCESS


def make_case(
    geometry: Mapping[str, Any],
    process: Mapping[str, Any],
    fracture: Mapping[str, Any] | None = None,
    *,
    name: str = "case",
    folder: str | os.PathLike[str] = ".",
) -> Case:
    """Build and check a case from dicts that have the keys of its files.

    Parameters
    ----------
    geometry, process, fracture : dict
        The contents of geometry.toml, process.toml and, to assess the dies, fracture.toml. Tuples
        and numpy arrays count as lists, and a key whose value is None is left out.
    name : str
        The title of the report and the plots.
    folder : str or path
        Where to look for the drawings and tables that the case names.

    Returns
    -------
    Case
        The checked case, for `run` and the studies. Read its `warnings`.

    Raises
    ------
    InputError
        For any fault in the case. The message names the key, and the file that would hold it.

    Examples
    --------
    >>> import pollux_py
    >>> tube = {"outline": [[10, 0], [20, 0], [20, 30], [10, 30]]}
    >>> bore = {"tool": "tube", "value": 100, "between": [[10, 0], [10, 30]]}
    >>> case = pollux_py.make_case(
    ...     {"tools": {"tube": tube}},
    ...     {"tools": {"tube": {"material": "alumina"}}, "stages": [{"pressures": [bore]}]},
    ... )
    >>> round(pollux_py.run(case).tools["tube"].peak_stress_MPa)
    167
    """
    require_type("name", name, str, "text")
    require_type("folder", folder, str | os.PathLike, "the path of a folder")
    files = {GEOMETRY: _toml_file(GEOMETRY, geometry), PROCESS: _toml_file(PROCESS, process)}
    if fracture is not None:
        files[FRACTURE] = _toml_file(FRACTURE, fracture)
    return case_from_files(name, files, folder=Path(folder))


def with_fracture(case: Case, fracture: Mapping[str, Any]) -> Case:
    """The case with this dict in place of its fracture.toml."""
    return case_from_files(case.name, {**case.files, FRACTURE: _toml_file(FRACTURE, fracture)})


def _toml_file(file: str, table: Mapping[str, Any]) -> bytes:
    require_type(file.removesuffix(".toml"), table, Mapping, f"a dict with the keys of {file}")
    try:
        plain: Any = toml_value(table)
        return tomlkit.dumps(plain).encode()
    except RecursionError:
        raise InputError(f"{file}: its dict is nested too deeply, or holds itself") from None
    except ValueError as error:  # also text that is not Unicode
        raise InputError(f"{file}: {error}") from None
