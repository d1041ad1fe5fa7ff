"""Run the cases with known answers, and print expected, computed and error."""

import argparse
import math
from itertools import groupby
from typing import TYPE_CHECKING

from pollux_py.cli import terminal
from pollux_py.cli.status import Exit

if TYPE_CHECKING:
    from pollux_py.verification.checks import Check

# Rows are printed as they are computed, so the columns have fixed widths and the name comes last.
_ROW = "  {:<4} {:>11} {:>11} {:>9} {:>11}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("groups", metavar="GROUP", nargs="*", help="run only these (default: all)")
    parser.add_argument("--list", action="store_true", help="name the groups, and run none")


def execute(arguments: argparse.Namespace) -> Exit:
    from pollux_py.verification.suite import group_names, run_checks

    if arguments.list:
        terminal.say("\n".join(group_names()))
        return Exit.DONE
    passes = []
    with terminal.compilation_notice():
        checks = run_checks(arguments.groups or None)
        for (group, source), members in groupby(checks, lambda check: (check.group, check.source)):
            terminal.say(f"{group}, against {source}", "bold")
            heading = _ROW.format("", "expected", "computed", "error", "tolerance", "quantity")
            terminal.say(heading, "dim")
            for check in members:
                terminal.say(_row(check), None if check.passed else "bold red")
                passes.append(check.passed)
            terminal.say()
    if all(passes):
        terminal.say(f"All {len(passes)} checks passed.", "bold green")
        return Exit.DONE
    terminal.say(f"{passes.count(False)} of {len(passes)} checks missed.", "bold red")
    return Exit.FAILED


def _row(check: "Check") -> str:
    computed = f"{check.computed:.6g}"
    error = f"{100 * check.error:+.2f} %" if check.expected else f"{check.error:+.2g}"
    if math.isnan(check.computed):
        computed = error = "-"
    outcome = "ok" if check.passed else "MISS"
    return _ROW.format(
        outcome, f"{check.expected:.6g}", computed, error, check.tolerance, check.name
    )
