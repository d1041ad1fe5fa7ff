"""Regions of the section as shapely geometries: their pieces and their volumes."""

import numpy as np
import shapely
from shapely import Geometry


def pieces(shape: Geometry) -> list[Geometry]:
    """The connected pieces that have an area."""
    return [piece for piece in shapely.get_parts(shape) if piece.area > 0]


def revolved_volume(shape: Geometry) -> float:
    return float(2 * np.pi * shape.centroid.x * shape.area) if shape.area > 0 else 0.0
