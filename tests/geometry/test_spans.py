import numpy as np
import pytest

from pollux_py.errors import InputError
from pollux_py.geometry.fillets import outline_from_corners
from pollux_py.geometry.spans import span_between

DIE = outline_from_corners([[0, 20], [30, 20, 8], [30, 0], [70, 0], [70, 60], [0, 60]])
RING = outline_from_corners([[10, 0], [20, 0], [20, 5], [10, 5]])


@pytest.mark.parametrize(
    ("outline", "points", "start", "length"),
    [
        (DIE, [[0, 20], [30, 0]], [0, 20], 34 + 4 * np.pi),
        (DIE, [[30, 0], [0, 20]], [0, 20], 34 + 4 * np.pi),
        (DIE, [[0, 20], [30, 20]], [0, 20], 22 + 2 * np.pi),  # to the middle of the fillet
        (DIE, [[0, 60.1], [70, 60]], [70, 60], 70),
        (RING, [[10, 0], [10, 5]], [10, 5], 5),
        (RING, [[10, 0], [20, 2], [10, 5]], [10, 0], 25),
        (RING, [[12, 0], [10, 3]], [10, 3], 5),  # across the first vertex
        (RING, [[10, 0], [18, 0], [14, 0]], [10, 0], 8),  # retraced, and counted once
        (RING, [[10, 0], [20, 0], [20, 5], [10, 5], [10, 0]], [10, 0], 30),
    ],
)
def test_each_leg_takes_the_shorter_way(outline, points, start, length):
    span = span_between(outline, points)
    assert outline.point_at(np.array([span.start]))[0] == pytest.approx(start)
    assert span.end - span.start == pytest.approx(length)


@pytest.mark.parametrize(
    ("outline", "points", "message"),
    [
        (DIE, [[0, 20], [50, 10]], r"10 mm from the surface.*\[50, 0\]"),
        (DIE, [[0, 20], [0, 60]], "along the axis"),
        (RING, [[10, 0], [20, 5]], "as long one way round as the other"),
        (RING, [[10, 0], [10, 0]], "every point snaps"),
    ],
)
def test_doubtful_spans_are_refused(outline, points, message):
    with pytest.raises(InputError, match=message):
        span_between(outline, points)
