"""A run's progress on disk, from which it can go on.

`state.npz` holds the records as JSON. Arrays lie in numbered batches beside it, each written once,
before the state that names it; so a kill at any time leaves a whole checkpoint. The archives'
checksums show damage.
"""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pollux_py.case.model import Case
from pollux_py.errors import InputError
from pollux_py.output.checkpoint.serialisation import Packer, unpack
from pollux_py.output.files.atomic_write import move_file, open_for_replacement
from pollux_py.simulation.run import Progress
from pollux_py.version import __version__, source_digest

CHECKPOINT = ".pollux-checkpoint"
_STATE = "state.npz"
_OWN_FILE = re.compile(r"\.?(?:state|arrays-(\d+))\.npz(?:\.\d+\.partial)?")
_START_AFRESH = "run without --resume to start afresh"


class Checkpoint:
    """The checkpoint of one run, in a results folder that the caller has locked."""

    def __init__(self, folder: Path, case: Case, *, stop: bool) -> None:
        self._path = folder / CHECKPOINT
        files = {name: hashlib.sha256(content).hexdigest() for name, content in case.files.items()}
        self._run = {
            "version": __version__,
            "source": source_digest(),
            "files": files,
            "stop": stop,
        }
        self._packer: Packer | None = None

    @property
    def fingerprint(self) -> str:
        """A hash of the program, the case's files and `stop`: all that decides the result."""
        return hashlib.sha256(json.dumps(self._run, sort_keys=True).encode()).hexdigest()[:32]

    def write(self, progress: Progress) -> None:
        batch = 1 + max(_own_files(self._path).values(), default=0)
        packer = Packer(batch, self._packer)
        tree, arrays = packer.pack(progress)
        state = {"run": self._run, "progress": tree, "batches": sorted(packer.batches)}
        _write_archive(self._path / _batch_name(batch), arrays)
        text = json.dumps(state, check_circular=False).encode()
        _write_archive(self._path / _STATE, {"json": np.frombuffer(text, np.uint8)})
        self._packer = packer
        needed = {_STATE, *map(_batch_name, {batch, *packer.batches})}
        for file in _own_files(self._path):
            if file.name not in needed:
                file.unlink()

    def read(self) -> Progress | None:
        """The saved progress, or None. Raises InputError if it is damaged, or another run's."""
        if not (self._path / _STATE).exists():
            return None
        name = _STATE
        try:
            state = json.loads(_read_archive(self._path / name)["json"].tobytes())
            if not (difference := self._difference(state["run"])):
                batches = {}
                for batch in state["batches"]:
                    name = _batch_name(batch)
                    batches[batch] = _read_archive(self._path / name)
                name = _STATE
                return Progress(*unpack(state["progress"], lambda at: batches[at[0]][at[1]]))
        except Exception as error:  # zipfile and numpy raise a dozen kinds
            raise InputError(
                f"{self._path / name}: the checkpoint is damaged, or from another build of Pollux; "
                f"{_START_AFRESH}."
            ) from error
        raise InputError(f"{self._path}: cannot resume: {difference}, or {_START_AFRESH}.")

    def _difference(self, saved: dict[str, Any]) -> str | None:
        """How the saved run differs from this one, and what to do; None if it does not."""
        now: dict[str, Any] = self._run
        if saved["version"] != now["version"]:
            return f"Pollux {saved['version']} began the run, and this is {__version__}. Use that"
        if saved.get("source") != now["source"]:
            return "Pollux's source has changed since the run began. Use the build that began it"
        names = sorted({*saved["files"], *now["files"]})
        if changed := [n for n in names if saved["files"].get(n) != now["files"].get(n)]:
            return (
                f"the case has changed since the run began, in {', '.join(changed)}. "
                "Give the same files and --set options"
            )
        if saved["stop"] != now["stop"]:
            how = "without" if saved["stop"] else "with"
            return f"the run began {how} --no-stop. Resume it {how} that option"
        return None


def remove_checkpoint(folder: Path) -> None:
    _take_apart(folder / CHECKPOINT, Path.unlink)


def move_checkpoint(folder: Path, target: Path) -> None:
    _take_apart(folder / CHECKPOINT, lambda file: move_file(file, target / CHECKPOINT / file.name))


def _take_apart(path: Path, take: Callable[[Path], None]) -> None:
    # The state goes first: without it, what a kill leaves is no checkpoint, not a damaged one.
    for file in sorted(_own_files(path), key=lambda file: file.name != _STATE):
        take(file)
    with suppress(OSError):
        path.rmdir()


def _own_files(path: Path) -> dict[Path, int]:
    """The checkpoint's files, each with the number of its batch; the state file has 0."""
    matches = ((file, _OWN_FILE.fullmatch(file.name)) for file in path.glob("*"))
    return {file: int(match[1] or 0) for file, match in matches if match}


def _batch_name(batch: int) -> str:
    return f"arrays-{batch:d}.npz"


def _write_archive(path: Path, arrays: Mapping[str, Any]) -> None:
    with open_for_replacement(path) as file:
        np.savez(file, **arrays)


def _read_archive(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as file, np.load(file) as archive:
        return dict(archive)
