"""Packs meshes and nodal values into short text, which `templates/viewer/unpack.js` undoes.

Values are rounded to whole steps. A mid-side node keeps only its difference from the mean of its
edge's ends, which is small. The integers are then split into their bytes and deflated.
"""

import base64
import zlib
from typing import Any

import numpy as np

from pollux_py.arrays import Array, Indices


class PackedArrays:
    """Arrays of integers. Equal ones, such as a die's mesh in each frame, are stored once."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []
        self.size = 0  # characters
        self._numbers: dict[bytes, int] = {}

    def add(self, integers: Indices) -> int:
        """The array's number among the entries."""
        signed = integers.astype("<i4").ravel()
        folded = ((signed << 1) ^ (signed >> 31)).view("<u4")  # 0, -1, 1, -2 become 0, 1, 2, 3
        if (key := folded.tobytes()) not in self._numbers:
            planes = max((int(folded.max()).bit_length() + 7) // 8, 1)
            by_plane = folded.view(np.uint8).reshape(-1, 4).T[:planes].tobytes()
            deflater = zlib.compressobj(strategy=zlib.Z_RLE)
            text = base64.b64encode(deflater.compress(by_plane) + deflater.flush()).decode()
            self._numbers[key] = len(self.entries)
            self.entries.append({"bytes": text, "planes": planes})
            self.size += len(text)
        return self._numbers[key]

    def add_values(self, values: Array, edges: Indices, step: float) -> dict[str, float]:
        """values: (n,) at the nodes. edges: as `Mesh.edges`. Zero stays zero."""
        low = step * np.round(values.min() / step)
        steps = np.round((values - low) / step).astype(np.int32)
        starts, middles, ends = edges.T
        steps[middles] -= (steps[starts] + steps[ends]) >> 1
        return {"array": self.add(steps), "low": float(low), "step": step}
