"""What the dies' lives and proof tests need to know of each increment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pollux_py.assessment.service_life import add_instants
from pollux_py.case.model import Case, Dwell, Pause, PressureStage, Stage
from pollux_py.case.operations import strikes_again
from pollux_py.records.increments import BodyFields, Increment
from pollux_py.reliability.stress_history import StressHistory
from pollux_py.simulation.assessing.assessor import AssessedDies, Assessor
from pollux_py.simulation.state import DieLoading
from pollux_py.tooling.press_load import PressLoad


class Instant(NamedTuple):
    increment: Increment  # with its assessments, and the assessed bodies' fields
    dies: AssessedDies

    @property
    def loading(self) -> DieLoading:
        return self.dies.loading


@dataclass(frozen=True)
class Lives:
    """By die, for those whose life or proof test the case asks for.

    A history runs from the dies at rest, through the forging, and back to rest.
    """

    histories: Mapping[str, Mapping[str, StressHistory]] = field(default_factory=dict)  # by flaws
    heaviest_loads: Mapping[str, tuple[float, PressLoad]] = field(default_factory=dict)  # by size
    # s, for which a die has stood unchanged since its history's last instant
    waits: Mapping[str, float] = field(default_factory=dict)


def add_to_lives(
    assessor: Assessor, lives: Lives, before: Instant, after: Instant, is_last: bool
) -> Lives:
    case, now = assessor.case, after.increment
    asked = {tool.name: (tool, tool.service) for tool in case.tools if tool.service is not None}
    if not asked:
        return lives
    at_once = [] if lives.histories else [before.increment.fields]
    at_once += _between_increments(assessor, before, after)
    at_end = _unloaded(assessor, after) if is_last else []
    pressed = isinstance(_stage_of(case, now), PressureStage)
    if pressed:  # given pressures come on at once, and then act for the time of `hold`
        at_once.append(now.fields)
    histories, heaviest, load = {}, dict(lives.heaviest_loads), after.loading.press_load
    waits = {}
    for name, (tool, service) in asked.items():
        was, waited = before.increment.fields[name], lives.waits.get(name, 0.0)
        if now.fields[name] is was and not (at_once or is_last):
            histories[name] = lives.histories[name]
            waits[name] = waited + now.time - before.increment.time
            continue
        instants = [
            *([(was, waited)] if waited else []),
            *((fields[name], 0.0) for fields in at_once),
            (now.fields[name], service.hold if pressed else now.time - before.increment.time),
            *((fields[name], 0.0) for fields in at_end),
        ]
        so_far = lives.histories.get(name, {})
        histories[name] = add_instants(so_far, tool, assessor.by_name[name], instants)
        size = assessor.dies.load_size(load, name)
        if name not in heaviest or size > heaviest[name][0]:
            heaviest[name] = size, load
    return Lives(histories, heaviest, waits)


def _stage_of(case: Case, increment: Increment) -> Stage | None:
    """None in a return."""
    return None if increment.returning else case.stages[increment.stage]


def _between_increments(
    assessor: Assessor, before: Instant, after: Instant
) -> list[Mapping[str, BodyFields]]:
    """The dies' fields if a load comes off between two increments, which no increment shows."""
    case, was, now = assessor.case, before.increment, after.increment
    stage, last_stage = _stage_of(case, now), _stage_of(case, was)
    taken_out = isinstance(stage, Pause) and not isinstance(last_stage, Pause)
    new_stage = now.stage != was.stage and not was.returning
    if taken_out or (new_stage and strikes_again(case.stages, now.stage)):
        return _unloaded(assessor, before)
    if not before.loading.pressures or (after.loading.pressures and isinstance(stage, Dwell)):
        return []
    return [_fields_under(assessor, before.loading._replace(pressures=()), before)]


def _unloaded(assessor: Assessor, instant: Instant) -> list[Mapping[str, BodyFields]]:
    """The dies' fields with their prestress and their heat alone; none without another load."""
    loading = instant.loading
    touched = any(load.tractions.any() for load in loading.contact.values())
    met = any(joint.meets_at is not None for joint in assessor.case.joints)
    if not (touched or met or loading.pressures):
        return []
    return [_fields_under(assessor, DieLoading({}, (), temperatures=loading.temperatures), instant)]


def _fields_under(assessor: Assessor, loading: DieLoading, near: Instant) -> dict[str, BodyFields]:
    return {name: die.fields for name, die in assessor.assess(loading, near.dies).bodies.items()}
