"""Elastic dies under given pressures, shrink fits and uneven temperatures."""

import math
from collections.abc import Iterator

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Support, Tool
from pollux_py.curves import constant
from pollux_py.geometry.outline import Outline, Span
from pollux_py.materials.material import Material
from pollux_py.records.increments import BodyFields
from pollux_py.tooling.die_group import stress_on_its_own
from pollux_py.tooling.dies.die import Die
from pollux_py.tooling.dies.meshes import graded_surface
from pollux_py.verification.checks import Check, Reference, run_example

BORE, OUTER, HEIGHT, PRESSURE = 10.0, 20.0, 10.0, 100.0
CYLINDER = {
    "geometry.tools.die.outline": [[BORE, 0], [OUTER, 0], [OUTER, HEIGHT], [BORE, HEIGHT]],
    "process.tools.die.support": {"between": [[BORE, 0], [OUTER, 0]]},
    "process.stages.0.pressures": [
        {"tool": "die", "value": PRESSURE, "between": [[BORE, 0], [BORE, HEIGHT]]}
    ],
}


def die_block(group: str) -> Iterator[Check]:
    calculix = Reference(group, "CalculiX 2.20, CAX6, converged")
    for fillet, stress, risk in ((3, 325.0, 2.727), (5, 234.0, 0.1270)):
        die = run_example("die-block", {"fillet": fillet}).frames[-1].assessments["die"]
        yield calculix.relative(f"fillet {fillet}: peak stress, MPa", stress, die.peak_stress, 1.5)
        yield calculix.relative(f"fillet {fillet}: risk", risk, die.risk, 3)


def thick_cylinder(group: str) -> Iterator[Check]:
    lame = Reference(group, "closed form (Lamé)")
    abscissae, weights = np.polynomial.legendre.leggauss(40)
    radii = BORE + (OUTER - BORE) * (abscissae + 1) / 2
    volumes = np.pi * radii * HEIGHT * (OUTER - BORE) * weights
    mean = PRESSURE * BORE**2 / (OUTER**2 - BORE**2)
    hoop, peak = mean * (1 + (OUTER / radii) ** 2), mean * (1 + (OUTER / BORE) ** 2)
    risk = float(np.sum((hoop / 400) ** 12 * volumes))
    volume = float(np.sum((hoop / peak) ** 12 * volumes))
    die = run_example("die-block", CYLINDER).frames[-1].assessments["die"]
    yield lame.relative("peak stress, MPa", peak, die.peak_stress, 0.1)
    yield lame.relative("risk", risk, die.risk, 0.5)
    yield lame.relative("effective volume, mm^3", volume, die.effective_volume, 0.5)


# The cylinder above, as a ceramic insert in a steel ring.
RING_OUTER, _INTERFERENCE = 40.0, 0.05
_CERAMIC = {"E": 310000.0, "nu": 0.27, "expansion": 3.2e-6}
_STEEL = {"E": 210000.0, "nu": 0.3, "expansion": 12e-6}
_YIELD = 1200.0


def compound_cylinder(pressure: float, rise: float) -> dict[str, object]:
    """Overrides of the example: MPa in the bore, and K above the temperature of fitting."""
    overrides: dict[str, object] = {
        "process.tools.ring.fit": {"on": "insert", "interference": _INTERFERENCE, "friction": 0},
        "process.stages.0.pressures": [
            {"tool": "insert", "value": pressure, "between": [[BORE, 0], [BORE, HEIGHT]]}
        ],
    }
    for name, a, b, material, keys in (
        ("insert", BORE, OUTER, "ceramic", _CERAMIC),
        ("ring", OUTER, RING_OUTER, "steel", _STEEL | {"yield_strength": _YIELD}),
    ):
        overrides |= {
            f"geometry.tools.{name}.outline": [[a, 0], [b, 0], [b, HEIGHT], [a, HEIGHT]],
            f"process.materials.{material}": keys | {"expansion": f"{keys['expansion']} 1/K"},
            f"process.tools.{name}.temperature": f"{20 + rise} degC",
        }
    return overrides


# The hoop stress in the bore of each part, over a pressure there.
_INSERT_HOOP = (OUTER**2 + BORE**2) / (OUTER**2 - BORE**2)
_RING_HOOP = (RING_OUTER**2 + OUTER**2) / (RING_OUTER**2 - OUTER**2)


def fit_pressure(pressure: float, rise: float) -> float:
    """Lamé's pressure between the parts of `compound_cylinder`, MPa."""
    compliance = (_INSERT_HOOP - _CERAMIC["nu"]) / _CERAMIC["E"]
    compliance += (_RING_HOOP + _STEEL["nu"]) / _STEEL["E"]
    strain = _INTERFERENCE / OUTER - (_STEEL["expansion"] - _CERAMIC["expansion"]) * rise
    return (strain + pressure * (_INSERT_HOOP - 1) / _CERAMIC["E"]) / compliance


def shrink_fit(group: str) -> Iterator[Check]:
    lame = Reference(group, "closed form (Lamé)")
    inner, outer = _INSERT_HOOP, _RING_HOOP
    for label, bore, rise in (("cold", 0, 0), ("150 K warmer", 0, 150), ("pressed", 600, 0)):
        fit = fit_pressure(bore, rise)
        result = run_example("shrink-ring", compound_cylinder(bore, rise))
        last = result.frames[-1]
        state = last.assessments["ring"].fit
        yield lame.relative(f"{label}: fit pressure, MPa", fit, state.pressure if state else 0, 0.1)
        for name, radius, hoop in (
            ("insert", BORE, bore * inner - fit * (inner + 1)),
            ("ring", OUTER, fit * outer),
        ):
            mesh, values = last.fields[name].mesh, last.fields[name].values
            found = values["stress"][np.isclose(mesh.nodes[:, 0], radius), 2]
            worst = found[np.abs(found - hoop).argmax()]
            yield lame.relative(f"{label}: hoop stress in the {name}'s bore, MPa", hoop, worst, 1)
        highest = max(fit, fit_pressure(0, 0))  # it was assembled cold
        margin = _YIELD / (highest * np.sqrt(outer**2 + outer + 1))
        yield lame.relative(f"{label}: yield margin", margin, result.tools["ring"].yield_margin, 1)


# The tube stands on its plane of symmetry, and its free end is too far away to be felt there.
_TUBE_HEIGHT = 80.0
_YOUNG, _POISSON, _EXPANSION, _RISE = 310e3, 0.27, 3.2e-6, 200.0
_TUBE = {
    "geometry.tools.die.outline": [
        [BORE, 0],
        [OUTER, 0],
        [OUTER, _TUBE_HEIGHT],
        [BORE, _TUBE_HEIGHT],
    ],
    "process.materials.ceramic": {
        "E": _YOUNG,
        "nu": _POISSON,
        "expansion": f"{_EXPANSION} 1/K",
        "conductivity": "31 W/(m K)",
        "heat_capacity": "720 J/(kg K)",
        "density": "3200 kg/m^3",
    },
    "process.heat": {"ambient": "300 K"},
    "process.tools.die.temperature": "300 K",
    "process.tools.die.support": {"between": [[BORE, 0], [OUTER, 0]], "can_lift": False},
    "process.tools.die.surface_temperatures": [
        {"value": f"{300 + _RISE} K", "between": [[BORE, 0], [BORE, _TUBE_HEIGHT]]},
        {"value": "300 K", "between": [[OUTER, 0], [OUTER, _TUBE_HEIGHT]]},
    ],
    "process.stages": [{"dwell": "60 s"}],
}


def nafems_le11(group: str) -> Iterator[Check]:
    """A sphere, a taper and a cylinder, both ends held in z, warmed by r + z in metres."""
    root = math.sqrt(0.5)
    corners = [(1, 0), (1.4, 0), (math.sqrt(1.4**2 - 0.7**2), 0.7), (1, 1.39), (1, 1.79)]
    corners += [(root, 1.79), (root, root)]
    outline = Outline(1000 * np.array(corners), np.radians([0, 30, 0, 0, 0, 0, -45]))
    steel = Material("steel", constant(210e3), constant(0.3), expansion=constant(2.3e-4))
    ends = Support((Span(*outline.starts[0:2]), Span(*outline.starts[4:6])), can_lift=False)
    tool = Tool("solid", outline, steel, support=ends)
    die = Die(tool, graded_surface(tool, refine=1))
    temperatures = tool.temperature + die.mesh.nodes.sum(axis=1) / 1000
    solved = BodyFields(
        die.mesh, {"stress": stress_on_its_own(die, die.forces(None), temperatures).stress}
    )
    stress = _stress_at(solved, 1000, 0)
    yield Reference(group, "NAFEMS LE11").relative("axial stress at A, MPa", -105, stress[1], 1.5)


def heated_tube(group: str) -> Iterator[Check]:
    """A long tube with free ends and a logarithmic temperature, from a whole run with a dwell."""
    exact = Reference(group, "closed form: a long tube with a steady radial gradient")
    fields = run_example("die-block", _TUBE).frames[-1].fields["die"]
    log = math.log(OUTER / BORE)
    scale = _YOUNG * _EXPANSION * _RISE / (2 * (1 - _POISSON) * log)
    for face, radius, other in (("bore", BORE, OUTER), ("outside", OUTER, BORE)):
        expected = scale * (1 - 2 * other**2 * log / (OUTER**2 - BORE**2))
        stress = _stress_at(fields, radius, 0)
        yield exact.relative(f"{face}: hoop stress, MPa", expected, stress[2], 1)
        yield exact.relative(f"{face}: axial stress, MPa", expected, stress[1], 1)


def _stress_at(fields: BodyFields, r: float, z: float) -> Array:
    return fields.values["stress"][np.argmin(np.hypot(*(fields.mesh.nodes - [r, z]).T))]
