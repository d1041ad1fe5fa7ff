"""Several stages and operations against one stroke, and springback."""

import math
from collections.abc import Iterator

import numpy as np

from pollux_py.case.model import WORKPIECE
from pollux_py.verification.checks import Check, Reference, force_kN, run_example
from pollux_py.verification.upsetting import FRICTIONLESS, uniform_force

_YOUNG, _POISSON, _RADIUS, _HEIGHT = 200_000, 0.3, 10, 15  # of the upsetting example


def _stroke(length: float) -> dict[str, object]:
    return {"moving": "upper", "stroke": length, "speed": 1}


def split_stroke(group: str) -> Iterator[Check]:
    whole = Reference(group, "the same stroke in one stage")
    for name, first, second, speed in (("upsetting", 1.3, 1.7, 1), ("turbine-disc", 17, 11, 0.002)):
        forces = []
        for lengths in ([first + second], [first, second]):
            stages = [_stroke(length) | {"speed": speed} for length in lengths]
            forces.append(force_kN(run_example(name, {"process.stages": stages}), first + second))
        yield whole.relative(f"{name}: last force, kN", forces[0], forces[1], 0.5)


def springback(group: str) -> Iterator[Check]:
    """Unloading takes away the logarithmic elastic strains: stress / E, and nu times that."""
    exact = Reference(group, "closed form: Hooke's law in logarithmic strain")
    stress = (700 + 300 * math.log(_HEIGHT / 12)) / (1 + 300 / _YOUNG)
    height = 12 * math.exp(stress / _YOUNG)
    radius = _RADIUS * math.sqrt(_HEIGHT / height)
    stages = [_stroke(3), {"unload": True}]
    result = run_example("upsetting", {**FRICTIONLESS, "process.stages": stages})
    loaded, free = (frame.fields[WORKPIECE] for frame in result.frames[-2:])
    wider, higher = np.ptp(free.mesh.nodes, axis=0) - np.ptp(loaded.mesh.nodes, axis=0)
    yield exact.relative("gain in height, mm", height - 12, higher, 0.5)
    narrower = radius * math.expm1(_POISSON * stress / _YOUNG)
    yield exact.relative("loss of radius, mm", narrower, -wider, 0.5)
    yield exact.absolute("residual stress", 0, np.abs(free.values["stress"]).max(), 0.5, "MPa")

    stages = [_stroke(3), {"turn_over": True}, _stroke(height - 9)]
    result = run_example("upsetting", {**FRICTIONLESS, "process.stages": stages})
    force = result.history["force_N"][-1] / 1000
    yield exact.relative("turned over and upset to 40 %: force, kN", uniform_force(0.4), force, 0.2)
