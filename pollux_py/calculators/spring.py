"""A ceramic compression spring with plain ends: its rate, its stress and its risk.

Units are mm, N and MPa. Effective sizes refer to the nominal stress 8 F D / (pi d^3).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pollux_py.calculators.coiled_wire import WireStress, coiled_wire, straight_wire
from pollux_py.reliability.averaging import acting_stresses
from pollux_py.reliability.flaws import Fracture, Weibull
from pollux_py.reliability.weakest_link import intensity

# Nohut and Schneider's fit: ln(S) = a * index + b * m + c, and the effective size is share * S.
_FIT = {"volume": (0.17036, -0.27476, -4.87303), "surface": (0.31872, -0.18989, -2.35129)}
_FIT_SHARE = {"volume": 4 / math.pi**2, "surface": 1 / math.pi**2}


@dataclass(frozen=True)
class Spring:
    wire: float  # its diameter
    index: float  # the coil's mean diameter over the wire's
    coils: float  # the active ones
    pitch: float | None
    shear_modulus: float

    @property
    def rate(self) -> float:
        shear_share = 1 + 0.5 / self.index**2
        return self.shear_modulus * self.wire / (8 * self.index**3 * self.coils * shear_share)

    @property
    def solid_length(self) -> float:
        return self.wire * (self.coils + 1)

    @property
    def free_length(self) -> float | None:
        return None if self.pitch is None else self.pitch * self.coils + self.wire

    @property
    def solid_force(self) -> float | None:
        """The force at which the coils meet; None without a pitch."""
        length = self.free_length
        return None if length is None else self.rate * (length - self.solid_length)

    def size(self, kind: str) -> float:
        """The wire's "volume" or "surface"."""
        surface = (math.pi * self.wire) ** 2 * self.index * self.coils
        return surface * self.wire / 4 if kind == "volume" else surface

    def nominal_stress(self, force: float) -> float:
        return 8 * force * self.index / (math.pi * self.wire**2)

    def helix_angle(self, force: float) -> float:
        """The angle under load. Without a pitch the coils touch, the worst for most springs."""
        pitch = max((self.pitch or 0) - force / self.rate / self.coils, self.wire)
        return math.atan(pitch / (math.pi * self.index * self.wire))

    def peak_stress(self, force: float) -> float:
        """The largest principal stress."""
        stress = coiled_wire("surface", self.index, self.helix_angle(force)).stress
        return self.nominal_stress(force) * float(stress.max())


def coiled_sizes(spring: Spring, force: float, fracture: Fracture) -> dict[str, float]:
    """The effective volume or area of the coiled wire, for each kind of flaw."""
    angle = spring.helix_angle(force)
    return {
        kind: _effective_share(coiled_wire(kind, spring.index, angle), kind, fracture)
        * spring.size(kind)
        / math.cos(angle)
        for kind in fracture.populations
    }


def torsion_sizes(spring: Spring, fracture: Fracture) -> dict[str, float]:
    return {
        kind: _effective_share(straight_wire(kind), kind, fracture) * spring.size(kind)
        for kind in fracture.populations
    }


def fitted_sizes(spring: Spring, fracture: Fracture) -> dict[str, float]:
    return {
        kind: fitted_factor(kind, spring.index, flaws.highest_m)
        * _FIT_SHARE[kind]
        * spring.size(kind)
        for kind, flaws in fracture.populations.items()
    }


def fitted_factor(kind: str, index: float, m: float) -> float:
    a, b, c = _FIT[kind]
    return math.exp(a * index + b * m + c)


def log_risk(sizes: Mapping[str, float], stress: float, fracture: Fracture) -> float:
    """ln of the sum of size / reference * (stress / sigma0)**m."""
    terms = [
        math.log(sizes[kind] / flaws.reference) + intensity(np.array([[stress]]), flaws).log_peak
        for kind, flaws in fracture.populations.items()
    ]
    return float(np.logaddexp.reduce(terms))


def _effective_share(wire: WireStress, kind: str, fracture: Fracture) -> float:
    unit_strength = Weibull(fracture.populations[kind].m, 1.0, 1.0)
    terms = intensity(acting_stresses(wire.stress, kind, fracture), unit_strength)
    return terms.peak * float(terms.relative @ wire.shares)
