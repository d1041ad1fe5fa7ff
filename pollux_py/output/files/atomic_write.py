"""The one way in which Pollux writes files: each appears whole or not at all, and is recorded."""

import glob
import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from pollux_py.errors import InputError

RECORD = ".pollux-files.json"
# Leaves room for a prefix and a suffix within any file system's limit on a name.
_LONGEST_STEM = 60


@contextmanager
def open_for_replacement(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path` and rename, so that a reader never meets half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    with open_for_replacement(path) as file:
        file.write(content)


def remove_partials(path: Path) -> None:
    """Remove what a process left that was killed while it wrote `path`."""
    for partial in path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.partial"):
        partial.unlink()


def set_aside(path: Path) -> Path:
    """Rename a user's file that the results would replace, and return its new path."""
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def overwrite_error(path: Path) -> InputError:
    return InputError(
        f"{path}: this file is not as Pollux wrote it, and the results would replace it. "
        "Move it, or choose another folder with --out."
    )


def require_writable(folder: Path) -> None:
    """Make `folder`, or say why nothing can be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot write to this folder ({reason}). Choose another."
        ) from error


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A safe part of a file name for each body's name, distinct even where case is ignored."""
    stems: dict[str, str] = {}
    for name in names:
        stem = plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:_LONGEST_STEM] or "tool"
        number = 1
        while stem.lower() in {taken.lower() for taken in stems.values()}:
            number += 1
            stem = f"{plain}_{number}"
        stems[name] = stem
    return stems


class RecordedFolder:
    """A folder that remembers what Pollux put in it, so that the next run can take that away.

    Opening it removes the recorded files. The record holds a digest of each, so a file that the
    user has since changed or replaced stays.

    needed: names that will be written. If one is taken, InputError comes before any removal.
    """

    def __init__(self, path: Path, needed: Iterable[str] = ()) -> None:
        require_writable(path)
        self._path = path.resolve()
        self._digests: dict[str, str] = {}
        self.kept: dict[str, Path] = {}  # where the user's files went that were in the way
        record = self._read_record()
        for name in needed:
            if os.path.lexists(path / name) and not self._is_unchanged(name, record.get(name)):
                raise overwrite_error(path / name)
        for name, digest in record.items():
            self._remove(name, digest)
        remove_partials(self._path / RECORD)
        (self._path / RECORD).unlink(missing_ok=True)

    def write(self, name: str, content: bytes) -> None:
        """`name` is relative to the folder, with forward slashes."""
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise ValueError(f"{name} lies outside {self._path}")
        if os.path.lexists(self._path / name) and not self._is_unchanged(
            name, self._digests.get(name)
        ):
            self.kept[name] = set_aside(self._path / name)
        # The record comes first: a run that is killed here leaves nothing unaccounted for.
        self._digests[name] = _digest(content)
        write_file(self._path / RECORD, json.dumps(self._digests).encode())
        write_file(self._path / name, content)

    def _read_record(self) -> dict[str, object]:
        try:
            record = json.loads((self._path / RECORD).read_bytes())
        except (FileNotFoundError, ValueError):
            return {}
        return record if isinstance(record, dict) else {}

    def _is_unchanged(self, name: str, digest: object) -> bool:
        """Whether the file lies inside the folder and is unchanged since Pollux wrote it."""
        file = self._path / name
        inside = file.is_file() and file.resolve().is_relative_to(self._path)
        return inside and digest is not None and _digest(file.read_bytes()) == digest

    def _remove(self, name: str, digest: object) -> None:
        file = self._path / name
        if not file.resolve().is_relative_to(self._path):
            return
        remove_partials(file)
        if self._is_unchanged(name, digest):
            file.unlink()
        with suppress(OSError):  # the first folder that still holds something ends the climb
            for parent in file.relative_to(self._path).parents[:-1]:
                (self._path / parent).rmdir()


def _digest(content: bytes) -> str:
    return hashlib.sha1(content, usedforsecurity=False).hexdigest()
