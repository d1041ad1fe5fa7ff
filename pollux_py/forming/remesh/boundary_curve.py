"""The workpiece's boundary as a curve to put a new mesh on, with its smallest notches bridged.

Where a shear band comes out at the surface, the elements there crease. A new mesh that kept the
crease would deepen it, until the surface crossed itself; so one that is no larger than the
elements is cut off by a chord.
"""

from dataclasses import dataclass

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import edge_shapes
from pollux_py.forming.defects.folds import self_crossings

SAMPLES = 8  # an edge
_CREASED = 0.62  # chord over arc length; a right-angled corner has 0.71, and stays
_BULK = 0.04  # area over arc length squared, above which it is a tip of metal and not a crease


@dataclass(frozen=True, eq=False)
class BoundaryCurve:
    """For b edges and k = SAMPLES * b + 1 points along them, the last being the first again."""

    edges: Array  # (b, 3, 2)
    points: Array  # (k, 2)
    bridged: Mask  # (k,)
    arc_lengths: Array  # (k,) arc lengths

    def position(self, arc_lengths: Array) -> Array:
        """The edge's number plus the share of it."""
        samples = np.arange(len(self.arc_lengths)) / SAMPLES
        return np.interp(arc_lengths % self.arc_lengths[-1], self.arc_lengths, samples)

    def point_at(self, arc_lengths: Array) -> Array:
        position = self.position(arc_lengths)
        sample = np.minimum((SAMPLES * position).astype(int), len(self.points) - 2)
        share = (SAMPLES * position - sample)[:, None]
        straight = (1 - share) * self.points[sample] + share * self.points[sample + 1]
        on_chord = self.bridged[sample] | self.bridged[sample + 1]
        points = np.where(on_chord[:, None], straight, _on_edges(self.edges, position))
        points[np.abs(points[:, 0]) < 1e-10 * self.arc_lengths[-1], 0] = 0
        return points


def boundary_curve(mesh: Mesh, touching: Mask, depth: float) -> BoundaryCurve:
    """touching: (s,) the surface nodes on a tool. depth: the deepest crease to bridge, mm."""
    edges = mesh.nodes[mesh.boundary]
    points = _on_edges(edges, np.arange(len(edges) * SAMPLES + 1) / SAMPLES)
    free = np.repeat(~touching, SAMPLES // 2) & (points[:-1, 0] > 0)
    bridged = np.zeros(len(free), dtype=bool)

    def bridge(creases: list[Indices]) -> None:
        for crease in creases:
            points[crease] = np.linspace(points[crease[0]], points[crease[-1]], len(crease))
            points[-1] = points[0]
            bridged[crease[1:-1]] = True

    for reach in depth * np.array([1 / 8, 1 / 4, 1 / 2, 1]):
        bridge(_creases(points, free, reach))
    bridge(_loops(points, 2 * depth))
    return BoundaryCurve(edges, points, np.append(bridged, bridged[0]), _arc_lengths(points))


def _on_edges(edges: Array, position: Array) -> Array:
    edge = np.minimum(position.astype(int), len(edges) - 1)
    return np.einsum("ka,kai->ki", edge_shapes(position - edge), edges[edge])


def _arc_lengths(points: Array) -> Array:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def _loops(points: Array, longest: float) -> list[Indices]:
    """The numbers of the points round each short loop that the surface makes, the widest last.

    The sides of a wide crease can cross at its very root, which no mesh can follow.
    """
    count, arc_lengths, loops = len(points) - 1, _arc_lengths(points), []
    for first, last in self_crossings(points[:-1]).T:
        if (arc_lengths[last] - arc_lengths[first]) % arc_lengths[-1] < longest:
            beyond = SAMPLES // 2  # half an edge to either side
            numbers = np.arange(-beyond, (last - first) % count + 2 + beyond)
            loops.append((first + numbers) % count)
    return sorted(loops, key=len)


def _creases(points: Array, free: Mask, reach: float) -> list[Indices]:
    """The numbers of the points in each crease, `reach` to either side of its root."""
    count, arc_lengths = len(free), _arc_lengths(points)
    thrice = np.concatenate([arc_lengths[:-1] + turn * arc_lengths[-1] for turn in (-1, 0, 1)])
    first = np.searchsorted(thrice, arc_lengths[:-1] - reach, side="right") - 1
    last = np.searchsorted(thrice, arc_lengths[:-1] + reach)
    arcs = thrice[last] - thrice[first]
    ratios = np.linalg.norm(points[last % count] - points[first % count], axis=1) / arcs
    found, taken = [], np.zeros(count, dtype=bool)
    suspects = np.flatnonzero(free & (ratios < _CREASED))
    for root in suspects[np.argsort(ratios[suspects])]:
        crease = np.arange(first[root], last[root] + 1) % count
        r, z = (points[crease] - points[root]).T
        area = np.sum(r * np.roll(z, -1) - z * np.roll(r, -1)) / 2
        if area < _BULK * arcs[root] ** 2 and not taken[crease].any() and points[crease, 0].all():
            found.append(crease)
            taken[crease] = True
    return found
