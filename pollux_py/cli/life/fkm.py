"""The static and fatigue utilisation of a steel part, die or shrink ring, by the FKM method."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pollux_py.cli.life.flags import (
    Flag,
    TableRow,
    TableSection,
    add_flags,
    print_result,
    pure_number,
    read_flags,
)
from pollux_py.cli.status import Exit
from pollux_py.output.text.number_format import figure_text, percent_text, point_text
from pollux_py.readers.syntax.units import AREA, STRESS

if TYPE_CHECKING:
    from pollux_py.calculators.fkm_assessment import FkmAssessment

EXAMPLE = (
    "--stress 100 700 --area 200 --cycles 1e6 --tensile-strength 1800 --yield-strength 1600 "
    "--fatigue-strength 700 --mean-sensitivity 0.35 --slopes 6 25"
)
_STRENGTH = {"STRESS": STRESS}
_FLAGS = {
    "the load": (
        Flag("cycles", pure_number("N"), "the wanted life; for a run, in forgings", required=True),
        Flag("stress", {"LEAST": STRESS, "MOST": STRESS}, "the local stress of a cycle"),
        Flag("shear", {}, "that stress is a shear stress"),
        Flag("area", {"AREA": AREA}, "the highly stressed surface (default: 500)"),
        Flag("results", {"DIR": None}, "or a run, which gives the stresses and that surface"),
        Flag("tool", {"NAME": None}, "in that run (default: the one without Weibull data)"),
    ),
    "the steel": (
        Flag("tensile_strength", _STRENGTH, "Rm", required=True),
        Flag("yield_strength", _STRENGTH, "Rp0.2", required=True),
        Flag(
            "fatigue_strength",
            _STRENGTH,
            "the reversed amplitude at 1e5 cycles or, in shear, at 1e6",
            required=True,
        ),
        Flag(
            "mean_sensitivity",
            pure_number("M"),
            "the mean stress sensitivity for normal stress",
            required=True,
        ),
        Flag(
            "slopes",
            pure_number("K1") | pure_number("K2"),
            "the S-N line's exponents, before and after that knee",
            required=True,
        ),
        Flag("peening", {"LEVEL": None}, "none, low, medium or high (default: none)"),
        Flag(
            "surface_factor", pure_number("X"), "for roughness and coating (default: 1, polished)"
        ),
        Flag("size_exponent", pure_number("K"), "of the size factor (default: 30)"),
    ),
    "the safety factors": (
        Flag("reliability", pure_number("R"), "the share that is to survive (default: 0.99)"),
        Flag("confidence", pure_number("C"), "in the method (default: 0.9)"),
        Flag(
            "basis",
            {"TESTS": None},
            "of the confidence: all, or compression_springs (default: all)",
        ),
        Flag("scatter", pure_number("X"), "of strength, 90 over 10 percent (default: 1.4)"),
        Flag("load_scatter", pure_number("X"), "of the load, 90 over 10 percent (default: 1)"),
        Flag(
            "static_safety",
            pure_number("FRACTURE") | pure_number("YIELD"),
            "the static safety factors (default: 2 1.5)",
        ),
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, EXAMPLE)


def execute(arguments: argparse.Namespace) -> Exit:
    from pollux_py.calculators.fkm_assessment import life_fkm

    found = life_fkm(**read_flags(arguments, _FLAGS))
    part = "The part" if found.tool is None else f"Tool '{found.tool}'"
    outcome = "passes" if found.utilisation <= 1 else "does not pass"
    kind = "fatigue" if found.utilisation == found.fatigue_utilisation else "static"
    headline = f"{part} {outcome}: its {kind} utilisation is {figure_text(found.utilisation)}."
    print_result(found, headline, _sections(found), as_json=arguments.json)
    return Exit.DONE


def _sections(found: "FkmAssessment") -> Iterator[TableSection]:
    where = "" if found.point_mm is None else f" at {point_text(found.point_mm)}"
    yield TableSection(
        f"{found.stress_kind.capitalize()} stress{where}",
        [
            TableRow("amplitude", [found.amplitude_MPa], "MPa"),
            TableRow("mean", [found.mean_MPa], "MPa"),
            TableRow("highly stressed surface", [found.area_mm2], "mm^2"),
        ],
    )
    yield TableSection(
        f"Strength for {figure_text(found.cycles)} cycles",
        [
            TableRow("size factor", [found.size_factor]),
            TableRow("surface factor", [found.surface_factor]),
            TableRow("gain from peening", [found.peening_gain_MPa], "MPa"),
            TableRow("reversed strength at the knee", [found.reversed_strength_MPa], "MPa"),
            TableRow("mean stress factor", [found.mean_stress_factor]),
            TableRow("life factor", [found.life_factor]),
            TableRow("endurable amplitude", [found.endurable_amplitude_MPa], "MPa"),
        ],
    )
    yield TableSection(
        "Fatigue",
        [
            TableRow(
                f"factor for {percent_text(found.confidence)} confidence", [found.confidence_factor]
            ),
            TableRow(
                f"factor for {percent_text(found.reliability)} reliability", [found.scatter_factor]
            ),
            TableRow("safety factor", [found.safety_factor]),
            TableRow("life at a utilisation of 1", [found.safe_cycles], "cycles"),
            TableRow("utilisation", [found.fatigue_utilisation]),
        ],
    )
    yield TableSection(
        "Static",
        [
            TableRow("peak von Mises stress", [found.peak_stress_MPa], "MPa"),
            TableRow("allowed stress", [found.allowed_stress_MPa], "MPa"),
            TableRow("utilisation", [found.static_utilisation]),
        ],
    )
