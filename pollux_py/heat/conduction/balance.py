"""The heat balance of every cell of every body, over one increment."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pollux_py.arrays import Array, Mask
from pollux_py.heat.conduction.properties import TemperatureIntegral, ThermalProperties
from pollux_py.heat.conduction.triplets import Triplets, diagonal, joined


class Losses(NamedTuple):
    """(n,) what each node's free surface loses, mW."""

    convection: Array
    radiation: Array
    slope: Array  # of their sum by the node's own temperature, near enough for iterating


@dataclass(frozen=True, eq=False)
class HeatBalance:
    """volume * d(enthalpy)/dt = sources - conduction @ potential - contact @ T - losses(T)."""

    bodies: tuple[tuple[slice, ThermalProperties], ...]  # the nodes of those that conduct
    volumes: Array  # (n,) mm^3
    conduction: sparse.coo_array
    contact: sparse.coo_array
    sources: Array  # (n,) mW
    held: Mask  # (n,) the nodes that keep their temperature
    losses: Callable[[Array], Losses]
    linear_losses: bool
    surroundings: tuple[float, ...]  # the temperatures that the losses tend to

    @cached_property
    def linear(self) -> bool:
        return self.linear_losses and all(part.linear for _, body in self.bodies for part in body)

    def contents(self, temperatures: Array) -> Array:
        """(n,) mJ."""
        return self.volumes * self._each(TemperatureIntegral.at, "enthalpy", temperatures)

    def capacities(self, temperatures: Array) -> Array:
        """(n,) mJ/K."""
        return self.volumes * self._each(TemperatureIntegral.slope, "enthalpy", temperatures)

    def gains(self, temperatures: Array, losses: Losses) -> Array:
        """(n,) mW."""
        conducted = self.conduction @ self._each(TemperatureIntegral.at, "potential", temperatures)
        lost = losses.convection + losses.radiation
        return self.sources - conducted - self.contact @ temperatures - lost

    def tangent(self, temperatures: Array, losses: Losses, time: float) -> sparse.csc_array:
        """The derivative of contents - time * gains; the identity at held nodes."""
        conductivities = self._each(TemperatureIntegral.slope, "potential", temperatures)
        own = self.capacities(temperatures) + time * losses.slope
        parts = [diagonal(np.where(self.held, 1, own))]
        for matrix, factors in ((self.conduction, conductivities), (self.contact, ~self.held)):
            free = ~(self.held[matrix.row] | self.held[matrix.col])
            values = time * matrix.data * factors[matrix.col]
            parts.append(Triplets(matrix.row[free], matrix.col[free], values[free]))
        return joined(parts).matrix(len(own)).tocsc()

    def _each(
        self, read: Callable[[TemperatureIntegral, Array], Array], name: str, at: Array
    ) -> Array:
        values = np.zeros_like(at)
        for nodes, properties in self.bodies:
            values[nodes] = read(getattr(properties, name), at[nodes])
        return values
