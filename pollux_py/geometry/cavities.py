"""The room that tools leave to a workpiece."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from pollux_py.arrays import Array
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.regions import pieces, revolved_volume

# Narrower gaps, as shares of the billet's radius, let no metal out. A punch has a running
# clearance in its container, whereas flash between two faces may be meant to get very thin.
SEALED_RADIALLY = 5e-3
SEALED_AXIALLY = 5e-4
_STRETCH = np.array([1.0, SEALED_RADIALLY / SEALED_AXIALLY])  # makes the two gaps equally wide


class Cavity(NamedTuple):
    volume: float  # mm^3
    pockets: list[Array]  # (k, 2) polygons; none if the tools cover all of the billet's place


class ToolEnclosure:
    """Tools round a billet, to be asked about at many positions."""

    def __init__(self, billet: Outline, tools: Mapping[str, Outline]) -> None:
        self._half_gap = SEALED_RADIALLY * float(billet.bounds[1, 0]) / 2
        self._billet = self._stretched(billet)
        self._tools = {name: self._stretched(outline) for name, outline in tools.items()}

    def cavity(self, offsets: Mapping[str, float], billet_offset: float) -> Cavity | None:
        """The closed space in which the billet lies, or None if the metal has a way out."""
        billet = _raised(self._billet, billet_offset)
        solid = shapely.union_all([_raised(t, offsets[name]) for name, t in self._tools.items()])
        _, bottom, right, top = shapely.total_bounds([solid, billet])
        room = 10 * self._half_gap
        free = shapely.box(0, bottom - room, right + room, top + room) - solid
        parts = shapely.get_parts(free.buffer(-self._half_gap, join_style="mitre"))
        metal = [
            piece
            for piece in shapely.get_parts(billet - solid)
            if piece.area > self._half_gap**2 and not self._swept(piece, offsets, billet_offset)
        ]
        parts = parts[shapely.intersects(parts, shapely.GeometryCollection(metal))]
        if any(part.bounds[2] > right for part in parts):
            return None
        closed = shapely.union_all(shapely.buffer(parts, self._half_gap, join_style="mitre"))
        pockets = pieces(closed & free)
        return Cavity(
            float(sum(map(revolved_volume, pockets)) / _STRETCH[1]),
            [shapely.get_coordinates(part.exterior) / _STRETCH for part in pockets],
        )

    def _swept(
        self, piece: shapely.Geometry, offsets: Mapping[str, float], billet_offset: float
    ) -> bool:
        """Whether a tool has passed through this piece of the billet's place, and so emptied it."""
        r, z = piece.representative_point().coords[0]
        return any(
            tool.intersects(
                shapely.LineString(
                    [(r, z - _STRETCH[1] * dz) for dz in (offsets[name], billet_offset)]
                )
            )
            for name, tool in self._tools.items()
            if offsets[name]
        )

    def _stretched(self, outline: Outline) -> shapely.Geometry:
        polygon = shapely.make_valid(shapely.Polygon(outline.polygon() * _STRETCH))
        return polygon.simplify(self._half_gap / 50)


def _raised(shape: shapely.Geometry, dz: float) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: points + _STRETCH * [0.0, dz]) if dz else shape
