"""The thermal solution alone, under motions and sources that are given."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf

from pollux_py.case.model import (
    Case,
    Dwell,
    HeatSettings,
    SurfaceCondition,
    SurfaceExchange,
    Tool,
    Workpiece,
)
from pollux_py.curves import Curve, constant
from pollux_py.errors import SolverError
from pollux_py.fem.meshing import mesh_outline
from pollux_py.fem.sizing import SizeField
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.geometry.outline import Outline, Span
from pollux_py.heat.model import ThermalModel
from pollux_py.heat.sources import HeatSources
from pollux_py.materials.material import Material

CAPACITY, CONDUCTIVITY, AREA = 4.0, 32.0, np.pi * 10**2
STEEL = Material(
    "steel",
    constant(2e5),
    constant(0.3),
    density=constant(8e-9),
    heat_capacity=constant(5e8),
    conductivity=constant(CONDUCTIVITY),
)
BASE, SIDE, TOP = (Span(0, 10),), (Span(10, 20),), (Span(20, 30),)


def block(bottom, top, radius=10):
    corners = [[0, bottom], [radius, bottom], [radius, top], [0, top]]
    return Outline(np.array(corners, float), np.zeros(4))


def mesh_of(outline, size=1.5):
    return mesh_outline(outline, SizeField(np.zeros((0, 3)), size, 1.0))[0]


def start_model(time, *tools, material=STEEL, **exchange):
    billet = Workpiece(block(0, 10), material, 1300.0, exchange=SurfaceExchange(**exchange))
    model = ThermalModel(Case("", billet, tools, (Dwell(time),), heat=HeatSettings(300.0)))
    mesh = mesh_of(billet.outline)
    return model, model.initial_state(mesh), mesh


def die(material=STEEL, conductance=None, radius=10):
    outline = block(-10, 0, radius)
    return Tool("die", outline, material, temperature=300.0, contact_conductance=conductance)


def base_contact(mesh, pressure=0.0, friction_work=0.0):
    """The sources for a billet whose base lies on one tool. friction_work is in mJ/mm^2."""
    surface = surface_of(mesh)
    touching = surface.points[:, 1:] == 0
    work = -friction_work * surface.areas[:, 1:] * touching
    return HeatSources(np.zeros((len(mesh.elements), 3)), work, pressure * touching, 1.0 * touching)


def advance_by(model, state, mesh, time, steps=1, sources=None):
    for _ in range(steps):
        state = model.advance(state, time / steps, mesh, state.offsets, sources, state.offsets == 0)
    return state


def test_a_quench_in_one_increment_is_accurate_and_bounded():
    model, state, mesh = start_model(0.1, temperatures=(SurfaceCondition(300.0, BASE),))
    state = advance_by(model, state, mesh, 0.1)
    expected = 300 + 1000 * erf(mesh.nodes[:, 1] / (2 * np.sqrt(0.8)))
    assert model.workpiece_temperatures(state).at_nodes == pytest.approx(expected, abs=5)
    low, _, high = model.temperatures(state)["workpiece"]
    assert low >= 300 and high <= 1300
    drawn = 2 * np.sqrt(CONDUCTIVITY * CAPACITY * 0.1 / np.pi) * AREA
    assert model.energy_balance(state)["given_J"] == pytest.approx(-drawn, rel=5e-3)


def test_remeshing_keeps_the_heat_and_the_skin():
    model, state, mesh = start_model(0.1, temperatures=(SurfaceCondition(300.0, BASE),))
    state = advance_by(model, state, mesh, 0.1)
    stored = model.energy_balance(state)["stored_J"]
    for squeeze in 0.9 ** np.arange(1, 7):  # so that the layers never coincide
        scale = np.array([squeeze**-0.5, squeeze])
        moved = mesh.moved(mesh.nodes * [0.9**-0.5, 0.9])
        mesh = mesh_of(Outline(block(0, 10).vertices * scale, np.zeros(4)))
        state = model.remesh(state, moved, mesh)
    expected = 300 + 1000 * erf(mesh.nodes[:, 1] / squeeze / (2 * np.sqrt(0.8)))
    assert model.workpiece_temperatures(state).at_nodes == pytest.approx(expected, abs=8)
    assert model.energy_balance(state)["stored_J"] == pytest.approx(stored, rel=1e-8)


def test_a_given_flux_follows_the_material_through_a_remesh():
    model, state, mesh = start_model(1, fluxes=(SurfaceCondition(100.0, (Span(0, 6.3),)),))
    wide = mesh_of(block(0, 2.5, 20), 1.0)
    state = model.remesh(state, mesh.moved(mesh.nodes * [2, 0.25]), wide)
    balance = model.energy_balance(advance_by(model, state, wide, 1))
    assert balance["stored_J"] == pytest.approx(0.1 * np.pi * 12.6**2, rel=1e-3)


def test_steady_conduction_with_properties_that_vary():
    """Kirchhoff: with k proportional to T, the square of T is linear in z."""
    material = replace(
        STEEL,
        conductivity=Curve((200.0, 1400.0), (10.0, 70.0)),
        heat_capacity=Curve((300.0, 990.0, 1000.0, 1010.0), (4e8, 8e8, 5e9, 6e8)),
    )
    given = (SurfaceCondition(300.0, BASE), SurfaceCondition(1300.0, TOP))
    model, state, mesh = start_model(300, material=material, temperatures=given)
    state = advance_by(model, state, mesh, 300, 3)
    expected = np.sqrt(300**2 + (1300**2 - 300**2) * mesh.nodes[:, 1] / 10)
    assert model.workpiece_temperatures(state).at_nodes == pytest.approx(expected, abs=3)
    assert model.energy_balance(state)["error"] < 1e-3


def test_friction_heat_splits_by_effusivity():
    model, state, mesh = start_model(
        0.1, die(replace(STEEL, conductivity=constant(9 * CONDUCTIVITY)))
    )
    state = advance_by(model, state, mesh, 0.1, sources=base_contact(mesh, 50, friction_work=40))
    found = model.temperatures(state)
    assert found["workpiece"][1] - 1300 == pytest.approx(0.25)
    assert found["die"][1] - 300 == pytest.approx(0.75)


def test_a_rigid_tool_draws_heat_by_the_conductance_at_the_pressure():
    table = Curve((0.0, 100.0), (0.0, 0.02))
    model, state, mesh = start_model(1, die(None, table, radius=15))
    balance = model.energy_balance(
        advance_by(model, state, mesh, 1, sources=base_contact(mesh, 50))
    )
    assert balance["rigid_tools_J"] == pytest.approx(-0.01 * AREA, rel=2e-3)
    assert balance["error"] < 1e-6


def test_no_conductance_means_no_exchange():
    model, state, mesh = start_model(1, die())
    after = advance_by(model, state, mesh, 1, sources=base_contact(mesh, 50))
    assert model.largest_change(state, after) < 1e-6


def test_perfect_contact_on_a_wider_die_stays_bounded_and_settles():
    model, state, mesh = start_model(1, die(conductance=constant(1e8), radius=20))
    for time in (1e-4, 1e-2, 1, 1e4):
        state = advance_by(model, state, mesh, time, sources=base_contact(mesh))
        extremes = np.array(list(model.temperatures(state).values()))
        assert extremes.min() >= 300 and extremes.max() <= 1300
        assert model.energy_balance(state)["error"] < 1e-4
    assert extremes == pytest.approx(500, abs=1)


def test_convection_that_varies_with_temperature():
    """With alpha = a * excess, a body at one temperature has 1 / excess linear in time."""
    material = replace(STEEL, conductivity=constant(1e5))
    model, state, mesh = start_model(
        100, material=material, convection=Curve((300, 1300), (0, 0.1))
    )
    mean = model.temperatures(advance_by(model, state, mesh, 100, 2))["workpiece"][1]
    assert mean - 300 == pytest.approx(1 / (1e-3 + 1e-4 * 0.4 * 100 / CAPACITY), rel=3e-3)


def test_the_energy_balance_notices_heat_from_nowhere():
    model, state, mesh = start_model(1, fluxes=(SurfaceCondition(100.0, SIDE),))
    state = advance_by(model, state, mesh, 1)
    assert model.energy_balance(state)["error"] < 1e-6
    assert model.energy_balance(replace(state, fields=(state.fields[0] + 1,)))["error"] > 0.1


def test_a_flux_cannot_cool_below_absolute_zero():
    model, state, mesh = start_model(1, fluxes=(SurfaceCondition(-1e6, SIDE),))
    with pytest.raises(SolverError, match="absolute zero"):
        advance_by(model, state, mesh, 1)
