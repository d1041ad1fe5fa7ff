"""Presses, on frictionless upsetting of a cylinder 20 mm across and 15 mm high."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from pollux_py.records.result import Result
from pollux_py.verification.checks import Check, Reference, at_stroke, run_example
from pollux_py.verification.upsetting import FRICTIONLESS, uniform_force

_HEIGHT, _VOLUME = 15.0, math.pi * 10**2 * 15
_K, _M = 100.0, 0.3
VISCOUS = {"process.materials.steel.flow": {"law": "power", "K": _K, "rate_exponent": _M}}


def upset(*stages: dict[str, object], more: Mapping[str, object] | None = None) -> Result:
    """Strokes of the upper tool, unless they say otherwise. more: further overrides."""
    overrides = {
        **FRICTIONLESS,
        "geometry.mesh.size": 5,
        "process.stages": [{"moving": "upper", **stage} for stage in stages],
    }
    return run_example("upsetting", {**overrides, **(more or {})})


def presses(group: str) -> Iterator[Check]:
    for checks in (_crank, _strain_rate, _hydraulic, _hammer):
        yield from checks(group)


def _crank(group: str) -> Iterator[Check]:
    exact = Reference(group, "closed form: the slider-crank")
    press = {"type": "crank", "radius": 20, "rod": 80, "strokes_per_minute": 60}
    result = upset({"stroke": 6, "press": press, "increments": 4})
    times = result.history["time_s"]
    for stroke in (1.5, 4.5):
        angle = math.tau * (times[-1] - at_stroke(result, "time_s", stroke))
        above = 20 * (1 - math.cos(angle)) + 80 - math.sqrt(80**2 - (20 * math.sin(angle)) ** 2)
        yield exact.relative(f"crank: travel left at {stroke:g} mm, mm", above, 6 - stroke, 0.01)


def _strain_rate(group: str) -> Iterator[Check]:
    exact = Reference(group, "closed form: stress = K rate^m")
    result = upset({"stroke": 7.5, "press": {"type": "strain_rate", "rate": 0.01}}, more=VISCOUS)
    strokes, forces = result.history["stroke_mm"], result.history["force_N"]
    stresses = (forces * (_HEIGHT - strokes) / _VOLUME)[strokes > 0.3]
    for name, stress in (("lowest", stresses.min()), ("highest", stresses.max())):
        yield exact.relative(f"strain rate: {name} stress, MPa", _K * 0.01**_M, stress, 0.2)
    time = result.strokes[0].time_s
    yield exact.relative("strain rate: time to half the height, s", 100 * math.log(2), time, 0.1)


def _hydraulic(group: str) -> Iterator[Check]:
    exact = Reference(group, "closed form: creep under a constant force")
    press = {"type": "hydraulic", "speed": 15, "max_force": "20 kN"}
    result = upset({"stroke": 4, "press": press}, more=VISCOUS)
    forces = result.history["force_N"][result.history["stroke_mm"] > 0.1] / 1e3
    yield exact.relative("hydraulic: peak force, kN", 20, result.max_force_N / 1e3, 1)
    yield exact.relative("hydraulic: lowest force at the cap, kN", 20, forces.min(), 1)
    # The strain rate at a height h is (F h / (K V))^(1 / m).
    first, last = ((20e3 * h / (_K * _VOLUME)) ** (1 / _M) for h in (_HEIGHT, _HEIGHT - 4))
    time = result.strokes[0].time_s
    yield exact.relative("hydraulic: time, s", _M * (1 / last - 1 / first), time, 3)


def _hammer(group: str) -> Iterator[Check]:
    exact = Reference(group, "closed form: the integral of the force")
    press = {"type": "hammer", "energy": "2 kJ", "mass": "100 kg", "efficiency": 0.8}
    blow = upset({"stroke": 10, "press": press}).strokes[0]
    strokes = np.linspace(0, blow.stroke_mm, 2001)
    elastic = 200_000 * _VOLUME / _HEIGHT**2 * strokes
    forces = np.minimum([1e3 * uniform_force(s / _HEIGHT) for s in strokes], elastic)
    work = float(np.mean(forces[1:] + forces[:-1]) / 2 * blow.stroke_mm / 1e3)
    yield exact.relative("hammer: work to the stroke it reached, J", 1600, work, 1)
    yield exact.relative("hammer: work in the summary, J", 1600, blow.work_J, 1)
