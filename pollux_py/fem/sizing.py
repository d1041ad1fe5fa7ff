"""The wanted element size as a function of position."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pollux_py.arrays import Array
from pollux_py.geometry.box_tree import box_tree, order_by_place, squared_distance_to_box
from pollux_py.jit.compiler import kernel


@dataclass(frozen=True, eq=False)
class SizeField:
    """min(largest, size + growth * distance), over a set of sources.

    sources: (k, 3) r, z and the edge length wanted there, mm.
    """

    sources: Array
    largest: float
    growth: float

    def at(self, points: Array) -> Array:
        """(n,) the edge length wanted at (n, 2) points."""
        wanted = np.full(len(points), float(self.largest))
        _lower_sizes(*self._tree, float(self.growth), np.ascontiguousarray(points), wanted)
        return wanted

    @cached_property
    def _tree(self) -> tuple[Array, Array]:
        """A box tree of the sources, and the least size in each of its boxes."""
        active = np.vstack([self.sources[self.sources[:, 2] < self.largest], [0, 0, np.inf]])
        active[:-1] = active[order_by_place(active[:-1, :2]) if len(active) > 1 else []]
        boxes = box_tree(active[:, [0, 1, 0, 1]])
        return boxes, box_tree(active[:, [2, 2, 2, 2]])[:, 0].copy()


@kernel
def _lower_sizes(boxes: Array, least: Array, growth: float, points: Array, wanted: Array) -> None:
    leaves, best = len(boxes) // 2, len(boxes) // 2  # that of the point before is a good start
    for i in range(len(points)):
        r, z, row = points[i, 0], points[i, 1], 1
        distance = math.sqrt(squared_distance_to_box(boxes, best, r, z))
        size = min(wanted[i], least[best] + growth * distance)
        while row:
            room = size - least[row]
            squared = growth**2 * squared_distance_to_box(boxes, row, r, z)
            if room > 0 and squared < room**2:
                if row < leaves:
                    row *= 2
                    continue
                size, best = least[row] + math.sqrt(squared), row
            while row & 1:
                row >>= 1
            row += row > 0
        wanted[i] = size
