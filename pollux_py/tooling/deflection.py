"""The tools' deflection from one increment to the next.

A fit or a preheat deflects a die before it is loaded, but the billet is laid into the die as it is
drawn. So that deflection is hidden from the flow at first, and let in over a short travel.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pollux_py.arrays import Array

LET_IN_OVER = 10.0  # times the largest hidden deflection; but within half of the stroke
_LONGEST_FORECAST = 2.0  # of the dies' displacement by heat, in lengths of the last increment


@dataclass(frozen=True)
class Deflection:
    """Its arrays are ordered as in compliance.py. The frame's part is in the tools' offsets."""

    seen: Array  # by the flow, mm
    rate: Array  # of that, and of the frame's stretch, in the last increment, mm/s
    hidden: Array  # the rest of it, mm
    hidden_for: float  # mm of travel
    tools: tuple[str, ...]  # those in the press, which set the order
    by_heat: Mapping[str, Array]  # the dies' (2n,) displacements as that increment began, mm
    time: float  # and when that was, s

    def let_in(self, travel: float, to_come: float) -> "Deflection":
        """With less of it hidden, after a travel that leaves `to_come` of the stroke, mm."""
        if not (self.hidden_for and travel):
            return self
        left = min(self.hidden_for, travel + to_come / 2)
        share = max(1 - travel / left, 0.0)
        return replace(self, hidden=share * self.hidden, hidden_for=share * left)

    def forecast(self, present: Mapping[str, Array], time: float, dt: float) -> dict[str, Array]:
        """The displacements by heat `dt` after `time`, if they go on changing at the same rate."""
        ahead = dt / max(time - self.time, dt / _LONGEST_FORECAST)
        return {n: now + ahead * (now - self.by_heat.get(n, now)) for n, now in present.items()}
