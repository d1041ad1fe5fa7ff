"""The FKM assessment of given stresses, or of a steel tool in a run."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pollux_py.calculators import fkm_factors
from pollux_py.calculators.arguments import choice, number, numbers, one_of, share
from pollux_py.calculators.stress_cycles import Cycle, worst_cycle
from pollux_py.errors import InputError

if TYPE_CHECKING:
    from pollux_py.records.result import Result

_FEWEST_CYCLES = 1e4  # below this, plastic strain decides a life
_SURE_RELIABILITY = 1 - 1e-4  # the paper marks its factors for a higher one as doubtful
_STRONGEST = 3200.0  # MPa, of the steels that the paper covers


@dataclass(frozen=True)
class FkmAssessment:
    """Each step of the calculation. The part passes if `utilisation` is 1 or less."""

    tool: str | None  # these two if the stresses are a run's
    point_mm: tuple[float, float] | None
    stress_kind: str  # "normal" or "shear"
    amplitude_MPa: float
    mean_MPa: float
    area_mm2: float  # the highly stressed surface
    size_factor: float
    surface_factor: float
    peening_gain_MPa: float
    reversed_strength_MPa: float  # the part's, at the knee
    mean_sensitivity: float  # for this kind of stress
    mean_stress_factor: float
    cycles: float
    knee_cycles: float
    life_factor: float
    endurable_amplitude_MPa: float  # before the safety factor
    confidence: float
    confidence_factor: float
    reliability: float
    scatter_factor: float
    safety_factor: float
    fatigue_utilisation: float
    safe_cycles: float  # at which that is 1
    peak_stress_MPa: float  # von Mises's
    allowed_stress_MPa: float
    static_utilisation: float
    utilisation: float  # the higher of the two
    warnings: tuple[str, ...] = ()


def life_fkm(
    *,
    cycles: float,
    tensile_strength: float,
    yield_strength: float,
    fatigue_strength: float,
    mean_sensitivity: float,
    slopes: tuple[float, float],
    stress: tuple[float, float] | None = None,
    shear: bool = False,
    area: float | None = None,
    results: "Result | str | os.PathLike[str] | None" = None,
    tool: str | None = None,
    peening: str = "none",
    surface_factor: float = 1.0,
    size_exponent: float = 30.0,
    reliability: float = 0.99,
    confidence: float = 0.9,
    scatter: float = 1.4,
    load_scatter: float = 1.0,
    basis: str = "all",
    static_safety: tuple[float, float] = (2.0, 1.5),
) -> FkmAssessment:
    """Assess a steel part for so many cycles, in MPa and mm.

    stress: the least and the most of a cycle, with `shear` and the highly stressed `area`.
    results: or a run or its folder, of which each forging is a cycle of the `tool`.
    fatigue_strength, slopes: the material's reversed amplitude at the knee, and the exponents of
        its Wöhler line before and after that, all for the kind of stress that acts.
    mean_sensitivity: for normal stress; shear has 0.7 of it.
    scatter, load_scatter: the ratio of the 90 % to the 10 % quantile.
    static_safety: the factors against fracture and against yield.
    """
    if not isinstance(shear, bool | np.bool_):
        raise InputError(f"`shear`: found {shear!r}; expected True or False")
    kind = "shear" if shear else "normal"
    cycles = number("cycles", cycles, at_least=1)
    tensile = number("tensile_strength", tensile_strength, "MPa", above=0)
    yields = number("yield_strength", yield_strength, "MPa", above=0, at_most=tensile)
    material = number("fatigue_strength", fatigue_strength, "MPa", above=0, at_most=yields)
    sensitivity = number("mean_sensitivity", mean_sensitivity, at_least=0, below=1)
    gain = fkm_factors.PEENING_GAIN[choice("peening", peening, fkm_factors.PEENING_GAIN)][kind]
    haigh = fkm_factors.Haigh(
        sensitivity * (fkm_factors.SHEAR_SENSITIVITY if shear else 1), peening != "none"
    )
    line = fkm_factors.Woehler(fkm_factors.KNEE[kind], _slopes(slopes))
    exponent = number("size_exponent", size_exponent, at_least=1)
    surface_factor = number("surface_factor", surface_factor, above=0, at_most=2)
    by_confidence = fkm_factors.confidence_factor(
        share("confidence", confidence, at_least=0.5),
        choice("basis", basis, fkm_factors.AGREEMENT),
    )
    by_scatter = fkm_factors.scatter_factor(
        share("reliability", reliability, at_least=0.5),
        number("scatter", scatter, at_least=1, at_most=10),
        number("load_scatter", load_scatter, at_least=1, at_most=10),
    )
    factors = numbers("static_safety", static_safety, "two safety factors", 2)
    fracture, flow = (number("static_safety", factor, at_least=1) for factor in factors)
    allowed = min(tensile / fracture, yields / flow)

    one_of(stress=stress, results=results)
    if results is None:
        cycle, peak, doubts = _given(stress, area, tool, shear=shear)
    elif shear or area is not None:
        raise InputError("`shear` and `area` go with `stress`; a run gives its own")
    else:
        from pollux_py.calculators.fkm_from_run import loaded_tool

        tool, surface, peak, blows, doubts = loaded_tool(results, tool)
        cycle = worst_cycle(surface, haigh, exponent)
        cycle = cycle._replace(swings=max(cycle.swings, blows))

    mean = abs(cycle.mean) if shear else cycle.mean
    damaging = float(haigh.reversed_amplitude(np.array(cycle.amplitude), np.array(mean)))
    by_mean = cycle.amplitude / damaging if damaging else 1.0
    by_size = fkm_factors.size_factor(cycle.area, exponent)
    strength, safety = material * by_size * surface_factor + gain, by_confidence * by_scatter
    fatigue = damaging * safety / (strength * line.factor(cycles))
    found = FkmAssessment(
        tool=tool,
        point_mm=cycle.point,
        stress_kind=kind,
        amplitude_MPa=cycle.amplitude,
        mean_MPa=cycle.mean,
        area_mm2=cycle.area,
        size_factor=by_size,
        surface_factor=surface_factor,
        peening_gain_MPa=gain,
        reversed_strength_MPa=strength,
        mean_sensitivity=haigh.sensitivity,
        mean_stress_factor=by_mean,
        cycles=cycles,
        knee_cycles=line.knee,
        life_factor=line.factor(cycles),
        endurable_amplitude_MPa=strength * by_mean * line.factor(cycles),
        confidence=confidence,
        confidence_factor=by_confidence,
        reliability=reliability,
        scatter_factor=by_scatter,
        safety_factor=safety,
        fatigue_utilisation=fatigue,
        safe_cycles=line.cycles(damaging * safety / strength),
        peak_stress_MPa=peak,
        allowed_stress_MPa=allowed,
        static_utilisation=peak / allowed,
        utilisation=max(fatigue, peak / allowed),
    )
    return replace(found, warnings=(*doubts, *_warnings(found, cycle, tensile, yields)))


def _slopes(given: object) -> tuple[float, float]:
    before, after = numbers("slopes", given, "the exponents before and after the knee", 2)
    first = number("slopes", before, at_least=1)
    return first, number("slopes", after, at_least=first)


def _given(
    stress: object, area: float | None, tool: str | None, *, shear: bool
) -> tuple[Cycle, float, tuple[str, ...]]:
    """The cycle, its peak von Mises stress, and any doubts."""
    if tool is not None:
        raise InputError("`tool` goes with `results`")
    listed = numbers("stress", stress, "the least and the most stress of a cycle", 2)
    least, most = sorted(number("stress", value, "MPa") for value in listed)
    size = fkm_factors.REFERENCE_AREA if area is None else number("area", area, "mm^2", above=0)
    doubt = "No highly stressed surface is given, so the part counts as a specimen of 500 mm^2."
    return (
        Cycle((most - least) / 2, (most + least) / 2, size),
        max(-least, most) * (math.sqrt(3) if shear else 1),
        (doubt,) if area is None else (),
    )


def _warnings(found: FkmAssessment, cycle: Cycle, tensile: float, yields: float) -> Iterator[str]:
    if found.peak_stress_MPa > yields:
        yield "The stress passes the yield strength, and the method is for elastic parts."
    if min(found.cycles, found.safe_cycles) < _FEWEST_CYCLES:
        yield f"The Wöhler line is followed below {_FEWEST_CYCLES:,.0f} cycles, beyond its range."
    if cycle.swings > 1:
        yield (
            f"The tool is loaded {cycle.swings} times a forging, and only the largest swing is "
            f"counted. To count each as that large, ask for {cycle.swings} times the cycles."
        )
    if found.reliability > _SURE_RELIABILITY + 1e-12:
        yield "Above a reliability of 99.99 % the log-normal scatter is an extrapolation."
    if tensile > _STRONGEST:
        yield f"The method covers steels with a tensile strength up to {_STRONGEST:g} MPa."
    if found.peening_gain_MPa and found.mean_MPa < 0 and found.stress_kind == "normal":
        yield "Peening helps by lowering a tensile mean stress, and this one is compressive."
