"""The FKM assessment of given stresses, or of a steel tool in a run."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pollux_py.calculators import fkm_factors
from pollux_py.calculators.arguments import (
    check_choice,
    check_number,
    check_sequence,
    check_share,
    require_one_of,
)
from pollux_py.calculators.stress_cycles import StressCycle, worst_cycle
from pollux_py.errors import InputError

if TYPE_CHECKING:
    from pollux_py.records.result import Result

_FEWEST_CYCLES = 1e4  # below this, plastic strain decides a life
_SURE_RELIABILITY = 1 - 1e-4  # the paper marks its factors for a higher one as doubtful
_STRONGEST = 3200.0  # MPa, of the steels that the paper covers


@dataclass(frozen=True)
class FkmAssessment:
    """Each step of the calculation. The part passes if `utilisation` is 1 or less."""

    tool: str | None  # the tool and the point are None unless the stresses are a run's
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
    safe_cycles: float  # the cycles at which the fatigue utilisation is 1
    peak_stress_MPa: float  # von Mises
    allowed_stress_MPa: float
    static_utilisation: float
    utilisation: float  # the higher of the fatigue and the static utilisation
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
    """Assess the static and the fatigue strength of a steel part, by the FKM method.

    Give either `stress` or `results`.

    Parameters
    ----------
    cycles : float
        The wanted life. With `results`, each forging is one cycle.
    tensile_strength, yield_strength : float
        The steel's Rm and Rp0.2, MPa.
    fatigue_strength : float
        The fully reversed amplitude at the knee of the S-N line, MPa: at 1e5 cycles for normal
        stress, and at 1e6 for shear.
    mean_sensitivity : float
        The mean stress sensitivity M for normal stress. Shear takes 0.7 of it.
    slopes : (float, float)
        The exponents of the S-N line before and after the knee, for the kind of stress that acts.
    stress : (float, float), optional
        The lowest and the highest local stress of a cycle, MPa.
    shear : bool
        Whether `stress` is a shear stress.
    area : float, optional
        The highly stressed surface that goes with `stress`, mm^2. Default: 500.
    results : Result, str or path, optional
        A finished run, or its folder, which gives the stresses and the highly stressed surface.
    tool : str, optional
        The die or ring in that run. Default: the only one without Weibull data.
    peening : {"none", "low", "medium", "high"}
        The level of shot peening.
    surface_factor : float
        The factor for roughness and coating; 1 for a polished surface.
    size_exponent : float
        The exponent k of the size factor, (500 mm^2 / area)**(1 / k).
    reliability : float
        The share of the parts that is to survive.
    confidence : float
        The wanted confidence in the method itself.
    scatter, load_scatter : float
        The ratio of the 90 % to the 10 % quantile, of the strength and of the load.
    basis : {"all", "compression_springs"}
        The published tests on which the factor for `confidence` rests.
    static_safety : (float, float)
        The safety factors against fracture and against yield.

    Returns
    -------
    FkmAssessment
        Each step of the calculation, and `warnings`. The part passes if `utilisation` is 1 or less.

    Raises
    ------
    InputError
        If an argument is out of range, or the run is unfinished, damaged or lacks the tool.

    Examples
    --------
    >>> import pollux_py
    >>> part = pollux_py.life_fkm(
    ...     stress=(100, 700), area=200, cycles=1e6, tensile_strength=1800, yield_strength=1600,
    ...     fatigue_strength=700, mean_sensitivity=0.35, slopes=(6, 25),
    ... )
    >>> print(f"fatigue {part.fatigue_utilisation:.2f}, static {part.static_utilisation:.2f}")
    fatigue 0.99, static 0.78
    """
    if not isinstance(shear, bool | np.bool_):
        raise InputError(f"`shear`: found {shear!r}; expected True or False")
    kind = "shear" if shear else "normal"
    cycles = check_number("cycles", cycles, at_least=1)
    tensile = check_number("tensile_strength", tensile_strength, "MPa", above=0)
    yields = check_number("yield_strength", yield_strength, "MPa", above=0, at_most=tensile)
    material = check_number("fatigue_strength", fatigue_strength, "MPa", above=0, at_most=yields)
    sensitivity = check_number("mean_sensitivity", mean_sensitivity, at_least=0, below=1)
    gain = fkm_factors.PEENING_GAIN[check_choice("peening", peening, fkm_factors.PEENING_GAIN)][
        kind
    ]
    haigh = fkm_factors.HaighDiagram(
        sensitivity * (fkm_factors.SHEAR_SENSITIVITY if shear else 1), peening != "none"
    )
    line = fkm_factors.WoehlerLine(fkm_factors.KNEE[kind], _check_slopes(slopes))
    exponent = check_number("size_exponent", size_exponent, at_least=1)
    surface_factor = check_number("surface_factor", surface_factor, above=0, at_most=2)
    by_confidence = fkm_factors.confidence_factor(
        check_share("confidence", confidence, at_least=0.5),
        check_choice("basis", basis, fkm_factors.AGREEMENT),
    )
    by_scatter = fkm_factors.scatter_factor(
        check_share("reliability", reliability, at_least=0.5),
        check_number("scatter", scatter, at_least=1, at_most=10),
        check_number("load_scatter", load_scatter, at_least=1, at_most=10),
    )
    factors = check_sequence("static_safety", static_safety, "two safety factors", 2)
    fracture, flow = (check_number("static_safety", factor, at_least=1) for factor in factors)
    allowed = min(tensile / fracture, yields / flow)

    require_one_of(stress=stress, results=results)
    if results is None:
        cycle, peak, warnings = _cycle_from_stresses(stress, area, tool, shear=shear)
    elif shear or area is not None:
        raise InputError("`shear` and `area` go with `stress`; a run gives its own")
    else:
        from pollux_py.calculators.fkm_from_run import read_tool_loads

        tool, surface, peak, blows, warnings = read_tool_loads(results, tool)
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
    return replace(found, warnings=(*warnings, *_warnings(found, cycle, tensile, yields)))


def _check_slopes(given: object) -> tuple[float, float]:
    before, after = check_sequence("slopes", given, "the exponents before and after the knee", 2)
    first = check_number("slopes", before, at_least=1)
    return first, check_number("slopes", after, at_least=first)


def _cycle_from_stresses(
    stress: object, area: float | None, tool: str | None, *, shear: bool
) -> tuple[StressCycle, float, tuple[str, ...]]:
    """The cycle of given stresses, its peak von Mises stress, and any warnings."""
    if tool is not None:
        raise InputError("`tool` goes with `results`")
    listed = check_sequence("stress", stress, "the least and the most stress of a cycle", 2)
    least, most = sorted(check_number("stress", value, "MPa") for value in listed)
    size = (
        fkm_factors.REFERENCE_AREA if area is None else check_number("area", area, "mm^2", above=0)
    )
    warning = "No highly stressed surface is given, so the part counts as a specimen of 500 mm^2."
    return (
        StressCycle((most - least) / 2, (most + least) / 2, size),
        max(-least, most) * (math.sqrt(3) if shear else 1),
        (warning,) if area is None else (),
    )


def _warnings(
    found: FkmAssessment, cycle: StressCycle, tensile: float, yields: float
) -> Iterator[str]:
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
