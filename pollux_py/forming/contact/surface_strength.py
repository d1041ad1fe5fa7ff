"""The flow stress at the workpiece's very surface, which limits the friction there.

Metal that slides is sheared and chilled most at the surface. An element's mean flow stress is too
low there, by an error that falls only in proportion to the element's size.
"""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, rolled
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import TO_NODES
from pollux_py.forming.contact.gaps import ContactGaps
from pollux_py.forming.contact.tool_faces import ToolFaces
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.jit.compiler import kernel
from pollux_py.materials.flow_laws import ELASTIC, FlowLaw, flow_stress

_MOST_EXTRAPOLATED = 1.5  # the ratio to the element's mean, either way
_HIGHEST_FACTOR = 0.999  # at 1, the rate of shear at the surface is infinite


class FlowConditions(NamedTuple):
    strains: Array  # (e, 3) plastic, at the integration points
    rates: Array  # (e, 3) 1/s
    deviators: Array  # (e, 3, 3) of the stress
    surface_temperatures: Array  # (s,) K, at the surface nodes
    friction_factors: Array  # (s,) the shear stress there as it slides, over the shear strength


def nearest_friction_factors(faces: ToolFaces, found: ContactGaps) -> Array:
    """(s,) Tresca's factor on the tool that is nearest to each surface node."""
    if not len(faces.tools):
        return np.zeros(len(found.gaps))
    nearest = np.argmin(found.gaps, axis=1)
    return faces.frictions[found.segments[np.arange(len(nearest)), nearest], 1]


def surface_flow_stresses(mesh: Mesh, law: FlowLaw, conditions: FlowConditions) -> Array:
    """(s,) MPa: extrapolated from the integration points, at the surface's own temperature."""
    owners, temperatures = mesh.boundary_elements, conditions.surface_temperatures
    if law.kind == ELASTIC:
        return np.full(len(temperatures), np.inf)
    by_edge = np.column_stack([temperatures.reshape(-1, 2), rolled(temperatures[::2], -1)])
    inside = np.empty((len(owners), 3, 3))
    _flow_stresses(
        law, conditions.strains[owners], _sliding_rates(mesh, conditions), by_edge, inside
    )
    local = np.argmax(mesh.elements[owners, None] == mesh.boundary[..., None], axis=2)
    mean = inside.mean(axis=2)
    start, middle, end = np.clip(
        np.sum(TO_NODES[local] * inside, axis=2),
        mean / _MOST_EXTRAPOLATED,
        mean * _MOST_EXTRAPOLATED,
    ).T
    return np.column_stack([(start + rolled(end, 1)) / 2, middle]).ravel()


def _sliding_rates(mesh: Mesh, conditions: FlowConditions) -> Array:
    """(b, 3) the strain rates from which to extrapolate to each boundary edge, if it slides.

    As the friction factor f nears 1, the shear gathers in a layer that is far thinner than an
    element. The points' own rates then give way to the flow rule, by which that layer strains
    1 / sqrt(1 - f**2) times as fast as the element stretches. The stretch is not extrapolated:
    friction lags by an increment, and would oscillate.
    """
    owners, normals = mesh.boundary_elements, surface_of(mesh).normals[1::2]
    deviators, n_r, n_z = conditions.deviators[owners], normals[:, :1], normals[:, 1:]
    shear = deviators[..., 1] * (n_r**2 - n_z**2) - deviators[..., 0] * 2 * n_r * n_z
    inside = shear**2 / np.maximum(np.sum(deviators**2, axis=2), 1e-300)
    rates, factors = conditions.rates[owners], conditions.friction_factors[1::2, None]
    stretch = np.mean(rates * np.sqrt(np.maximum(1 - inside, 0)), axis=1, keepdims=True)
    in_layer = stretch / np.sqrt(1 - np.minimum(factors, _HIGHEST_FACTOR) ** 2)
    shear_share = factors**2  # of the plastic work at the surface
    return rates ** (1 - shear_share) * in_layer**shear_share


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
