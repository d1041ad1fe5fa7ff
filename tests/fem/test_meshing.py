import numpy as np
import pytest

from pollux_py.errors import SolverError
from pollux_py.fem.meshing import mesh_outline
from pollux_py.fem.recovery import SHARP_QUADRATIC, Recovery
from pollux_py.fem.sizing import SizeField
from pollux_py.fem.triangle import NODES, THREE_POINTS
from pollux_py.geometry.outline import Outline

TORUS = Outline(np.array([[3.0, 0], [7, 0]]), np.full(2, np.pi))
BOX = Outline(np.array([[0.0, 0], [4, 0], [4, 3], [0, 3]]), np.zeros(4))


def uniform(size):
    return SizeField(np.zeros((0, 3)), size, 0.3)


def test_curved_edges_give_the_volume_to_fourth_order():
    exact = 2 * np.pi**2 * 5 * 2**2  # Pappus
    meshes = [mesh_outline(TORUS, uniform(size))[0] for size in (0.6, 0.3)]
    coarse, fine = (abs(mesh.volumes().sum() / exact - 1) for mesh in meshes)
    edges = len(meshes[1].boundary) / len(meshes[0].boundary)
    assert coarse < 1e-5
    assert np.log(coarse / fine) / np.log(edges) == pytest.approx(4, abs=0.1)
    assert meshes[0].jacobians(NODES).min() > 0


def test_boundary_follows_the_outline_and_keeps_breaks():
    mesh, arc_lengths = mesh_outline(BOX, uniform(1.0), np.array([1.234]))
    assert 1.234 in arc_lengths
    assert mesh.nodes[mesh.boundary[:, 0]] == pytest.approx(BOX.point_at(arc_lengths[:-1]))
    owners = mesh.elements[mesh.boundary_elements]
    assert (owners == mesh.boundary[:, 1:2]).any(axis=1).all()


def test_a_crossed_outline_is_refused():
    with pytest.raises(SolverError, match="meets itself"):
        mesh_outline(Outline(BOX.vertices[[0, 1, 3, 2]], np.zeros(4)), uniform(1.0))


def test_recovery_gives_back_a_quadratic():
    def field(points):
        r, z = points[..., :1], points[..., 1:]
        return 1 + r - 2 * r * z + z**2

    mesh, _ = mesh_outline(TORUS, uniform(0.6))
    samples = field(mesh.interpolate(mesh.nodes, THREE_POINTS.points))
    nodal = Recovery(mesh).at_nodes(samples)
    assert nodal == pytest.approx(field(mesh.nodes))
    own = np.hstack([nodal[mesh.elements, 0], samples[..., 0]]) @ SHARP_QUADRATIC.T
    assert own == pytest.approx(nodal[mesh.elements, 0], abs=0.02)  # curved edges are not exact
