"""A ceramic coil spring's rate, stress and failure probability, and the wire or proof it needs."""

import argparse
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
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
from pollux_py.output.text.number_format import figure_text, percent_text, probability_text
from pollux_py.readers.syntax.units import AREA, FORCE, LENGTH, NUMBER, STRESS, VOLUME

if TYPE_CHECKING:
    from pollux_py.calculators.spring_design import SpringDesign

EXAMPLE = '--wire 1 --index 6 --coils 5 --pitch 1.6 --force 20 --E "300 GPa" --volume 12 750 1'
_WEIBULL = {"M": NUMBER, "SIGMA0": STRESS}
_FLAGS = {
    "the spring": (
        Flag("wire", {"LENGTH": LENGTH}, "its diameter (default: the thinnest that will do)"),
        Flag("index", pure_number("C"), "the coil's mean diameter over the wire's"),
        Flag("coil_diameter", {"LENGTH": LENGTH}, "or that mean diameter itself"),
        Flag("coils", pure_number("N"), "the number of active coils", required=True),
        Flag("pitch", {"LENGTH": LENGTH}, "from coil to coil, unloaded"),
        Flag("force", {"FORCE": FORCE}, "the compressive force in service", required=True),
    ),
    "the material, as in a case": (
        Flag("E", {"STRESS": STRESS}, "Young's modulus", required=True),
        Flag("nu", pure_number("X"), "Poisson's ratio (default: 0.25)"),
        Flag("volume", _WEIBULL | {"REFERENCE": VOLUME}, "the Weibull data of volume flaws"),
        Flag("surface", _WEIBULL | {"REFERENCE": AREA}, "the Weibull data of surface flaws"),
        Flag("criterion", {"NAME": None}, "(default: normal_stress_averaging)"),
    ),
    "what is wanted": (
        Flag("reliability", pure_number("R"), "the share that is to survive (default: 0.9999)"),
        Flag("proof_force", {"FORCE": FORCE}, "a proof test whose effect to show"),
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, EXAMPLE)


def execute(arguments: argparse.Namespace) -> Exit:
    from pollux_py.calculators.spring_design import life_spring

    spring = life_spring(**read_flags(arguments, _FLAGS))
    probability, wanted = spring.failure_probability, percent_text(spring.reliability)
    outcome = "misses" if spring.needed_proof_force_N else "keeps"
    headline = (
        f"With a {figure_text(spring.wire_mm)} mm wire the spring {outcome} a reliability of "
        f"{wanted}: its failure probability is {probability_text(probability)}."
    )
    print_result(spring, headline, _sections(spring), as_json=arguments.json)
    return Exit.DONE


def _sections(spring: "SpringDesign") -> Iterator[TableSection]:
    yield TableSection(
        "Spring",
        [
            TableRow("wire diameter", [spring.wire_mm], "mm"),
            TableRow("mean coil diameter", [spring.coil_diameter_mm], "mm"),
            TableRow("rate", [spring.rate_N_mm], "N/mm"),
            TableRow("free length", [spring.free_length_mm], "mm"),
            TableRow("solid length", [spring.solid_length_mm], "mm"),
            TableRow("force when solid", [spring.solid_force_N], "N"),
            TableRow("wire's volume", [spring.volume_mm3], "mm^3"),
            TableRow("wire's surface", [spring.area_mm2], "mm^2"),
        ],
    )
    yield TableSection(
        f"Under {figure_text(spring.force_N)} N",
        [
            TableRow("deflection", [spring.deflection_mm], "mm"),
            TableRow("nominal shear stress", [spring.shear_stress_MPa], "MPa"),
            TableRow("largest principal stress", [spring.peak_stress_MPa], "MPa"),
        ],
    )
    risks = spring.methods.values()
    yield TableSection(
        f"By {spring.criterion}",
        [
            TableRow("effective volume", [risk.effective_volume_mm3 for risk in risks], "mm^3"),
            TableRow("effective surface", [risk.effective_area_mm2 for risk in risks], "mm^2"),
            TableRow(
                "failure probability", [probability_text(r.failure_probability) for r in risks]
            ),
        ],
        [method.replace("_", " ") for method in spring.methods],
    )
    needed, broken = spring.needed_proof_force_N, spring.needed_proof_broken_share
    yield TableSection(
        f"To keep {percent_text(spring.reliability)}, any one of",
        [
            TableRow(
                "a force of at most", [_round_bound(spring.allowed_force_N, ROUND_FLOOR)], "N"
            ),
            TableRow(
                "a wire of at least", [_round_bound(spring.needed_wire_mm, ROUND_CEILING)], "mm"
            ),
            TableRow(
                "a proof force of at least", [_round_bound(needed or None, ROUND_CEILING)], "N"
            ),
            TableRow("  share that it breaks", [probability_text(broken) if needed else None]),
        ],
    )
    broken_share, after = spring.proof_broken_share, spring.failure_probability_after_proof
    if spring.proof_force_N is not None and broken_share is not None and after is not None:
        yield TableSection(
            f"With a proof at {figure_text(spring.proof_force_N)} N",
            [
                TableRow("share that it breaks", [probability_text(broken_share)]),
                TableRow("failure probability after it", [probability_text(after)]),
            ],
        )


def _round_bound(bound: float | None, way: str) -> float | None:
    """A bound to four digits, rounded to the safe side: the risk goes with a high power of it."""
    return None if bound is None else float(Context(4, way).create_decimal(f"{bound:.9g}"))
