"""The FKM assessment of a steel part, as Reich, Kletzin, Klein and Oechsner (2017) adapt it.

Stresses are local ones, in MPa. An overload is taken to keep the ratio of mean to amplitude.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pollux_py.arrays import Array

REFERENCE_AREA = 500.0  # mm^2, the surface of a standard specimen
SHEAR_SENSITIVITY = 0.7  # of that for normal stress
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


class Haigh(NamedTuple):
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


class Woehler(NamedTuple):
    """A line that bends at its knee, and goes on falling."""

    knee: float
    slopes: tuple[float, float]  # before the knee and after it

    def factor(self, cycles: float) -> float:
        """The endurable amplitude over that at the knee."""
        return float((self.knee / cycles) ** (1 / self.slopes[cycles > self.knee]))

    def cycles(self, factor: float) -> float:
        """The inverse; infinite for no stress, or beyond any use."""
        logarithm = -self.slopes[factor < 1] * math.log(factor) if factor > 0 else math.inf
        return self.knee * math.exp(logarithm) if logarithm < 100 else math.inf


def size_factor(area: float, exponent: float) -> float:
    """area: the highly stressed surface, mm^2."""
    return float((REFERENCE_AREA / area) ** (1 / exponent))


def confidence_factor(confidence: float, basis: str) -> float:
    """For the error of the method itself."""
    mean, deviation = AGREEMENT[basis]
    return max(1 / (mean - deviation * float(ndtri(confidence))), 1.0)


def scatter_factor(reliability: float, scatter: float, load_scatter: float = 1.0) -> float:
    """For log-normal strength and load. A scatter is the ratio of the 90 % to the 10 % quantile."""
    deviation = math.hypot(math.log10(scatter), math.log10(load_scatter)) / 2.56
    return float(10 ** (float(ndtri(reliability)) * deviation))
