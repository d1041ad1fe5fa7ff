"""The heat balance of every cell of every body, over one increment."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.heat.conduction.network import Network
from pollux_py.heat.conduction.properties import TemperatureIntegral, ThermalProperties
from pollux_py.heat.conduction.tangent_solver import HeatTangent
from pollux_py.heat.conduction.triplets import Triplets


class NodalLosses(NamedTuple):
    """(n,) the heat flow out of the free surface of each node, mW."""

    convection: Array
    radiation: Array
    slope: Array  # mW/K, the approximate derivative of their sum by the node's temperature


@dataclass(frozen=True, eq=False)
class HeatBalance:
    """volume * d(enthalpy)/dt = sources - conduction @ potential - contact @ T - losses(T)."""

    bodies: tuple[tuple[slice, ThermalProperties], ...]  # each conducting body's nodes
    volumes: Array  # (n,) mm^3
    conduction: Network
    contact: Triplets
    sources: Array  # (n,) mW
    held: Mask  # (n,) the nodes that keep their temperature
    losses: Callable[[Array], NodalLosses]
    linear_losses: bool
    surroundings: tuple[float, ...]  # the temperatures that the losses tend to

    @cached_property
    def linear(self) -> bool:
        return self.linear_losses and all(
            integral.linear for _, properties in self.bodies for integral in properties
        )

    def contents(self, temperatures: Array) -> Array:
        """(n,) the heat in each cell, mJ."""
        return self.volumes * self._per_body(TemperatureIntegral.at, "enthalpy", temperatures)

    def capacities(self, temperatures: Array) -> Array:
        """(n,) the heat capacity of each cell, mJ/K."""
        return self.volumes * self._per_body(TemperatureIntegral.slope, "enthalpy", temperatures)

    def gains(self, temperatures: Array, losses: NodalLosses) -> Array:
        """(n,) the net heat flow into each cell, mW."""
        potentials = self._per_body(TemperatureIntegral.at, "potential", temperatures)
        conducted = self.conduction.outflows(potentials) + self.contact.times(temperatures)
        return self.sources - conducted - losses.convection - losses.radiation

    def tangent(self, temperatures: Array, losses: NodalLosses, time: float) -> HeatTangent:
        """The derivative of contents - time * gains."""
        conductivities = self._per_body(TemperatureIntegral.slope, "potential", temperatures)
        own = self.capacities(temperatures) + time * losses.slope
        return HeatTangent(own, time * conductivities, self.contact.scaled(time))

    def _per_body(
        self, read: Callable[[TemperatureIntegral, Array], Array], name: str, temperatures: Array
    ) -> Array:
        values = np.zeros_like(temperatures)
        for nodes, properties in self.bodies:
            values[nodes] = read(getattr(properties, name), temperatures[nodes])
        return values
