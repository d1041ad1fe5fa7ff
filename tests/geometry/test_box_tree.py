import numpy as np
import pytest
import shapely

from pollux_py.geometry.box_tree import nearest_segments


@pytest.mark.parametrize("count", [1, 2, 37, 256])
def test_nearest_segments_agree_with_shapely(count):
    rng = np.random.default_rng(count)
    walk = np.cumsum(rng.normal(size=(count + 1, 2)), axis=0)
    segments, points = np.stack([walk[:-1], walk[1:]], axis=1), rng.normal(0, 9, (200, 2))
    distances = shapely.distance(shapely.points(points)[:, None], shapely.linestrings(segments))
    found = nearest_segments(segments, points)
    assert found.distances == pytest.approx(distances.min(axis=1))
    assert distances[np.arange(200), found.segments] == pytest.approx(found.distances)
