"""The example cases that come with the program."""

import os
from pathlib import Path

from pollux_py.errors import InputError
from pollux_py.readers.syntax.spelling import match_name, suggest
from pollux_py.readers.syntax.toml_file import FILES, GEOMETRY, read_files

_PACKAGE = Path(__file__).resolve().parents[1]


def example_names() -> list[str]:
    return sorted(path.parent.name for path in _examples_folder().glob(f"*/{GEOMETRY}"))


def example_files(name: str) -> dict[str, bytes]:
    """File name to content, as case_from_files takes them."""
    names = example_names()
    if (known := match_name(name, names)) is None:
        raise InputError(f'unknown example "{name}"; {suggest(name, names)}')
    folder = _examples_folder() / known
    return read_files(folder) | {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def write_example(name: str, folder: str | os.PathLike[str]) -> list[Path]:
    """Write an example into a folder that holds no case yet; returns the paths written."""
    files = {Path(folder, file): content for file, content in example_files(name).items()}
    # A stray fracture.toml would join the case even if the example has none.
    for path in (*files, *(Path(folder, file) for file in FILES)):
        if os.path.lexists(path):
            raise InputError(f"{path} exists already; choose a folder that holds no case")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            with path.open("xb") as stream:
                stream.write(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot write a case here ({error.strerror})") from None
    return list(files)


def _examples_folder() -> Path:
    """A wheel carries the examples inside the package; a checkout has them beside it."""
    installed = _PACKAGE / "inputs"
    return installed if installed.is_dir() else _PACKAGE.parent / "inputs"
