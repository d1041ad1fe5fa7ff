"""The closed space that tools leave for a workpiece."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from pollux_py.arrays import Array
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.regions import pieces, revolved_volume

# A gap that is narrower than these shares of the billet's radius lets no metal out. A punch has a
# running clearance in its container, whereas flash between two faces may be meant to get very thin.
_SEALED_RADIALLY = 5e-3
_SEALED_AXIALLY = 5e-4
_SCALE = np.array([1.0, _SEALED_RADIALLY / _SEALED_AXIALLY])  # makes the two gaps equally wide


class Cavity(NamedTuple):
    volume: float  # mm^3
    pockets: list[Array]  # (k, 2) polygons; none if the tools cover all of the billet


class ToolEnclosure:
    """The tools round a billet, prepared for finding their cavity at many positions."""

    def __init__(self, billet: Outline, tools: Mapping[str, Outline]) -> None:
        self._half_gap = _SEALED_RADIALLY * float(billet.bounds[1, 0]) / 2
        self._billet = self._scaled_polygon(billet)
        self._tools = {name: self._scaled_polygon(outline) for name, outline in tools.items()}

    def cavity(self, offsets: Mapping[str, float], billet_offset: float) -> Cavity | None:
        """The closed space in which the billet lies, or None if the metal has a way out."""
        billet = _shift_shape(self._billet, billet_offset)
        solid = shapely.union_all(
            [_shift_shape(t, offsets[name]) for name, t in self._tools.items()]
        )
        _, bottom, right, top = shapely.total_bounds([solid, billet])
        room = 10 * self._half_gap
        free = shapely.box(0, bottom - room, right + room, top + room) - solid
        spaces = shapely.get_parts(free.buffer(-self._half_gap, join_style="mitre"))
        metal = [
            piece
            for piece in shapely.get_parts(billet - solid)
            if piece.area > self._half_gap**2 and not self._is_swept(piece, offsets, billet_offset)
        ]
        spaces = spaces[shapely.intersects(spaces, shapely.GeometryCollection(metal))]
        if any(space.bounds[2] > right for space in spaces):
            return None
        closed = shapely.union_all(shapely.buffer(spaces, self._half_gap, join_style="mitre"))
        pockets = pieces(closed & free)
        return Cavity(
            float(sum(map(revolved_volume, pockets)) / _SCALE[1]),
            [shapely.get_coordinates(space.exterior) / _SCALE for space in pockets],
        )

    def _is_swept(
        self, piece: shapely.Geometry, offsets: Mapping[str, float], billet_offset: float
    ) -> bool:
        """Whether a tool has passed through this piece of the billet, and so emptied it."""
        r, z = piece.representative_point().coords[0]
        return any(
            tool.intersects(
                shapely.LineString(
                    [(r, z - _SCALE[1] * dz) for dz in (offsets[name], billet_offset)]
                )
            )
            for name, tool in self._tools.items()
            if offsets[name]
        )

    def _scaled_polygon(self, outline: Outline) -> shapely.Geometry:
        polygon = shapely.make_valid(shapely.Polygon(outline.polygon() * _SCALE))
        return polygon.simplify(self._half_gap / 50)


def _shift_shape(shape: shapely.Geometry, dz: float) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: points + _SCALE * [0.0, dz]) if dz else shape
