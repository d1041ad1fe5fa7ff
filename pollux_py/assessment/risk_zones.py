"""Splits a die into the surroundings of each corner and the rest, to say where its risk lies."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.geometry.outline import SMOOTH_TURN, Outline

_LEAST_REACH = 0.05  # of the section's size; a fillet also reaches as far as its radius...
_MOST_REACH = 0.25  # ...up to this


class RiskZone(NamedTuple):
    place: str
    point: tuple[float, float] | None  # None for the rest of the die


def risk_zones(outline: Outline, points: Array) -> tuple[list[RiskZone], Indices]:
    """The zones, the last being the rest, and the number of the one that holds each point."""
    size = np.sqrt(outline.area)
    features: list[tuple[str, Array, float]] = []
    for segment in np.flatnonzero(outline.sweeps < 0):
        radius = -1 / outline.curvatures[segment]
        arc_lengths = outline.starts[segment] + np.linspace(0, outline.lengths[segment], 9)
        reach = np.clip(radius, _LEAST_REACH * size, _MOST_REACH * size)
        features.append((f"{radius:.3g} mm fillet", outline.point_at(arc_lengths), float(reach)))
    for vertex in outline.vertices[(outline.turns < -SMOOTH_TURN) & (outline.vertices[:, 0] > 0)]:
        features.append(("sharp corner", vertex[None], _LEAST_REACH * size))
    labels, nearest = np.full(len(points), len(features)), np.full(len(points), np.inf)
    for number, (_, samples, reach) in enumerate(features):
        distance = np.hypot(points[:, :1] - samples[:, 0], points[:, 1:] - samples[:, 1]).min(
            axis=1
        )
        closer = distance < np.minimum(reach, nearest)
        labels[closer], nearest[closer] = number, distance[closer]
    middles = [(place, samples[len(samples) // 2]) for place, samples, _ in features]
    found = [RiskZone(place, (float(r), float(z))) for place, (r, z) in middles]
    return [*found, RiskZone("away from the corners", None)], labels
