"""The increment loop."""

from collections.abc import Iterator
from dataclasses import replace

from pollux_py.assessment.service_life import point_loads, populations
from pollux_py.case.model import PartTransfer, PressureStage, Stroke
from pollux_py.errors import SolverError
from pollux_py.forming.defects.folds import find_fold
from pollux_py.limits import MAX_RUN_INCREMENTS
from pollux_py.reliability.stress_history import extend_history
from pollux_py.simulation.defect_tracking import worn
from pollux_py.simulation.increment import next_increment
from pollux_py.simulation.part_transfer import check_tools_clear, handled
from pollux_py.simulation.run_state import Moment, assessed
from pollux_py.simulation.setup import Setup, for_operation
from pollux_py.simulation.step_size import limit_risk


def finished(setup: Setup, moment: Moment) -> bool:
    return moment.stage_ended and moment.stage + 1 == len(setup.case.stages)


def increments(setup: Setup, moment: Moment) -> Iterator[Moment]:
    """Every moment after the given one, to the end of the last stage."""
    stages = setup.case.stages
    if moment.seating is not None:  # a run that is resumed
        setup = for_operation(setup, moment.stage, moment.seating)
    while moment.fold is None and not finished(setup, moment):
        if moment.number >= MAX_RUN_INCREMENTS:
            raise SolverError(
                f"the run has reached the limit of {MAX_RUN_INCREMENTS:,} increments; "
                "ask for fewer, or lower mesh.refine_steps"
            )
        before = moment
        if moment.stage_ended:
            moment = replace(moment, stage=moment.stage + 1, done=0.0, step=0.0)
        stage = stages[moment.stage]
        if isinstance(stage, PressureStage):
            moment = assessed(setup, replace(moment, done=1.0, remeshed=False), stage.pressures)
        elif isinstance(stage, PartTransfer):
            setup, moment = handled(setup, moment, stage)
        else:
            moment = next_increment(setup, moment, stage)
        if moment.seating is not None and isinstance(stage, Stroke):
            check_tools_clear(setup.case, moment)
        moment = followed(setup, before, replace(moment, number=moment.number + 1))
        moment = worn(setup, before, moment)
        if moment.limit_stroke is None and moment.risk > limit_risk(setup.case):
            moment = replace(moment, limit_stroke=moment.stroke)
        if moment.workpiece is not None:
            moment = replace(moment, fold=find_fold(moment.workpiece.mesh, setup.scale.billet))
        yield moment


def followed(setup: Setup, before: Moment, after: Moment) -> Moment:
    """The later moment, with its dies' histories brought up to it."""
    histories, stages = dict(after.histories), setup.case.stages
    for tool in setup.case.tools:
        if tool.service is None:
            continue
        start, end = (point_loads(tool, moment.fields[tool.name]) for moment in (before, after))
        # Given pressures come on at once, and end with their stage.
        pressed = isinstance(stages[after.stage], PressureStage)
        sudden = pressed or (before.number > 0 and isinstance(stages[before.stage], PressureStage))
        duration = tool.service.hold if pressed else after.time - before.time
        flaws, growth = dict(histories.get(tool.name, {})), tool.service.crack_growth
        for kind, population in populations(tool, setup.dies[tool.name]).items():
            history = flaws.get(kind)
            if before.number == 0:  # a die may be stressed from the start
                history = extend_history(None, population, (None, start[kind]), 0.0, growth)
            loads = None if sudden else start[kind], end[kind]
            history = extend_history(history, population, loads, duration, growth)
            if history is not None:
                flaws[kind] = history
        histories[tool.name] = flaws
    return replace(after, histories=histories) if histories else after
