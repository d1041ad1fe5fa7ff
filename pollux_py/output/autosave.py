"""Keeps a running simulation's checkpoint, summary and history current."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from pollux_py.output.checkpoint.archive import Checkpoint
from pollux_py.output.files.tables import write_tables
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.run import Progress, result_so_far

INTERVAL = 1.5  # s, the shortest time between two checkpoints
SHARE = 0.02  # the largest share of the run's time that writing checkpoints may take
_LONGEST_INTERVAL = 30.0  # s, so that one slow write does not put off all later checkpoints


class Autosave:
    """Saves a run's progress at intervals.

    warn: called once if the folder cannot be written to. The run then goes on without checkpoints.
    """

    def __init__(self, folder: Path, checkpoint: Checkpoint, warn: Callable[[str], None]) -> None:
        self._folder, self._checkpoint, self._warn = folder, checkpoint, warn
        self._latest: tuple[ForgingModel, Progress] | None = None
        self._due = time.monotonic() + INTERVAL
        self._warned = False
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def note_progress(self, model: ForgingModel, progress: Progress) -> None:
        """Remember an accepted increment. If a checkpoint is due, write it as the run goes on."""
        self._latest = model, progress
        if time.monotonic() >= self._due:
            self._wait()
            self._due = time.monotonic() + INTERVAL  # the writer may put it off further
            self._writing = self._writer.submit(self._write, self._latest)

    def save(self) -> None:
        """Write the last increment now."""
        self._wait()
        if self._latest is not None:
            self._write(self._latest)

    def close(self) -> None:
        """After this, nothing is written but by `save`."""
        self._writer.shutdown()
        self._wait()

    def _wait(self) -> None:
        if self._writing is not None:
            self._writing.result()

    def _write(self, latest: tuple[ForgingModel, Progress]) -> None:
        began, (model, progress) = time.monotonic(), latest
        try:
            self._checkpoint.write(progress)
            write_tables(result_so_far(model, progress), self._folder)
        except OSError as error:
            if not self._warned:
                self._warn(f"{self._folder}: cannot write a checkpoint ({error.strerror})")
            self._warned = True
        finally:
            now = time.monotonic()
            self._due = now + max(INTERVAL, min((now - began) / SHARE, _LONGEST_INTERVAL))
