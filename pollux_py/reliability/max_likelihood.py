"""Weibull parameters from measured strengths, by maximum likelihood with censoring.

A specimen that broke from another kind of flaw is censored: it shows only that its strength
against this kind was higher than the stress at which it broke.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pollux_py.arrays import Array, Mask

MIN_SPECIMENS = 5  # with fewer, m is not known to a factor of four

_GRID_POINTS = 601  # moduli over which the bounds are integrated
_GRID_REACH = 14.0  # in ln m, times the square root of the number of failures


def unbiasing_factor(failures: int) -> float:
    """The factor that removes the bias from the maximum-likelihood estimate of m."""
    return (failures - 2) / (failures - 0.68)


def maximum_likelihood(logs: Array, failed: Mask) -> tuple[Array, Array]:
    """(k,) m and ln(characteristic strength) of k samples.

    logs: (k, n) ln(strength). failed: (n,) the specimens that are not censored.
    m solves 1 / m = (mean of ln s weighted by s**m) - (mean of the failures' ln s).
    """
    top = logs.max(axis=1)
    below = logs - top[:, None]  # keeps s**m at most 1
    gap = -below[:, failed].mean(axis=1)
    # The root lies above 1 / gap, and each step narrows a bracket round it.
    low, high = 1 / gap, np.full(len(gap), math.inf)
    m = np.maximum(low, 1.28 / below.std(axis=1))
    for _ in range(100):
        weights = np.exp(m[:, None] * below)
        total = weights.sum(axis=1)
        mean = np.einsum("kn,kn->k", weights, below) / total
        variance = np.einsum("kn,kn,kn->k", weights, below, below) / total - mean**2
        excess = mean + gap - 1 / m
        step = excess / (variance + 1 / m**2)
        if (np.abs(step) < 1e-10 * m).all():
            break
        low, high = np.where(excess < 0, m, low), np.where(excess > 0, m, high)
        m = np.where((low <= m - step) & (m - step <= high), m - step, (low + high) / 2)
    return m, top + np.log(total / failed.sum()) / m


@dataclass(frozen=True, eq=False)
class StrengthSample:
    """The strengths of all specimens in MPa, and which of them one flaw population broke."""

    strengths: Array
    failed: Mask

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @cached_property
    def estimate(self) -> tuple[float, float]:
        """The maximum-likelihood m, not corrected for bias, and characteristic strength."""
        m, log_scale = maximum_likelihood(np.log(self.strengths)[None], self.failed)
        return float(m[0]), math.exp(log_scale[0])

    def modulus_bounds(self, level: float) -> tuple[float, float]:
        moduli, weights, _ = self._modulus_distribution
        below = np.cumsum(weights) - weights / 2
        low, high = np.exp(np.interp(_tails(level), below, np.log(moduli)))
        return float(low), float(high)

    def strength_bounds(
        self, level: float, risk_at: Callable[[Array], Array | float] = lambda m: 1.0
    ) -> tuple[float, float]:
        """Confidence bounds on the stress at which a specimen's risk is risk_at(m).

        1 gives the characteristic strength, and effective size / reference size gives sigma0.
        """
        from scipy.optimize import brentq
        from scipy.special import gammaincc

        moduli, weights, log_sums = self._modulus_distribution
        offsets = log_sums + np.log(risk_at(moduli))

        def excess(log_stress: float, tail: float) -> float:
            needed = np.exp(np.minimum(offsets - moduli * log_stress, 700))
            return float(weights @ gammaincc(self.failures, needed)) - tail

        top = math.log(self.strengths.max())
        low, high = (top + brentq(excess, -1e9, 1e9, (t,), maxiter=500) for t in _tails(level))
        return math.exp(min(low, 700)), math.exp(min(high, 700))

    def plotting_positions(self) -> tuple[Array, Array]:
        """The failures' strengths in order, and the failed share (rank - 0.5) / n at each.

        A censored specimen passes its rank on in equal parts to those stronger than it.
        """
        order = np.lexsort((~self.failed, self.strengths))
        count, rank, ranks = len(order), 0.0, []
        for weaker in np.flatnonzero(self.failed[order]):
            rank += (count + 1 - rank) / (count + 1 - weaker)
            ranks.append(rank)
        return self.strengths[order][self.failed[order]], (np.array(ranks) - 0.5) / count

    @cached_property
    def _modulus_distribution(self) -> tuple[Array, Array, Array]:
        """Moduli, their probabilities given the sample, and ln S for each.

        With S = sum((s / max s)**m) over all specimens and r failures, m has the density
        m**(r - 2) prod(s / max s)**m / S**r, the product over the failures, and S (max s /
        theta)**m is a gamma variable of shape r. That is the conditional method, whose bounds
        are exact for a complete sample.
        """
        logs, failures = np.log(self.strengths / self.strengths.max()), self.failures
        reach = _GRID_REACH / math.sqrt(failures)
        moduli = self.estimate[0] * np.exp(np.linspace(-reach, reach / 2, _GRID_POINTS))
        parts = np.array_split(
            moduli, min(_GRID_POINTS, 1 + len(logs) // 1000)
        )  # bounds the memory
        log_sums = np.log(np.concatenate([np.exp(np.outer(m, logs)).sum(axis=1) for m in parts]))
        density = (failures - 1) * np.log(moduli) + moduli * logs[self.failed].sum()  # in ln m
        density -= failures * log_sums
        weights = np.exp(density - density.max())
        return moduli, weights / weights.sum(), log_sums


def _tails(level: float) -> tuple[float, float]:
    return (1 - level) / 2, (1 + level) / 2
