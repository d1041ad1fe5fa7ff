"""The flaws that a proof test leaves, and the fatigue life that follows (Ando et al.).

Stresses are in MPa, toughness in MPa sqrt(m), and crack sizes in m unless a name says otherwise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from pollux_py.calculators.arguments import (
    check_modulus,
    check_number,
    check_positive_pair,
    check_sequence,
    check_share,
    require_one_of,
)
from pollux_py.errors import InputError
from pollux_py.reliability.weakest_link import failure_probability

_SMALL_CRACK = 1e-3  # m; the stress is taken as uniform over a crack, which wants it smaller


class WeibullVariable(NamedTuple):
    """A two-parameter Weibull variable."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)


class ParisLaw(NamedTuple):
    """da/dN = C * (range of K)**exponent, in m a cycle."""

    C: float
    exponent: float


# Ando's sintered silicon nitride.
STRENGTH, TOUGHNESS, PARIS = (
    WeibullVariable(17.2, 1150.0),
    WeibullVariable(18.4, 6.78),
    ParisLaw(1e-23, 23.0),
)
RELIABILITIES = (0.5, 0.9, 0.99, 0.999)


@dataclass(frozen=True)
class FlawLife:
    """For each reliability: the largest flaw left, and the cycles that a part with it lasts."""

    stress_MPa: float
    proof_stress_MPa: float
    proof_broken_share: float  # by the flawless strength alone, so at least this
    reliabilities: tuple[float, ...]
    flaw_sizes_um: tuple[float, ...]
    cycles: tuple[float, ...]
    warnings: tuple[str, ...]


def life_flaw(
    *,
    stress: float,
    proof_stress: float | None = None,
    proof_factor: float | None = None,
    strength: tuple[float, float] = STRENGTH,
    toughness: tuple[float, float] = TOUGHNESS,
    paris: tuple[float, float] = PARIS,
    aspect_ratio: float = 1.0,
    reliability: float | Sequence[float] = RELIABILITIES,
) -> FlawLife:
    """Find the flaws that a proof test leaves in a ceramic, and the fatigue life that follows.

    Give either `proof_stress` or `proof_factor`. The default material is the silicon nitride of
    Ando et al.

    Parameters
    ----------
    stress : float
        The peak stress of a cycle that starts from zero, MPa.
    proof_stress : float, optional
        The stress of the proof test at the same point, MPa.
    proof_factor : float, optional
        The proof stress over `stress`.
    strength : (float, float)
        The Weibull modulus and scale (MPa) of the strength of flawless material.
    toughness : (float, float)
        The Weibull modulus and scale (MPa sqrt(m)) of the fracture toughness.
    paris : (float, float)
        The constant C (m per cycle, with K in MPa sqrt(m)) and the exponent of Paris's law.
    aspect_ratio : float
        The surface crack's depth over half its length, from 0.1 to 2.
    reliability : float or sequence of float
        The shares of the surviving parts for which the flaw and the life are wanted.

    Returns
    -------
    FlawLife
        For each of `reliabilities`, the largest flaw left (`flaw_sizes_um`) and its life
        (`cycles`). Also `proof_broken_share` and `warnings`.

    Raises
    ------
    InputError
        If an argument is out of range, or no part would survive the proof test.

    Examples
    --------
    >>> import pollux_py
    >>> life = pollux_py.life_flaw(stress=700, proof_stress=880, reliability=0.9)
    >>> print(f"{life.flaw_sizes_um[0]:.1f} um, {life.cycles[0]:.1e} cycles")
    8.7 um, 3.8e+04 cycles
    """
    stress = check_number("stress", stress, "MPa", above=0)
    require_one_of(proof_stress=proof_stress, proof_factor=proof_factor)
    if proof_stress is None:
        proof_stress = stress * check_number("proof_factor", proof_factor, above=0)
    proof_stress = check_number("proof_stress", proof_stress, "MPa", above=0)
    strength = WeibullVariable(
        *check_positive_pair("strength", strength, "a Weibull modulus and scale")
    )
    toughness = WeibullVariable(
        *check_positive_pair("toughness", toughness, "a Weibull modulus and scale")
    )
    check_modulus("strength", strength.shape)
    check_modulus("toughness", toughness.shape)
    paris = ParisLaw(*check_positive_pair("paris", paris, "Paris's C and exponent"))
    aspect_ratio = check_number("aspect_ratio", aspect_ratio, at_least=0.1, at_most=2)
    listed = check_sequence(
        "reliability", [reliability] if np.isscalar(reliability) else reliability, "shares"
    )
    reliabilities = [check_share("reliability", value, at_least=1e-6) for value in listed or [None]]
    if strength.shape * math.log(proof_stress / strength.scale) > math.log(20):
        raise InputError(
            f"`{'proof_stress' if proof_factor is None else 'proof_factor'}`: no part survives "
            f"{proof_stress:g} MPa; "
            f"keep it below the strength of {strength.scale:g} MPa"
        )
    sizes = [residual_flaw(each, proof_stress, strength, toughness) for each in reliabilities]
    cycles = [fatigue_life(size, stress, aspect_ratio, toughness.mean, paris) for size in sizes]
    warnings = []
    if (strength, toughness, paris) == (STRENGTH, TOUGHNESS, PARIS):
        warnings.append("The material is Ando's silicon nitride; give your own data.")
    if stress >= proof_stress:
        warnings.append(
            "The stress is not below the proof stress, so the proof guarantees nothing."
        )
    if max(sizes) > _SMALL_CRACK:
        warnings.append("Flaws above 1 mm pass this proof, and the stress varies across those.")
    broken = failure_probability((proof_stress / strength.scale) ** strength.shape)
    if broken > 0.5:
        warnings.append("The proof test breaks most of the parts; the lives are the others'.")
    microns = tuple(1e6 * size for size in sizes)
    return FlawLife(
        stress_MPa=stress,
        proof_stress_MPa=proof_stress,
        proof_broken_share=broken,
        reliabilities=tuple(reliabilities),
        flaw_sizes_um=microns,
        cycles=tuple(cycles),
        warnings=tuple(warnings),
    )


def chance_of_larger_flaw(
    size: float, proof: float, strength: WeibullVariable, toughness: WeibullVariable
) -> float:
    """The probability that a part which survived the proof has a flaw larger than `size`.

    A flaw of size a survives if the toughness exceeds
    Kp = strength * sqrt(8 a / pi * (sec(pi proof / (2 strength)) - 1)).
    """
    broken = (proof / strength.scale) ** strength.shape

    def survives(hazard: float) -> float:
        # Given that the strength exceeds the proof, its hazard beyond that is exponential.
        sigma = strength.scale * (broken + hazard) ** (1 / strength.shape)
        angle = math.pi / 2 * min(proof / sigma, 1 - 1e-12)
        needed = sigma * math.sqrt(16 * size / math.pi * math.sin(angle / 2) ** 2 / math.cos(angle))
        log_hazard = min(toughness.shape * math.log(needed / toughness.scale), 50.0)
        return math.exp(-hazard - math.exp(log_hazard))

    return float(quad(survives, 0, 50, points=(1e-4, 1e-2, 1, 5), epsabs=1e-14, limit=200)[0])


def residual_flaw(
    reliability: float, proof: float, strength: WeibullVariable, toughness: WeibullVariable
) -> float:
    """The equivalent crack size that this share of the surviving parts cannot exceed."""

    def misfit(log_size: float) -> float:
        return (
            1 - chance_of_larger_flaw(math.exp(log_size), proof, strength, toughness) - reliability
        )

    griffith = math.log((toughness.scale / proof) ** 2 / math.pi)
    return math.exp(brentq(misfit, griffith - 60, griffith + 60, xtol=1e-10))


def shape_factors(ratio: float) -> tuple[float, float]:
    """K / (stress sqrt(pi depth)) at the deepest point and at the surface of a small
    semi-elliptical crack with this depth over half length (Newman and Raju, 1981)."""
    if ratio <= 1:
        deepest = (1.13 - 0.09 * ratio) / math.sqrt(1 + 1.464 * ratio**1.65)
        return deepest, deepest * 1.1 * math.sqrt(ratio)
    common = math.sqrt(1 / ratio) * (1 + 0.04 / ratio) / math.sqrt(1 + 1.464 * ratio**-1.65)
    return common / math.sqrt(ratio), common * (1 + 0.1 / ratio)


def fatigue_life(
    size: float, stress: float, ratio: float, toughness: float, paris: ParisLaw
) -> float:
    """Cycles until Kmax reaches the toughness, for a surface crack that starts with the Kmax of
    an equivalent crack of this size, and grows in depth and in length."""
    first = stress * math.sqrt(math.pi * size)
    if first >= toughness:
        return 0.0
    depth = size / max(shape_factors(ratio)) ** 2

    def intensities(x: float, y: np.ndarray) -> np.ndarray:
        # x is ln(area / first area), and y[0] is ln(depth / first depth).
        factors = np.array(shape_factors(ratio * math.exp(2 * y[0] - x)))
        return factors * stress * math.sqrt(math.pi * depth * math.exp(y[0]))

    def slopes(x: float, y: np.ndarray) -> list[float]:
        lengths = np.array([math.exp(y[0]), math.exp(x - y[0]) / ratio])
        logs = paris.exponent * np.log(intensities(x, y) / first) - np.log(lengths)
        total = np.logaddexp(*logs)
        return [math.exp(logs[0] - total), math.exp(-total)]

    def breaks(x: float, y: np.ndarray) -> float:
        return float(intensities(x, y).max()) - toughness

    breaks.terminal = True  # type: ignore[attr-defined]
    span = (0, 4 * math.log(toughness / first) + 10)
    grown = solve_ivp(slopes, span, [0, 0], events=breaks, rtol=1e-8, atol=1e-12).y[1, -1]
    log_life = math.log(grown * depth / paris.C) - paris.exponent * math.log(first)
    return math.exp(log_life) if log_life < 700 else math.inf
