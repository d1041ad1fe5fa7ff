"""View factors between the free surfaces of bodies of revolution, with shadowing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.heat.radiation.rays import count_hits

_PATCHES = 140  # wanted in the whole scene
# Enough for 0.5 % in the factor between two faces; the time is in proportion.
RAYS = 48_000
_LEAST_OF_RAYS = 1 / 750  # the share that any patch sends
# A patch is irradiated evenly, so it must not reach round a corner or far round a bend. Radians.
_MAX_PATCH_TURN = 0.5
# Edges that turn by less than this are traced as one segment. Radians.
_STRAIGHT = 1e-9
# An edge shorter than this share of the scene, or as close to the axis, has no area to speak of.
_NEGLIGIBLE = 1e-10
_BALANCING_SWEEPS = 30


class ViewFactors(NamedTuple):
    """View factors between patches of edges. The edges are numbered body after body.

    patches: (edges,) the patch of each edge, or -1 if it does not radiate.
    edge_areas: (edges,) and areas: (n,) of the patches, mm^2.
    factors: (n, n) the share of what leaves patch i that reaches patch j.
    ambient: (n,) the share that reaches no surface.
    """

    patches: Indices
    edge_areas: Array
    areas: Array
    factors: Array
    ambient: Array


def view_factors(
    boundaries: Sequence[Array],
    radiating: Sequence[Mask],
    finishes: Sequence[Indices] | None = None,
    rays: int = RAYS,
) -> ViewFactors:
    """Group the radiating edges into patches, and find what each patch sees.

    boundaries: each body's counter-clockwise polygon (k, 2) in (r, z); edge i runs from point i.
    finishes: a label for each edge, such as its class of emissivity; a patch has only one.
    Each row sums to one with its ambient share, and areas[i] * factors[i, j] is symmetric.
    """
    edges = np.vstack(
        [np.hstack([boundary, np.roll(boundary, -1, axis=0)]) for boundary in boundaries],
        dtype=float,
    )
    bodies = np.repeat(np.arange(len(boundaries)), [len(boundary) for boundary in boundaries])
    size = max(edges[:, 0].max(), np.ptp(edges[:, 1]))
    lengths, radius_sums = np.hypot(*(edges[:, 2:] - edges[:, :2]).T), edges[:, 0] + edges[:, 2]
    edge_areas = np.pi * radius_sums * lengths
    has_area = np.minimum(lengths, radius_sums) > _NEGLIGIBLE * size
    free = np.concatenate(radiating).astype(bool)[has_area]
    patches = np.full(len(edges), -1)
    if not free.any():
        return ViewFactors(patches, edge_areas, np.zeros(0), np.zeros((0, 0)), np.zeros(0))

    lowest = edges[:, 1].min()
    scaled = (edges[has_area] - [0, lowest, 0, lowest]) / size
    labels = bodies if finishes is None else bodies + len(boundaries) * np.concatenate(finishes)
    turns = _turns(scaled)
    weights = _edge_weights(lengths[has_area], bodies[has_area], free)
    patches[has_area] = grouped = _group_edges(weights, turns, labels[has_area], free)
    areas = np.bincount(grouped[free], edge_areas[has_area][free]).astype(float)
    sent = (rays * np.maximum(np.bincount(grouped[free], weights[free]), _LEAST_OF_RAYS)).astype(
        int
    )

    firsts = np.flatnonzero((turns > _STRAIGHT) | _run_starts(grouped))
    lasts = np.append(firsts[1:], len(scaled)) - 1
    segments = np.hstack([scaled[firsts, :2], scaled[lasts, 2:]])
    hits = count_hits(
        segments, grouped[firsts], np.add.reduceat(edge_areas[has_area], firsts), sent
    )
    exchange, escape = _enforce_reciprocity(hits, areas)
    return ViewFactors(patches, edge_areas, areas, exchange / areas[:, None], escape / areas)


def _run_starts(values: Indices | Mask) -> Mask:
    """True for the first value, and for each value that differs from the one before it."""
    return np.append(True, values[1:] != values[:-1])


def _turns(edges: Array) -> Array:
    """The angle between each edge and the one before it; a half turn where they do not join."""
    directions = (edges[:, 2] - edges[:, 0]) + 1j * (edges[:, 3] - edges[:, 1])
    joined = np.abs(edges[1:, :2] - edges[:-1, 2:]).max(axis=1) <= _NEGLIGIBLE
    turns = np.abs(np.angle(directions[1:] / directions[:-1]))
    return np.append(np.pi, np.where(joined, turns, np.pi))


def _edge_weights(lengths: Array, bodies: Indices, free: Mask) -> Array:
    """Each edge's share of the patches and rays.

    All bodies get the same share. Within a body, half goes by length and half by the number of
    edges, since a mesh is fine where the temperature varies.
    """
    weights = np.zeros(len(lengths))
    for body in np.unique(bodies[free]):
        own = free & (bodies == body)
        weights[own] = lengths[own] / lengths[own].sum() + 1 / own.sum()
    return weights / weights.sum()


def _group_edges(weights: Array, turns: Array, labels: Indices, free: Mask) -> Indices:
    """Cut each smooth run of like edges into patches of equal weight."""
    breaks = (turns > _MAX_PATCH_TURN) | _run_starts(labels) | _run_starts(free)
    runs, firsts = np.cumsum(breaks) - 1, np.flatnonzero(breaks)
    needs = _PATCHES * weights + np.where(breaks, 0.0, turns / _MAX_PATCH_TURN)
    totals, running = np.add.reduceat(needs, firsts), np.cumsum(needs)
    within = running - needs / 2 - (running - needs)[firsts][runs]
    pieces = within * (np.round(totals) / np.maximum(totals, _NEGLIGIBLE))[runs]
    opens = free & (breaks | _run_starts(pieces.astype(int)))
    return np.where(free, np.cumsum(opens) - 1, -1)


def _enforce_reciprocity(hits: Array, areas: Array) -> tuple[Array, Array]:
    """Area times view factor, between patches and to the ambient: symmetric, with exact sums.

    The rays that pass between two patches in either direction are pooled. Scaling rows and columns
    alike then restores the sums, and leaves zero what is zero, so that a closed cavity stays
    closed. The small remainder is added to each patch's view of itself.
    """
    density = hits.sum(axis=1) / areas
    exchange = (hits[:, :-1] + hits[:, :-1].T) / np.add.outer(density, density)
    escape = hits[:, -1] / density
    scale = np.ones(len(areas))
    for _ in range(_BALANCING_SWEEPS):
        scale = np.sqrt(scale * areas / (exchange @ scale + escape))
    exchange, escape = exchange * np.outer(scale, scale), escape * scale
    room = np.minimum(areas / (exchange.sum(axis=1) + escape), 1.0)
    exchange, escape = exchange * np.minimum.outer(room, room), escape * room
    return exchange + np.diag(np.maximum(areas - exchange.sum(axis=1) - escape, 0.0)), escape
