"""The `pollux` command: picks the subcommand, and turns errors into messages and exit statuses.

A subcommand imports the numerics inside `execute`, so that help and usage errors come at once.
"""

import argparse
import gc
import io
import os
import re
import sys
from collections.abc import Sequence

from pollux_py.cli import terminal
from pollux_py.cli.commands import (
    check,
    converge,
    fit,
    life,
    materials,
    new,
    optimize,
    run,
    sweep,
    validate,
)
from pollux_py.cli.status import Exit
from pollux_py.cli.subcommands import add_commands, flag
from pollux_py.errors import InputError, SolverError
from pollux_py.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 500_000  # more than the imports make, which are no garbage
_LONGEST_TURN = 2e-4  # s, that a thread waits for Python; the default is longer than most kernels
_COMMANDS = {
    "new": new,
    "check": check,
    "run": run,
    "sweep": sweep,
    "optimize": optimize,
    "converge": converge,
    "fit": fit,
    "life": life,
    "materials": materials,
    "validate": validate,
}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    if argv is None:  # the process is this command's own
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more would only start and wait busily
        sys.setswitchinterval(_LONGEST_TURN)
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        arguments = _parse(argv)
    except SystemExit as stop:  # argparse has printed the help or the usage error
        return int(stop.code or 0)
    status = _execute(arguments)
    if argv is None:  # the process ends here, and need not first sweep numba's objects for garbage
        gc.freeze()
    return int(status)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pollux",
        description="Simulate an axisymmetric forging, and say whether its dies will crack.",
        epilog="Start with: pollux new my-case && pollux run my-case",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pollux {__version__}")
    add_commands(parser, "command", _COMMANDS)
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        advice = f"see pollux {arguments.command} --help"
        if "overrides" in arguments and re.match(r"\w[^=]*=", unknown[0]):
            advice = f"to change a value, write --set {unknown[0]}"
        parser.error(f"unknown arguments: {' '.join(unknown)}; {advice}")
    return arguments


def _name_flags(message: str, arguments: argparse.Namespace) -> str:
    """Replace each `argument` that a function's message names by the flag that the user typed."""
    return re.sub(
        r"`(\w+)`", lambda name: flag(name[1]) if name[1] in arguments else name[0], message
    )


def _execute(arguments: argparse.Namespace) -> Exit:
    try:
        return _COMMANDS[arguments.command].execute(arguments)
    except InputError as error:
        terminal.error(_name_flags(str(error), arguments))
        return Exit.BAD_INPUT
    except SolverError as error:
        terminal.error(str(error))
        return Exit.FAILED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python's last flush must not meet the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.PIPE_CLOSED
    except OSError as error:
        path = error.filename2 or error.filename
        terminal.error(f"{path}: {error.strerror}" if path else str(error))
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        terminal.error("interrupted")
        return Exit.INTERRUPTED
