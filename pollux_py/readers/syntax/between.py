"""The key `between`, which names a part of an outline."""

from pollux_py.geometry.outline import Outline, Span
from pollux_py.geometry.spans import span_between
from pollux_py.readers.syntax.entries import Entry


def read_between(entry: Entry, outline: Outline) -> tuple[Span, ...]:
    points = entry.points(at_least=2)
    with entry.locate_errors():
        return (span_between(outline, points),)
