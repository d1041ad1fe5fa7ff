"""Archard's (1953) wear: the integral of pressure times sliding at stations along each tool."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask, joined_ranges
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.workpiece.surface import loaded_edges
from pollux_py.geometry.outline import Outline

STATIONS = 2000
_APART = 0.1  # a node that set out further from a tool, as a share of its move, was not sliding


class WearIntegral(NamedTuple):
    """The wear of one tool so far, at STATIONS points along its outline."""

    integral: Array  # MPa mm
    pressure: Array  # MPa, in the last increment


UNWORN = WearIntegral(np.zeros(STATIONS), np.zeros(STATIONS))


@lru_cache(maxsize=16)
def stations(outline: Outline) -> Array:
    """The arc lengths of the points at which wear is summed, evenly spaced."""
    return (np.arange(STATIONS) + 0.5) * outline.perimeter / STATIONS


def add_sliding(
    so_far: WearIntegral, outline: Outline, path: Array, pressure: Array, pressed: Mask
) -> WearIntegral:
    """The wear after one more increment.

    path: (2, s, 2) the workpiece's surface nodes before and after it, against the tool as drawn.
    pressure: (s,) at its end. pressed: (s,) the nodes that this tool pushes.
    """
    first = np.flatnonzero(np.repeat(loaded_edges(pressed), 2))
    if not len(first):
        return WearIntegral(so_far.integral, np.zeros(STATIONS))
    second = (first + 1) % len(pressed)
    nodes, perimeter = np.flatnonzero(np.bincount(np.append(first, second))), outline.perimeter
    found = outline.project(path[:, nodes].reshape(-1, 2), skip_axis=True)
    (start, end), (gap, last_gap) = found.arc_length.reshape(2, -1), found.distance.reshape(2, -1)
    slip = (end - start + perimeter / 2) % perimeter - perimeter / 2
    move = np.hypot(*(path[1, nodes] - path[0, nodes]).T)
    # Beside a sharp edge the nearest point can jump, though the node has hardly moved.
    sliding = np.minimum(np.abs(slip), move) * (gap - np.maximum(last_gap, 0) <= _APART * move)
    arc_lengths = (start + slip / 2) % perimeter

    # The tool's outline runs against the workpiece's, so a piece starts at its second node.
    low, high = np.searchsorted(nodes, second), np.searchsorted(nodes, first)
    lengths = (arc_lengths[high] - arc_lengths[low]) % perimeter
    lengths[lengths > 3 * np.hypot(*(path[1, first] - path[1, second]).T)] = 0
    begins, ends = (
        STATIONS / perimeter * np.array([arc_lengths[low], arc_lengths[low] + lengths]) - 0.5
    )
    firsts = np.ceil(begins).astype(int)
    piece, touched = joined_ranges(firsts, np.ceil(ends).astype(int) - firsts)
    share = (touched - begins[piece]) / (ends - begins)[piece]
    touched %= STATIONS
    values = np.array([pressure[nodes], sliding])
    new, slid = (1 - share) * values[:, low[piece]] + share * values[:, high[piece]]
    old = so_far.pressure[touched]
    after = WearIntegral(so_far.integral.copy(), np.zeros(STATIONS))
    after.integral[touched] += np.where(old > 0, (old + new) / 2, new) * slid
    after.pressure[touched] = new
    return after


def wear_field(mesh: Mesh, outline: Outline, integral: Array) -> Array:
    """(n,) on a die's nodes; 0 inside it."""
    values = np.zeros(len(mesh.nodes))
    values[mesh.boundary_nodes] = np.interp(
        _boundary_arc_lengths(mesh, outline), stations(outline), integral
    )
    return values


@lru_cache(maxsize=16)
def _boundary_arc_lengths(mesh: Mesh, outline: Outline) -> Array:
    return outline.project(mesh.nodes[mesh.boundary_nodes]).arc_length
