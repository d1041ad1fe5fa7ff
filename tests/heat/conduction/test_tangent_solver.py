"""Both ways of solving, against numpy's dense solution."""

import numpy as np
import pytest

from pollux_py.fem.sizing import SizeField
from pollux_py.geometry.outline import Outline
from pollux_py.heat.conduction.cells import cell_volumes, conduction_network, doubled_areas
from pollux_py.heat.conduction.grid import Grading, layered_grid, surface_grid
from pollux_py.heat.conduction.network import join_networks
from pollux_py.heat.conduction.overlaps import contact_matrix
from pollux_py.heat.conduction.tangent_solver import HeatTangent, TangentSolver


@pytest.mark.parametrize("tolerance", [0.0, 1e-10, 1e-3])
@pytest.mark.parametrize("conductance", [10.0, 1e9])
@pytest.mark.parametrize("time", [1e-5, 1e-2, 1e3])
def test_two_bodies_in_contact(time, conductance, tolerance):
    block = Outline(np.array([[0.0, 0], [10, 0], [10, 5], [0, 5]]), np.zeros(4))
    knots, sizes = np.append(block.starts, block.perimeter), SizeField(np.zeros((0, 3)), 1.0, 1.0)
    grid = layered_grid(surface_grid(block.point_at, knots, sizes), Grading(0.05, 0.3, 1.0))
    count, rng = len(grid.nodes), np.random.default_rng(0)
    network = join_networks(
        2 * [conduction_network(grid, doubled_areas(grid))], np.array([0, count])
    )
    contact = contact_matrix(count + np.arange(8), np.arange(8) // 2, np.full(8, conductance))
    own, conductivities = 4 * np.tile(cell_volumes(grid), 2), time * rng.uniform(20, 40, 2 * count)
    tangent = HeatTangent(own, conductivities, contact.merged().scaled(time))
    free, heats = np.arange(2 * count) % 97 != 2, own * rng.normal(size=2 * count)
    columns = [
        own * unit + network.outflows(conductivities * unit) + time * contact.times(unit)
        for unit in np.eye(2 * count)
    ]
    expected = np.zeros(2 * count)
    expected[free] = np.linalg.solve(np.transpose(columns)[free][:, free], heats[free])
    found = TangentSolver(network, tangent, ~free).solve(heats, tolerance)
    allowed = max(3 * tolerance, 1e-12 * (1 + time * conductance))
    assert found == pytest.approx(expected, abs=allowed * np.abs(expected).max())
