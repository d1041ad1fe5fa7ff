from dataclasses import replace

import numpy as np
import pytest
import shapely

from pollux_py.fem.mesh import Mesh
from pollux_py.fem.meshing import mesh_outline
from pollux_py.fem.sizing import SizeField
from pollux_py.forming.contact.tool_faces import build_faces
from pollux_py.forming.remesh.boundary_curve import boundary_curve
from pollux_py.forming.remesh.mesh_sizes import MeshScale
from pollux_py.forming.remesh.remesh import degradation, remesh
from pollux_py.forming.workpiece.state import RULE, at_rest
from pollux_py.forming.workpiece.state_transfer import restore_mass
from pollux_py.geometry.fillets import outline_from_corners
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files


def uniform(size):
    return SizeField(np.zeros((0, 3)), size, 0.3)


@pytest.fixture(scope="module")
def before_and_after():
    outline = outline_from_corners([[0, 0, 0], [10, 0, 0], [10, 8, 4], [0, 8, 0]])
    mesh = mesh_outline(outline, uniform(1.0))[0]
    r, z = np.moveaxis(mesh.interpolate(mesh.nodes, RULE.points), -1, 0)
    state = replace(
        at_rest(mesh, 300.0, 0), plastic_strain=r + 2 * z, velocity=mesh.nodes * [1, -2]
    )
    return state, remesh(
        state, build_faces([], np.zeros((1, 0)), 9.0), np.zeros(0), uniform(0.7), MeshScale(9.0)
    )


def test_volume_and_corners_are_kept(before_and_after):
    before, after = before_and_after
    assert len(after.mesh.elements) > 1.5 * len(before.mesh.elements)
    assert after.mesh.volumes().sum() == pytest.approx(before.mesh.volumes().sum(), rel=1e-5)
    assert np.hypot(*(after.mesh.nodes - [10, 0]).T).min() < 1e-9


def test_linear_fields_are_not_smeared(before_and_after):
    after = before_and_after[1]
    r, z = np.moveaxis(after.mesh.interpolate(after.mesh.nodes, RULE.points), -1, 0)
    assert np.quantile(np.abs(after.plastic_strain - r - 2 * z), 0.8) < 1e-9
    assert after.velocity == pytest.approx(after.mesh.nodes * [1, -2], abs=1e-6)


@pytest.mark.parametrize(("lost", "restored"), [(4e-5, 4e-5), (-4e-5, -4e-5), (3e-3, 1e-4)])
def test_metal_that_a_remesh_cuts_off_comes_back_as_pressure(before_and_after, lost, restored):
    old = before_and_after[0]
    steel = case_from_files("upsetting", example_files("upsetting")).workpiece.material
    bulk = steel.young.value(300) / (3 - 6 * steel.poisson.value(300))
    new = replace(old, mesh=old.mesh.moved(old.mesh.nodes * [1, 1 - lost]))
    assert restore_mass(old, new, steel).mean_stress == pytest.approx(-bulk * restored, rel=1e-3)


def test_a_squashed_mesh_is_worn_out(before_and_after):
    mesh = before_and_after[0].mesh
    flattened = mesh.moved(mesh.nodes * [1, 0.15])
    assert degradation(mesh, uniform(1.0)) < 1 < degradation(flattened, uniform(1.0))


def test_a_loop_at_the_root_of_a_wide_crease_is_cut_off():
    """The notch is from a disc whose metal flowed back along the bottom of its rim."""
    r = [-435, -336, -238, -121, -4, 102, 209, 295, 368, 435, 497, 444, 412, 385, 368, 357, 352]
    z = [475, 436, 398, 358, 321, 291, 264, 246, 227, 199, 231, 213, 155, 88, 15, -77, -168]
    rest = [[0.35, -1], [0.35, -2], [2, -2], [4, -2], [4, 1], [4, 4], [1, 4], [-2, 4], [-2, 2.5]]
    rest += [[-2, 1], [-1.2, 0.75]]
    nodes = np.vstack([np.column_stack([r, z]) / 1000, rest]) + [24, -8]
    starts = np.arange(0, len(nodes), 2)
    boundary = np.column_stack([starts, starts + 1, np.roll(starts, -1)])
    assert not shapely.Polygon(nodes).is_valid
    curve = boundary_curve(Mesh(nodes, None, boundary, None), np.zeros(len(nodes), bool), 0.55)
    shape = shapely.Polygon(curve.points)
    assert shape.is_valid
    assert shape.area == pytest.approx(shapely.Polygon(nodes).area, abs=0.02)
