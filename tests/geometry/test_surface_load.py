import numpy as np
import pytest

from pollux_py.geometry.fillets import outline_from_corners
from pollux_py.geometry.surface_load import SurfaceLoad, spread_forces

BLOCK = outline_from_corners(np.array([[0, 0], [20, 0], [20, 5], [0, 5]]))


def load_between(arc_lengths, values):
    tractions = np.column_stack([0 * np.array(values), values])
    pieces = np.column_stack([arc_lengths[:-1], arc_lengths[1:]])
    return SurfaceLoad(pieces, np.stack([tractions[:-1], tractions[1:]], axis=1))


def traction_at(load, arc_length):
    starts, ends = load.arc_lengths.T
    shares = ((arc_length - starts) / (ends - starts))[:, None]
    values = (1 - shares) * load.tractions[:, 0] + shares * load.tractions[:, 1]
    return values[(starts <= arc_length) & (arc_length < ends), 1].sum()


def test_a_load_from_the_axis_has_one_edge_which_blurring_makes_a_ramp():
    load = load_between([0.0, 1.0, 3.0, 5.0], [8.0] * 4)
    assert [list(each) for each in load.edges(BLOCK)] == [[2], [1]]
    found = [traction_at(load.blurred(BLOCK), s) for s in (0.1, 2.0, 4.0, 4.5, 5.0, 5.5, 6.1)]
    assert found == pytest.approx([8, 8, 8, 6, 4, 2, 0])


def test_blurring_takes_a_quarter_off_a_peak_of_one_node():
    load = load_between([2.0, 3.0, 4.0, 5.0, 6.0], [0.0, 0.0, 8.0, 0.0, 0.0]).blurred(BLOCK)
    assert [traction_at(load, s) for s in (3.0, 4.0, 5.0)] == pytest.approx([1, 6, 1])


def hat_forces(knots, traction):
    """The force on each end of each piece of the block's flat base, by Gauss's rule."""
    points, weights = np.polynomial.legendre.leggauss(8)
    shares, lengths = (points + 1) / 2, np.diff(knots)[:, None]
    radii = knots[:-1, None] + lengths * shares
    axial = np.pi * radii * lengths * weights * traction(radii) @ np.array([1 - shares, shares]).T
    return np.stack([0 * axial, axial], axis=-1)


def spread(knots, traction):
    pieces = np.column_stack([knots[:-1], knots[1:]])
    return spread_forces(BLOCK, pieces, hat_forces(knots, traction), pieces[:, 0] > knots[0])


def test_spread_forces_give_the_lines_that_fit_a_parabola_best():
    """Those lie 1/6 below r**2 at the knots. Force over area alone lies 1/2 above it."""
    knots = np.arange(15.0)
    found = spread(knots, np.square).tractions[:, 0, 1]
    assert found[4:12] == pytest.approx(knots[4:12] ** 2 - 1 / 6, abs=0.01)


def test_spread_forces_keep_their_sum_and_make_no_new_peak_at_a_step():
    knots, step = np.arange(11.0), lambda r: 5.0 * (r < 6)
    load = spread(knots, step)
    assert 0 <= load.tractions.min() <= load.tractions.max() <= 5 + 1e-12
    ends = np.append(load.tractions[:, 0, 1], load.tractions[-1, 1, 1])
    total = hat_forces(knots, lambda r: np.interp(r, knots, ends)).sum()
    assert total == pytest.approx(5 * np.pi * 6**2)
