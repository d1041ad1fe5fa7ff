"""Sparse matrices as plain lists of entries, which are cheap to join and scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices


class Triplets(NamedTuple):
    """Matrix entries. Entries with the same row and column add up."""

    rows: Indices
    columns: Indices
    values: Array

    def scaled(self, factor: float) -> "Triplets":
        return self._replace(values=factor * self.values)

    def merged(self) -> "Triplets":
        """With one entry for each row and column."""
        width = int(self.columns.max(initial=0)) + 1
        keys, numbers = np.unique(self.rows * width + self.columns, return_inverse=True)
        return Triplets(keys // width, keys % width, 1.0 * np.bincount(numbers, self.values))

    def times(self, vector: Array) -> Array:
        return 1.0 * np.bincount(self.rows, self.values * vector[self.columns], len(vector))


def diagonal(values: Array) -> Triplets:
    nodes = np.flatnonzero(values)
    return Triplets(nodes, nodes, values[nodes])


def join_triplets(matrices: Sequence[Triplets]) -> Triplets:
    columns = zip(diagonal(np.zeros(0)), *matrices, strict=True)
    return Triplets(*(np.concatenate(column) for column in columns))
