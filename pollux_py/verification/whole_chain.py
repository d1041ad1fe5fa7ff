"""From the press to the failure probability: an elastic disc, and the turbine disc."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from pollux_py.case.model import WORKPIECE
from pollux_py.records.increments import BodyFields
from pollux_py.verification.checks import Check, Reference, at_stroke, force_kN, radii, run_example

# Stroke in mm, force in kN and failure probability; then radius in mm and stress zz in MPa.
_HISTORY = (
    (0.015, 3165.2, 3.556e-4),
    (0.02, 4194.0, 0.01032),
    (0.025, 5222.9, 0.1341),
    (0.03, 6251.8, 0.7118),
)
_STRESSES = {5: -808.1, 15: -803.9, 25: -799.6, 35: -795.3, 45: -791.0}


def compression(group: str) -> Iterator[Check]:
    paper = Reference(group, "closed form; Deschaux-Beaume et al. (1998), eqs. 30 and 32")
    result = run_example("compression")
    for stroke, force, probability in _HISTORY:
        computed = at_stroke(result, f"{WORKPIECE}.failure_probability", stroke)
        yield paper.relative(f"force at {stroke} mm, kN", force, force_kN(result, stroke), 0.5)
        yield paper.relative(f"probability at {stroke} mm", probability, computed, 5)
    stresses = {r: _mean_axial_stress(result.frames[-1].fields[WORKPIECE], r) for r in _STRESSES}
    for radius, expected in _STRESSES.items():
        yield paper.relative(f"stress zz at r = {radius}, MPa", expected, stresses[radius], 0.5)
    yield paper.relative("rise from r = 45 to 5, MPa", 17.1, stresses[45] - stresses[5], 10)


def _mean_axial_stress(fields: BodyFields, radius: float) -> float:
    """The axial stress averaged over the height, which the closed form does not resolve."""
    nodes = fields.mesh.nodes
    heights = np.linspace(nodes[:, 1].min(), nodes[:, 1].max(), 41)[1::2]
    return float(LinearNDInterpolator(nodes, fields.values["stress"][:, 1])(radius, heights).mean())


# Fillet in mm: force in kN, largest radius in mm, peak stress in MPa and failure probability.
_AT_END = {3: (263.0, 41.0, 171.0, 3.9e-4), 5: (280.0, 41.3, 118.0, 3.5e-5)}
# Stroke in mm: force in kN, before the billet meets the cavity wall.
_FREE_FLOW = {3: 36.4, 6: 39.5, 9: 43.1, 12: 47.3, 15: 52.3, 18: 58.3}


def turbine_disc(group: str) -> Iterator[Check]:
    peer = Reference(group, "a separate rigid-viscoplastic program, 1,850 elements")
    balance = Reference(group, "conservation")
    results = {}
    for fillet, (force, radius, stress, probability) in _AT_END.items():
        result = results[fillet] = run_example("turbine-disc", {"fillet": fillet})
        die, last, label = result.tools["upper"], result.frames[-1], f"fillet {fillet}:"
        yield peer.relative(f"{label} force, kN", force, result.max_force_N / 1000, 3)
        yield peer.absolute(f"{label} largest radius, mm", radius, radii(result)[1], 0.3, "mm")
        yield peer.relative(f"{label} peak stress, MPa", stress, die.peak_stress_MPa, 4)
        yield peer.factor(f"{label} probability", probability, die.failure_probability, 1.5)
        yield balance.absolute(f"{label} volume change", 0.0, result.volume_change, 0.003)
        for name in ("upper", "lower"):
            reaction = last.assessments[name].reaction
            yield balance.relative(f"{label} {name} reaction, N", last.force, reaction, 0.2)
    yield peer.absolute(
        "fillet 3: passes 1e-4 at, mm", 29.7, results[3].limit_stroke_mm, 0.15, "mm"
    )
    passes = float(results[5].limit_stroke_mm is not None)
    yield peer.absolute("fillet 5: passes 1e-4 (1 if so)", 0.0, passes, 0)
    for stroke, force in _FREE_FLOW.items():
        yield peer.relative(f"force at {stroke} mm, kN", force, force_kN(results[3], stroke), 1.5)
