"""The workpiece between two increments."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pollux_py.arrays import Array
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import THREE_POINTS, linear_shapes

RULE = THREE_POINTS  # where the material's state lives
_TO_POINTS = linear_shapes(RULE.points).T


@dataclass(frozen=True, eq=False)
class WorkpieceState:
    """For n nodes, c corner nodes, e elements, s surface nodes and f tool faces.

    What the metal carries along is an (e, 3, ...) array at the integration points or an (n, ...)
    one at the nodes. `damage` and `origin` keep their values when the part is moved or turned.
    """

    mesh: Mesh
    velocity: Array  # (n, 2) mm/s, over the last increment
    mean_stress: Array  # (c,) MPa, negative in compression
    elastic_strain: Array  # (e, 3, 3) its deviator at each integration point
    plastic_strain: Array  # (e, 3) equivalent
    strain_rate: Array  # (e, 3) equivalent plastic, 1/s
    temperature: Array  # (e, 3) K, at which the stress was last taken
    warming: Array  # (e, 3) K/s, to predict the next increment's temperature
    contact_forces: Array  # (s, f, 2) N on the workpiece: along the face's normal and its tangent
    damage: Array  # (e, 3) normalised Cockcroft-Latham
    origin: Array  # (n, 2) where each node's metal lay in the billet, mm

    @cached_property
    def point_mean_stress(self) -> Array:
        """(e, 3) at the integration points."""
        return self.mean_stress.take(self.mesh.elements[:, :3]) @ _TO_POINTS

    @cached_property
    def elastic_strain_size(self) -> Array:
        """(e, 3) the norm of the elastic strain's deviator."""
        return np.sqrt(sum(self.elastic_strain[..., k] ** 2 for k in range(3)))

    @property
    def own_temperatures(self) -> tuple[Array, Array]:
        """(e, 3) at the integration points and (s,) at the surface nodes, K."""
        return self.temperature, np.repeat(self.temperature[self.mesh.boundary_elements].mean(1), 2)


@lru_cache(maxsize=4)
def point_volumes(mesh: Mesh) -> Array:
    """(e, 3) each integration point's share of the body, mm^3."""
    return mesh.volumes(RULE)


def at_rest(mesh: Mesh, temperature: float, face_count: int) -> WorkpieceState:
    points = (len(mesh.elements), len(RULE.weights))
    return WorkpieceState(
        mesh,
        velocity=np.zeros_like(mesh.nodes),
        mean_stress=np.zeros(mesh.corner_count),
        elastic_strain=np.zeros((*points, 3)),
        plastic_strain=np.zeros(points),
        strain_rate=np.zeros(points),
        temperature=np.full(points, temperature),
        warming=np.zeros(points),
        contact_forces=np.zeros((2 * len(mesh.boundary), face_count, 2)),
        damage=np.zeros(points),
        origin=mesh.nodes.copy(),
    )
