"""Elasto-plastic upsetting of cylinders and rings."""

import math
from collections.abc import Iterator

from pollux_py.verification.checks import Check, Reference, force_kN, radii, run_example

FRICTIONLESS = {"process.tools.upper.friction": {"law": "none"}}
_RING = {
    "geometry.workpiece.outline": [[15, 0], [30, 0], [30, 10], [15, 10]],
    "geometry.tools.upper.outline": [[0, 10], [60, 10], [60, 20], [0, 20]],
    "geometry.tools.lower.outline": [[0, -10], [60, -10], [60, 0], [0, 0]],
    "process.materials.steel": {
        "E": 70000,
        "nu": 0.33,
        "flow": {"law": "power", "yield_stress": 150, "K": 200, "strain_exponent": 0.3},
    },
}


def uniform_force(reduction: float) -> float:
    """The force in kN that upsets the example's billet by `reduction` of its height, frictionless.

    The stress is 700 + 300 * plastic strain, and also E times the logarithmic elastic strain, which
    alone changes the volume.
    """
    young, poisson, radius = 200_000, 0.3, 10
    stress = (700 - 300 * math.log(1 - reduction)) / (1 + 300 / young)
    area = math.pi * radius**2 * math.exp(-(1 - 2 * poisson) * stress / young) / (1 - reduction)
    return stress * area / 1000


def uniform_upsetting(group: str) -> Iterator[Check]:
    exact = Reference(group, "closed form, with elasticity")
    stage = {"process.stages.0.stroke": 9, "process.stages.0.increments": 12}
    for label, remesh_every in (("", None), (", remeshed", 2)):
        result = run_example("upsetting", {**FRICTIONLESS, **stage}, remesh_every)
        for reduction in (0.2, 0.4, 0.6):
            name = f"force at {100 * reduction:g} %{label}, kN"
            computed = force_kN(result, 15 * reduction)
            yield exact.relative(name, uniform_force(reduction), computed, 0.2)


def stuck_upsetting(group: str) -> Iterator[Check]:
    calculix = Reference(group, "CalculiX 2.20, CAX8R, 7,401 nodes")
    result = run_example("upsetting")
    yield calculix.relative("force at 1.5 mm, kN", 260.76, force_kN(result, 1.5), 1)
    yield calculix.relative("force at 3 mm, kN", 304.84, force_kN(result, 3), 1)
    yield calculix.relative("largest radius, mm", 11.640, radii(result)[1], 0.3)


def rings(group: str) -> Iterator[Check]:
    calculix = Reference(group, "CalculiX 2.20, CAX8R, 1,901 nodes")
    result = run_example("upsetting", {**_RING, "process.stages.0.stroke": 1})
    bore, outer = radii(result)
    yield calculix.relative("stuck: force, kN", 709.8, force_kN(result, 1), 2)
    yield calculix.relative("stuck: bore radius, mm", 14.13, bore, 0.3)
    yield calculix.relative("stuck: outer radius, mm", 31.15, outer, 0.3)

    exact = Reference(group, "closed form: radii grow by the root of 2 at half the height")
    result = run_example("upsetting", {**_RING, **FRICTIONLESS, "process.stages.0.stroke": 5})
    bore, outer = radii(result)
    yield exact.relative("frictionless: bore radius, mm", 15 * math.sqrt(2), bore, 0.2)
    yield exact.relative("frictionless: outer radius, mm", 30 * math.sqrt(2), outer, 0.2)
