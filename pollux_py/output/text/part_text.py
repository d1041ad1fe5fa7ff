"""The workpiece's temperature and volume at the end, and the balance of heat, in words."""

from pollux_py.output.text.number_format import temperature_range_text, temperature_text
from pollux_py.records.result import Result


def part_lines(result: Result) -> list[str]:
    lines = []
    if (part := result.workpiece) is not None:
        low, mean, high = part.min_temperature_K, part.mean_temperature_K, part.max_temperature_K
        if low is not None and mean is not None and high is not None:
            lines.append(
                f"The workpiece ends at {temperature_range_text(low, high)}, "
                f"{temperature_text(mean)} on average."
            )
    if result.volume_change is not None:
        lines.append(f"The workpiece's volume changed by {100 * result.volume_change:+.2f} %.")
    if result.energy_balance is not None:
        error = 100 * abs(result.energy_balance["error"])
        size = "less than 0.01" if error < 0.01 else f"{error:.2f}"
        lines.append(f"The energy balance is off by {size} %.")
    return lines
