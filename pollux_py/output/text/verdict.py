"""What a run found, in plain words."""

from dataclasses import dataclass
from typing import Literal

from pollux_py.case.model import Dwell
from pollux_py.case.schedule import total_stroke
from pollux_py.output.text.defect_text import underfill_lines
from pollux_py.output.text.hot_spots import (
    Notch,
    body_text,
    failure_probabilities,
    notch_at,
    worst_frame,
)
from pollux_py.output.text.life_text import life_lines, shortfall_text
from pollux_py.output.text.number_format import (
    force_text,
    length_text,
    point_text,
    probability_range_text,
    probability_text,
    stress_text,
    temperature_range_text,
    temperature_text,
    time_text,
)
from pollux_py.output.text.press_text import ending_lines
from pollux_py.output.text.timeline import (
    as_run,
    dwell_at,
    dwells,
    end_time,
    first_row_past_limit,
    instant_text,
    limit_time,
    reached_end,
    total_time,
)
from pollux_py.records.numerical_range import (
    Comparison,
    compare_with_limit,
    die_ranges,
    overall_range,
)
from pollux_py.records.rejection import short_lived_dies, shortfall, yielding_tool
from pollux_py.records.result import Result
from pollux_py.reliability.uncertainty import CONFIDENCE

Tone = Literal["good", "bad", "neutral", "unfinished", "warning"]

_STEEL_DIES = "For a steel die, give its material a yield_strength, and see `pollux life fkm`."


@dataclass(frozen=True)
class Verdict:
    """The tone is "good" only when the whole operation ran and kept a limit with its whole
    numerical range. It is "warning" when that range straddles the limit."""

    tone: Tone
    headline: str
    details: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join((self.headline, *self.details))


def verdict(result: Result) -> Verdict:
    tone, headline, explanation = _outcome(result)
    figures = (
        *_advice_lines(result),
        *_body_lines(result),
        *ending_lines(result),
        *_press_lines(result),
        *underfill_lines(result),
        *_heat_lines(result),
    )
    return Verdict(tone, headline, (*explanation, *figures))


def _outcome(result: Result) -> tuple[Tone, str, list[str]]:
    """The tone, the headline, and the sentences that explain the headline."""
    reached = instant_text(as_run(result), result.stroke_mm, end_time(result))
    if _is_too_close(result):
        return "warning", *_too_close_outcome(result)
    if result.status == "limit_exceeded":
        return "bad", f"Limit exceeded: {_limit_passed_text(result)}.", _after_limit_lines(result)
    if result.status == "completed":
        tone, headline, lines = _completed_outcome(result)
        if tone != "bad" and any(found.ended_on == "stall" for found in result.strokes):
            return "neutral", "The press stalled before the end of its stroke.", [headline, *lines]
        if tone != "bad" and (reason := shortfall(result)):
            return "neutral", f"The part is not forged as asked: {reason}.", [headline, *lines]
        return tone, headline, lines
    lines = [_sentence(result.message)] if result.message else []
    if result.limit_stroke_mm is not None:
        lines.append(f"Before that, {_limit_passed_text(result)}.")
    lines.append("The rest of the operation was not assessed: any figures cover only what ran.")
    if result.status == "folded":
        return "bad", f"The part folded: its surface met itself{reached}.", lines
    event = "the solver failed" if result.status == "failed" else "the run was interrupted"
    return "unfinished", f"No verdict: {event}{reached}.", lines


def _range_comparison(result: Result) -> Comparison | None:
    """None unless the run reached its end, and has a limit and a numerical range."""
    ends, limit = overall_range(result), result.case.limit
    if ends is None or limit is None or not reached_end(result):
        return None
    return compare_with_limit(*ends, limit)


def _is_too_close(result: Result) -> bool:
    """Whether the verdict is "too close to call". A die that yields or lasts too briefly fails."""
    fails_anyway = yielding_tool(result) or short_lived_dies(result)
    return _range_comparison(result) == "too close to call" and not fails_anyway


def _too_close_outcome(result: Result) -> tuple[str, list[str]]:
    """The headline, and what to do."""
    name, (low, high) = next(iter(die_ranges(result).items()))
    reason = shortfall(result)
    start = f"The part is not forged as asked ({reason}), and the" if reason else "The"
    headline = (
        f"{start} result is too close to call: the numerical range of {body_text(name)}, "
        f"{probability_range_text(low, high)}, straddles the limit of "
        f"{probability_text(result.case.limit or 0.0)}."
    )
    if high >= 1:
        return headline, [
            "Finer meshes do not help where the stress has no finite peak: round that corner, or "
            "change that support or fit."
        ]
    return headline, [
        "Give the design more margin, or use finer meshes and steps (geometry.mesh.refine and "
        "refine_steps), or run `pollux converge`."
    ]


def _above_limit_lines(result: Result) -> list[str]:
    """A sentence for each die whose whole numerical range is above the limit."""
    limit = result.case.limit
    return [
        f"The whole numerical range of {body_text(name)} is above the limit."
        for name, ends in die_ranges(result).items()
        if limit is not None and compare_with_limit(*ends, limit) == "limit exceeded"
    ]


def _completed_outcome(result: Result) -> tuple[Tone, str, list[str]]:
    probabilities, limit = failure_probabilities(result), result.case.limit
    if name := yielding_tool(result):
        margin = f"its margin against yield is {result.tools[name].yield_margin:.3g}"
        caveat = "Tools are taken as elastic, so the figures that follow do not hold."
        return "bad", f"Completed, but {body_text(name)} yields: {margin}.", [caveat]
    if not probabilities:
        unjudged = any(tool.yield_margin is None for tool in result.tools.values())
        headline = "Completed. Cracking was not assessed: the case has no Weibull data."
        return "neutral", headline, [_STEEL_DIES] * unjudged
    name, probability = next(iter(probabilities.items()))
    highest = (
        f"highest failure probability is {probability_text(probability)}, in {body_text(name)}"
    )
    if limit is None:
        return "neutral", f"Completed: the {highest}.", ["The case sets no limit to judge that by."]
    if dies := short_lived_dies(result):
        return "bad", f"Life too short: {shortfall_text(result, dies[0])}.", []
    if _range_comparison(result) == "limit exceeded":
        headline = f"Completed, but finer meshes would pass the limit of {probability_text(limit)}."
        return "bad", headline, _above_limit_lines(result)
    return "good", f"Completed within the limit of {probability_text(limit)}: the {highest}.", []


def _limit_passed_text(result: Result) -> str:
    """A clause that says which body passed the limit first, and when."""
    limit = result.case.limit or 0.0
    name = min(failure_probabilities(result), key=lambda body: first_row_past_limit(result, body))
    stroke = result.stroke_mm if result.limit_stroke_mm is None else result.limit_stroke_mm
    return (
        f"{body_text(name)} passed a failure probability of {probability_text(limit)}"
        f"{instant_text(as_run(result), stroke, _limit_passed_time(result))}"
    )


def _limit_passed_time(result: Result) -> float:
    passed = limit_time(result)
    return end_time(result) if passed is None else passed


def _after_limit_lines(result: Result) -> list[str]:
    lines, case = _above_limit_lines(result), as_run(result)
    passed, time = result.limit_stroke_mm, _limit_passed_time(result)
    if passed is not None and result.stroke_mm - passed > 0.01 * total_stroke(case):
        lines.append(f"The run went on to {length_text(result.stroke_mm)}.")
    elif dwells(case) and end_time(result) - time > 0.01 * total_time(case):
        lines.append(f"The run went on to {time_text(end_time(result))}.")
    dwell = dwell_at(case, time)
    if dwell is not None and all(isinstance(stage, Dwell) for stage in case.stages[:dwell]):
        lines.append(
            "Nothing had been pressed yet, so that stress is thermal: a smaller difference in "
            "temperature, as from preheating, is the first thing to try."
        )
        return lines
    if _notch(result, next(iter(failure_probabilities(result)))) is not None:
        lines.append("The hot spot is a notch: a larger radius there is the first thing to try.")
    return lines


def _advice_lines(result: Result) -> list[str]:
    """Where the worst die's risk lies, and how far its stress is from the limit."""
    name = next(iter(failure_probabilities(result)), None)
    reached_verdict = result.status in ("completed", "limit_exceeded")
    if name is None or name not in result.tools or not reached_verdict:
        return []
    tool, lines = result.tools[name], []
    if tool.risk_shares and (top := tool.risk_shares[0]).point_mm is not None:
        where = f"the {top.place} at {point_text(top.point_mm)}"
        lines.append(f"{100 * top.share:.0f} % of the risk in {body_text(name)} lies in {where}.")
    if tool.flaw_shares and len(tool.flaw_shares) > 1:
        lines.append(f"Surface flaws carry {100 * tool.flaw_shares['surface']:.0f} % of its risk.")
    if margin := margin_text(result, name):
        lines.append(margin)
    elif tool.stress_factor is not None and not reached_end(result):
        lines.append("Run with --no-stop to learn how far its stress must fall.")
    return lines


def margin_text(result: Result, name: str) -> str | None:
    """How far a die's stress is from the limit.

    None unless the run reached its end, and also where the numerical range leaves it in doubt.
    """
    tool = result.tools.get(name)
    if tool is None or not tool.stress_factor or not reached_end(result):
        return None
    ends, limit = tool.failure_probability_range, result.case.limit
    if ends and limit is not None:
        expected = "limit exceeded" if tool.stress_factor > 1 else "within the limit"
        if _is_too_close(result) or compare_with_limit(*ends, limit) != expected:
            return None
    stress = f"The stress in {body_text(name)}"
    if tool.stress_factor > 1:
        return f"{stress} must fall by a factor of {tool.stress_factor:.3g} to keep the limit."
    once = "" if tool.life is None else ", for one forging"
    return f"{stress} could be {1 / tool.stress_factor:.3g} times as high within the limit{once}."


def _body_lines(result: Result) -> list[str]:
    probabilities, ranges = failure_probabilities(result), die_ranges(result)
    lines = []
    for name in dict.fromkeys([*probabilities, *result.tools]):
        figures = []
        if name in probabilities:
            figures.append(f"failure probability {probability_text(probabilities[name])}")
        if name in ranges:
            figures[-1] += f" (numerical range {probability_range_text(*ranges[name])})"
        if tool := result.tools.get(name):
            figures.append(f"peak stress {stress_text(tool.peak_stress_MPa)}")
            where = f"{_notch_text(_notch(result, name))}at {point_text(tool.critical_point_mm)}"
            figures.append(f"hot spot {where}")
            worst = worst_frame(result, name) if result.case.heat else None
            if worst and (when := instant_text(as_run(result), worst.stroke, worst.time)):
                figures.append(f"worst instant{when}")
            if tool.min_temperature_K is not None and tool.max_temperature_K is not None:
                extremes = temperature_range_text(tool.min_temperature_K, tool.max_temperature_K)
                figures.append(f"temperature {extremes}")
            if tool.yield_margin is not None:
                figures.append(f"von Mises margin against yield {tool.yield_margin:.3g}")
            if fit := tool.fit:
                figures.append(
                    f"fit pressure {stress_text(fit.assembled_pressure_MPa)} as assembled "
                    f"and {stress_text(fit.max_pressure_MPa)} at most"
                )
            if probabilities and name not in probabilities and tool.yield_margin is None:
                figures.append("no Weibull data")
        lines.append(f"{name}: {', '.join(figures)}.")
        if tool and tool.failure_probability_interval:
            lines.append(_interval_line(name, *tool.failure_probability_interval, result))
        cycle, limit = tool.cycle_probability if tool else None, result.case.limit
        if cycle is not None and limit is not None and probabilities[name] <= limit < cycle:
            lines.append(
                f"{name}: with every point at its own worst instant the probability is "
                f"{probability_text(cycle)}, which is above the limit."
            )
        if tool and tool.criteria and limit is not None and result.status == "completed":
            criterion, highest = max(tool.criteria.items(), key=lambda item: item[1])
            if highest > limit:
                lines.append(
                    f"{name}: by the criterion {criterion} the probability would be "
                    f"{probability_text(highest)}, which is above the limit."
                )
        lines += life_lines(result, name)
    return lines


def _interval_line(name: str, low: float, high: float, result: Result) -> str:
    line = (
        f"{name}: for the number of specimens tested, the probability lies between "
        f"{probability_text(low)} and {probability_text(high)} at {100 * CONFIDENCE:g} % confidence"
    )
    limit = result.case.limit
    if result.status == "completed" and limit is not None and high > limit:
        line += ", so it may be above the limit"
    return f"{line}."


def _press_lines(result: Result) -> list[str]:
    if result.workpiece is None or not total_stroke(result.case):
        return []
    line = f"Peak press force {force_text(result.max_force_N)}"
    if result.volume_change is not None:
        line += f"; the workpiece's volume changed by {100 * result.volume_change:+.2f} %"
    return [f"{line}."]


def _heat_lines(result: Result) -> list[str]:
    lines = []
    if (part := result.workpiece) is not None:
        low, mean, high = part.min_temperature_K, part.mean_temperature_K, part.max_temperature_K
        if low is not None and mean is not None and high is not None:
            lines.append(
                f"The workpiece ends at {temperature_range_text(low, high)}, "
                f"{temperature_text(mean)} on average."
            )
    if result.energy_balance is not None:
        error = 100 * abs(result.energy_balance["error"])
        size = "less than 0.01" if error < 0.01 else f"{error:.2f}"
        lines.append(f"The energy balance is off by {size} %.")
    return lines


def _notch(result: Result, name: str) -> Notch | None:
    for tool in result.case.tools:
        if tool.name == name:
            return notch_at(tool.outline, result.tools[name].critical_point_mm)
    return None


def _notch_text(notch: Notch | None) -> str:
    if notch is None:
        return ""
    return f"in the {length_text(notch.radius)} fillet " if notch.radius else "in the sharp corner "


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."
