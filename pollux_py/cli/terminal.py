"""Messages for the user. Results go to standard output, all else to standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


def console(*, stderr: bool = False) -> "Console":
    """A console that prints text as it is, and does not take `[mm]` or a tool's name as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def say(text: str = "", style: str | None = None) -> None:
    console().print(text, style=style)


def note(text: str) -> None:
    console(stderr=True).print(text, style="dim")


def warn(text: str) -> None:
    _print_with_label("warning", "yellow", text)


def error(text: str) -> None:
    _print_with_label("error", "red", text)


@contextmanager
def compilation_notice() -> Iterator[None]:
    """Tell the user if numba has to compile, which is a long wait."""
    from pollux_py.jit.compiler import on_first_compilation

    with on_first_compilation(_announce_compilation):
        yield


@cache  # once in a process
def _announce_compilation() -> None:
    note(
        "Compiling the solver for this machine. That takes some seconds, once for each kind of job."
    )


def _print_with_label(label: str, colour: str, text: str) -> None:
    from rich.text import Text

    console(stderr=True).print(Text.assemble((f"{label}: ", f"bold {colour}"), text))
