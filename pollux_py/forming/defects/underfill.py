"""The cavity that tools form inside their flash land, and what a part leaves empty of it.

The room between the tools is cut into cells at every throat, which is a local minimum of the gap
between two tools. The cavity is the closed cells, less the lands that lead out and the gutter.
If most of the metal lies beyond it, the tools are open. The cavity then includes the whole part,
and the gaps that the part closes off.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from pollux_py.arrays import Array
from pollux_py.geometry.regions import pieces, revolved_volume

# These three are shares of the part's size, which is the square root of its section's area.
_CUT_WIDTH = 1e-5  # half the width of the cut at a throat
_CONTACT_GAP = 5e-4  # half the thickest gap that still counts as contact
_SPACING = 0.1  # of the points at which a gap is measured
_LAND_WIDENING = 1.02  # a passage that is nowhere wider than this times its throat is a land
# If one cell holds this share of the metal, the room past its narrow exit is a gutter, unless that
# room is half full.
_MAIN_CELL_SHARE = 0.7
MAX_FLASH_SHARE = 0.5  # of the metal; if more lies beyond the exit, the tools are open


class Filling(NamedTuple):
    cavity_volume: float  # mm^3
    empty_volume: float
    point: tuple[float, float] | None  # in the largest empty pocket
    cavity: list[Array]  # (k, 2) polygons
    pockets: list[Array]
    beyond: float  # the share of the metal that lies past the exit


class _Throat(NamedTuple):
    chord: Geometry
    walls: tuple[Geometry, Geometry]


def measure_filling(part: Array, tools: Sequence[Array]) -> Filling | None:
    """How well the part fills the cavity; None if the tools form no cavity round it.

    part, tools: (k, 2) polygons in their present positions.
    """
    metal = shapely.Polygon(part).buffer(0)
    size, reach = np.sqrt(metal.area), np.ptp(part, axis=0).max()
    shapes = [shapely.Polygon(tool).buffer(0) for tool in tools]
    shapes = [shape for shape in shapes if shape.distance(metal) < reach]
    solid = shapely.union_all(shapes)
    if solid.is_empty:
        return None
    bodies = list(shapely.get_parts(solid))
    touching = [(one, other) for one, other in permutations(shapes, 2) if one.intersects(other)]
    pairs = [*permutations(bodies, 2), *touching]
    throats = [throat for pair in pairs for throat in _find_throats(*pair, solid, size)]
    cavity = _find_cavity(metal, solid, throats, size)
    if cavity is None:  # the metal may have a way out along the axis
        axis = shapely.LineString([(0, solid.bounds[1]), (0, solid.bounds[3])])
        rings = [body for body in bodies if body.bounds[0] > 0]
        throats += [throat for ring in rings for throat in _find_throats(ring, axis, solid, size)]
        cavity = _find_cavity(metal, solid, throats, size) if rings else None
    if cavity is None:
        return None
    beyond = revolved_volume(metal - solid - cavity) / revolved_volume(metal)
    if beyond > MAX_FLASH_SHARE:
        cavity = (cavity | _add_enclosed_gaps(metal, solid, _CONTACT_GAP * size)) - solid
    cores = (cavity - metal).buffer(-_CONTACT_GAP * size, join_style="mitre")
    pockets = pieces(cores.buffer(_CONTACT_GAP * size, join_style="mitre") & cavity)
    point = None
    if pockets:
        largest = max(pockets, key=revolved_volume)
        inside = largest.contains(largest.centroid)
        r, z = (largest.centroid if inside else largest.representative_point()).coords[0]
        point = r, z
    return Filling(
        cavity_volume=revolved_volume(cavity),
        empty_volume=float(sum(map(revolved_volume, pockets))),
        point=point,
        cavity=[shapely.get_coordinates(piece.exterior) for piece in pieces(cavity)],
        pockets=[shapely.get_coordinates(piece.exterior) for piece in pockets],
        beyond=beyond,
    )


def _add_enclosed_gaps(metal: Geometry, solid: Geometry, reach: float) -> Geometry:
    """The metal, with the gaps between it and the tools that have no way out."""
    bodies = pieces(solid | metal.buffer(reach))
    holes = [shapely.Polygon(ring) for body in bodies for ring in body.interiors]
    gaps = [hole.buffer(2 * reach) for hole in holes if hole.distance(metal) < 2 * reach]
    return shapely.union_all([metal, *gaps])


def _find_throats(
    body: Geometry, other: Geometry, solid: Geometry, size: float
) -> Iterator[_Throat]:
    """The local minima of the gap from `body` to `other`.

    Where the gap is least and constant over a length, both ends of that length are throats.
    """
    spacing = max(_SPACING * size, body.exterior.length / 2000)
    points = shapely.points(shapely.get_coordinates(body.exterior.segmentize(spacing))[:-1])
    gaps = shapely.distance(points, other)
    rises = np.roll(gaps, -1) - gaps
    changes = np.flatnonzero(np.abs(rises) > 1e-9 * size)
    for fall, rise in zip(changes, np.roll(changes, -1), strict=True):
        if rises[fall] < 0 < rises[rise]:
            for index in sorted({(fall + 1) % len(points), rise}):
                chord = shapely.shortest_line(points[index], other)
                if (chord & solid).length < _CUT_WIDTH * size < chord.length:
                    yield _Throat(chord, (body, other))


def _find_cavity(
    metal: Geometry, solid: Geometry, throats: list[_Throat], size: float
) -> Geometry | None:
    cut = _CUT_WIDTH * size
    _, bottom, right, top = shapely.total_bounds([solid, metal])
    free = shapely.box(0, bottom - size, right + size, top + size) - solid
    cuts = shapely.union_all([throat.chord.buffer(cut, cap_style="square") for throat in throats])
    cells = pieces(free - cuts)
    outside = [cell for cell in cells if cell.bounds[2] > right]
    cells = [cell for cell in cells if cell.bounds[2] <= right]
    while outside:
        exits = _throats_beside(outside, throats, cut)
        outside = [
            cell for cell in cells if _is_land(cell, _throats_beside([cell], exits, cut), cut)
        ]
        cells = [cell for cell in cells if cell not in outside]
    held = [revolved_volume(cell & metal) for cell in cells]
    if sum(held) < 0.01 * revolved_volume(metal):
        return None
    main = cells[int(np.argmax(held))]
    beyond = [c for c in cells if c is not main and c.bounds[2] > main.bounds[2] + 3 * cut]
    gutter = shapely.union_all(beyond)
    between = _throats_beside(beyond, _throats_beside([main], throats, cut), cut)
    if (
        max(held) > _MAIN_CELL_SHARE * revolved_volume(metal)
        and revolved_volume(gutter & metal) < revolved_volume(gutter) / 2
        and all(throat.chord.length < (main.bounds[3] - main.bounds[1]) / 2 for throat in between)
    ):
        cells = [cell for cell in cells if cell not in beyond]
    joined = shapely.union_all(shapely.buffer(cells, 2 * cut, join_style="mitre")) & free
    return shapely.union_all([piece for piece in pieces(joined) if (piece & metal).area > 0])


def _throats_beside(cells: list[Geometry], throats: list[_Throat], cut: float) -> list[_Throat]:
    return [
        throat for throat in throats if any(throat.chord.distance(cell) < 3 * cut for cell in cells)
    ]


def _is_land(cell: Geometry, throats: list[_Throat], cut: float) -> bool:
    corners = shapely.points(shapely.get_coordinates(cell))
    return any(
        max(shapely.distance(corners, wall).max() for wall in walls)
        <= _LAND_WIDENING * chord.length + cut
        for chord, walls in throats
    )
