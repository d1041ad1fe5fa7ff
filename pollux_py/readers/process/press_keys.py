"""A stroke's `speed`, `press` and `until`."""

import math

from pollux_py.case.presses import Blow, Crank, Hydraulic, Press, SpeedTable, StrainRate, Until
from pollux_py.readers.syntax.entries import Entry
from pollux_py.readers.syntax.tables import read_curve
from pollux_py.readers.syntax.units import ENERGY, FORCE, LENGTH, MASS, RATE, SPEED, TIME

PRESS_KEYS = {
    "strain_rate": ("rate",),
    "hydraulic": ("speed", "max_force", "stall_speed"),
    "crank": ("radius", "rod", "strokes_per_minute", "ends_above"),
    "hammer": ("energy", "efficiency", "mass", "speed"),
    "screw": ("energy", "efficiency", "speed"),
}
_DEFAULT_STALL_SHARE = 1e-3  # of a hydraulic press's full speed


def read_press(stage: Entry, stroke: float, height: float) -> tuple[float, Press | None]:
    """The nominal speed, mm/s, and the press, which is None if the speed is constant.

    height: the billet's height, mm.
    """
    table = stage["press"]
    if not table.given:
        speeds = read_curve(stage["speed"], SPEED, "stroke", above=0)
        if not speeds.varies:
            return speeds.values[0], None
        return stroke / SpeedTable(speeds).time(0.0, stroke), SpeedTable(speeds)
    kind = table["type"].choice(PRESS_KEYS, "type of press")
    table.only("type", *PRESS_KEYS[kind])
    if stage["speed"].given and ("speed" not in PRESS_KEYS[kind] or table["speed"].given):
        raise stage["speed"].error("the press sets the speed already; leave this one out")
    speed = stage["speed"] if stage["speed"].given else table["speed"]
    if kind == "strain_rate":
        rate = table["rate"].number(RATE, above=0)
        return rate * height, StrainRate(rate)
    if kind == "crank":
        return _read_crank(table, stage["stroke"], stroke)
    if kind == "hydraulic":
        full = speed.number(SPEED, above=0)
        stall = table["stall_speed"].number(
            SPEED, default=_DEFAULT_STALL_SHARE * full, above=0, below=full
        )
        return full, Hydraulic(table["max_force"].number(FORCE, above=0), stall)
    return _read_blow(table, kind, speed)


def read_until(table: Entry) -> Until | None:
    dimensions = {"height": LENGTH, "force": FORCE, "time": TIME}
    given = table.only(*dimensions).table_items()
    if table.given and not given:
        raise table.expected('a height, a force or a time, as { force = "500 kN" }')
    ends = {key: entry.number(dimensions[key], above=0) for key, entry in given.items()}
    return Until(**ends) if ends else None


def _read_crank(table: Entry, entry: Entry, stroke: float) -> tuple[float, Crank]:
    radius = table["radius"].number(LENGTH, above=0)
    crank = Crank(
        radius,
        table["rod"].number(LENGTH, above=radius) if table["rod"].given else None,
        table["strokes_per_minute"].number(above=0) * math.tau / 60,
        table["ends_above"].number(LENGTH, default=0.0, at_least=0, below=2 * radius),
    )
    top = crank.ends_above + stroke
    if top > 2 * radius * (1 + 1e-12):
        raise entry.expected(
            f"at most {2 * radius - crank.ends_above:g} mm, "
            f"which is all the travel that a crank of radius {radius:g} mm has"
        )
    return stroke / (crank.time_to_bottom(top) - crank.time_to_bottom(crank.ends_above)), crank


def _read_blow(table: Entry, kind: str, speed: Entry) -> tuple[float, Blow]:
    energy = table["energy"].number(ENERGY, above=0)
    blow = Blow(kind, energy, table["efficiency"].number(default=1.0, above=0, at_most=1))
    if kind == "hammer" and table["mass"].given == speed.given:
        raise table.error(
            'a hammer takes either its ram\'s mass, as mass = "500 kg", '
            'or its speed at impact, as speed = "6 m/s"'
        )
    if table["mass"].given:
        return 1e3 * math.sqrt(2 * energy / table["mass"].number(MASS, above=0)), blow
    return speed.number(SPEED, above=0), blow
