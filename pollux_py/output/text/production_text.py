"""The dies' warm-up over many forgings, in words."""

from pollux_py.output.text.number_format import probability_text, stress_text, temperature_text
from pollux_py.records.production import ProductionResult
from pollux_py.records.result import Result


def in_forging(result: Result, number: int | None = None) -> str:
    """Words such as " in forging 20", by default for the one that is shown; or none."""
    if result.production is None:
        return ""
    return f" in forging {number or result.production.shown_forging:,}"


def production_lines(result: Result) -> list[str]:
    if (found := result.production) is None or found.forgings == 1:
        return []
    covered = f"The production covers {found.forgings:,} forgings"
    if found.steady:
        covered = f"The cycle repeats itself after about {found.forgings:,} forgings"
    solved = sum(point.solved for point in found.warm_up)
    lines = [
        f"{covered}, of which {solved} {'was' if solved == 1 else 'were'} solved in full. Each "
        f"die's figures are its worst; the curves and the part are of forging "
        f"{found.shown_forging:,}."
    ]
    return [*lines, *_limit_lines(found)]


def warm_up_lines(result: Result) -> list[str]:
    """How each die has changed from the first forging to the last."""
    if (found := result.production) is None or found.forgings == 1:
        return []
    first, last, lines = found.warm_up[0], found.warm_up[-1], []
    for name, end in last.start_temperature_K.items():
        start = first.start_temperature_K[name]
        changes = [
            f"its temperature goes from {temperature_text(start)} to {temperature_text(end)}"
        ]
        if name in last.fit_pressure_MPa:
            grips = (stress_text(point.fit_pressure_MPa[name]) for point in (first, last))
            changes.append("its fit pressure from {} to {}".format(*grips))
        if name in last.failure_probability and name in first.failure_probability:
            risks = (probability_text(point.failure_probability[name]) for point in (first, last))
            changes.append("its failure probability from {} to {}".format(*risks))
        lines.append(f"{name}: from the first forging to the last, {', and '.join(changes)}.")
    return lines


def _limit_lines(found: ProductionResult) -> list[str]:
    if (first := found.limit_forging) is None or first == 1:
        return []
    before = max(p.forging for p in found.warm_up if p.forging < first and p.failure_probability)
    if before == first - 1:
        return [f"The limit is first passed in forging {first:,}."]
    return [f"The limit is first passed between forgings {before:,} and {first:,}."]
