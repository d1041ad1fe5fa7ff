"""A run's underfill, damage and wear, in words."""

from pollux_py.output.text.number_format import percent_text, point_text, rounded_text
from pollux_py.records.result import Result

OPEN_TOOLS = (
    "The tools are open, so underfill counts only the gaps that the part closes off: "
    "check its free edge in the plot of defects."
)
_NOTABLE_FLASH = 0.1  # of the metal


def depth_text(depth: float) -> str:
    return f"{depth:.3g} mm" if depth >= 0.1 else f"{1000 * depth:.3g} µm"


def underfill_lines(result: Result) -> list[str]:
    if (found := result.underfill) is None:
        return []
    share = percent_text(found.share)
    if not found.final:
        return [f"Underfill is not known: the run stopped early, with {share} of the cavity empty."]
    line = "The part fills the cavity."
    if found.point_mm is not None:
        point = point_text(found.point_mm)
        line = f"Underfill: {share} of the cavity is empty, most of all at {point}."
    if found.open_tools:
        return [line, OPEN_TOOLS]
    if found.beyond_share > _NOTABLE_FLASH:
        line += f" The {100 * found.beyond_share:.0f} % of the metal past its exit is not judged."
    return [line]


def defect_lines(result: Result) -> list[str]:
    lines = underfill_lines(result)
    if (damage := result.damage) is not None:
        lines.append(
            f"Cockcroft-Latham damage peaks at {damage.peak:.3g}, at {point_text(damage.point_mm)}."
            if damage.point_mm
            else "The part takes no Cockcroft-Latham damage."
        )
    for name, wear in result.wear.items():
        if wear.point_mm is not None:
            depth = "" if wear.depth_mm is None else f", {depth_text(wear.depth_mm)} deep a forging"
            lines.append(
                f"{name}: wear peaks at {point_text(wear.point_mm)} as drawn, with a pressure "
                f"times sliding of {rounded_text(wear.pressure_sliding_MPa_mm)} MPa mm{depth}."
            )
    return lines
