"""View factors, read from the irradiation of black bodies with the settings that runs use."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pollux_py.arrays import Array
from pollux_py.heat.radiation.enclosure import STEFAN_BOLTZMANN, Enclosure
from pollux_py.verification.checks import Check, Reference

BOTTOM, OUTSIDE, TOP, INSIDE = range(4)
_EDGES_A_SIDE = 60
_COUNTED_RAYS = 2_000_000


def view_factors(group: str) -> Iterator[Check]:
    exact = Reference(group, "closed form")
    for radius in (1.0, 3.0):
        x = 2 + 1 / radius**2
        discs = [block(0, radius, -1, 0), block(0, radius, 1, 2)]
        name = f"coaxial discs, radius {radius:g} times their distance"
        computed = face_factor(discs, (0, TOP), (1, BOTTOM))
        yield exact.relative(name, (x - math.sqrt(x * x - 4)) / 2, computed, 0.5)

    cylinders = [block(0, 1, 0, 2), block(2, 3, 0, 2)]
    to_inner, to_itself = _concentric_cylinders(2.0, 2.0)
    computed = face_factor(cylinders, (1, INSIDE), (0, OUTSIDE))
    yield exact.relative("concentric cylinders: outer to inner", to_inner, computed, 0.5)
    computed = face_factor(cylinders, (1, INSIDE), (1, INSIDE))
    yield exact.relative("concentric cylinders: outer to itself", to_itself, computed, 0.5)

    count = Reference(group, f"Monte Carlo count of {_COUNTED_RAYS:,} rays")
    bodies = [block(0, 3, -1, 0), block(0, 3, 2, 3), block(0, 1, 0, 2)]
    to_disc, to_billet = _count_past_billet(1.0, 3.0, 2.0)
    computed = face_factor(bodies, (0, TOP), (1, BOTTOM), covered=1.0)
    yield count.relative("disc to a disc partly hidden by a billet", to_disc, computed, 0.5)
    computed = face_factor(bodies, (0, TOP), (2, OUTSIDE), covered=1.0)
    yield count.relative("disc to the billet", to_billet, computed, 0.5)


def block(inner: float, outer: float, bottom: float, top: float) -> Array:
    """A rectangle's boundary points, with its sides in the order BOTTOM, OUTSIDE, TOP, INSIDE."""
    corners = np.array([[inner, bottom], [outer, bottom], [outer, top], [inner, top]], dtype=float)
    sides = np.linspace(corners, np.roll(corners, -1, axis=0), _EDGES_A_SIDE, False, axis=1)
    return sides.reshape(-1, 2)


def face_factor(
    blocks: Sequence[Array], source: tuple[int, int], target: tuple[int, int], covered: float = 0.0
) -> float:
    """The view factor between two faces, each given as (block, side).

    Flat faces are in contact within the radius `covered`.
    """
    sides = np.repeat(np.arange(4), _EDGES_A_SIDE)
    radii = [(points[:, 0] + np.roll(points[:, 0], -1)) / 2 for points in blocks]
    free = [np.where(np.isin(sides, (BOTTOM, TOP)), r > covered, r > 0) for r in radii]
    enclosure = Enclosure(blocks, free, [np.ones(len(sides))] * len(blocks))
    hot = [1.0 * ((sides == target[1]) & (body == target[0])) for body in range(len(blocks))]
    body, side = source
    seen = enclosure.irradiation(hot, 0.0)[body] / STEFAN_BOLTZMANN
    return float(np.average(seen, weights=radii[body] * free[body] * (sides == side)))


def _concentric_cylinders(radius: float, length: float) -> tuple[float, float]:
    """View factors from an outer cylinder to an inner one of unit radius, and to itself."""
    a, b = length**2 + radius**2 - 1, length**2 - radius**2 + 1
    bracket = (
        math.sqrt((a + 2) ** 2 - 4 * radius**2) * math.acos(b / (radius * a))
        + b * math.asin(1 / radius)
        - math.pi * a / 2
    )
    to_inner = (1 - (math.acos(b / a) - bracket / (2 * length)) / math.pi) / radius
    diagonal, ring = math.hypot(2 * radius, length), radius**2 - 1
    sine = (4 * ring + (length / radius) ** 2 * (radius**2 - 2)) / (length**2 + 4 * ring)
    bracket = (
        diagonal / length * math.asin(sine)
        - math.asin(1 - 2 / radius**2)
        + math.pi / 2 * (diagonal / length - 1)
    )
    turned = 2 * math.atan(2 * math.sqrt(ring) / length) - length * bracket / 2
    return to_inner, 1 - 1 / radius + turned / (math.pi * radius)


def _count_past_billet(billet: float, disc: float, height: float) -> tuple[float, float]:
    """The shares of a disc's rays that reach the opposite disc, and the billet between the two.

    The rays are random and in Cartesian coordinates, so they have nothing in common with the
    solver's.
    """
    random, batches = np.random.default_rng(1998), 20
    to_disc = to_billet = 0
    for _ in range(batches):
        area, lean, turn = random.random((3, _COUNTED_RAYS // batches))
        x = np.sqrt(billet**2 + area * (disc**2 - billet**2))
        reach = height * np.sqrt(lean / (1 - lean))
        dx, dy = reach * np.cos(2 * np.pi * turn), reach * np.sin(2 * np.pi * turn)
        closest = np.clip(-x * dx / reach**2, 0, 1)
        blocked = np.hypot(x + closest * dx, closest * dy) < billet
        to_billet += int(blocked.sum())
        to_disc += int((~blocked & (np.hypot(x + dx, dy) < disc)).sum())
    return to_disc / _COUNTED_RAYS, to_billet / _COUNTED_RAYS
