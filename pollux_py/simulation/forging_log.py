"""What a forging leaves: the loads of every increment, and snapshots to forge on from."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from pollux_py.assessment.tension import Tension
from pollux_py.case.model import WORKPIECE
from pollux_py.case.warning_records import WarningRecord
from pollux_py.records.increments import BodyFields, Increment
from pollux_py.simulation.increment.loading import as_assembled, part_fields
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.plan import Sample
from pollux_py.simulation.state import DieLoading, RunState
from pollux_py.simulation.tool_positions import by_tool_name

MAX_FRAMES = 40  # increments that keep their fields, beside each body's worst


class KeptLoad(NamedTuple):
    """All that is needed to assess the bodies at an increment."""

    increment: Increment  # without fields and assessments
    loading: DieLoading
    part: BodyFields | None = None  # of a workpiece with Weibull data
    tensions: Mapping[str, Tension] = {}  # files do not hold them


class KeptForging(NamedTuple):
    """What `Result.forging` holds, and all that the assessor knows of a forging."""

    loads: tuple[KeptLoad, ...]  # as in `ForgingLog`
    warnings: tuple[WarningRecord, ...]  # those of the run that no Weibull data can change
    # For each brittle die, the loadings near its highest tension; its mesh is refined for them.
    worst_loadings: Mapping[str, tuple[DieLoading, ...]]
    differences: Mapping[str, float]  # as in `Forging`


@dataclass(frozen=True)
class ForgingLog:
    """Never changed in place, so Ctrl-C cannot leave an increment half entered.

    loads: of increment 0, of the dies as assembled if that is another state, and of each later one.
    samples: of each increment, from 0 on.
    snapshots: at most MAX_FRAMES, with the first and the last increment among them.
    """

    loads: tuple[KeptLoad, ...] = ()
    samples: tuple[Sample, ...] = ()
    snapshots: tuple[RunState, ...] = ()

    def with_increment(self, model: ForgingModel, run: RunState) -> "ForgingLog":
        state, loads = run.forging, [_kept_load(model, run)]
        if run.number == 0 and state.clock.forging == 1 and (new := as_assembled(model, state)):
            loads.append(_kept_load(model, run._replace(forging=new)))
        return ForgingLog(
            (*self.loads, *loads),
            (
                *self.samples,
                Sample(state.clock.position, state.dies.tensions, state.dies.loading.contact),
            ),
            _thin_out([*self.snapshots, run]),
        )

    def until(self, number: int) -> "ForgingLog":
        """Without the increments after that one."""
        return ForgingLog(
            tuple(load for load in self.loads if load.increment.number <= number),
            self.samples[: number + 1],
            tuple(run for run in self.snapshots if run.number <= number),
        )


def _kept_load(model: ForgingModel, run: RunState) -> KeptLoad:
    case, thermal, state = model.case, model.thermal, run.forging
    increment = Increment(
        number=run.number,
        stage=state.clock.stage,
        returned=state.clock.returned,
        forging=state.clock.forging,
        time=state.clock.time,
        stroke=state.clock.stroke,
        force=state.force,
        offsets=by_tool_name(case, state.tooling.offsets),
        out_of_press=tuple(compress([tool.name for tool in case.tools], ~state.tooling.in_press)),
        assessments={},
        fields={},
        remeshed=state.remeshed,
        as_assembled=state.dies.loading.as_assembled,
        temperatures=thermal.temperatures(state.thermal) if thermal and state.thermal else {},
    )
    part = part_fields(model, state) if WORKPIECE in case.brittle_bodies else None
    return KeptLoad(increment, state.dies.loading, part, state.dies.tensions)


def _thin_out(snapshots: list[RunState]) -> tuple[RunState, ...]:
    """Drop the one whose loss leaves the smallest gap, if there is one too many.

    The ends of stages go last, because a die's load reverses there.
    """
    if len(snapshots) > MAX_FRAMES:
        numbers = np.array([run.number for run in snapshots])
        ends = [run.forging.clock.stage_ended for run in snapshots[1:-1]]
        del snapshots[1 + int(np.lexsort((numbers[2:] - numbers[:-2], ends))[0])]
    return tuple(snapshots)
