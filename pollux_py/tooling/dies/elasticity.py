"""Small-strain axisymmetric elasticity of a die, factorised once for any number of loads."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.multifrontal.dissection import dissect
from pollux_py.fem.multifrontal.solver import SparsityPattern
from pollux_py.fem.recovery import Recovery
from pollux_py.fem.risk_points import sharp_at_risk_points
from pollux_py.fem.triangle import SIX_POINTS, THREE_POINTS, shape_gradients, shapes
from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import load, pointer, quad, store


class ElasticResponse(NamedTuple):
    displacement: Array  # (n, 2) mm
    stress: Array  # (n, 4) rr, zz, hoop, rz at the nodes, MPa
    at_points: Callable[[], Array]  # gives the (4, e, 16) stresses at SIXTEEN_POINTS, for the risk


class ElasticDie:
    """held: (n, 2) the nodes' r and z displacements that the support stops.

    A die that is held nowhere in z is free. The net axial force of a load is then taken up all
    through its volume, and its displacement is that about its centre of volume.
    """

    def __init__(self, mesh: Mesh, young: float, poisson: float, held: Mask) -> None:
        self._mesh = mesh
        fixed = held.copy()
        fixed[mesh.nodes[:, 0] == 0, 0] = True
        self.is_free = not held[:, 1].any()
        if self.is_free:
            fixed[np.argmax(mesh.nodes[:, 0]), 1] = True  # with no net force, it bears none
            volumes = mesh.volumes(SIX_POINTS) @ shapes(SIX_POINTS.points)
            self._shares = np.bincount(mesh.elements.ravel(), volumes.ravel()) / volumes.sum()
        self.dofs = mesh.displacement_dofs
        self._moduli = moduli = _hooke_matrix(young, poisson)
        strains = strain_matrices(mesh, SIX_POINTS.points)
        weighted = moduli @ strains * mesh.volumes(SIX_POINTS)[:, :, None, None]
        count = len(mesh.elements)
        matrices = strains.reshape(count, -1, 12).swapaxes(1, 2) @ weighted.reshape(count, -1, 12)
        tree = dissect(mesh.elements[:, 3:], mesh.nodes[mesh.elements[:, :3]].mean(axis=1))
        self.factors = SparsityPattern(self.dofs, tree, fixed.ravel()).factorise(
            matrices, symmetric=True
        )
        sampled = strain_matrices(mesh, THREE_POINTS.points)
        self._sampled = np.ascontiguousarray(sampled.transpose(0, 1, 3, 2))
        self.recovery = Recovery(mesh)

    def balanced(self, forces: Array) -> Array:
        """The (n, 2) forces, less their axial sum if the die is free."""
        if not self.is_free:
            return forces
        balanced = forces.copy()
        balanced[:, 1] -= self._shares * forces[:, 1].sum()
        return balanced

    def centred(self, displacement: Array) -> Array:
        """The (2n,) displacement, less its axial mean if the die is free."""
        if not self.is_free:
            return displacement
        centred = displacement.copy()
        centred[1::2] -= self._shares @ displacement[1::2]
        return centred

    def displacement(self, forces: Array) -> Array:
        """(2n,) mm, under (n, 2) nodal forces, N, taken round the whole ring."""
        return self.centred(self.factors.solve(self.balanced(forces).ravel()))

    def strains(self, displacement: Array) -> Array:
        """(e, 3, 4) at THREE_POINTS, from the (2n,) displacement."""
        values = np.empty((len(self.dofs), 3, 4))
        _apply_matrices(self._sampled, self.dofs, displacement, values)
        return values

    def solve(self, forces: Array) -> ElasticResponse:
        """The same with the stresses."""
        displacement = self.displacement(forces)
        samples = (self.strains(displacement).reshape(-1, 4) @ self._moduli).reshape(-1, 3, 4)
        stress = self.recovery.at_nodes(samples)
        at_points = partial(sharp_at_risk_points, self._mesh, stress, samples)
        return ElasticResponse(displacement.reshape(-1, 2), stress, at_points)


def _hooke_matrix(young: float, poisson: float) -> Array:
    """(4, 4) from the strains rr, zz, hoop and 2 rz to the stresses."""
    shear = young / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    trace = np.array([1.0, 1.0, 1.0, 0.0])
    return lame * np.outer(trace, trace) + shear * np.diag(1 + trace)


def strain_matrices(mesh: Mesh, points: Array) -> Array:
    """(e, q, 4, 12) from an element's displacements to its strains at points off the axis."""
    by_reference = shape_gradients(points)
    jacobians = mesh.nodes[mesh.elements].swapaxes(1, 2)[:, None] @ by_reference
    (a, b), (c, d) = np.moveaxis(jacobians, (2, 3), (0, 1))
    inverses = np.stack([d, -b, -c, a], axis=-1) / (a * d - b * c)[..., None]
    gradients = by_reference @ inverses.reshape(jacobians.shape)
    matrices = np.zeros((len(mesh.elements), len(points), 4, 6, 2))
    matrices[:, :, 0, :, 0] = gradients[..., 0]
    matrices[:, :, 1, :, 1] = gradients[..., 1]
    matrices[:, :, 2, :, 0] = shapes(points) / mesh.interpolate(mesh.nodes[:, 0], points)[..., None]
    matrices[:, :, 3] = gradients[..., ::-1]
    return matrices.reshape(*matrices.shape[:3], 12)


@kernel
def _apply_matrices(matrices: Array, dofs: Indices, displacement: Array, values: Array) -> None:
    for element in range(len(dofs)):
        for point in range(3 * element, 3 * element + 3):
            columns, value = pointer(matrices, 48 * point), quad(0, 0, 0, 0)
            for j in range(12):
                value += displacement[dofs[element, j]] * load(columns, 4 * j)
            store(pointer(values, 0), 4 * point, value)
