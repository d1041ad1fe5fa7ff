"""Sparse matrices as plain lists of entries, which are far cheaper to join and scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pollux_py.arrays import Array, Indices


class Triplets(NamedTuple):
    """Matrix entries. Entries with the same row and column add up."""

    rows: Indices
    columns: Indices
    values: Array

    def offset_nodes(self, start: int) -> "Triplets":
        return Triplets(self.rows + start, self.columns + start, self.values)

    def matrix(self, count: int) -> sparse.coo_array:
        return sparse.coo_array((self.values, (self.rows, self.columns)), shape=(count, count))


def diagonal(values: Array) -> Triplets:
    return Triplets(np.arange(len(values)), np.arange(len(values)), values)


def join_triplets(matrices: Sequence[Triplets]) -> Triplets:
    columns = zip(diagonal(np.zeros(0)), *matrices, strict=True)
    return Triplets(*(np.concatenate(column) for column in columns))
