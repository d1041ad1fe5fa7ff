"""The flow stress at the workpiece's very surface, which limits the friction there.

Metal that slides is sheared and chilled most at the surface. An element's mean flow stress is too
low there, by an error that falls only in proportion to the element's size.
"""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import TO_NODES
from pollux_py.jit import kernel
from pollux_py.materials.flow_laws import ELASTIC, FlowLaw, flow_stress

_MOST_EXTRAPOLATED = 1.5  # the ratio to the element's mean, either way


class FlowConditions(NamedTuple):
    strains: Array  # (e, 3) plastic, at the integration points
    rates: Array  # (e, 3) 1/s
    surface_temperatures: Array  # (s,) K, at the surface nodes


def surface_flow_stresses(mesh: Mesh, law: FlowLaw, conditions: FlowConditions) -> Array:
    """(s,) MPa: extrapolated from the integration points, at the surface's own temperature."""
    owners, temperatures = mesh.boundary_elements, conditions.surface_temperatures
    if law.kind == ELASTIC:
        return np.full(len(temperatures), np.inf)
    by_edge = np.column_stack([temperatures.reshape(-1, 2), np.roll(temperatures[::2], -1)])
    inside = np.empty((len(owners), 3, 3))
    _flow_stresses(law, conditions.strains[owners], conditions.rates[owners], by_edge, inside)
    local = np.argmax(mesh.elements[owners, None] == mesh.boundary[..., None], axis=2)
    mean = inside.mean(axis=2)
    start, middle, end = np.clip(
        np.sum(TO_NODES[local] * inside, axis=2),
        mean / _MOST_EXTRAPOLATED,
        mean * _MOST_EXTRAPOLATED,
    ).T
    return np.column_stack([(start + np.roll(end, 1)) / 2, middle]).ravel()


@kernel
def _flow_stresses(
    law: FlowLaw, strains: Array, rates: Array, temperatures: Array, stresses: Array
) -> None:
    """Fill stresses[edge, node, point]: each point's flow stress at each node's temperature."""
    for edge in range(len(stresses)):
        for node in range(3):
            for q in range(3):
                stresses[edge, node, q] = flow_stress(
                    law, strains[edge, q], rates[edge, q], temperatures[edge, node]
                )[0]
