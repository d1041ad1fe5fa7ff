"""What a run is between two increments: the forging itself, and its totals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from pollux_py.arrays import Array, Mask
from pollux_py.assessment.tension import Tension
from pollux_py.case.model import Case, Pressure, Return, Stage, Stroke
from pollux_py.case.operations import last_stroke
from pollux_py.case.warning_records import WarningRecord
from pollux_py.fem.mesh import Mesh
from pollux_py.forming.defects.wear import WearIntegral
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.records.increments import JointState, StrokeResult
from pollux_py.simulation.tool_positions import Tooling
from pollux_py.tooling.deflection import Deflection
from pollux_py.tooling.die_set import GroupStates
from pollux_py.tooling.press_load import PressLoad

if TYPE_CHECKING:
    from pollux_py.heat.model import ThermalState

# The share of a stage that counts as all of it, since steps add up with rounding errors.
STAGE_END = 1 - 1e-9


class Position(NamedTuple):
    """A place in a forging, by which its passes are matched. Later places compare as greater."""

    stage: int
    returns: int  # 0 in the stage itself; it rises with each return that follows the stage
    done: float  # the share of that stage or return


@dataclass(frozen=True)
class ProcessClock:
    """How far the process has come."""

    forging: int = 1  # in a production; the rest starts anew with each
    stage: int = 0  # counted from 0
    done: float = 0.0  # the share of that stage that has been completed
    time: float = 0.0  # s
    stroke: float = 0.0  # mm, added up over the stages
    cut_short: bool = False  # the stage has ended before all of it was done
    # A stroke that the run has worked out, in place of the case's stage: a return after that stage,
    # or the stage itself, made longer by the return before it.
    own_stroke: Stroke | None = None
    return_due: Return | None = None  # once the stage has ended
    returned: float = 0.0  # mm, of the returns since that stage
    time_in_returns: float = 0.0  # s, of all of them

    @property
    def stage_ended(self) -> bool:
        return self.cut_short or self.done >= STAGE_END

    @property
    def returning(self) -> bool:
        return isinstance(self.own_stroke, Return)

    def finished(self, case: Case) -> bool:
        """Whether the last stage has ended, and its tools have returned."""
        return self.stage_ended and self.stage + 1 == len(case.stages) and not self.return_due

    def present_stage(self, case: Case) -> Stage:
        return self.own_stroke or case.stages[self.stage]

    def pressing_stroke(self, case: Case) -> Stroke | None:
        """The stroke whose tools the press force and the frame belong to."""
        index = self.own_stroke.undoes if isinstance(self.own_stroke, Return) else self.stage
        return last_stroke(case.stages, index)

    def end_stage(self) -> ProcessClock:
        return replace(self, cut_short=self.done < STAGE_END)

    def next_stage(self, case: Case) -> ProcessClock:
        """At the start of the return that is due, or else of the case's next stage."""
        start = replace(
            self, done=0.0, cut_short=False, own_stroke=self.return_due, return_due=None
        )
        if start.returning:
            return start
        stage, longer = case.stages[self.stage + 1], None
        if self.returned and isinstance(stage, Stroke):
            longer = replace(stage, stroke=stage.stroke + self.returned, uncounted=self.returned)
        return replace(start, stage=self.stage + 1, own_stroke=longer, returned=0.0)

    @property
    def position(self) -> Position:
        returns = (
            self.stage + 1 - self.own_stroke.undoes if isinstance(self.own_stroke, Return) else 0
        )
        return Position(self.stage, returns, self.done)


@dataclass(frozen=True)
class Ram:
    """The press's ram during one stroke."""

    start: ProcessClock = ProcessClock()  # when the stroke began
    start_force: float = 0.0  # N
    speed: float = 0.0  # mm/s, in the last increment that deformed the workpiece
    trend: float = 0.0  # d ln(speed) / d(share of the stage), while a hydraulic press is at its cap
    work: float = 0.0  # N mm, that a blow has done so far
    resistance: float = 0.0  # N, the work of a blow for each millimetre of stroke
    room: float | None = None  # mm of stroke until two tools meet, if they do
    stretch: float = 0.0  # mm of the stroke that the press frame has taken up


class Seat(NamedTuple):
    """Where the workpiece touched the tools as a dwell began."""

    stage: int
    origins: Array  # (s, 2) of its surface nodes in the billet, mm
    touching: Mask  # (s, f)


class KeptTemperatures(NamedTuple):
    """A die's temperatures, apart from the thermal model that found them."""

    mesh: Mesh
    values: Array  # (n,) K


class DieLoading(NamedTuple):
    """All that acts on the dies at one instant, apart from any mesh of theirs."""

    contact: Mapping[str, SurfaceLoad]  # on each tool, as it is drawn
    pressures: tuple[Pressure, ...]
    offsets: Mapping[str, float] | None = None  # of the tools, which matter where they meet
    as_assembled: bool = False  # the dies of fits are at the temperature of fitting
    temperatures: Mapping[str, KeptTemperatures] | None = None  # None without heat

    @property
    def press_load(self) -> PressLoad:
        return PressLoad(self.contact, self.pressures, self.offsets or {})


@dataclass(frozen=True)
class DieState:
    """The dies in the press under their loads, as far as the forging needs to know them."""

    loading: DieLoading = DieLoading({}, ())
    joints: tuple[JointState, ...] = ()
    openings: Mapping[int, Array] = field(default_factory=dict)  # the last ones of every joint
    groups: GroupStates = field(default_factory=dict)
    tensions: Mapping[str, Tension] = field(default_factory=dict)  # of the brittle bodies


@dataclass(frozen=True, kw_only=True)
class ForgingState:
    """The physical state of the press, the workpiece and the dies at one instant."""

    clock: ProcessClock = ProcessClock()
    tooling: Tooling
    workpiece: WorkpieceState | None
    thermal: ThermalState | None
    ram: Ram = Ram()
    seat: Seat | None = None
    deflection: Deflection | None = None  # if the dies or the press frame give
    # In a return or a pause: the state in which the case's own stages have left the part.
    as_forged: ForgingState | None = None
    force: float = 0.0  # N, of the press
    pressures: Array | None = None  # (s,) MPa, of the tools on the workpiece's surface nodes
    dies: DieState = DieState()
    # The pass for which the workpiece was last meshed, and the size sources that close-ups added.
    mesh_level: tuple[int, int] = (0, 0)
    # How the last increment led here:
    flowed: bool = False  # it solved the workpiece's flow, which free travel does not
    remeshed: bool = False  # it began with a new mesh
    surprise: float = 0.0  # mm, how far the metal went from where its last velocity pointed, as rms


class StepRequest(NamedTuple):
    """What the next increment should try. A step is a share of its stage."""

    number: int  # of that increment
    step: float | None  # None until the stage has solved a step
    longest: float = math.inf


class StepOutcome(NamedTuple):
    """A solved increment."""

    state: ForgingState
    next_step: float | None = None
    ended_stroke: StrokeResult | None = None  # if the increment ended one
    warnings: tuple[WarningRecord, ...] = ()


class PressedPart(NamedTuple):
    """The part and its tools, when a stroke last pressed it between two of them."""

    boundary: Array  # (s, 2) mm, as it would lie in the tools as they are drawn
    offsets: Array  # (tools,) mm
    loaded: tuple[WorkpieceState, Tooling] | None = None  # if the tools give


class StrokeWork(NamedTuple):
    """What the tools have done to the part in one stroke, N mm."""

    work: float = 0.0
    pushing: float = 0.0  # the part of it that pressure did, and not friction
    carrying: float = 0.0  # the part of it during which the whole workpiece moved with a tool
    peak_force: float = 0.0  # N
    pressed_part: PressedPart | None = None


class TracedInstant(NamedTuple):
    clock: ProcessClock
    force: float  # N
    dies: DieState
    thermal: ThermalState


class CycleTrace(NamedTuple):
    """A few instants of a forging, from which the dies' heat is carried on to later ones."""

    instants: tuple[TracedInstant, ...] = ()
    hardest: TracedInstant | None = None  # that of the highest force


@dataclass(frozen=True, kw_only=True)
class RunTotals:
    """What has been added up over the accepted increments. Mappings are by tool."""

    fold: tuple[float, float] | None = None  # where the part's surface has met itself
    strokes: tuple[StrokeResult, ...] = ()
    warnings: tuple[WarningRecord, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)  # iterations, remeshes and so on
    wear: Mapping[str, WearIntegral] = field(default_factory=dict)
    stroke_works: Mapping[int, StrokeWork] = field(default_factory=dict)  # by stage
    trace: CycleTrace = CycleTrace()  # in a production


class RunState(NamedTuple):
    forging: ForgingState
    totals: RunTotals
    number: int = 0  # of the increment that led here
    next_step: float | None = None  # as that increment proposed it
