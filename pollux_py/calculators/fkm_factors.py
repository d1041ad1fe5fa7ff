"""The FKM assessment of a steel part, as Reich, Kletzin, Klein and Oechsner (2017) adapt it.

Stresses are local ones, in MPa. An overload is taken to keep the ratio of mean to amplitude.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pollux_py.arrays import Array

REFERENCE_AREA = 500.0  # mm^2, the surface of a standard specimen
SHEAR_SENSITIVITY = 0.7  # the mean stress sensitivity in shear, over that in normal stress
KNEE = {"normal": 1e5, "shear": 1e6}  # cycles
# What shot peening adds to the endurable amplitude, MPa.
PEENING_GAIN = {
    "none": {"normal": 0.0, "shear": 0.0},
    "low": {"normal": 120.0, "shear": 80.0},
    "medium": {"normal": 190.0, "shear": 130.0},
    "high": {"normal": 260.0, "shear": 180.0},
}
# The mean and the standard deviation of tested over calculated strength, in two sets of tests.
AGREEMENT = {"all": (1.01, 0.11), "compression_springs": (1.03, 0.095)}


class HaighDiagram(NamedTuple):
    """How a mean stress lowers the endurable amplitude."""

    sensitivity: float
    peened: bool

    def reversed_amplitude(self, amplitude: Array, mean: Array) -> Array:
        """The amplitude about a mean of zero that does the same damage.

        The slope is M for a stress ratio up to 0, M / 3 from there to 0.5, and 0 beyond and in pure
        compression. The residual stress of a peened surface keeps it at M for every tensile mean.
        """
        M = self.sensitivity
        alternating = amplitude + M * np.maximum(mean, -amplitude)
        if self.peened:
            return alternating
        pulsating = (1 + M) * (3 * amplitude + M * np.minimum(mean, 3 * amplitude)) / (3 + M)
        return np.where(mean > amplitude, pulsating, alternating)


class WoehlerLine(NamedTuple):
    """The S-N line, which bends at its knee and goes on falling."""

    knee: float
    slopes: tuple[float, float]  # before the knee and after it

    def factor(self, cycles: float) -> float:
        """The endurable amplitude for so many cycles, over the amplitude at the knee."""
        return float((self.knee / cycles) ** (1 / self.slopes[cycles > self.knee]))

    def cycles(self, factor: float) -> float:
        """The inverse of `factor`; infinite for no stress, or for a life beyond any use."""
        logarithm = -self.slopes[factor < 1] * math.log(factor) if factor > 0 else math.inf
        return self.knee * math.exp(logarithm) if logarithm < 100 else math.inf


def size_factor(area: float, exponent: float) -> float:
    """The effect of size on strength. area: the highly stressed surface, mm^2."""
    return float((REFERENCE_AREA / area) ** (1 / exponent))


def confidence_factor(confidence: float, basis: str) -> float:
    """The safety factor for the error of the method itself. basis: a key of AGREEMENT."""
    mean, deviation = AGREEMENT[basis]
    return max(1 / (mean - deviation * float(ndtri(confidence))), 1.0)


def scatter_factor(reliability: float, scatter: float, load_scatter: float = 1.0) -> float:
    """The safety factor for log-normal strength and load. A scatter is quantile 90 % over 10 %."""
    deviation = math.hypot(math.log10(scatter), math.log10(load_scatter)) / 2.56
    return float(10 ** (float(ndtri(reliability)) * deviation))
