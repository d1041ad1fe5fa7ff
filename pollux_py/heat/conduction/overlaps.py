"""Cuts a contact into pieces that each join one half edge of either body."""

from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, joined_ranges
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.triplets import Triplets, join_triplets


class ContactPieces(NamedTuple):
    own: Indices  # (p,) the span that each piece belongs to
    other: Indices  # (p,) the half edge of the tool
    areas: Array  # (p,) mm^2


def contact_pieces(tool: Grid, arc_lengths: Array, radii: Array) -> ContactPieces:
    """Cut spans on a tool's surface at the ends of the tool's half edges.

    arc_lengths, radii: (k, 2) at the two ends of each span.
    """
    parameters = tool.half_edge_parameters
    count, perimeter = len(parameters) - 1, parameters[-1] - parameters[0]
    bounds = np.concatenate([parameters[:-1] - perimeter, parameters[:-1], parameters + perimeter])
    starts = (arc_lengths[:, 0] - parameters[0]) % perimeter + parameters[0]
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
    """The conductance matrix, mW/K, of the `links` between the nodes `own` and `other`.

    Each node of `other` exchanges heat with the mean of the nodes that it faces. Joining the pairs
    one by one would let a large conductance carry heat along the contact in a zigzag.
    """
    kept = np.flatnonzero(links > 0)
    kept = kept[np.argsort(other[kept], kind="stable")]
    own, other, links = own[kept], other[kept], links[kept]
    tools, firsts, counts = np.unique(other, return_index=True, return_counts=True)
    groups = np.repeat(np.arange(len(tools)), counts)
    totals = 1.0 * np.bincount(groups, links, len(tools))
    piece, mate = joined_ranges(firsts[groups], counts[groups])  # every two of the same group
    return join_triplets(
        [
            Triplets(own[piece], own[mate], links[piece] * links[mate] / totals[groups[piece]]),
            Triplets(own, other, -links),
            Triplets(other, own, -links),
            Triplets(tools, tools, totals),
        ]
    )
