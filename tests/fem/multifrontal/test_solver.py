"""The multifrontal solver against scipy's splu (SuperLU, with full partial pivoting)."""

import numpy as np
import pytest
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from pollux_py.fem.meshing import mesh_curve
from pollux_py.fem.multifrontal.dissection import dissect, join_trees
from pollux_py.fem.multifrontal.solver import SparsityPattern
from pollux_py.fem.sizing import SizeField
from pollux_py.fem.triangle import SIX_POINTS, linear_shapes, shape_gradients


def block(size):
    """A 2 by 1 block, graded toward one corner."""
    knots = np.array([0.0, 2, 3, 5, 6])

    def curve(places):
        sides = ([0, 2, 2, 0, 0], [0, 0, 1, 1, 0])
        return np.stack([np.interp(places, knots, side) for side in sides], axis=1)

    return mesh_curve(curve, knots, SizeField(np.array([[2, 1, size / 10]]), size, 0.3))[0]


def pattern_of(dofs, places, fixed):
    return SparsityPattern(dofs, dissect(dofs, places), fixed)


def centres(mesh):
    return mesh.nodes[mesh.elements].mean(axis=1)


def gradients(mesh):
    """(e, q, 6, 2) of the shape functions, and (e, q) the points' areas."""
    reference = shape_gradients(SIX_POINTS.points)
    jacobians = np.einsum("eai,qaj->eqij", mesh.nodes[mesh.elements], reference)
    return reference @ np.linalg.inv(jacobians), np.linalg.det(jacobians) * SIX_POINTS.weights


def conduction(mesh):
    slopes, areas = gradients(mesh)
    return np.einsum("eqai,eqbi,eq->eab", slopes, slopes, areas)


def stokes(mesh, viscosity, compliance):
    """Plane Taylor-Hood flow: the unknowns and matrices, ordered r, z, pressure."""
    count, elements = len(mesh.nodes), mesh.elements
    slopes, areas = gradients(mesh)
    linear = linear_shapes(SIX_POINTS.points)
    matrices = np.zeros((len(elements), 15, 15))
    matrices[:, :6, :6] = matrices[:, 6:12, 6:12] = viscosity * conduction(mesh)
    matrices[:, 12:, :12] = np.einsum("qa,eqbi,eq->eaib", linear, slopes, areas).reshape(-1, 3, 12)
    matrices[:, :12, 12:] = matrices[:, 12:, :12].transpose(0, 2, 1)
    matrices[:, 12:, 12:] = -compliance * np.einsum("qa,qb,eq->eab", linear, linear, areas)
    return np.hstack([elements, count + elements, 2 * count + elements[:, :3]]), matrices


def reference(dofs, matrices, fixed, loads):
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    entries = (matrices.ravel(), (rows.ravel(), columns.ravel()))
    free = np.intersect1d(np.flatnonzero(~fixed), dofs)
    matrix = coo_array(entries).tocsr()[free][:, free].tocsc()
    # splu loses digits to rows of very unlike size, more than refinement wins back.
    scales = 1 / abs(matrix).sum(axis=1)
    lu, solution = splu((diags_array(scales) @ matrix).tocsc()), np.zeros(len(fixed))
    for _ in range(3):
        solution[free] += lu.solve(scales * (loads[free] - matrix @ solution[free]))
    return solution


def error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("viscosity", [1e-3, 1.0, 1e6])
@pytest.mark.parametrize("compliance", [0.0, 1e-9])
@pytest.mark.parametrize("penalty", [1e4, 1e7])
def test_incompressible_flow_with_frictional_contact(viscosity, compliance, penalty):
    mesh = block(0.12)
    count = len(mesh.nodes)
    dofs, matrices = stokes(mesh, viscosity, compliance / viscosity)
    normal, tangent = np.array([0.6, 0.8]), np.array([0.8, -0.6])
    contact = viscosity * penalty * np.outer(normal + 0.3 * tangent, normal)
    for element, node in np.argwhere(mesh.nodes[mesh.elements, 1] == 1):
        matrices[element, node:12:6, node:12:6] += contact
    held = mesh.nodes.min(axis=1) == 0
    fixed = np.concatenate([held, held, np.zeros(mesh.corner_count, bool)])
    loads = np.random.default_rng(1).normal(size=len(fixed)) * (np.arange(len(fixed)) < 2 * count)
    found = pattern_of(dofs, centres(mesh), fixed).factorise(matrices).solve(loads)
    expected = reference(dofs, matrices, fixed, loads)
    for field in (slice(2 * count), slice(2 * count, None)):
        assert error(found[field], expected[field]) < 1e-13 * penalty
    assert not found[fixed].any()


def test_a_pressure_in_a_held_corner_has_a_pivot_wherever_the_cuts_fall():
    mesh = block(0.4)
    dofs, matrices = stokes(mesh, 1.0, 0.0)
    held = np.zeros(len(mesh.nodes), bool)
    held[mesh.boundary[mesh.nodes[mesh.boundary[:, 1], 0] < 2]] = True
    assert (np.bincount(mesh.elements.ravel())[: mesh.corner_count] == 1).any()
    fixed = np.concatenate([held, held, np.zeros(mesh.corner_count, bool)])
    loads = np.ones(len(fixed))
    expected = reference(dofs, matrices, fixed, loads)
    for seed in range(10):
        scattered = np.random.default_rng(seed).random((len(dofs), 2))
        found = pattern_of(dofs, scattered, fixed).factorise(matrices).solve(loads)
        assert error(found, expected) < 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_any_connectivity(seed):
    """Repeated, unused and unconnected unknowns; coincident centres; any width."""
    rng = np.random.default_rng(seed)
    count, width = rng.choice([1, 2, 9, 40, 150]), rng.choice([1, 3, 6, 12, 15, 40])
    dofs = rng.integers(rng.choice([5, 60, 400]), size=(count, width), dtype=np.int32)
    matrices = rng.normal(size=(count, width, width)) + 3 * width * np.eye(width)
    fixed, loads = rng.random(410) < 0.2, rng.normal(size=410)
    fixed[dofs[0, 0]] = False
    found = pattern_of(dofs, rng.random((count, 2)).round(), fixed).factorise(matrices).solve(loads)
    assert error(found, reference(dofs, matrices, fixed, loads)) < 1e-12
    assert not np.delete(found, dofs).any()


def test_a_matrix_that_needs_its_rows_exchanged_gives_no_finite_solution():
    pattern = pattern_of(np.array([[0, 1]]), np.zeros((1, 2)), np.zeros(2, bool))
    assert not np.isfinite(pattern.factorise(1 - np.eye(2)[None]).solve(np.ones(2))).any()


@pytest.mark.parametrize("symmetric", [False, True])
def test_joined_meshes_with_an_element_between_them_and_an_added_diagonal(symmetric):
    meshes, rng = [block(size) for size in (0.1, 0.3, 0.15)], np.random.default_rng(2)
    firsts = np.cumsum([0, *(len(mesh.nodes) for mesh in meshes)])
    tree = join_trees([dissect(mesh.elements, centres(mesh)) for mesh in meshes])
    between = (firsts[:3, None] + [0, 7]).reshape(1, 6)
    dofs = np.vstack([*(m.elements + at for m, at in zip(meshes, firsts, strict=False)), between])
    matrices = np.vstack([*map(conduction, meshes), [6 * np.eye(6) - 1]])
    fixed, (diagonal, loads) = rng.random(firsts[-1]) < 0.01, rng.random((2, firsts[-1]))
    pattern = SparsityPattern(dofs, tree._replace(leaves=np.append(tree.leaves, 9)), fixed)
    found = pattern.factorise(matrices, diagonal, symmetric=symmetric).solve(loads)
    uses = np.bincount(dofs.ravel())
    whole = matrices + (diagonal / uses)[dofs][..., None] * np.eye(6)
    assert error(found, reference(dofs, whole, fixed, loads)) < 1e-12


def test_factors_are_independent_and_inputs_are_left_alone():
    mesh = block(0.2)
    r, matrices = mesh.nodes[:, 0], conduction(mesh)
    pattern = pattern_of(mesh.elements, centres(mesh), r == 0)
    first, second = pattern.factorise(matrices), pattern.factorise(4 * matrices)
    loads = np.bincount(
        mesh.elements.ravel(), np.einsum("eab,eb->ea", matrices, r[mesh.elements]).ravel()
    )
    kept = loads.copy()
    assert error(first.solve(loads), r) < 1e-11
    assert error(second.solve(loads), r / 4) < 1e-11
    assert np.array_equal(loads, kept) and np.array_equal(matrices, conduction(mesh))


@pytest.mark.parametrize("factor", [1.0, 1e9, 0.0, np.nan, np.inf])
@pytest.mark.parametrize("size", [0.5, 0.05])
def test_a_singular_matrix_gives_no_finite_solution(factor, size):
    mesh = block(size)
    pattern = pattern_of(mesh.elements, centres(mesh), np.zeros(len(mesh.nodes), bool))
    with np.errstate(invalid="ignore"):
        insulated = factor * conduction(mesh)
    assert not np.isfinite(pattern.factorise(insulated).solve(mesh.nodes[:, 0])).any()


def test_a_weakly_held_body_is_not_taken_for_singular():
    mesh = block(0.2)
    matrices = conduction(mesh)
    matrices[0, 0, 0] += 1e-9
    loads = np.zeros(len(mesh.nodes))
    loads[mesh.elements[0, 0]] = 1e-9
    pattern = pattern_of(mesh.elements, centres(mesh), np.zeros(len(loads), bool))
    assert error(pattern.factorise(matrices).solve(loads), 1.0) < 1e-3


@pytest.mark.parametrize("count", [0, 100])
def test_nothing_to_solve(count):
    pattern = pattern_of(np.tile([0, 1, 2], (count, 1)), np.zeros((count, 2)), np.ones(3, bool))
    assert pattern.factorise(np.ones((count, 3, 3))).solve(np.ones(3)).tolist() == [0, 0, 0]


def test_wrong_shapes_are_refused():
    dofs, places, fixed = np.array([[0, 1]]), np.zeros((1, 2)), np.zeros(2, bool)
    with pytest.raises(ValueError, match="unknowns"):
        SparsityPattern(dofs - 1, dissect(dofs, places), fixed)
    with pytest.raises(ValueError, match="centres"):
        pattern_of(dofs, np.zeros((2, 2)), fixed)
    with pytest.raises(ValueError, match="matrices"):
        pattern_of(dofs, places, fixed).factorise(np.ones((1, 3, 3)))
    with pytest.raises(ValueError, match="loads"):
        pattern_of(dofs, places, fixed).factorise(np.eye(2)[None]).solve(np.ones(3))
