"""Numbers as they are written in sentences and on plots."""

import math

ZERO_CELSIUS = 273.15  # K


def probability_text(probability: float) -> str:
    if probability == 0:
        return "0"
    if probability >= 0.01:
        return f"{probability:.{3 if probability < 0.999 else 6}g}"
    mantissa, exponent = f"{probability:.2e}".partition("e")[::2]
    return f"{float(mantissa):g}e{int(exponent)}" if exponent else mantissa


def probability_range_text(low: float, high: float) -> str:
    return f"{probability_text(low)} to {probability_text(high)}"


def figure_text(value: float) -> str:
    """Four digits, or a whole number with its thousands marked."""
    if 1e4 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:.4g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def percent_text(share: float) -> str:
    """A share in per cent, with enough digits to tell it from 100 %."""
    if 0 < share < 1e-5:
        return "under 0.001 %"
    digits = 3 if share <= 0.9 or share >= 1 else 3 + math.ceil(-math.log10(1 - share))
    return f"{100 * share:.{digits}g} %"


def force_unit(force: float) -> tuple[float, str]:
    """The unit that suits a force given in N: its size in N, and its symbol."""
    for size, symbol in ((1e6, "MN"), (1e3, "kN")):
        if abs(force) >= size:
            return size, symbol
    return 1.0, "N"


def force_text(force: float) -> str:
    size, symbol = force_unit(force)
    return f"{force / size:.4g} {symbol}"


def length_text(length: float) -> str:
    return f"{round(length, 6) + 0.0:.5g} mm"


def stress_text(stress: float) -> str:
    return f"{stress:.0f} MPa" if abs(stress) >= 100 else f"{stress:.3g} MPa"


def rounded_text(number: float) -> str:
    """Four digits, and no exponent for a large number."""
    return f"{float(f'{number:.4g}'):,.12g}"


def time_text(time: float) -> str:
    return f"{time:.0f} s" if time >= 1000 else f"{time:.4g} s"


def temperature_text(kelvin: float) -> str:
    return f"{round(kelvin - ZERO_CELSIUS)} °C"


def temperature_range_text(low: float, high: float) -> str:
    first, last = temperature_text(low), temperature_text(high)
    return last if first == last else f"{first.removesuffix(' °C')} to {last}"


def point_text(point: tuple[float, float]) -> str:
    r, z = (round(coordinate, 2) + 0.0 for coordinate in point)
    return f"r = {r:g}, z = {z:g} mm"
