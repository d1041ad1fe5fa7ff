"""Imported outlines that look like both halves of a section, drawn away from the axis."""

from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from pollux_py.geometry.cad.sections import GAP
from pollux_py.geometry.checks import diagonal
from pollux_py.geometry.outline import Outline


def whole_section_warnings(outlines: Mapping[str, Outline]) -> Iterator[str]:
    """outlines: by key, those from a file whose axis the case does not state.

    A plain ring's section is symmetric too. So it takes a recess or a step, or else two rings of
    different widths about one line, which is how a billet and its platens would read.
    """
    symmetric = {key: outline for key, outline in outlines.items() if _is_symmetric(outline)}
    while symmetric:
        first = next(iter(symmetric.values()))
        middle, slack = first.bounds[:, 0].mean(), GAP * diagonal(first)
        group = {
            key: symmetric.pop(key)
            for key, outline in list(symmetric.items())
            if abs(outline.bounds[:, 0].mean() - middle) <= slack
        }
        bores = [outline.bounds[0, 0] for outline in group.values()]
        rings = sum(bore > 0 for bore in bores)
        if (rings > 1 and np.ptp(bores) > slack) or any(map(_is_shaped, group.values())):
            yield (
                f"{' and '.join(group)}: the outline is mirror-symmetric about r = {middle:g} mm, "
                "but is revolved about r = 0. If it is a whole section, give axis_at, the place of "
                "its middle in the file. If it is meant as it is, give axis_at = 0."
            )


def _is_symmetric(outline: Outline) -> bool:
    points, slack = outline.polygon(), GAP * diagonal(outline)
    mirrored = points * [-1, 1] + [outline.bounds[:, 0].sum(), 0]
    shape, image = (shapely.LinearRing(ring).simplify(slack / 10) for ring in (points, mirrored))
    return bool(shapely.hausdorff_distance(shape, image) <= slack)


def _is_shaped(outline: Outline) -> bool:
    shape = shapely.Polygon(outline.polygon())
    return bool(shape.convex_hull.area > (1 + GAP) * shape.area)
