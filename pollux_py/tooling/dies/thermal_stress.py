"""A die at any temperatures: thermal strain, and moduli that vary from point to point."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.fem.risk_points import at_risk_points, bounded_at_risk_points
from pollux_py.fem.triangle import SIX_POINTS, THREE_POINTS, linear_shapes, shapes
from pollux_py.jit.compiler import kernel
from pollux_py.materials.material import Material
from pollux_py.tooling.dies.elasticity import (
    ElasticDie,
    ElasticResponse,
    strain_matrices,
)
from pollux_py.tooling.dies.loads import DieSurface

_AT_POINTS = shapes(SIX_POINTS.points)
_AT_SAMPLES = shapes(THREE_POINTS.points)
# From nodal values to the samples of the nearest plane, which is all that an element's strain can
# follow. The rest of the thermal strain would show in its stress as noise.
_ROOTS = np.sqrt(SIX_POINTS.weights)[:, None]
_PLANE_AT_SAMPLES = (
    linear_shapes(THREE_POINTS.points)
    @ np.linalg.pinv(_ROOTS * linear_shapes(SIX_POINTS.points))
    @ (_ROOTS * _AT_POINTS)
)


class _Moduli(NamedTuple):
    """MPa, at some points."""

    shear: Array
    bulk: Array

    def stress(self, strain: Array, thermal: Array | float = 0.0) -> Array:
        """(..., 4) from the strains rr, zz, hoop and 2 rz, and the linear thermal strain."""
        swelling = strain[..., 0] + strain[..., 1] + strain[..., 2]
        mean = self.bulk * (swelling - 3 * thermal) - 2 / 3 * self.shear * swelling
        normal = (2 * self.shear * strain[..., k] + mean for k in range(3))
        return np.stack([*normal, self.shear * strain[..., 3]], axis=-1)

    @property
    def biaxial(self) -> Array:
        """E / (1 - nu)."""
        return 18 * self.bulk * self.shear / (3 * self.bulk + 4 * self.shear)


class Heating(NamedTuple):
    """What follows from a die's nodal temperatures alone."""

    temperatures: Array  # (n,) K
    strain: Array  # (n,) thermal
    forces: Array  # (2n,) that stand for that strain, N
    lost: _Moduli  # (e, 6) by how much the moduli lie below the factorised ones, times the volumes
    softening: float  # the most by which they differ from those, as a share of them


class HeatedDie:
    """Serves any nodal temperatures with the one factorisation of `die`, whose stiffness is K0.

    With the true stiffness K, the displacement is u = K0^-1 f + K0^-1 (f_thermal + (K0 - K) u).
    The second term is the displacement by heat. It is found by iteration if the moduli vary.

    stress_free: the temperature at which the die fits its support, K.
    factorised_at: that of K0, K.
    """

    def __init__(
        self,
        die: ElasticDie,
        surface: DieSurface,
        material: Material,
        stress_free: float,
        factorised_at: float,
    ) -> None:
        self._die, self._mesh, self._material = die, surface.mesh, material
        self._free_strain = material.thermal_strain(np.array(stress_free))
        self._factorised = _Moduli(*material.moduli(np.array(factorised_at)))
        self._volumes = self._mesh.volumes(SIX_POINTS)
        strains = strain_matrices(self._mesh, SIX_POINTS.points)
        self._volume_changes = strains[:, :, :3].sum(axis=2) * self._volumes[..., None]
        parts = strains[:, :, 0, ::2], strains[:, :, 1, 1::2], strains[:, :, 2, ::2]
        self._gradients = np.stack(parts, axis=-1)  # (e, 6, 6, 3) dN/dr, dN/dz and N/r
        nearest = surface.outline.project(self._mesh.nodes, skip_axis=True).arc_length
        r, z = surface.outline.normal_at(nearest).T
        self._in_surface = np.column_stack([z * z, r * r, np.ones_like(r), -r * z])

    def heating(self, temperatures: Array) -> Heating:
        """temperatures: (n,) K."""
        strain = self._material.thermal_strain(temperatures) - self._free_strain
        moduli, forces = self._moduli_at(temperatures, _AT_POINTS), np.zeros(2 * len(strain))
        restrained = 3 * moduli.bulk * (strain.take(self._mesh.elements) @ _AT_POINTS.T)
        _add_forces(self._volume_changes, restrained, self._die.dofs, forces)
        lost = [first - now for first, now in zip(self._factorised, moduli, strict=True)]
        softening = max(
            float(np.abs(each).max() / first)
            for each, first in zip(lost, self._factorised, strict=True)
        )
        weighted = _Moduli(*(each * self._volumes for each in lost))
        return Heating(temperatures, strain, forces, weighted, softening)

    def by_heat(self, heating: Heating, displacement: Array | None) -> Array:
        """(2n,) mm. displacement: the best estimate of the whole one, if there is any."""
        return self._die.centred(self._die.factors.solve(self._forces(heating, displacement)))

    def response(self, heating: Heating, forces: Array, by_heat: Array) -> ElasticResponse:
        """Under (n, 2) nodal forces, N."""
        mesh, die, (temperatures, thermal, *_) = self._mesh, self._die, heating
        displacement = die.displacement(forces) + by_heat
        planar_thermal = thermal.take(mesh.elements) @ _PLANE_AT_SAMPLES.T
        strains = die.strains(displacement)
        moduli = self._moduli_at(temperatures, _AT_SAMPLES)
        samples = np.dstack([moduli.stress(strains, planar_thermal), planar_thermal])
        nodal = die.recovery.at_nodes(samples)
        # What the mesh and the smoothing lose of the thermal strain varies with depth alone. Such
        # a strain is free across the surface and fully held along it, so its stress is known.
        skin = self._in_surface * self._moduli_at(temperatures).biaxial[..., None]
        stress = nodal[:, :4] - skin * (thermal - nodal[:, 4])[:, None]

        def at_points() -> Array:
            """The elements' own stresses are too noisy in a skin's tail for the power m."""
            smooth, point_skin = at_risk_points(mesh, nodal), at_risk_points(mesh, skin)
            point_skin *= bounded_at_risk_points(mesh, thermal) - smooth[4]
            return np.subtract(smooth[:4], point_skin, out=point_skin)

        return ElasticResponse(displacement.reshape(-1, 2), stress, at_points)

    def _forces(self, heating: Heating, displacement: Array | None) -> Array:
        """(2n,) f_thermal + (K0 - K) u."""
        if displacement is None or not heating.softening:
            return heating.forces
        forces = heating.forces.copy()
        _add_stress_forces(self._gradients, *heating.lost, self._die.dofs, displacement, forces)
        return forces

    def _moduli_at(self, temperatures: Array, shapes: Array | None = None) -> _Moduli:
        """At the points of the elements that have these shape functions, or else at the nodes."""
        if not self._material.moduli_vary:
            return self._factorised
        if shapes is not None:
            temperatures = temperatures.take(self._mesh.elements) @ shapes.T
        return _Moduli(*self._material.moduli(temperatures))


@kernel
def _add_stress_forces(
    gradients: Array,
    shear: Array,
    bulk: Array,
    dofs: Indices,
    displacement: Array,
    forces: Array,
) -> None:
    """shear, bulk: (e, 6) the moduli times the points' volumes."""
    for e in range(len(dofs)):
        for q in range(6):
            rr = zz = hoop = rz = 0.0
            for a in range(6):
                by_r, by_z, over_r = (
                    gradients[e, q, a, 0],
                    gradients[e, q, a, 1],
                    gradients[e, q, a, 2],
                )
                u, w = displacement[dofs[e, 2 * a]], displacement[dofs[e, 2 * a + 1]]
                rr, zz, hoop, rz = (
                    rr + by_r * u,
                    zz + by_z * w,
                    hoop + over_r * u,
                    rz + by_z * u + by_r * w,
                )
            twice, mean = 2 * shear[e, q], (bulk[e, q] - 2 / 3 * shear[e, q]) * (rr + zz + hoop)
            rr, zz, hoop, rz = (
                twice * rr + mean,
                twice * zz + mean,
                twice * hoop + mean,
                shear[e, q] * rz,
            )
            for a in range(6):
                by_r, by_z, over_r = (
                    gradients[e, q, a, 0],
                    gradients[e, q, a, 1],
                    gradients[e, q, a, 2],
                )
                forces[dofs[e, 2 * a]] += by_r * rr + by_z * rz + over_r * hoop
                forces[dofs[e, 2 * a + 1]] += by_r * rz + by_z * zz


@kernel
def _add_forces(matrices: Array, values: Array, dofs: Indices, forces: Array) -> None:
    """Add each element's (k,) values, times its (k, 12) matrix, to the nodal forces."""
    for element in range(len(dofs)):
        for j in range(12):
            force = 0.0
            for k in range(values.shape[1]):
                force += values[element, k] * matrices[element, k, j]
            forces[dofs[element, j]] += force
