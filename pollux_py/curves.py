"""A property that depends on one variable, usually the temperature."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array


class Curve(NamedTuple):
    """Linear between its points and constant beyond them. The arguments are in rising order."""

    arguments: tuple[float, ...]
    values: tuple[float, ...]

    @property
    def varies(self) -> bool:
        return len(set(self.values)) > 1

    def at(self, arguments: Array) -> Array:
        if len(self.values) == 1:
            return np.full(np.shape(arguments), self.values[0], dtype=float)
        return np.interp(arguments, self.arguments, self.values)

    def value(self, argument: float) -> float:
        return float(np.interp(argument, self.arguments, self.values))


def constant(value: float) -> Curve:
    return Curve((0.0,), (value,))
