"""Archard's (1953) wear: the integral of pressure times sliding at stations along each tool."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Mask, rolled
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.workpiece.surface import loaded_edges
from pollux_py.geometry.outline import Outline
from pollux_py.jit.compiler import kernel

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
    bearing = np.repeat(loaded_edges(pressed), 2)  # from each node to the next
    if not len(nodes := np.flatnonzero(bearing | rolled(bearing, 1))):
        return WearIntegral(so_far.integral, np.zeros(STATIONS))
    perimeter, before_and_after = outline.perimeter, path.take(nodes, axis=1)
    found = outline.project(before_and_after.reshape(-1, 2), skip_axis=True)
    (start, end), (gap, last_gap) = found.arc_length.reshape(2, -1), found.distance.reshape(2, -1)
    slip = (end - start + perimeter / 2) % perimeter - perimeter / 2
    move = np.hypot(*(before_and_after[1] - before_and_after[0]).T)
    arc_lengths, sliding = np.zeros((2, len(pressed)))
    # Beside a sharp edge the nearest point can jump, though the node has hardly moved.
    sliding[nodes] = np.minimum(abs(slip), move) * (gap - np.maximum(last_gap, 0) <= _APART * move)
    arc_lengths[nodes] = (start + slip / 2) % perimeter
    # The tool's outline runs against the workpiece's, so a piece starts at its second node.
    lengths = (arc_lengths - rolled(arc_lengths, -1)) % perimeter
    lengths *= bearing & (lengths <= 3 * np.hypot(*(path[1] - rolled(path[1], -1)).T))
    after, spacing = WearIntegral(so_far.integral.copy(), np.zeros(STATIONS)), perimeter / STATIONS
    _add_at_stations(
        arc_lengths / spacing - 0.5, lengths / spacing, pressure, sliding, so_far, after
    )
    return after


@kernel
def _add_at_stations(
    places: Array,
    lengths: Array,
    pressure: Array,
    sliding: Array,
    before: WearIntegral,
    after: WearIntegral,
) -> None:
    """The nodes' places, and the lengths of their pieces, are counted in stations."""
    for node in range(len(places)):
        second = (node + 1) % len(places)
        for number in range(math.ceil(places[second]), math.ceil(places[second] + lengths[node])):
            share, station = (number - places[second]) / lengths[node], number % STATIONS
            new = (1 - share) * pressure[second] + share * pressure[node]
            slid = (1 - share) * sliding[second] + share * sliding[node]
            mean = (before.pressure[station] + new) / 2 if before.pressure[station] > 0 else new
            after.integral[station] = before.integral[station] + mean * slid
            after.pressure[station] = new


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
