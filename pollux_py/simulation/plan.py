"""Which stretches of a forging its next pass solves more finely, and how finely."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.tension import NO_TENSION, Tension
from pollux_py.case.model import Case, Dwell, Stroke
from pollux_py.case.operations import goes_back
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.simulation.state import Position


class Fineness(NamedTuple):
    """Of one pass. The first three divide the sizes that the case asks for."""

    mesh: float
    contact: float  # further, where metal lands on a tool or leaves it
    steps: float
    lead: float  # the share of a stroke before a peak in which the pass is already so fine


PASSES = Fineness(0.7, 2, 1, 0), Fineness(0.8, 3, 1.4, 0.3), Fineness(1.1, 3, 1.6, 0.7)

# Both are differences in ln(tension).
NEAR_PEAK = 0.1  # an instant this far below a body's peak has a third of its risk
_NOTABLE_RISE = 0.02  # above the unloaded body; a steady prestress needs no finer forging
# Where the metal slides past a die's hot spot, the load must be known in finer detail than a flaw.
_CLOSE_UP_SIZE, _ALONG_BILLET = 0.04, 300  # mm, of the elements; and their least number
_CLOSE_UP_REACH = 16  # so many of them wide is a close-up, and so many steps of that size long


class Sample(NamedTuple):
    """What a pass has found at one increment."""

    position: Position
    tensions: Mapping[str, Tension]
    contact: Mapping[str, SurfaceLoad]


class CloseUp(NamedTuple):
    """The workpiece's mesh beside a die's hot spot."""

    die: str
    spot: tuple[float, float]  # mm, on the die as it is drawn
    size: float  # of the elements, mm


class Stretch(NamedTuple):
    """A part of a stage, and what a later pass does in it."""

    start: Position
    end: Position
    level: int  # the pass's number in PASSES
    earlier_step: float  # that of the pass before, as a share of the stage
    peaks: Mapping[str, float]  # the highest tension of each body that it is solved for
    close_ups: tuple[CloseUp, ...] = ()


Plan = tuple[Stretch, ...]


def stretch_at(plan: Plan, position: Position) -> Stretch | None:
    """All that the plan asks of a step that starts there."""
    if not (found := [each for each in plan if each.start <= position < each.end]):
        return None
    return found[0]._replace(
        level=max(each.level for each in found),
        earlier_step=min(each.earlier_step for each in found),
        peaks={name: peak for each in found for name, peak in each.peaks.items()},
        close_ups=tuple(close_up for each in found for close_up in each.close_ups),
    )


def longest_planned_step(case: Case, plan: Plan, position: Position) -> float:
    """A close-up has short steps, and no step goes far into one. As a share of the stage."""
    ahead = [
        s.start for s in plan if s.close_ups and s.start[:2] == position[:2] and position < s.end
    ]
    if not ahead:
        return math.inf
    return max(min(ahead).done - position.done, _close_up_step(case, position))


def close_up_sources(outline: Outline, spot: tuple[float, float], size: float) -> Array:
    """(k, 3) points on the die round a hot spot, each with the size of the workpiece's elements."""
    along = outline.project(np.array([spot]), skip_axis=True).arc_length
    along = along + _CLOSE_UP_REACH * size * np.linspace(-0.4, 0.4, 5)
    return np.insert(outline.point_at(along % outline.perimeter), 2, size, axis=1)


def norms_of(samples: Sequence[Sample], body: str) -> Array:
    """0 where the body is not there."""
    return np.array([each.tensions.get(body, NO_TENSION).norm for each in samples])


def stretches_before_end(case: Case, samples: Sequence[Sample], level: int) -> Iterator[Stretch]:
    """The increments that lead up to the last one."""
    last = len(samples) - 1
    leading = range(_lead_in(case, samples, last, PASSES[level].lead), last)
    return (_stretch_after(samples, k, level, {}) for k in leading)


def stretches_for(
    case: Case, samples: Sequence[Sample], body: str, level: int, since: int = 0
) -> Iterator[Stretch]:
    """The increments in which a body's tension may peak, and those that lead up to them.

    since: the sample after which a peak counts.
    """
    norms = norms_of(samples, body)
    unloaded = next(k for k, each in enumerate(samples) if body in each.tensions)
    logs, peaks = np.log(np.maximum(norms / norms.max(), 1e-3)), {body: float(norms.max())}
    rises, highest = np.pad(np.diff(logs), 1), np.maximum(logs[:-1], logs[1:])
    # Between a rise and a fall, the peak may lie higher than the increments show.
    possible = highest + np.maximum(np.minimum(rises[:-2], -rises[2:]), 0)
    stepped = [isinstance(case.stages[each.position.stage], Stroke | Dwell) for each in samples[1:]]
    peaking = (possible > -NEAR_PEAK) & (highest > logs[unloaded] + _NOTABLE_RISE) & stepped
    peaking[:since] = False
    chosen: set[int] = set()
    for last in np.flatnonzero(peaking).tolist():
        chosen.update(range(_lead_in(case, samples, last + 1, PASSES[level].lead), last + 1))
    yield from (_stretch_after(samples, k, level, peaks) for k in sorted(chosen))
    worst = int(norms.argmax())
    if worst and peaking[worst - 1] and _is_touched(case, samples[worst], body):
        last = _last_pressed(case, samples, worst)
        start = samples[last].position
        start = start._replace(done=start.done - _CLOSE_UP_REACH * _close_up_step(case, start))
        close_up = CloseUp(body, samples[worst].tensions[body].spot, _close_up_size(case))
        start = max(start, samples[min(chosen)].position, start._replace(done=0.0))
        yield Stretch(start, _end_of(samples, last), level, math.inf, peaks, (close_up,))


def _stretch_after(
    samples: Sequence[Sample], index: int, level: int, peaks: Mapping[str, float]
) -> Stretch:
    """From one sample to the next."""
    start, end = samples[index].position, samples[index + 1].position
    start = start if start[:2] == end[:2] else end._replace(done=0.0)
    return Stretch(start, _end_of(samples, index + 1), level, end.done - start.done, peaks)


def _close_up_size(case: Case) -> float:
    return min(_CLOSE_UP_SIZE, case.billet_size / _ALONG_BILLET) / case.mesh.refine


def _close_up_step(case: Case, position: Position) -> float:
    stage = case.stages[position.stage]
    return _close_up_size(case) / stage.stroke if isinstance(stage, Stroke) else math.inf


def _is_touched(case: Case, sample: Sample, body: str) -> bool:
    """Whether the workpiece presses on a die within a close-up of its hot spot."""
    load = sample.contact.get(body)
    if load is None or not len(load.arc_lengths):
        return False
    outline = next(tool.outline for tool in case.tools if tool.name == body)
    shares = np.linspace(0, 1, _CLOSE_UP_REACH)
    points = outline.point_at((load.arc_lengths @ [1 - shares, shares]).ravel() % outline.perimeter)
    nearest = np.hypot(*(points - sample.tensions[body].spot).T).min()
    return bool(nearest < _CLOSE_UP_REACH * _close_up_size(case))


def _end_of(samples: Sequence[Sample], index: int) -> Position:
    """The next pass may end a stage later than this one has."""
    here = samples[index].position
    goes_on = index + 1 < len(samples) and samples[index + 1].position[:2] == here[:2]
    return here if goes_on else here._replace(done=math.inf)


def _last_pressed(case: Case, samples: Sequence[Sample], index: int) -> int:
    """The last sample up to `index` in a stroke that presses. Only there does the mesh change."""
    pressed = (
        k
        for k in range(index, 0, -1)
        if isinstance(case.stages[samples[k].position.stage], Stroke)
        and not (samples[k].position.returns or goes_back(case.stages, samples[k].position.stage))
    )
    return next(pressed, index)


def _lead_in(case: Case, samples: Sequence[Sample], index: int, lead: float) -> int:
    """The sample at which a stretch begins that is to be fine by sample `index`."""
    first = _last_pressed(case, samples, index)
    end = samples[first].position
    while first and samples[first].position > end._replace(done=max(end.done - lead, 0.0)):
        first -= 1
    return min(first, index - 1)
