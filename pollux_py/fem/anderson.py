"""Anderson's (1965) acceleration of a slowly converging iteration."""

import numpy as np

from pollux_py.arrays import Array

_DEPTH = 12  # iterates remembered


class Anderson:
    """Mixes the last iterates so that the mixed correction is as small as it can be."""

    def __init__(self) -> None:
        self._corrections: list[Array] = []
        self._proposals: list[Array] = []

    def mix(self, correction: Array, proposal: Array) -> Array:
        """correction: what measures the error. proposal: the plain iteration's next iterate."""
        self._corrections = [*self._corrections[-_DEPTH:], correction]
        self._proposals = [*self._proposals[-_DEPTH:], proposal]
        if len(self._proposals) == 1:
            return proposal
        changes = np.diff(self._corrections, axis=0)
        weights = np.linalg.lstsq(changes @ changes.T, changes @ correction, rcond=1e-12)[0]
        return proposal - weights @ np.diff(self._proposals, axis=0)
