"""A finished run's result for other Weibull data, from the loads that its forging has left."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from pollux_py.case.model import WORKPIECE, Case, Dwell, Stroke
from pollux_py.case.warning_records import WarningRecord
from pollux_py.errors import InputError
from pollux_py.readers.syntax.toml_file import FRACTURE
from pollux_py.records.result import Result, Status
from pollux_py.second_core import single_threaded
from pollux_py.simulation.assessing.assessor import refined_assessor
from pollux_py.simulation.assessing.reading import Reading, read_loads
from pollux_py.simulation.assessing.worst_loadings import worst_loadings
from pollux_py.simulation.collect.build_result import with_assessment
from pollux_py.simulation.forging_log import KeptForging, KeptLoad
from pollux_py.simulation.increment.loading import die_tensions, under_loading
from pollux_py.tooling.die_group import ROUGH
from pollux_py.tooling.die_set import DieSet, GroupStates

_STOPPED = "the run stopped at its own limit, which these data do not pass; run it without stopping"


def forging_key(case: Case) -> str | None:
    """Cases with the same key are forged in the very same way. None: it is like no other.

    A production chooses the forgings that it solves by their risk and its limit.
    """
    if case.production is not None or case.workpiece is None:
        return None
    digest = hashlib.sha256(repr(_followed(case)).encode())
    for name, content in sorted(case.files.items()):
        if name != FRACTURE:
            digest.update(repr((name, content)).encode())
    return digest.hexdigest()


def reassess(result: Result, case: Case) -> Result:
    """case: the result's, with other Weibull data or another limit. Raises SolverError."""
    kept = result.forging
    assert isinstance(kept, KeptForging)
    if WORKPIECE in case.brittle_bodies and kept.loads[0].part is None:
        raise InputError(
            f"{FRACTURE}: workpiece: the run did not assess the workpiece, so it has not kept its "
            "stresses; run the case with these data"
        )
    stored, reading = {frame.number: frame.fields for frame in result.frames}, Reading()
    new = [name for name, _ in _followed(case).items() - _followed(result.case).items()]
    with single_threaded():
        dies, brittle = DieSet(case), [tool.name for tool in case.tools if tool.fracture]
        worst = {name: kept.worst_loadings[name] for name in brittle if name in kept.worst_loadings}
        if new or len(worst) < len(brittle):
            worst = worst_loadings(case, _with_tensions(dies, kept.loads))
        assessor = refined_assessor(case, dies, worst)
        for further in read_loads(assessor, reading, kept.loads, stored, finished=result.finished):
            reading = further
    log = reading.log.with_fields(lambda increment: stored.get(increment.number, {}))
    status, message = _ending(result, reading)
    found = with_assessment(
        replace(result, status=status, message=message),
        assessor,
        replace(reading, log=log),
        kept,
        {name: tool.sizes for name, tool in result.tools.items()},
    )
    if any(isinstance(stage, Stroke | Dwell) for stage in case.stages):
        coarse = (
            WarningRecord(
                "not_followed",
                f"This forging was not solved finely where '{name}' is pulled most, since the run "
                "had no such Weibull data for it. A run of its own would be more exact.",
                name,
            )
            for name in sorted(new)
        )
        found = replace(found, warning_records=(*found.warning_records, *coarse))
    return found


def _followed(case: Case) -> dict[str, bool]:
    """All that a forging knows of Weibull data: who has any, and whether compression counts."""
    return {name: each.criterion == "max_absolute" for name, each in case.brittle_bodies.items()}


def _with_tensions(dies: DieSet, loads: Sequence[KeptLoad]) -> list[KeptLoad]:
    found = []
    near: GroupStates = {}
    for load in loads:
        loaded = under_loading(dies, load.loading, near, ROUGH)
        found.append(load._replace(tensions=die_tensions(dies, loaded)))
        near = loaded.states
    return found


def _ending(result: Result, reading: Reading) -> tuple[Status, str | None]:
    if result.status not in ("completed", "limit_exceeded") and result.message != _STOPPED:
        return result.status, result.message
    if reading.limit_stroke is not None:
        return "limit_exceeded", None
    return ("completed", None) if result.finished else ("interrupted", _STOPPED)
