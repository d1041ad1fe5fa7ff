"""The operations in a sequence of stages, and the billet and pressures that each tool meets."""

from collections.abc import Sequence
from dataclasses import replace

from pollux_py.case.model import Case, Dwell, PartTransfer, Pressure, PressureStage, Stage, Stroke
from pollux_py.case.presses import Blow, Crank
from pollux_py.geometry.clearance import DOWN, UP
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.placement import lay_against


def keeps_drawn_position(stages: Sequence[Stage], index: int) -> bool:
    """Whether the stage only chooses the first tools, and leaves every body where it is drawn."""
    stage = stages[index]
    return index == 0 and isinstance(stage, PartTransfer) and not (stage.turn_over or stage.settle)


def after_transfer(stages: Sequence[Stage], index: int) -> bool:
    """Whether this stage or an earlier one has moved the part from where it is drawn."""
    return any(
        isinstance(stages[i], PartTransfer) and not keeps_drawn_position(stages, i)
        for i in range(index + 1)
    )


def operation_stages(stages: Sequence[Stage], index: int) -> range:
    """The indices of the stages of the operation to which a stage belongs.

    An operation runs from the first stage, or from a part transfer, up to the next transfer.
    """
    transfer_indices = [i for i, stage in enumerate(stages) if isinstance(stage, PartTransfer)]
    start = max((i for i in transfer_indices if i <= index), default=0)
    end = min((i for i in transfer_indices if i > index), default=len(stages))
    return range(start, end)


def last_stroke(stages: Sequence[Stage], index: int) -> Stroke | None:
    """The stage itself if it is a stroke, or else the last one before it in its operation."""
    earlier = (stages[k] for k in reversed(operation_stages(stages, index)) if k <= index)
    return next((stage for stage in earlier if isinstance(stage, Stroke)), None)


def goes_back(stages: Sequence[Stage], index: int) -> bool:
    """Whether the stage takes a tool back the way that the last stroke has brought it."""
    stage, last = stages[index], last_stroke(stages, index - 1) if index else None
    if not isinstance(stage, Stroke) or last is None:
        return False
    return last.travels.get(stage.moving, 0) * stage.direction < 0


def first_tools(case: Case) -> tuple[str, ...]:
    """The names of the tools that are in the press in the first stage."""
    first = case.stages[0] if case.stages else None
    return (
        first.tools if isinstance(first, PartTransfer) else tuple(tool.name for tool in case.tools)
    )


def billet_for_tool(name: str, tool: Outline, billet: Outline, stages: Sequence[Stage]) -> Outline:
    """The billet's outline where the named tool meets it.

    For a tool of the first operation, that is where the billet is drawn. For a tool that enters the
    press later, the billet is moved along z until it touches the tool.
    """
    transfers = [stage for stage in stages if isinstance(stage, PartTransfer)]
    if not transfers or stages[0] is not transfers[0] or name in transfers[0].tools:
        return billet
    upper = name in next(stage for stage in transfers if name in stage.tools).upper
    return lay_against(billet, tool, UP if upper else DOWN)


def case_for_tool(case: Case, name: str) -> Case:
    """The case with its billet where one tool meets it, to grade that tool's meshes."""
    if case.workpiece is None:
        return case
    tool = next(tool for tool in case.tools if tool.name == name)
    billet = billet_for_tool(name, tool.outline, case.workpiece.outline, case.stages)
    return replace(case, workpiece=replace(case.workpiece, outline=billet))


def pressures_on(name: str, stages: Sequence[Stage]) -> list[Pressure]:
    pressure_stages = (stage for stage in stages if isinstance(stage, PressureStage))
    return [load for stage in pressure_stages for load in stage.pressures if load.tool == name]


def held_pressures(stages: Sequence[Stage], index: int) -> tuple[Pressure, ...]:
    """The given pressures that act in a stage: its own, or those that a dwell keeps on."""
    while index > 0 and type(stages[index]) is Dwell:
        index -= 1
    return stage.pressures if isinstance(stage := stages[index], PressureStage) else ()


def strikes_again(stages: Sequence[Stage], index: int) -> bool:
    """Whether the ram has lifted before this stage, as it does before each blow or turn."""
    stage, last = stages[index], last_stroke(stages, index - 1)
    if not isinstance(stage, Stroke) or last is None or last.moving != stage.moving:
        return False
    if isinstance(stage.press, Crank):  # one that has stopped short of the bottom goes on
        return not (isinstance(last.press, Crank) and last.press.ends_above > 0)
    return isinstance(stage.press, Blow)
