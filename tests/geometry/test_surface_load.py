import numpy as np
import pytest

from pollux_py.geometry.fillets import outline_from_corners
from pollux_py.geometry.surface_load import SurfaceLoad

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


def test_blurring_halves_a_peak_of_one_node():
    load = load_between([2.0, 3.0, 4.0, 5.0, 6.0], [0.0, 0.0, 8.0, 0.0, 0.0]).blurred(BLOCK)
    assert [traction_at(load, s) for s in (3.0, 4.0, 5.0)] == pytest.approx([2, 4, 2])
