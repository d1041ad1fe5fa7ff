"""The outcome of a study: one case, run for several values of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pollux_py.arrays import Array


def value_text(value: float | str) -> str:
    """As it would be typed after --set, with every digit."""
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def with_unit(value: float, unit: str | None) -> float | str:
    return f"{value_text(value)} {unit}" if unit else value


@dataclass(frozen=True)
class Design:
    """One combination of values, and what came of running it.

    status: a run's status, or "invalid" where the values do not make a case.
    failure_probability: that of `worst_body`. None unless the run reached its end.
    history: the columns of the run's `history.csv`.
    rejected: why a run that reached its end does not pass, however low its probability: the part
        was not forged as asked, a tool yields, or a die falls short of its life.
    """

    values: Mapping[str, float | str]
    status: str
    failure_probability: float | None = None
    max_force_N: float | None = None
    worst_body: str | None = None
    limit_stroke_mm: float | None = None
    message: str | None = None
    warnings: tuple[str, ...] = ()
    history: Mapping[str, Array] = field(default_factory=dict, repr=False)
    # These four only from a run that reached its end. The wear is that of the most worn tool.
    underfill: float | None = None  # a share of the cavity; None where there is none
    damage: float | None = None
    pressure_sliding_MPa_mm: float | None = None
    wear_depth_mm: float | None = None
    fold_r_mm: float | None = None
    fold_z_mm: float | None = None
    rejected: str | None = None
    peak_stress_MPa: float | None = None  # these two of the worst tool, likewise
    yield_margin: float | None = None

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value_text(value)}" for name, value in self.values.items())


@dataclass(frozen=True)
class Optimum:
    """The end of a search. Unless a design that keeps the limit was `found`, `value` and
    `failure_probability` are None, and the study's designs show what came nearest."""

    parameter: str
    value: float | None
    failure_probability: float | None
    runs: int
    found: bool
    unit: str | None = None  # of `value`, if the range had one

    @property
    def setting(self) -> float | str | None:
        """The value as a design holds it."""
        return None if self.value is None else with_unit(self.value, self.unit)


@dataclass(frozen=True)
class Study:
    """A sweep's designs in the order asked for, or a search's in the order run.

    files: the case's files, before any design's values are set.
    complete: False if the study was cut short.
    """

    case_name: str
    kind: Literal["sweep", "optimize"]
    parameters: tuple[str, ...]
    limit: float | None
    designs: tuple[Design, ...]
    headline: str
    files: Mapping[str, bytes] = field(repr=False)
    optimum: Optimum | None = None
    complete: bool = True
    max_underfill: float | None = None  # the most underfill that a search allowed
