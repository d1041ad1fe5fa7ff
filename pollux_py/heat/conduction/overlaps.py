"""Cuts a contact into pieces that each join half an edge of either body."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, joined_ranges
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.triplets import Triplets


class ContactPieces(NamedTuple):
    own: Indices  # (p,) into the spans that were given
    other: Indices  # (p,) the half edge of the tool
    areas: Array  # (p,) mm^2


def overlaps(tool: Grid, arc_lengths: Array, radii: Array) -> ContactPieces:
    """arc_lengths, radii: (k, 2) of the two ends of spans that lie on the tool's surface."""
    halves = tool.halves
    count, perimeter = len(halves) - 1, halves[-1] - halves[0]
    bounds = np.concatenate([halves[:-1] - perimeter, halves[:-1], halves + perimeter])
    starts = (arc_lengths[:, 0] - halves[0]) % perimeter + halves[0]
    runs = (arc_lengths[:, 1] - starts + perimeter / 2) % perimeter - perimeter / 2
    # Surfaces that face each other run opposite ways.
    facing = np.flatnonzero(runs < 0)
    low, high = starts[facing] + runs[facing], starts[facing]
    first = np.searchsorted(bounds, low, side="right") - 1
    counts = np.searchsorted(bounds, high) - first
    piece, cell = joined_ranges(first, counts)
    begin, end = np.maximum(low[piece], bounds[cell]), np.minimum(high[piece], bounds[cell + 1])
    own = facing[piece]
    share = ((begin + end) / 2 - starts[own]) / runs[own]
    radius = radii[own, 0] + share * (radii[own, 1] - radii[own, 0])
    return ContactPieces(own, cell % count, 2 * np.pi * radius * (end - begin))


def contact_matrix(own: Indices, other: Indices, links: Array) -> Triplets:
    """mW/K, from the conductances `links` between the nodes `own` and `other`.

    Each node of `other` trades heat with the mean of the nodes that it faces. Joining the pairs
    one by one would let a large conductance carry heat along the contact, zigzag.
    """
    real = links > 0
    groups = np.unique(other[real], return_inverse=True)[1]
    nodes, numbers = np.unique(np.append(own[real], other[real]), return_inverse=True)
    totals = np.bincount(groups, links[real])
    jumps = np.zeros((len(totals), len(nodes)))
    np.add.at(jumps, (np.tile(groups, 2), numbers), np.append(links[real], -links[real]))
    matrix = jumps.T @ (jumps / totals[:, None])
    rows, columns = np.nonzero(matrix)
    return Triplets(nodes[rows], nodes[columns], matrix[rows, columns])
