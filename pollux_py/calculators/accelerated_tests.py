"""Accelerated tests that show a life (Woo, O'Neal and Hassen).

Lives follow a Weibull law of known shape. A test with r failures shows the life L for which

    sum over the specimens of (acceleration * cycles / L)**shape = demand

The demand is chi2(confidence, 2 r + 2) / 2 / -ln(reliability), or by the paper's simpler rule (r +
1) / (1 - reliability).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scipy.constants import gas_constant
from scipy.special import gammainc, gammaincinv

from pollux_py.calculators.arguments import (
    are_given_together,
    check_number,
    check_sequence,
    check_share,
    check_whole_number,
)
from pollux_py.errors import InputError

_MOST_FAILED = 0.2  # the paper's rule takes -ln(1 - x) as x, and keeps to shares below this
_FAR_ACCELERATED = 100.0
_FAR_EXTRAPOLATED = 10.0  # a shown life this many times what any specimen ran
# K and J/mol. A lower figure was probably meant in degC, or in eV or kJ/mol.
_COLDEST, _LEAST_ENERGY = 100.0, 1000.0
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
    """Plan an accelerated life test, or find the life that a finished test shows.

    Give two of `life`, `specimens` and `cycles`, and the third is found. To accelerate by load or
    by temperature, give all three arguments of that kind.

    Parameters
    ----------
    shape : float
        The Weibull shape of the lives.
    life : float, optional
        The cycles of service that the share `reliability` of the parts is to reach.
    specimens : int, optional
        How many specimens are tested.
    cycles : float, optional
        The cycles that each specimen runs in the test.
    failures : int, optional
        How many failures are allowed, or were seen. They count as having run no cycles.
    failed_at : sequence of float, optional
        For a finished test, and in place of `failures`: the cycles at which each failure came.
    reliability : float
        The share of the parts that is to reach the life.
    confidence : float, optional
        The confidence with which the life is shown. Default: the rule of Woo et al., which gives
        about 0.6.
    service_load, test_load : float, optional
        The force, stress or other load in service and in the test, in any one unit.
    load_exponent : float, optional
        Life falls with the load to this power.
    service_temperature, test_temperature : float, optional
        The temperature in service and in the test, K.
    activation_energy : float, optional
        The activation energy of Arrhenius's law, J/mol.

    Returns
    -------
    LifeTest
        The `acceleration`, `specimens`, `cycles`, `shown_life` and `confidence`, with `warnings`.

    Raises
    ------
    InputError
        If an argument is out of range, or lacks the others that go with it.

    Examples
    --------
    >>> import pollux_py
    >>> test = pollux_py.life_test_plan(
    ...     shape=2, life=36500, specimens=6, service_load=1.10, test_load=2.76, load_exponent=2
    ... )
    >>> print(f"acceleration {test.acceleration:.1f}, {test.cycles:.0f} cycles each")
    acceleration 6.3, 23669 cycles each
    """
    shape = check_number("shape", shape, at_least=0.1, at_most=100)
    reliability = check_share("reliability", reliability)
    by_load = _load_factor(service_load, test_load, load_exponent)
    by_heat = _temperature_factor(service_temperature, test_temperature, activation_energy)
    acceleration = by_load * by_heat
    wanted = None if life is None else check_number("life", life, above=0)
    cycles = None if cycles is None else check_number("cycles", cycles, above=0)
    shares_run = _shares_run(failed_at, failures, specimens, cycles)
    failures = len(shares_run) or check_whole_number(
        "failures", 0 if failures is None else failures, at_least=0
    )
    if confidence is None:
        demand = (failures + 1) / (1 - reliability)
    else:
        demand = gammaincinv(failures + 1, check_share("confidence", confidence)) / -math.log(
            reliability
        )

    if specimens is not None:
        specimens = check_whole_number("specimens", specimens, at_least=max(failures, 1))
        if specimens == failures and not shares_run:
            raise InputError("`specimens`: all fail, so only `failed_at` can tell what they show")
    elif wanted is not None and cycles is not None:
        survivors = _checked_power("specimens", wanted / (acceleration * cycles), shape) * demand
        specimens = math.ceil(survivors * (1 - 1e-12)) + failures
    else:
        raise _too_few_error()
    exposure = specimens - failures + sum(part**shape for part in shares_run)
    life_per_cycle = acceleration * _checked_power("life", exposure / demand, 1 / shape)
    if cycles is None:
        if wanted is None:
            raise _too_few_error()
        cycles = wanted / life_per_cycle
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
        shown_life=life_per_cycle * cycles,
        falls_short=wanted is not None and life_per_cycle * cycles < wanted * (1 - _ROUNDING),
    )
    return replace(test, warnings=tuple(_warnings(test, papers_rule=confidence is None)))


def _load_factor(service: float | None, test: float | None, exponent: float | None) -> float:
    if not are_given_together(service_load=service, test_load=test, load_exponent=exponent):
        return 1.0
    ratio = check_number("test_load", test, above=0) / check_number(
        "service_load", service, above=0
    )
    return _checked_power("load_exponent", ratio, check_number("load_exponent", exponent, above=0))


def _temperature_factor(service: float | None, test: float | None, energy: float | None) -> float:
    """The acceleration by temperature, from Arrhenius's law. In K and J/mol."""
    if not are_given_together(
        service_temperature=service, test_temperature=test, activation_energy=energy
    ):
        return 1.0
    service = check_number("service_temperature", service, "K", at_least=_COLDEST)
    test = check_number("test_temperature", test, "K", at_least=_COLDEST)
    energy = check_number("activation_energy", energy, "J/mol", at_least=_LEAST_ENERGY)
    return _checked_power(
        "activation_energy", math.e, energy / gas_constant * (1 / service - 1 / test)
    )


def _shares_run(
    failed_at: Sequence[float] | None,
    failures: int | None,
    specimens: int | None,
    cycles: float | None,
) -> list[float]:
    """For each failed specimen, the share of the test's cycles that it ran."""
    if failed_at is None:
        return []
    if failures is not None:
        raise InputError("give either `failures` or `failed_at`")
    if specimens is None or cycles is None:
        raise InputError("`failed_at` describes a finished test; give its `specimens` and `cycles`")
    listed = check_sequence("failed_at", failed_at, "the cycles at each failure")
    return [check_number("failed_at", at, above=0, at_most=cycles) / cycles for at in listed]


def _checked_power(name: str, base: float, exponent: float) -> float:
    """base**exponent. Raises InputError about the argument `name` if it is absurdly far from 1."""
    if base == 0 or abs(exponent * math.log(base)) > _LOG_RANGE:
        raise InputError(f"`{name}`: these values give a factor beyond 1e30; check their units")
    return float(base**exponent)


def _too_few_error() -> InputError:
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
