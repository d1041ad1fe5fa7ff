"""Puts a result into a folder."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pollux_py.output.checkpoint.archive import remove_checkpoint
from pollux_py.output.files.atomic_write import (
    RecordedFolder,
    in_the_way,
    remove_partials,
    set_aside,
    write_file,
)
from pollux_py.output.files.dxf import FORGED_SHAPE, forged_shape
from pollux_py.output.files.lock import locked
from pollux_py.output.files.paraview import paraview_files
from pollux_py.output.files.read_results import CASE_COPY, SUMMARY, read_summary
from pollux_py.output.files.summary import history_csv, summary_json
from pollux_py.output.text.defect_text import WEAR, wear_csv
from pollux_py.records.result import Result

HISTORY = "history.csv"
REPORT = "report.html"
ANIMATION = "animation.gif"
# The history is known by these, since a run without a report leaves no record of its files.
_HISTORY_COLUMNS = {b"time_s", b"stroke_mm", b"force_N", b"remeshed"}


def save(result: Result, folder: str | os.PathLike[str], *, report: bool = True) -> None:
    """Write `result` into `folder`, in place of the results of any earlier run.

    Without `report`, only `summary.json` and `history.csv` are written.
    Raises InputError if the folder cannot be made or written to, if a run is writing to it, or if
    a file of the user's has the name of one of those two or of the report.
    """
    path = Path(folder)
    with locked(path):
        write_results(result, path, open_results(path, report=report), report=report)


def open_results(folder: Path, *, report: bool, resuming: bool = False) -> RecordedFolder:
    """Make `folder` ready for a run. One that resumes keeps its tables and its checkpoint."""
    for name in (SUMMARY, HISTORY):
        if _is_foreign(folder / name):
            raise in_the_way(folder / name)
    recorded = RecordedFolder(folder, [REPORT] if report else [])
    _clear_run(folder, resuming=resuming)
    return recorded


def clear_results(folder: Path) -> RecordedFolder:
    """Make `folder` ready for a study, with nothing in it that could pass for its result."""
    recorded = RecordedFolder(folder, [REPORT])
    _clear_run(folder, resuming=False)
    return recorded


def write_results(
    result: Result,
    path: Path,
    recorded: RecordedFolder,
    *,
    report: bool,
    animate: bool = False,
    fingerprint: str | None = None,
) -> None:
    """Into a folder from `open_results`. With `animate` a GIF too, given two frames or more."""
    write_tables(result, path, fingerprint)
    if report:
        with _collector_paused():
            for name, content in _report_files(result):
                recorded.write(name, content)
    if animate:
        from pollux_py.output.plots.animation import animation

        if gif := animation(result):
            recorded.write(ANIMATION, gif)


def write_tables(result: Result, folder: Path, fingerprint: str | None = None) -> None:
    summary = summary_json(result, fingerprint)
    for name, content in ((HISTORY, history_csv(result.history)), (SUMMARY, summary)):
        if _is_foreign(folder / name):  # put there since the run began
            set_aside(folder / name)
        write_file(folder / name, content)


def _is_foreign(table: Path) -> bool:
    if not table.is_file():
        return os.path.lexists(table)
    if table.name == SUMMARY:
        return not read_summary(table.parent)
    with table.open("rb") as file:
        return not set(file.readline().rstrip().split(b",")) >= _HISTORY_COLUMNS


def _clear_run(folder: Path, *, resuming: bool) -> None:
    for table in (folder / SUMMARY, folder / HISTORY):
        remove_partials(table)
        if not resuming and not _is_foreign(table):
            table.unlink(missing_ok=True)
    if not resuming:
        remove_checkpoint(folder)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Matplotlib makes so many objects that Python would search its whole heap again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _report_files(result: Result) -> Iterator[tuple[str, bytes]]:
    from pollux_py.output.plots.gallery import plots
    from pollux_py.output.report.run_report import run_report

    for name, content in result.case.files.items():
        yield f"{CASE_COPY}/{name}", content
    yield from paraview_files(result.frames)
    if shape := forged_shape(result):
        yield FORGED_SHAPE, shape
    if wear := wear_csv(result):
        yield WEAR, wear
    drawn = []
    for plot in plots(result):
        drawn.append(plot)
        yield f"{plot.name}.png", plot.png
    yield REPORT, run_report(result, drawn)
