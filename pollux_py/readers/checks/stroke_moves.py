"""The strokes, played through with rigid shapes: where the bodies are, and what meets what."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pollux_py.arrays import Array
from pollux_py.case.model import Case, PartTransfer, Stroke
from pollux_py.case.operations import first_tools, keeps_drawn_position
from pollux_py.errors import Sketch
from pollux_py.geometry.cavities import Cavity
from pollux_py.geometry.checks import COINCIDENT, diagonal, overlap
from pollux_py.geometry.clearance import UP, clearances
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.placement import landing, mirror_outline
from pollux_py.readers.syntax.entries import Entry

_POSITIONS = 8  # at which a stroke's cavity is measured, besides those where corners pass
_MOST_PASSINGS = 8


@dataclass(frozen=True)
class Move:
    """A stroke, and where the bodies are at its start."""

    stage: Stroke
    entry: Entry
    drawn: Mapping[str, Outline]
    offsets: Mapping[str, float]
    billet: Outline
    billet_offset: float
    behind: float = math.inf  # free travel of the tool to the undeformed billet
    ahead: float = math.inf  # and of the billet from there to another tool

    @property
    def squeeze(self) -> float:
        return max(self.stage.stroke - self.behind - self.ahead, 0.0)

    def offsets_at(self, travel: float) -> dict[str, float]:
        return {name: dz + self.rate(name) * travel for name, dz in self.offsets.items()}

    def rate(self, name: str) -> float:
        return self.stage.travels.get(name, 0.0)

    def billet_offset_at(self, travel: float) -> float:
        pushed = min(max(travel - self.behind, 0.0), self.ahead)
        return self.billet_offset + self.stage.direction * pushed

    def tools_at(self, travel: float) -> dict[str, Outline]:
        return {name: self.drawn[name].shifted(dz) for name, dz in self.offsets_at(travel).items()}

    def billet_at(self, travel: float) -> Outline:
        return self.billet.shifted(self.billet_offset_at(travel))

    def sketch(self, travel: float, marks: list[Array], cavity: Cavity | None = None) -> Sketch:
        bodies = {"workpiece": self.billet_at(travel), **self.tools_at(travel)}
        return Sketch(
            {name: outline.polygon() for name, outline in bodies.items()},
            marks,
            cavity.pockets if cavity else (),
            f"After {travel:.4g} mm of {self.entry.key}, with the billet undeformed",
        )


def first_moves(case: Case, billet: Outline, process: Entry) -> Iterator[Move]:
    """Those of the first operation that has any. The part's shape after it is not known yet."""
    drawn = {tool.name: tool.outline for tool in case.tools if tool.name in first_tools(case)}
    offsets, billet_offset = dict.fromkeys(drawn, 0.0), 0.0
    entries = process["stages"].listed("stages")
    for index, (stage, entry) in enumerate(zip(case.stages, entries, strict=True)):
        if isinstance(stage, PartTransfer) and not keeps_drawn_position(case.stages, index):
            if any(isinstance(earlier, Stroke) for earlier in case.stages[:index]):
                return
            billet, drawn = _seated(case, billet, stage)
            offsets = dict.fromkeys(drawn, 0.0)
        if not isinstance(stage, Stroke):
            continue
        move = Move(stage, entry, drawn, offsets, billet, billet_offset)
        yield (move := _with_gaps(move))
        # Only the run can tell how far a stroke that may end early presses.
        sure = stage.stroke - move.squeeze if stage.may_end_early else stage.stroke
        offsets, billet_offset = move.offsets_at(sure), move.billet_offset_at(sure)


def _seated(case: Case, billet: Outline, stage: PartTransfer) -> tuple[Outline, dict[str, Outline]]:
    """Where the stage puts a billet that is not forged yet, and the tools in the press."""
    if stage.turn_over:
        billet = mirror_outline(billet)
    tools = {tool.name: tool.outline for tool in case.tools if tool.name in stage.tools}
    lower = [tool for name, tool in tools.items() if name not in stage.upper]
    billet = billet.shifted(landing([billet], lower))
    drop = landing([tools[name] for name in stage.upper], [billet])
    return billet, tools | {name: tools[name].shifted(drop) for name in stage.upper}


def _with_gaps(move: Move) -> Move:
    way, tools, billet = move.stage.direction, move.tools_at(0), move.billet_at(0)
    rates = {name: way * move.rate(name) for name in tools}
    pushers = [
        (_free(tools[name], billet, way) / rate, rate) for name, rate in rates.items() if rate > 0
    ]
    behind, pushing = min(pushers)
    gaps = [
        (_free(billet, tools[name], way) + (rate * behind if rate else 0)) / (pushing - rate)
        for name, rate in rates.items()
        if rate < pushing
    ]
    ahead = min((gap for gap in gaps if not math.isnan(gap)), default=math.inf)
    if ahead < 0 and math.isfinite(behind):  # the other side gets there first, and pushes it back
        behind, ahead = max(behind + ahead, 0.0), 0.0
    return replace(move, behind=behind, ahead=max(ahead, 0.0))


def _free(moving: Outline, fixed: Outline, direction: int) -> float:
    return clearances(moving, fixed).get(direction, math.inf)


def cavity_travels(move: Move, end: float) -> Array:
    """Where to measure the cavity. One that opens again is smallest as two corners pass."""
    tools = move.tools_at(0)
    moving = tools.pop(move.stage.moving).vertices
    fixed = shapely.points(np.vstack([tool.vertices for tool in tools.values()]) * [1, 0])
    heights = np.concatenate([tool.vertices[:, 1] for tool in tools.values()])
    moving = moving[moving[:, 0] > 0]
    mine, theirs = shapely.STRtree(fixed).query(
        shapely.points(moving * [1, 0]), "dwithin", COINCIDENT * diagonal(move.billet)
    )
    passings = np.unique(move.stage.direction * (heights[theirs] - moving[mine, 1]))
    passings = passings[(passings > 0) & (passings < end)][-_MOST_PASSINGS:]
    return np.union1d(np.linspace(0, end, _POSITIONS + 1)[1:], passings)


def first_obstacle(move: Move) -> tuple[float, str, str]:
    """The stroke at which two tools first meet, the faster of them, and the other."""
    tools = move.tools_at(0)
    meetings = [(math.inf, "", "")]
    for mover, rate in move.stage.travels.items():
        for name, tool in tools.items():
            if (closing := abs(rate) - math.copysign(1, rate) * move.rate(name)) > 0:
                free = _free(tools[mover], tool, UP if rate > 0 else -UP)
                meetings.append((free / closing, mover, name))
    return min(meetings)


def collision(move: Move, name: str, obstacle: str, free: float) -> Array | None:
    """Where the tools meet; None if only the chords that stand for their arcs do."""
    excess = move.stage.stroke - free
    size = diagonal(move.drawn[name])
    for depth in np.minimum(size * np.geomspace(1e-4, 1, 9), excess):
        tools = move.tools_at(free + depth)
        if (point := overlap(tools[name], tools[obstacle])) is not None:
            surface = tools[obstacle]
            nearest = surface.point_at(surface.project(point[None], skip_axis=True).arc_length)[0]
            return np.round(nearest, 3 - math.floor(math.log10(size)))
    return None
