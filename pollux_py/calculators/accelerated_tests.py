"""Accelerated tests that show a life (Woo, O'Neal and Hassen).

Lives follow a Weibull law of known shape. A test with r failures shows the life L for which

    sum over the specimens of (acceleration * cycles / L)**shape = demand

and the demand is chi2(confidence, 2 r + 2) / 2 / -ln(reliability), or by the paper's simpler rule
(r + 1) / (1 - reliability).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scipy.constants import gas_constant
from scipy.special import gammainc, gammaincinv

from pollux_py.calculators.arguments import number, numbers, share, together, whole_number
from pollux_py.errors import InputError

_MOST_FAILED = 0.2  # the paper's rule takes -ln(1 - x) as x, and keeps to shares below this
_FAR_ACCELERATED = 100.0
_FAR_EXTRAPOLATED = 10.0  # a shown life this many times what any specimen ran
_COLDEST, _LEAST_ENERGY = 100.0, 1000.0  # K and J/mol; less is a figure in degC, eV or kJ/mol
_ROUNDING = 1e-3  # of a life; the cycles are printed with four digits
_LOG_RANGE = math.log(1e30)


@dataclass(frozen=True)
class LifeTest:
    """Lives are in cycles of service; `cycles` is what each specimen runs in the test."""

    load_factor: float
    temperature_factor: float
    acceleration: float
    shape: float
    reliability: float
    confidence: float
    specimens: int
    failures: int
    cycles: float
    wanted_life: float | None
    shown_life: float
    falls_short: bool  # of the wanted life
    warnings: tuple[str, ...] = ()


def life_test_plan(
    *,
    shape: float,
    life: float | None = None,
    specimens: int | None = None,
    cycles: float | None = None,
    failures: int | None = None,
    failed_at: Sequence[float] | None = None,
    reliability: float = 0.99,
    confidence: float | None = None,
    service_load: float | None = None,
    test_load: float | None = None,
    load_exponent: float | None = None,
    service_temperature: float | None = None,
    test_temperature: float | None = None,
    activation_energy: float | None = None,
) -> LifeTest:
    """Find whichever of `life`, `specimens` and `cycles` is left out.

    shape: the Weibull shape of the lives.
    life: the cycles of service that the share `reliability` of the parts is to reach.
    failures: how many are allowed, or were seen. They count as having run no cycles.
    failed_at: or, of a finished test, the cycles at which each came.
    confidence: None takes the paper's rule, which holds at about 60 %.
    The loads are in any one unit, the temperatures in K and the activation energy in J/mol.
    """
    shape = number("shape", shape, at_least=0.1, at_most=100)
    reliability = share("reliability", reliability)
    by_load = _load_factor(service_load, test_load, load_exponent)
    by_heat = _temperature_factor(service_temperature, test_temperature, activation_energy)
    acceleration = by_load * by_heat
    wanted = None if life is None else number("life", life, above=0)
    cycles = None if cycles is None else number("cycles", cycles, above=0)
    ran = _shares_run(failed_at, failures, specimens, cycles)
    failures = len(ran) or whole_number("failures", 0 if failures is None else failures, at_least=0)
    if confidence is None:
        demand = (failures + 1) / (1 - reliability)
    else:
        demand = gammaincinv(failures + 1, share("confidence", confidence)) / -math.log(reliability)

    if specimens is not None:
        specimens = whole_number("specimens", specimens, at_least=max(failures, 1))
        if specimens == failures and not ran:
            raise InputError("`specimens`: all fail, so only `failed_at` can tell what they show")
    elif wanted is not None and cycles is not None:
        survivors = _power("specimens", wanted / (acceleration * cycles), shape) * demand
        specimens = math.ceil(survivors * (1 - 1e-12)) + failures
    else:
        raise _too_few()
    exposure = specimens - failures + sum(part**shape for part in ran)
    life_a_cycle = acceleration * _power("life", exposure / demand, 1 / shape)
    if cycles is None:
        if wanted is None:
            raise _too_few()
        cycles = wanted / life_a_cycle
    test = LifeTest(
        load_factor=by_load,
        temperature_factor=by_heat,
        acceleration=acceleration,
        shape=shape,
        reliability=reliability,
        confidence=float(gammainc(failures + 1, demand * -math.log(reliability))),
        specimens=specimens,
        failures=failures,
        cycles=cycles,
        wanted_life=wanted,
        shown_life=life_a_cycle * cycles,
        falls_short=wanted is not None and life_a_cycle * cycles < wanted * (1 - _ROUNDING),
    )
    return replace(test, warnings=tuple(_warnings(test, papers_rule=confidence is None)))


def _load_factor(service: float | None, test: float | None, exponent: float | None) -> float:
    if not together(service_load=service, test_load=test, load_exponent=exponent):
        return 1.0
    ratio = number("test_load", test, above=0) / number("service_load", service, above=0)
    return _power("load_exponent", ratio, number("load_exponent", exponent, above=0))


def _temperature_factor(service: float | None, test: float | None, energy: float | None) -> float:
    """Arrhenius's."""
    if not together(service_temperature=service, test_temperature=test, activation_energy=energy):
        return 1.0
    service = number("service_temperature", service, "K", at_least=_COLDEST)
    test = number("test_temperature", test, "K", at_least=_COLDEST)
    energy = number("activation_energy", energy, "J/mol", at_least=_LEAST_ENERGY)
    return _power("activation_energy", math.e, energy / gas_constant * (1 / service - 1 / test))


def _shares_run(
    failed_at: Sequence[float] | None,
    failures: int | None,
    specimens: int | None,
    cycles: float | None,
) -> list[float]:
    """How far through the test each specimen got that is known to have failed."""
    if failed_at is None:
        return []
    if failures is not None:
        raise InputError("give either `failures` or `failed_at`")
    if specimens is None or cycles is None:
        raise InputError("`failed_at` describes a finished test; give its `specimens` and `cycles`")
    listed = numbers("failed_at", failed_at, "the cycles at each failure")
    return [number("failed_at", at, above=0, at_most=cycles) / cycles for at in listed]


def _power(name: str, base: float, exponent: float) -> float:
    if base == 0 or abs(exponent * math.log(base)) > _LOG_RANGE:
        raise InputError(f"`{name}`: these values give a factor beyond 1e30; check their units")
    return float(base**exponent)


def _too_few() -> InputError:
    return InputError("give two of `life`, `specimens` and `cycles`, and the third is found")


def _warnings(test: LifeTest, *, papers_rule: bool) -> Iterator[str]:
    if test.wanted_life is not None and test.falls_short:
        yield f"This test shows only {test.shown_life / test.wanted_life:.1%} of the wanted life."
    if papers_rule and 1 - test.reliability > _MOST_FAILED + 1e-12:
        yield "The paper's rule is for a reliability of 80 % or more; choose a confidence instead."
    if test.acceleration < 1:
        yield "The test is milder than the service; check that the two are not swapped."
    if test.acceleration > _FAR_ACCELERATED:
        yield (
            f"At an acceleration above {_FAR_ACCELERATED:g} parts may fail in another way than in "
            "service; compare the fractures."
        )
    if test.shown_life > _FAR_EXTRAPOLATED * test.acceleration * test.cycles:
        yield (
            f"No specimen runs even 1/{_FAR_EXTRAPOLATED:g} of the life that is shown, so that "
            "life rests on the assumed shape, and later wear-out goes unseen."
        )
    if test.cycles < 1:
        yield "The test is shorter than one cycle; run at least one."
