"""The flaws that a proof test leaves in a ceramic, and the fatigue life that follows."""

import argparse
from dataclasses import replace
from pathlib import Path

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
from pollux_py.errors import InputError
from pollux_py.readers.syntax.units import NUMBER, STRESS

EXAMPLE = "--stress 700 --proof-stress 880"
_FLAGS = {
    "the stress, which each cycle raises from zero": (
        Flag("stress", {"STRESS": STRESS}, "its peak"),
        Flag("results", {"DIR": None}, "or a run, for the stress at its hot spot"),
        Flag("tool", {"NAME": None}, "the die in that run (default: the worst)"),
    ),
    "the proof test": (
        Flag("proof_stress", {"STRESS": STRESS}, "its stress at the same point"),
        Flag("proof_factor", pure_number("X"), "or the proof stress over the stress"),
    ),
    "the material (default: the silicon nitride of Ando et al.)": (
        Flag("strength", {"M": NUMBER, "SCALE": STRESS}, "flawless (default: 17.2 1150)"),
        Flag(
            "toughness",
            pure_number("M") | pure_number("SCALE"),
            "bare, in MPa sqrt(m) (default: 18.4 6.78)",
        ),
        Flag(
            "paris",
            pure_number("C") | pure_number("EXPONENT"),
            "growth, m a cycle (default: 1e-23 23)",
        ),
        Flag(
            "aspect_ratio", pure_number("X"), "the crack's depth over half its length (default: 1)"
        ),
    ),
    "what is wanted": (
        Flag(
            "reliability",
            pure_number("R"),
            "shares of the parts (default: 0.5 to 0.999)",
            repeats=True,
        ),
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, EXAMPLE)


def execute(arguments: argparse.Namespace) -> Exit:
    from pollux_py.calculators.arguments import require_one_of
    from pollux_py.calculators.residual_flaws import life_flaw
    from pollux_py.output.files.read_results import open_finished_run
    from pollux_py.output.text.number_format import percent_text, probability_text, stress_text

    inputs = read_flags(arguments, _FLAGS)
    results, tool = inputs.pop("results", None), inputs.pop("tool", None)
    require_one_of(stress=inputs.get("stress"), results=results)
    warnings: list[str] = []
    if results is not None:
        inputs["stress"], warnings = open_finished_run(Path(results)).hot_spot(tool)
    elif tool is not None:
        raise InputError("--tool goes with --results")
    life = life_flaw(**inputs)
    life = replace(life, warnings=(*warnings, *life.warnings))
    headline = (
        f"Cycles from 0 to {stress_text(life.stress_MPa)}, "
        f"after a proof at {stress_text(life.proof_stress_MPa)}. "
        f"The share that it breaks is at least {probability_text(life.proof_broken_share)}."
    )
    figures = zip(life.reliabilities, life.flaw_sizes_um, life.cycles, strict=True)
    rows = [TableRow(percent_text(share), [size, cycles]) for share, size, cycles in figures]
    table = TableSection("Reliability", rows, ["flaw left, µm", "life, cycles"])
    print_result(life, headline, [table], as_json=arguments.json)
    return Exit.DONE
