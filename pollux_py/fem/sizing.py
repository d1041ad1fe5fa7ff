"""The wanted element size as a function of position."""

import math
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.jit.compiler import kernel


class SizeField(NamedTuple):
    """min(largest, size + growth * distance), over a set of sources.

    sources: (k, 3) r, z and the edge length wanted there, mm.
    """

    sources: Array
    largest: float
    growth: float

    def at(self, points: Array) -> Array:
        """(n,) the edge length wanted at (n, 2) points."""
        active = self.sources[self.sources[:, 2] < self.largest]
        r, z, size = np.ascontiguousarray(active.T)
        wanted = np.full(len(points), float(self.largest))
        _lower_sizes(wanted, np.ascontiguousarray(points), r, z, size, float(self.growth))
        return wanted


@kernel
def _lower_sizes(
    wanted: Array, points: Array, r: Array, z: Array, size: Array, growth: float
) -> None:
    for i in range(len(points)):
        best = wanted[i]
        for k in range(len(size)):
            room = best - size[k]
            squared = growth**2 * ((points[i, 0] - r[k]) ** 2 + (points[i, 1] - z[k]) ** 2)
            if room > 0 and squared < room**2:
                best = size[k] + math.sqrt(squared)
        wanted[i] = best
