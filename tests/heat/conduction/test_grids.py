import numpy as np
import pytest
import shapely
from scipy.special import erfc

from pollux_py.curves import Curve, constant
from pollux_py.fem.sizing import SizeField
from pollux_py.geometry.outline import Outline
from pollux_py.heat.conduction.cells import (
    cell_volumes,
    conduction_network,
    doubled_areas,
    half_edge_areas,
)
from pollux_py.heat.conduction.grid import Grading, layered_grid, surface_grid
from pollux_py.heat.conduction.overlaps import contact_matrix, contact_pieces
from pollux_py.heat.conduction.properties import integrate_property
from pollux_py.heat.conduction.sampling import place_probes

SHAPES = {
    "block": [[0, 0], [20, 0], [20, 10], [0, 10]],
    "ring": [[5, 0], [20, 0], [20, 10], [5, 10]],
    "cup": [[0, 0], [20, 0], [20, 20], [18, 20], [18, 4], [0, 4]],
    "cone": [[0, 0], [10, 0], [0, 30]],
    "notched": [[0, 0], [20, 0], [20, 9], [8, 10], [20, 11], [20, 20], [0, 17]],
    "foil": [[0, 0], [30, 0], [30, 0.1], [0, 0.1]],
}


def polygon(corners):
    return Outline(np.array(corners, float), np.zeros(len(corners)))


def grid_of(outline, first=0.01, knots=None):
    knots = np.append(outline.starts, outline.perimeter) if knots is None else knots
    surface = surface_grid(outline.point_at, knots, SizeField(np.zeros((0, 3)), 1.0, 1.0))
    return layered_grid(surface, Grading(first, 0.2, 1.0))


@pytest.mark.parametrize("shape", SHAPES)
def test_cells_fill_the_body(shape):
    outline = polygon(SHAPES[shape])
    grid = grid_of(outline)
    assert doubled_areas(grid).min() > 0 and cell_volumes(grid).min() > 0
    assert cell_volumes(grid).sum() == pytest.approx(outline.volume, rel=1e-10)


def test_cells_fill_random_stars():
    random = np.random.default_rng(3)
    for _ in range(10):
        angles = (np.arange(9) + random.uniform(0, 0.9, 9)) * 2 * np.pi / 9
        corners = random.uniform(2, 10, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        outline = polygon(corners + np.array([11, 0]))
        grid = grid_of(outline)
        assert cell_volumes(grid).min() > 0
        assert doubled_areas(grid).sum() / 2 == pytest.approx(shapely.Polygon(corners).area)


def test_an_axial_gradient_carries_its_flux():
    grid = grid_of(polygon(SHAPES["block"]))
    leaving = conduction_network(grid, doubled_areas(grid)).outflows(grid.nodes[:, 1])
    assert leaving[grid.nodes[:, 1] > 9.999].sum() == pytest.approx(np.pi * 20**2, rel=1e-3)


def test_a_skin_is_read_on_a_curved_surface_whose_chords_stand_off_it():
    ball = Outline(np.array([[0.0, -10], [0, 10]]), np.array([np.pi, 0]))
    grid = grid_of(ball, 0.004, np.append(np.linspace(0, 10 * np.pi, 33), ball.perimeter))
    depths = 10 - np.hypot(*grid.nodes.T)
    angles, wanted = np.linspace(0.3, 2.8, 200), np.resize([0, 0.013, 0.05, 0.11, 0.3], 200)
    points = (10 - wanted)[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    read = place_probes(grid, ball.point_at, points).read(grid, erfc(depths / 0.2))
    assert read == pytest.approx(erfc(wanted / 0.2), abs=2e-3)


def test_overlaps_cover_the_same_area_on_both_sides_and_conserve_heat():
    grid = grid_of(polygon(SHAPES["block"]))
    bounds = np.linspace(20, 0, 8)
    spans = np.column_stack([bounds[:-1], bounds[1:]])
    own, other, areas = contact_pieces(grid, spans, spans)
    assert np.bincount(own, areas) == pytest.approx(-np.pi * np.diff(bounds**2))
    assert np.bincount(other, areas)[:32] == pytest.approx(half_edge_areas(grid.boundary)[:32])
    matrix = np.array([contact_matrix(own, other + 7, areas).times(unit) for unit in np.eye(50)])
    assert np.abs(matrix.sum(axis=0)).max() < 1e-9
    assert matrix[:7, :7].sum() == pytest.approx(np.pi * 20**2)


def test_the_integral_of_a_table():
    enthalpy = integrate_property(constant(2.0), Curve((300.0, 700.0), (1.0, 3.0)))
    temperatures = np.array([300.0, 500.0, 900.0])
    assert enthalpy.at(temperatures) == pytest.approx([600, 1200, 3400])
    assert enthalpy.inverse(enthalpy.at(temperatures)) == pytest.approx(temperatures)
