"""Find the smallest or largest value of a parameter that keeps the limit."""

import argparse

from pollux_py.cli import options, study_options
from pollux_py.cli.status import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "range",
        metavar="NAME=LOW:HIGH",
        help='a parameter or dotted key, as in fillet=2:6 or "fillet=0.1:0.25 in"',
    )
    parser.add_argument("--largest", action="store_true", help="the largest, not the smallest")
    parser.add_argument(
        "--tolerance",
        metavar="STEP",
        type=float,
        help="how closely to find it (default: a round 1/80 of the range or less)",
    )
    parser.add_argument(
        "--max-underfill",
        metavar="SHARE",
        help="also require that at most this share of the cavity stays empty, as 0.001 or 0.1%%",
    )
    study_options.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> Exit:
    [(name, text)] = study_options.parse_assignments(
        [arguments.range], "fillet=2:6", arguments
    ).items()

    from pollux_py.readers.syntax.entries import Entry
    from pollux_py.studies.optimize import run_search
    from pollux_py.studies.value_grid import bounds_of

    low, high, unit = bounds_of(name, text)
    underfill = Entry("--max-underfill", arguments.max_underfill)
    runner = study_options.build_runner(arguments)
    study = run_search(
        runner,
        name,
        low,
        high,
        largest=arguments.largest,
        tolerance=arguments.tolerance,
        max_underfill=underfill.number() if underfill.given else None,
        unit=unit,
    )
    return study_options.announce(study, arguments)
