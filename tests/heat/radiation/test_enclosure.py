import numpy as np
import pytest

from pollux_py.heat.radiation.enclosure import STEFAN_BOLTZMANN, Enclosure
from pollux_py.heat.radiation.view_factors import view_factors
from pollux_py.verification.view_factors import BOTTOM, TOP, block, face_factor

ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 201)


def arc(radius):
    return radius * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def everywhere(boundaries, value):
    return [np.full(len(boundary), value) for boundary in boundaries]


def areas(boundary):
    ahead = np.roll(boundary, -1, axis=0)
    return np.pi * (boundary[:, 0] + ahead[:, 0]) * np.hypot(*(ahead - boundary).T)


def forging(overlap):
    """A barrelled billet between dies, with every edge left radiating, even those in contact."""
    billet = block(0, 15, -overlap, 20 + overlap)
    billet[:, 0] *= 1 + 0.3 * np.sqrt(np.abs(np.sin(np.pi * billet[:, 1] / 20)))
    return [billet, block(0, 45, -30, 0), block(0, 45, 20, 50)]


@pytest.mark.parametrize("overlap", [-1e-3, 0, 1e-3])
def test_rows_sum_to_one_and_reciprocity_holds(overlap):
    boundaries = forging(overlap)
    view = view_factors(boundaries, everywhere(boundaries, True))
    exchange = view.areas[:, None] * view.factors
    assert view.factors.min() >= 0 and view.ambient.min() >= 0
    np.testing.assert_allclose(view.factors.sum(axis=1) + view.ambient, 1, rtol=1e-13)
    np.testing.assert_allclose(exchange, exchange.T, rtol=1e-13)
    assert view.ambient[view.patches[:45]].max() < 0.005  # no light leaks through a die


def test_an_isothermal_enclosure_exchanges_nothing():
    boundaries, random = forging(0), np.random.default_rng(0)
    enclosure = Enclosure(
        boundaries, everywhere(boundaries, True), [random.random(240) for _ in boundaries]
    )
    found = np.concatenate(enclosure.irradiation(everywhere(boundaries, 900.0), 900.0))
    np.testing.assert_allclose(found, STEFAN_BOLTZMANN * 900.0**4, rtol=1e-12)


def test_a_sphere_in_a_closed_cavity_follows_the_two_surface_formula():
    boundaries = [arc(1), np.vstack([arc(3), arc(2)[::-1]])]
    enclosure = Enclosure(
        boundaries, everywhere(boundaries, True), [np.full(201, 0.8), np.full(402, 0.3)]
    )
    ball, shell = enclosure.irradiation([np.full(201, 1400.0), np.full(402, 500.0)], 3000.0)
    hot, cold = STEFAN_BOLTZMANN * 1400.0**4, STEFAN_BOLTZMANN * 500.0**4
    lost = 0.8 * (hot - ball) @ areas(boundaries[0])
    gained = 0.3 * (shell - cold)[201:] @ areas(boundaries[1])[201:]
    assert lost == pytest.approx(4 * np.pi * (hot - cold) / (1 / 0.8 + (1 / 0.3 - 1) / 4), rel=2e-3)
    assert gained == pytest.approx(lost, rel=1e-10)


def test_a_closed_cavity_of_mirrors_has_a_finite_answer():
    boundaries = [arc(1), np.vstack([arc(3), arc(2)[::-1]])]
    enclosure = Enclosure(boundaries, everywhere(boundaries, True), everywhere(boundaries, 0.0))
    assert np.isfinite(
        np.concatenate(enclosure.irradiation(everywhere(boundaries, 900.0), 300))
    ).all()


@pytest.mark.parametrize("opening", [1e-2, 1e-4])
def test_a_narrow_wedge_acts_as_parallel_plates(opening):
    boundaries = [block(0, 10, -5, 0), block(0, 10, 0, 5)]
    boundaries[1][:, 1] += opening * boundaries[1][:, 0]
    enclosure = Enclosure(boundaries, everywhere(boundaries, True), everywhere(boundaries, 0.5))
    _, upper = enclosure.irradiation([np.full(240, 1000.0), np.zeros(240)], 0.0)
    np.testing.assert_allclose(0.5 * upper[:40], STEFAN_BOLTZMANN * 1e12 / 3, rtol=0.02)


@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e3, -5e4), (1, 1e4)])
def test_size_and_position_do_not_matter(scale, shift):
    discs = [scale * boundary + [0, shift] for boundary in (block(0, 1, -1, 0), block(0, 1, 1, 2))]
    assert face_factor(discs, (0, TOP), (1, BOTTOM)) == pytest.approx((3 - 5**0.5) / 2, rel=5e-3)


def test_edges_that_do_not_radiate_lose_nothing_but_cast_shadows():
    boundaries = [block(0, 1, 0, 1), block(0, 50, 2, 3), block(0, 1, 4, 5)]
    temperatures = [np.full(240, value) for value in (1500.0, 700.0, 300.0)]
    for radiating in ([True, False, True], [False] * 3):
        masks = [np.full(240, flag) for flag in radiating]
        found = Enclosure(boundaries, masks, everywhere(boundaries, 1.0)).irradiation(
            temperatures, 300.0
        )
        np.testing.assert_allclose(found[1], STEFAN_BOLTZMANN * 700.0**4)
        np.testing.assert_allclose(found[2], STEFAN_BOLTZMANN * 300.0**4)
