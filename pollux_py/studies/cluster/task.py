"""What a worker does with one design. The case arrives as its files' contents."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from pollux_py.case.model import Case
from pollux_py.errors import InputError, SolverError
from pollux_py.output.text.defect_text import OPEN_TOOLS
from pollux_py.output.text.hot_spots import failure_probabilities
from pollux_py.readers.load import case_from_files
from pollux_py.records.numerical_range import judged_range, overall_range
from pollux_py.records.result import Result
from pollux_py.studies.records.designs import Design
from pollux_py.version import __version__, source_digest

if TYPE_CHECKING:
    from pollux_py.simulation.run import Progress

# Worked out on import, so that it is of the code that a worker runs, even if its files change.
BUILD = f"{__version__} (source {source_digest()})"
WORKERS_DIED = "each worker that ran this design died; it may need more memory"
# The mesher has global state, and someone else's worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()
_last_forging: dict[str | None, Result] = {}  # by its key
_operations: "dict[str, Progress]" = {}  # the start of each of the last design's, by its key


def run_design(name: str, files: Mapping[str, bytes], build: str) -> Design:
    """Run the case to the end of its stroke. The caller fills in the design's values."""
    if build != BUILD:
        raise RuntimeError(f"the worker has Pollux {BUILD}; install {build} there, and restart it")
    with _ONE_AT_A_TIME:
        try:
            return design_of(_result_of(case_from_files(name, files)))
        except InputError as error:
            return Design({}, "invalid", message=str(error))


def error_text(error: BaseException) -> str:
    """The message of a design that raised an error. The other designs go on, whatever it was."""
    return f"the worker could not run it ({type(error).__name__}: {error})"


def _result_of(case: Case) -> Result:
    """The last forging is used again if only the Weibull data or the limit have changed."""
    from pollux_py.simulation.reassessment import forging_key, reassess

    key = forging_key(case)
    if key in _last_forging:
        with suppress(SolverError):  # a run of its own then says where and why
            return reassess(_last_forging[key], case)
    _last_forging.clear()
    result = _run_changed_operations(case)
    if key is not None and result.status in ("completed", "limit_exceeded"):
        _last_forging[key] = result
    return result


def _run_changed_operations(case: Case) -> Result:
    """The run starts where the case first differs from the last one."""
    from pollux_py.simulation.earlier_operations import operation_keys
    from pollux_py.simulation.run import run

    keys = operation_keys(case)
    for unused in _operations.keys() - keys.values():
        del _operations[unused]

    def keep_start(_: object, progress: "Progress") -> None:
        forging = progress.forging
        if forging.operation in keys and forging.run.number == forging.since and not forging.level:
            _operations[keys[forging.operation]] = progress

    start = next((_operations[key] for key in reversed(keys.values()) if key in _operations), None)
    return run(case, stop=False, start=start, on_progress=keep_start)


def design_of(result: Result) -> Design:
    """A run's figures. One that ended early gets no probability or peak force, as both may rise."""
    ended = result.status in ("completed", "limit_exceeded")
    instants = failure_probabilities(result)
    cycles = failure_probabilities(result, over_cycle=True) if ended else {}
    worst, probability = next(iter(instants.items()), (None, None))
    tools = result.tools.values() if ended else ()
    caveats = [OPEN_TOOLS] if ended and result.underfill and result.underfill.open_tools else []
    worn = result.wear.values() if ended else ()
    depths = [wear.depth_mm for wear in worn if wear.depth_mm is not None]
    lives = [life for tool in tools if tool.life and (life := tool.life.failure_probability)]
    fold = result.fold_mm or (None, None)
    return Design(
        values={},
        status=result.status,
        failure_probability=probability if ended else None,
        max_force_N=float(result.max_force_N) if ended else None,
        worst_body=worst if ended else None,
        limit_stroke_mm=result.limit_stroke_mm,
        message=result.message,
        warnings=(*result.warnings, *caveats),
        history=dict(result.history),
        underfill=result.underfill.share if ended and result.underfill else None,
        damage=result.damage.peak if ended and result.damage else None,
        pressure_sliding_MPa_mm=max((wear.pressure_sliding_MPa_mm for wear in worn), default=None),
        wear_depth_mm=max(depths, default=None),
        fold_r_mm=fold[0],
        fold_z_mm=fold[1],
        rejected=result.rejected,
        peak_stress_MPa=max((tool.peak_stress_MPa for tool in tools), default=None),
        yield_margin=min((tool.yield_margin for tool in tools if tool.yield_margin), default=None),
        failure_probability_range=overall_range(result) if ended else None,
        limit=result.case.limit,
        cycle_probability=max(cycles.values(), default=None),
        cycle_probability_range=overall_range(result, over_cycle=True) if ended else None,
        max_von_mises_MPa=max((tool.max_von_mises_MPa or 0.0 for tool in tools), default=None),
        by_body={name: [instants[name], cycle] for name, cycle in cycles.items()},
        life_probability=max([*lives, *cycles.values()]) if lives else None,
        life_probability_range=judged_range(result) if lives else None,
    )
