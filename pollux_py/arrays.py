"""Names for the array types, and two things that numpy lacks or is slow at."""

from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Rows = TypeVar("Rows", bound=NDArray[Any])


def joined_ranges(firsts: Indices | int, counts: Indices) -> tuple[Indices, Indices]:
    """Join ranges of whole numbers, of which range k has `counts[k]` numbers from `firsts[k]` on.

    Returns two arrays of length sum(counts): the k that each number belongs to, and the numbers.
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts + counts - np.cumsum(counts))[owners]


def rolled(rows: Rows, shift: int) -> Rows:
    """`np.roll(rows, shift, axis=0)`, ten times as fast. The shift is less than the rows."""
    return cast(Rows, np.concatenate([rows[-shift:], rows[:-shift]]))
