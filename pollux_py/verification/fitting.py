"""Weibull fits against scipy and against samples drawn from a known distribution."""

from collections.abc import Iterator

import numpy as np

from pollux_py.reliability.max_likelihood import StrengthSample, unbiasing_factor
from pollux_py.reliability.specimens import BendBar
from pollux_py.verification.checks import Check, Reference

_M = 12.0
_SERIES = 1000  # simulated test series; enough to measure a coverage of 90 % to within 1 %


def weibull_fit(group: str) -> Iterator[Check]:
    from scipy.stats import CensoredData, weibull_min

    random = np.random.default_rng(1239)
    volume, surface = 450 * random.weibull(_M, 40), 480 * random.weibull(8, 40)
    sample = StrengthSample(np.minimum(volume, surface), volume < surface)
    data = CensoredData.right_censored(sample.strengths, ~sample.failed)
    m, _, strength = weibull_min.fit(data, floc=0)
    scipy = Reference(group, "scipy.stats.weibull_min.fit")
    yield scipy.relative("m of a censored sample", m, sample.estimate[0], 0.005)
    yield scipy.relative("its characteristic strength, MPa", strength, sample.estimate[1], 0.005)

    simulated = Reference(group, "the mean of simulated fits")
    for count, factor in ((5, 0.693), (10, 0.856), (20, 0.930), (30, 0.954), (80, 0.983)):
        yield simulated.absolute(
            f"bias factor, {count} specimens", factor, unbiasing_factor(count), 0.003
        )
    bounds = [
        StrengthSample(random.weibull(_M, 30), np.ones(30, dtype=bool)).modulus_bounds(0.9)
        for _ in range(_SERIES)
    ]
    covered = sum(low < _M < high for low, high in bounds) / _SERIES
    yield Reference(group, "samples of known m").absolute(
        "share of 90 % intervals that hold m", 0.9, covered, 0.03
    )
    size = float(BendBar(4, 3, 40, 20).effective_size("volume", _M))
    yield Reference(group, "beam theory").relative(
        "effective volume of a four-point bar, mm^3", 9.941, size, 0.01
    )
