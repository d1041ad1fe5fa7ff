"""Finds the smallest or largest value of one parameter that keeps the limit."""

import math
import numbers
import os
from collections.abc import Mapping
from contextlib import closing

from pollux_py.case.model import Case
from pollux_py.errors import InputError, SolverError
from pollux_py.output.text.number_format import percent_text, probability_text
from pollux_py.studies.records.designs import Design, Optimum, Study, value_text, with_unit
from pollux_py.studies.reports.study_rows import rejections
from pollux_py.studies.runner import Runner
from pollux_py.studies.search import is_monotonic, next_point
from pollux_py.studies.value_grid import grid, round_step

DEFAULT_STEPS = 80  # the default tolerance divides the range into at least this many
_NO_EXCESS = -1.0  # below that of any underfill
_TINY = 1e-12  # keeps a design on its side of the limit, whatever the rounding


def optimize(
    case: Case,
    parameter: str,
    low: float,
    high: float,
    *,
    largest: bool = False,
    tolerance: float | None = None,
    max_underfill: float | None = None,
    unit: str | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Study:
    """Search from `low` to `high` for the smallest, or largest, value that keeps the limit.

    The study's `optimum.value` was itself run and kept the limit; it is None if none did.
    tolerance: the spacing of the values tried; by default a round 1/80 of the range or less.
    max_underfill: the share of its cavity that the part may leave empty. The case
        then needs no limit. A design that folds or is `rejected` never passes.
    unit: that of `low`, `high`, `tolerance` and the optimum's value, such as "degC".
    scheduler, out: as for `sweep`.
    """
    runner = Runner(case, scheduler=scheduler, out=out)
    return run_search(
        runner,
        parameter,
        low,
        high,
        largest=largest,
        tolerance=tolerance,
        max_underfill=max_underfill,
        unit=unit,
    )


def run_search(
    runner: Runner,
    name: str,
    low: float,
    high: float,
    *,
    largest: bool,
    tolerance: float | None,
    max_underfill: float | None = None,
    unit: str | None = None,
) -> Study:
    case = runner.case
    values = _candidates(name, low, high, tolerance)[:: -1 if largest else 1]
    if max_underfill is not None and not (_finite(max_underfill) and 0 <= max_underfill < 1):
        raise InputError(
            f"`max_underfill`: found {max_underfill!r}; expected a share below 1, as in 0.001"
        )
    aim = _aim(case, max_underfill)
    runner.begin([name])
    tried: dict[int, Design] = {}
    excess: dict[int, float] = {}
    risks: dict[int, float] = {}
    stopped: Design | None = None
    setting = {name: with_unit(values[0], unit)}
    try:
        with closing(runner):
            while (point := next_point(len(values), excess)) is not None:
                setting = {name: with_unit(values[point], unit)}
                [(_, tried[point])] = runner.designs([setting])
                risks[point] = _excess(tried[point], case.limit)
                excess[point] = max(risks[point], _emptiness(tried[point], max_underfill))
    except KeyboardInterrupt:
        stopped = Design(setting, "interrupted", message="not run")
    except SolverError as error:
        stopped = Design(setting, "failed", message=f"not run: {error}")

    first = min((point for point in excess if excess[point] <= 0), default=None)
    optimum = Optimum(name, None, None, len(tried), found=False, unit=unit)
    if stopped is not None:
        headline = f"The search did not finish. {_best(tried, excess, max_underfill)}"
    elif first is None:
        span = f"from {value_text(low)} to {value_text(with_unit(float(high), unit))}"
        headline = f"No {name} tried {span} {aim}. {_best(tried, excess, max_underfill)}"
    else:
        probability = tried[first].failure_probability
        optimum = Optimum(name, values[first], probability, len(tried), found=True, unit=unit)
        headline = (
            f"The {'largest' if largest else 'smallest'} {name} that {aim} is "
            f"{value_text(tried[first].values[name])}, with "
            f"{_figures(tried[first], max_underfill)}. "
            f"{_beside(tried.get(first - 1), max_underfill)}"
        )
    if first is None and (rejected := rejections(tried.values())):
        headline += f" {rejected}"
    if not is_monotonic(risks):
        headline += " The risk is not monotonic, so a value that was not tried may pass: sweep it."
    designs, complete = (*tried.values(), *([stopped] if stopped else [])), stopped is None
    return runner.save(
        Study(
            case_name=case.name,
            kind="optimize",
            parameters=(name,),
            limit=case.limit,
            designs=designs,
            headline=headline,
            files=case.files,
            optimum=optimum,
            complete=complete,
            max_underfill=max_underfill,
        )
    )


def _aim(case: Case, max_underfill: float | None) -> str:
    """What a design must do to pass, in words."""
    aims = [] if case.limit is None else [f"keeps the limit of {probability_text(case.limit)}"]
    if max_underfill is not None:
        aims.append(f"leaves at most {percent_text(max_underfill)} of the cavity empty")
    if not aims and any(tool.material and tool.material.yield_strength for tool in case.tools):
        aims.append("keeps the tools from yielding")
    if not aims:
        raise InputError(
            "fracture.toml: limit: missing, and the search has nothing else to keep; give a limit "
            "with Weibull data, a tool's material a yield_strength, or `max_underfill`"
        )
    return " and ".join(aims)


def _candidates(name: str, low: float, high: float, tolerance: float | None) -> list[float]:
    if not (_finite(low) and _finite(high) and 0 < high - low < math.inf):
        raise InputError(f"{name}: found {low!r}:{high!r}; expected two numbers, the lower first")
    if tolerance is None:
        tolerance = round_step((high - low) / DEFAULT_STEPS)
    if not (_finite(tolerance) and tolerance > 0):
        raise InputError(f"`tolerance`: found {tolerance!r}; expected a number above 0")
    return grid(name, low, high, tolerance)


def _finite(number: object) -> bool:
    return isinstance(number, numbers.Real) and math.isfinite(number)


def _excess(design: Design, limit: float | None) -> float:
    """ln(risk / allowed risk). The run's own status decides on which side of 0 it lies."""
    if design.rejected:
        return math.inf
    if limit is None:
        return _NO_EXCESS if design.status == "completed" else math.inf
    if design.failure_probability is None:
        return math.inf
    excess = _log_risk(design.failure_probability) - _log_risk(limit)
    return min(excess, 0.0) if design.status == "completed" else max(excess, _TINY)


def _emptiness(design: Design, max_underfill: float | None) -> float:
    """Like `_excess`, for the underfill."""
    if max_underfill is None:
        return -math.inf
    if design.underfill is None:
        return math.inf
    floor = max(max_underfill, 1e-4)
    excess = math.log((design.underfill + floor) / (max_underfill + floor))
    return max(excess, _TINY) if design.underfill > max_underfill else excess


def _log_risk(probability: float) -> float:
    return math.log(-math.log1p(-min(max(probability, math.ulp(0)), math.nextafter(1, 0))))


def _best(
    tried: Mapping[int, Design], excess: Mapping[int, float], max_underfill: float | None
) -> str:
    if assessed := [point for point in excess if excess[point] < math.inf]:
        best = tried[min(assessed, key=excess.__getitem__)]
        return f"The best found is {best.label}, with {_figures(best, max_underfill)}."
    ended = [design for design in tried.values() if design.max_force_N is not None]
    if max_underfill is not None and ended and all(design.underfill is None for design in ended):
        return "The tools form no cavity, so there is nothing to fill."
    if tried and all(design.status == "folded" for design in tried.values()):
        return "Every design folded."
    return "No design gave a failure probability that counts."


def _figures(design: Design, max_underfill: float | None) -> str:
    figures = []
    if design.failure_probability is None and design.yield_margin is not None:
        figures.append(f"a margin against yield of {design.yield_margin:.3g}")
    if design.failure_probability is not None:
        figures.append(f"a failure probability of {probability_text(design.failure_probability)}")
    if max_underfill is not None:
        share = design.underfill
        figures.append("no cavity" if share is None else f"an underfill of {percent_text(share)}")
    return " and ".join(figures)


def _beside(design: Design | None, max_underfill: float | None) -> str:
    """What stopped the search from going further."""
    if design is None:
        return "That is the end of the range, and values beyond it may pass too."
    if design.status == "folded":
        return f"At {design.label} the part folds."
    if design.rejected:
        return f"At {design.label} {design.rejected}."
    if design.max_force_N is not None and _figures(design, max_underfill):
        return f"{design.label} gives {_figures(design, max_underfill)}."
    return f"{design.label} gave no answer ({design.status}), so values beyond it may pass."
