"""Slow crack growth at a velocity proportional to K**N.

A flaw survives n repetitions of a stress history if its inert strength exceeds s, where

    s**(N - 2) = peak**(N - 2) + n / B * integral of stress**N dt.

No stress is raised to the power N here: a history is kept as its peak and its damage, which is the
second term for n = 1 over the first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.curves import Curve

_MIN_STRESS_CHANGE = 1e-9  # a stress that changes by a smaller share of itself is taken as constant


@dataclass(frozen=True)
class CrackGrowth:
    N: float
    log_B: Curve  # ln of B in MPa^2 s, against the temperature in K


class Exposure(NamedTuple):
    """The effect of a stress history on each flaw. The two arrays have the same shape."""

    peak: Array  # the highest stress so far, or 0
    damage: Array


def mean_power(start: Array, end: Array, power: float) -> Array:
    """The mean of <x>**power while x goes linearly from start to end."""
    high, low = np.maximum(start, end), np.minimum(start, end)
    with np.errstate(divide="ignore", invalid="ignore"):
        fall = np.maximum((high - low) / high, _MIN_STRESS_CHANGE)
        gained = -np.expm1((power + 1) * np.log1p(-np.minimum(fall, 1)))
        return np.where(high > 0, np.abs(high) ** power * gained / ((power + 1) * fall), 0.0)


def add_exposure(
    before: Exposure,
    stresses: tuple[Array, Array],
    B: tuple[float | Array, float | Array],
    duration: float,
    N: float,
) -> Exposure:
    """The exposure after one more interval, in which the stress changes linearly.

    stresses, B: at the interval's start and end; B in the stress's unit squared, times s.
    """
    peak = np.maximum(before.peak, np.maximum(*stresses))
    scale = np.where(peak > 0, peak, 1.0)
    damage = before.damage * (before.peak / scale) ** (N - 2)
    if duration > 0:
        start, end = (stress / scale * b ** (-1 / N) for stress, b in zip(stresses, B, strict=True))
        damage += duration * peak**2 * mean_power(start, end, N)
    return Exposure(peak, damage)


def needed_strength(exposure: Exposure, repetitions: float, N: float) -> Array:
    """The inert strength s that just survives so many repetitions of the history."""
    return exposure.peak * (1 + repetitions * exposure.damage) ** (1 / (N - 2))
