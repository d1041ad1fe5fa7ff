"""The strokes, played through with rigid shapes: where the bodies are, and what meets what."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pollux_py.arrays import Array
from pollux_py.case.model import WORKPIECE, Case, PartTransfer, Stroke
from pollux_py.case.operations import first_tools, keeps_drawn_position
from pollux_py.errors import Sketch
from pollux_py.geometry.cavities import Cavity
from pollux_py.geometry.checks import COINCIDENT, diagonal, overlap_point
from pollux_py.geometry.clearance import UP, clearances
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.placement import landing_shift, mirror_outline
from pollux_py.readers.syntax.entries import Entry

# A cavity is measured at evenly spaced positions of a stroke, and where tools' corners pass.
_EVEN_POSITIONS = 8
_MAX_CORNER_PASSINGS = 8


@dataclass(frozen=True)
class RigidStroke:
    """A stroke with rigid bodies. The offsets are along z from the drawing, at its start, mm."""

    stage: Stroke
    entry: Entry
    drawn: Mapping[str, Outline]
    offsets: Mapping[str, float]
    billet: Outline
    billet_offset: float
    gap_behind: float = math.inf  # free travel of the moving tool to the undeformed billet
    gap_ahead: float = math.inf  # further free travel, until the billet meets another tool

    @property
    def squeeze(self) -> float:
        """The part of the stroke that presses the billet, mm."""
        return max(self.stage.stroke - self.gap_behind - self.gap_ahead, 0.0)

    def offsets_at(self, travel: float) -> dict[str, float]:
        return {name: dz + self.rate(name) * travel for name, dz in self.offsets.items()}

    def rate(self, name: str) -> float:
        """A tool's travel along z for a millimetre of the stroke."""
        return self.stage.travels.get(name, 0.0)

    def billet_offset_at(self, travel: float) -> float:
        pushed = min(max(travel - self.gap_behind, 0.0), self.gap_ahead)
        return self.billet_offset + self.stage.direction * pushed

    def tools_at(self, travel: float) -> dict[str, Outline]:
        return {name: self.drawn[name].shifted(dz) for name, dz in self.offsets_at(travel).items()}

    def billet_at(self, travel: float) -> Outline:
        return self.billet.shifted(self.billet_offset_at(travel))

    def sketch(self, travel: float, marks: list[Array], cavity: Cavity | None = None) -> Sketch:
        bodies = {WORKPIECE: self.billet_at(travel), **self.tools_at(travel)}
        return Sketch(
            {name: outline.polygon() for name, outline in bodies.items()},
            marks,
            cavity.pockets if cavity else (),
            f"After {travel:.4g} mm of {self.entry.key}, with the billet undeformed",
        )


def first_operation_strokes(case: Case, billet: Outline, process: Entry) -> Iterator[RigidStroke]:
    """The strokes of the first operation that has any. Later, the part's shape is not known."""
    drawn = {tool.name: tool.outline for tool in case.tools if tool.name in first_tools(case)}
    offsets, billet_offset = dict.fromkeys(drawn, 0.0), 0.0
    entries = process["stages"].list_items("stages")
    for index, (stage, entry) in enumerate(zip(case.stages, entries, strict=True)):
        if isinstance(stage, PartTransfer) and not keeps_drawn_position(case.stages, index):
            if any(isinstance(earlier, Stroke) for earlier in case.stages[:index]):
                return
            billet, drawn = _seat_billet(case, billet, stage)
            offsets = dict.fromkeys(drawn, 0.0)
        if not isinstance(stage, Stroke):
            continue
        move = RigidStroke(stage, entry, drawn, offsets, billet, billet_offset)
        move = _measure_gaps(move)
        yield move
        # Only the run can tell how far a stroke that may end early presses.
        travel = stage.stroke - move.squeeze if stage.may_end_early else stage.stroke
        offsets, billet_offset = move.offsets_at(travel), move.billet_offset_at(travel)


def _seat_billet(
    case: Case, billet: Outline, stage: PartTransfer
) -> tuple[Outline, dict[str, Outline]]:
    """The undeformed billet laid on the lower tools, and the upper tools lowered onto it."""
    if stage.turn_over:
        billet = mirror_outline(billet)
    tools = {tool.name: tool.outline for tool in case.tools if tool.name in stage.tools}
    lower = [tool for name, tool in tools.items() if name not in stage.upper]
    billet = billet.shifted(landing_shift([billet], lower))
    drop = landing_shift([tools[name] for name in stage.upper], [billet])
    return billet, tools | {name: tools[name].shifted(drop) for name in stage.upper}


def _measure_gaps(move: RigidStroke) -> RigidStroke:
    way, tools, billet = move.stage.direction, move.tools_at(0), move.billet_at(0)
    rates = {name: way * move.rate(name) for name in tools}
    pushers = [
        (_free_travel(tools[name], billet, way) / rate, rate)
        for name, rate in rates.items()
        if rate > 0
    ]
    behind, pushing = min(pushers)
    gaps = [
        (_free_travel(billet, tools[name], way) + (rate * behind if rate else 0)) / (pushing - rate)
        for name, rate in rates.items()
        if rate < pushing
    ]
    ahead = min((gap for gap in gaps if not math.isnan(gap)), default=math.inf)
    if ahead < 0 and math.isfinite(behind):  # the other side gets there first, and pushes it back
        behind, ahead = max(behind + ahead, 0.0), 0.0
    return replace(move, gap_behind=behind, gap_ahead=max(ahead, 0.0))


def _free_travel(moving: Outline, fixed: Outline, direction: int) -> float:
    return clearances(moving, fixed).get(direction, math.inf)


def cavity_travels(move: RigidStroke, end: float) -> Array:
    """The travels, up to `end`, at which to measure the cavity.

    A cavity that opens again is smallest where a corner of the moving tool passes a fixed corner.
    """
    tools = move.tools_at(0)
    moving = tools.pop(move.stage.moving).vertices
    fixed = shapely.points(np.vstack([tool.vertices for tool in tools.values()]) * [1, 0])
    heights = np.concatenate([tool.vertices[:, 1] for tool in tools.values()])
    moving = moving[moving[:, 0] > 0]
    on_moving, on_fixed = shapely.STRtree(fixed).query(
        shapely.points(moving * [1, 0]), "dwithin", COINCIDENT * diagonal(move.billet)
    )
    passings = np.unique(move.stage.direction * (heights[on_fixed] - moving[on_moving, 1]))
    passings = passings[(passings > 0) & (passings < end)][-_MAX_CORNER_PASSINGS:]
    return np.union1d(np.linspace(0, end, _EVEN_POSITIONS + 1)[1:], passings)


def first_obstacle(move: RigidStroke) -> tuple[float, str, str]:
    """The travel at which two tools first meet, the moving tool's name, and the other's."""
    tools = move.tools_at(0)
    meetings = [(math.inf, "", "")]
    for mover, rate in move.stage.travels.items():
        for name, tool in tools.items():
            if (closing := abs(rate) - math.copysign(1, rate) * move.rate(name)) > 0:
                free = _free_travel(tools[mover], tool, UP if rate > 0 else -UP)
                meetings.append((free / closing, mover, name))
    return min(meetings)


def collision_point(move: RigidStroke, name: str, obstacle: str, free: float) -> Array | None:
    """Where the tools meet; None if only the chords that stand for their arcs do."""
    excess = move.stage.stroke - free
    size = diagonal(move.drawn[name])
    for depth in np.minimum(size * np.geomspace(1e-4, 1, 9), excess):
        tools = move.tools_at(free + depth)
        if (point := overlap_point(tools[name], tools[obstacle])) is not None:
            surface = tools[obstacle]
            nearest = surface.point_at(surface.project(point[None], skip_axis=True).arc_length)[0]
            return np.round(nearest, 3 - math.floor(math.log10(size)))
    return None
