"""Damage and wear where the flow is uniform."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pollux_py.case.model import WORKPIECE
from pollux_py.geometry.outline import Outline
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.simulation.run import run
from pollux_py.verification.checks import Check, Reference, run_example
from pollux_py.verification.upsetting import FRICTIONLESS

_YOUNG, _POISSON, _YIELD, _HARDENING = 200_000, 0.3, 700, 300  # the upsetting example's steel


def wear(group: str) -> Iterator[Check]:
    """At radius r the metal slides r times its radial strain, under its flow stress as pressure."""
    exact = Reference(group, "closed form: frictionless upsetting by 40 %")
    keys = {
        **FRICTIONLESS,
        "process.tools.upper.wear": {"coefficient": 1e-4, "hardness": "5 GPa"},
        "process.stages.0.stroke": 6,
        "process.stages.0.increments": 24,
    }
    stress = (_YIELD - _HARDENING * math.log(0.6)) / (1 + _HARDENING / _YOUNG)
    plastic_work = (stress**2 - _YIELD**2) / (2 * _HARDENING)
    per_radius = plastic_work / 2 + _POISSON * stress**2 / (2 * _YOUNG)
    for label, remesh_every in (("", None), (", remeshed", 4)):
        result = run_example("upsetting", keys, remesh_every)
        found = result.wear["upper"]
        _, radii, _, values = found.profile.T
        for radius in (4, 8):
            name = f"pressure times sliding at r = {radius}{label}, MPa mm"
            yield exact.relative(name, radius * per_radius, np.interp(radius, radii, values), 0.5)
        share = np.interp(8, radii, values) / found.pressure_sliding_MPa_mm
        depth = 1000 * (found.depth_mm or math.nan) * share
        yield exact.relative(f"depth at r = 8{label}, µm", 8 * per_radius * 2e-5, depth, 0.5)
        peak = None if result.damage is None else result.damage.peak
        yield exact.absolute(f"damage, with nothing in tension{label}", 0.0, peak, 0.002)


def damage(group: str) -> Iterator[Check]:
    """A cone widens a thin ring by a fifth. In pure tension, damage is the plastic strain."""
    exact = Reference(group, "closed form: a thin ring in hoop tension")
    keys = {**FRICTIONLESS, "process.stages.0.stroke": 6, "process.stages.0.increments": 40}
    case = case_from_files("upsetting", example_files("upsetting"), keys)
    assert case.workpiece is not None
    # The cone passes through the table, which a case file would not allow.
    shapes = {
        "upper": [[0, -1], [11.6, -1], [14.8, 7], [0, 7]],
        "lower": [[0, -1], [20, -1], [20, 0], [0, 0]],
    }
    ring = _outline([[12, 0], [12.06, 0], [12.084, 0.06], [12.024, 0.06]])
    case = replace(
        case,
        workpiece=replace(case.workpiece, outline=ring),
        tools=tuple(replace(tool, outline=_outline(shapes[tool.name])) for tool in case.tools),
        mesh=replace(case.mesh, size=0.03),
    )
    for label, remesh_every in (("", None), (", remeshed", 10)):
        result = run(case, stop=False, remesh_every=remesh_every)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        mean = None
        if result.status == "completed":
            mean = float(result.frames[-1].fields[WORKPIECE].values["damage"].mean())
        strain = (math.log(1.2) - _YIELD / _YOUNG) / (1 + _HARDENING / _YOUNG)
        yield exact.relative(f"mean damage{label}", strain, mean, 1)


def _outline(corners: object) -> Outline:
    vertices = np.array(corners, dtype=float)
    return Outline(vertices, np.zeros(len(vertices)))
