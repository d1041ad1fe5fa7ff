"""Whether a ceramic spring keeps a reliability, and the force, proof load or wire that would."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from pollux_py.calculators.arguments import (
    check_choice,
    check_modulus,
    check_number,
    check_sequence,
    check_share,
    require_one_of,
)
from pollux_py.calculators.spring import Spring, coiled_sizes, fitted_sizes, log_risk, torsion_sizes
from pollux_py.errors import InputError
from pollux_py.reliability.averaging import criterion_variants
from pollux_py.reliability.flaws import Fracture, Weibull
from pollux_py.reliability.weakest_link import failure_probability

_LEAST_INDEX, _MOST_INDEX = 2.0, 100.0
_USUAL_INDICES = (3, 12)
_STEEP = math.radians(12)  # beyond this helix angle the rate is over 1 % off
_MOST_PITCH_RATIO = (
    7.0  # pitch over wire; beyond it, pitch loads the coil's outside more than it eases within
)
_LOG_SEARCH_RANGE = math.log(1e6)  # how far from a first guess a wire is looked for


@dataclass(frozen=True)
class SpringRisk:
    """The result of one method. An effective size is None without data for that kind of flaw."""

    effective_volume_mm3: float | None
    effective_area_mm2: float | None
    failure_probability: float


@dataclass(frozen=True)
class SpringDesign:
    """A spring's figures. A figure that needs a pitch or a proof force is None without it.

    methods: the risk by "coiled_wire", which all other figures use, and for comparison by
    "plain_torsion" and "published_fit".
    """

    wire_mm: float
    coil_diameter_mm: float
    index: float
    rate_N_mm: float
    solid_length_mm: float
    free_length_mm: float | None
    solid_force_N: float | None
    volume_mm3: float
    area_mm2: float
    force_N: float
    deflection_mm: float
    shear_stress_MPa: float  # nominal
    peak_stress_MPa: float  # the largest principal stress
    criterion: str
    failure_probability: float
    methods: Mapping[str, SpringRisk]
    reliability: float  # the wanted one, which each of the next three would keep
    allowed_force_N: float
    needed_wire_mm: float | None  # None if no wire that fits the coil and the pitch is enough
    needed_proof_force_N: float  # 0 if none is needed
    needed_proof_broken_share: float
    proof_force_N: float | None
    proof_broken_share: float | None
    failure_probability_after_proof: float | None
    warnings: tuple[str, ...] = ()


def life_spring(
    *,
    force: float,
    coils: float,
    E: float,
    wire: float | None = None,
    index: float | None = None,
    coil_diameter: float | None = None,
    pitch: float | None = None,
    nu: float = 0.25,
    volume: tuple[float, float, float] | None = None,
    surface: tuple[float, float, float] | None = None,
    criterion: str = "normal_stress_averaging",
    reliability: float = 0.9999,
    proof_force: float | None = None,
) -> SpringDesign:
    """Assess a ceramic compression spring, and find the force, wire or proof test that it needs.

    Give either `index` or `coil_diameter`; the one given stays fixed while the wire is sized. Give
    `volume`, `surface` or both.

    Parameters
    ----------
    force : float
        The compressive force in service, N.
    coils : float
        The number of active coils.
    E : float
        Young's modulus, MPa.
    wire : float, optional
        The wire's diameter, mm. Default: the thinnest that keeps the reliability.
    index : float, optional
        The coil's mean diameter over the wire's, from 2 to 100.
    coil_diameter : float, optional
        The coil's mean diameter, mm.
    pitch : float, optional
        The distance from coil to coil without load, mm. Default: the coils touch under load.
    nu : float
        Poisson's ratio.
    volume, surface : (float, float, float), optional
        The Weibull data of each kind of flaw: m, sigma0 (MPa), and the reference size (mm^3 or
        mm^2).
    criterion : str
        The multiaxial criterion, such as "max_principal" or "independent_action".
    reliability : float
        The share of the springs that is to survive.
    proof_force : float, optional
        The force of a proof test whose effect is wanted, N.

    Returns
    -------
    SpringDesign
        The rate, the stresses and the `failure_probability`, with `warnings`. Any one of
        `allowed_force_N`, `needed_wire_mm` and `needed_proof_force_N` keeps the reliability.

    Raises
    ------
    InputError
        If an argument is out of range, or no wire is given and none can be sized.

    Examples
    --------
    >>> import pollux_py
    >>> spring = pollux_py.life_spring(force=20, coils=5, E=300e3, index=6, volume=(12, 750, 1))
    >>> print(f"a wire of {spring.wire_mm:.1f} mm fails with {spring.failure_probability:.0e}")
    a wire of 1.0 mm fails with 1e-04
    """
    force = check_number("force", force, "N", above=0)
    coils = check_number("coils", coils, above=0)
    nu = check_number("nu", nu, above=-1, below=0.5)
    shear_modulus = check_number("E", E, "MPa", above=0) / (2 * (1 + nu))
    pitch = None if pitch is None else check_number("pitch", pitch, "mm", above=0)
    fracture = _fracture(volume, surface, criterion, nu)
    allowed = -math.log(reliability := check_share("reliability", reliability))
    index_at, wires = _coil(index, coil_diameter, force, fracture)

    def with_wire(diameter: float) -> Spring:
        return Spring(diameter, index_at(diameter), coils, pitch, shear_modulus)

    needed_wire = _find_root(
        lambda diameter: _log_risk(with_wire(diameter), force, fracture) - math.log(allowed), *wires
    )
    if wire is None and needed_wire is None:
        raise InputError(
            f"`wire`: none from {wires[0]:.3g} to {wires[1]:.3g} mm just keeps the reliability; "
            "check `force` against the coil's size, or give a wire"
        )
    spring = with_wire(check_number("wire", needed_wire if wire is None else wire, "mm", above=0))
    _check_shape(spring)
    if needed_wire is not None and pitch is not None and needed_wire >= pitch:
        needed_wire = None
    if proof_force is not None:
        proof_force = check_number("proof_force", proof_force, "N", above=0)

    risk = _risk(_log_risk(spring, force, fracture))
    falls_short = wire is not None and risk > allowed  # a wire sized here misses only by rounding
    needed_proof = _force_at(spring, risk - allowed, fracture) if falls_short else 0.0
    proved = None if proof_force is None else _risk(_log_risk(spring, proof_force, fracture))
    design = SpringDesign(
        wire_mm=spring.wire,
        coil_diameter_mm=spring.wire * spring.index,
        index=spring.index,
        rate_N_mm=spring.rate,
        solid_length_mm=spring.solid_length,
        free_length_mm=spring.free_length,
        solid_force_N=spring.solid_force,
        volume_mm3=spring.size("volume"),
        area_mm2=spring.size("surface"),
        force_N=force,
        deflection_mm=force / spring.rate,
        shear_stress_MPa=spring.nominal_stress(force),
        peak_stress_MPa=spring.peak_stress(force),
        criterion=criterion,
        failure_probability=failure_probability(risk),
        methods=_methods(spring, force, fracture),
        reliability=reliability,
        allowed_force_N=_force_at(spring, allowed, fracture),
        needed_wire_mm=needed_wire,
        needed_proof_force_N=min(needed_proof, force),
        needed_proof_broken_share=_probability_after_proof(risk, allowed) if falls_short else 0.0,
        proof_force_N=proof_force,
        proof_broken_share=None if proved is None else failure_probability(proved),
        failure_probability_after_proof=None
        if proved is None
        else _probability_after_proof(risk, proved),
    )
    return replace(design, warnings=tuple(_warnings(design, spring, fracture)))


def _fracture(volume: object, surface: object, criterion: str, nu: float) -> Fracture:
    if volume is None and surface is None:
        raise InputError("give Weibull data for `volume` flaws, `surface` flaws or both")
    flaws = _flaws("volume", volume, "mm^3"), _flaws("surface", surface, "mm^2")
    known = criterion_variants(Fracture("max_principal", *flaws, poisson=nu))
    return known[check_choice("criterion", criterion, known)]


def _flaws(name: str, given: object, unit: str) -> Weibull | None:
    if given is None:
        return None
    m, sigma0, reference = check_sequence(name, given, "m, sigma0 and the reference size", 3)
    return Weibull(
        check_modulus(name, m),
        check_number(name, sigma0, "MPa", above=0),
        check_number(name, reference, unit, above=0),
    )


def _coil(
    index: float | None, diameter: float | None, force: float, fracture: Fracture
) -> tuple[Callable[[float], float], tuple[float, float]]:
    """The index that a wire has in this coil, and the range of wires in which to search."""
    require_one_of(index=index, coil_diameter=diameter)
    if index is None:
        mean = check_number("coil_diameter", diameter, "mm", above=0)
        return lambda wire: mean / wire, (mean / _MOST_INDEX, mean / _LEAST_INDEX)
    fixed = check_number("index", index, at_least=_LEAST_INDEX, at_most=_MOST_INDEX)
    guess = math.sqrt(force * fixed / _strength(fracture))
    return lambda wire: fixed, (
        guess * math.exp(-_LOG_SEARCH_RANGE),
        guess * math.exp(_LOG_SEARCH_RANGE),
    )


def _check_shape(spring: Spring) -> None:
    if not _LEAST_INDEX <= spring.index <= _MOST_INDEX:
        raise InputError(
            f"`coil_diameter`: found {spring.index:.3g} times the wire's {spring.wire:g} mm; "
            f"it must be {_LEAST_INDEX:g} to {_MOST_INDEX:g} times that"
        )
    if spring.pitch is not None and spring.pitch <= spring.wire:
        raise InputError(
            f"`pitch`: found {spring.pitch:g} mm; it must be above the wire's {spring.wire:.4g} mm"
        )


def _methods(spring: Spring, force: float, fracture: Fracture) -> dict[str, SpringRisk]:
    stress = spring.nominal_stress(force)
    return {
        method: SpringRisk(
            sizes.get("volume"),
            sizes.get("surface"),
            failure_probability(_risk(log_risk(sizes, stress, fracture))),
        )
        for method, sizes in (
            ("coiled_wire", coiled_sizes(spring, force, fracture)),
            ("plain_torsion", torsion_sizes(spring, fracture)),
            ("published_fit", fitted_sizes(spring, fracture)),
        )
    }


def _log_risk(spring: Spring, force: float, fracture: Fracture) -> float:
    return log_risk(coiled_sizes(spring, force, fracture), spring.nominal_stress(force), fracture)


def _risk(logarithm: float) -> float:
    return math.exp(min(logarithm, 700))


def _probability_after_proof(risk: float, proved: float) -> float:
    """The failure probability at `risk` of a spring that has survived the risk `proved`."""
    return failure_probability(max(risk - proved, 0.0))


def _force_at(spring: Spring, risk: float, fracture: Fracture) -> float:
    def excess(force: float) -> float:
        return _log_risk(spring, force, fracture) - math.log(risk)

    guess = _strength(fracture) / spring.nominal_stress(1.0)
    if (force := _find_root(excess, guess * 1e-100, guess * 1e100)) is None:
        raise InputError("`force`: no force gives this spring such a risk; check the units")
    return force


def _strength(fracture: Fracture) -> float:
    return min(float(flaws.at(None)[1]) for flaws in fracture.populations.values())


def _find_root(excess: Callable[[float], float], low: float, high: float) -> float | None:
    if excess(low) * excess(high) > 0:
        return None
    return math.exp(brentq(lambda x: excess(math.exp(x)), math.log(low), math.log(high)))


def _warnings(design: SpringDesign, spring: Spring, fracture: Fracture) -> Iterator[str]:
    if design.needed_wire_mm is None and design.needed_proof_force_N:
        yield "No wire that fits this coil and its pitch keeps the reliability."
    if design.needed_proof_broken_share > 0.5:
        yield "The proof test that it needs would break most of the springs."
    if (
        spring.pitch is None
        and design.deflection_mm > _MOST_PITCH_RATIO * spring.wire * spring.coils
    ):
        yield "No ordinary coil has room for this deflection; check the unit of E."
    low, high = _USUAL_INDICES
    if not low <= spring.index <= high:
        yield f"The index is {spring.index:.3g}, and the method is meant for {low} to {high}."
    highest = max(design.force_N, design.proof_force_N or 0)
    if spring.solid_force is not None and highest > spring.solid_force:
        yield (
            f"The coils meet at {spring.solid_force:.4g} N, before {highest:.4g} N is reached. "
            "The figures are those of coils that stay apart."
        )
    if spring.helix_angle(0.0) > _STEEP or (spring.pitch or 0) > _MOST_PITCH_RATIO * spring.wire:
        yield "The coils are steep, and the rate and the stress are those of a flat coil at best."
    moduli = [flaws.highest_m for flaws in fracture.populations.values()]
    fitted = {
        "index": (6, 10, [spring.index]),
        "m": (8, 16, moduli),
        "wire": (1, 4, [spring.wire]),
        "coils": (4, 8, [spring.coils]),
    }
    outside = [
        f"{name} {low} to {high}"
        for name, (low, high, values) in fitted.items()
        if not all(low <= value <= high for value in values)
    ]
    if outside:
        yield f"The published fit is used outside its range: {', '.join(outside)}."
