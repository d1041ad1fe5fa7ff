"""What a sequence of stages implies: its operations, and what each tool meets in them."""

from collections.abc import Sequence
from dataclasses import replace

from pollux_py.case.model import Case, PartTransfer, Pressure, PressureStage, Stage
from pollux_py.geometry.clearance import DOWN, UP
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.placement import lay_against


def keeps_drawn_position(stages: Sequence[Stage], index: int) -> bool:
    """Whether the stage only chooses the first tools, and leaves every body where it is drawn."""
    stage = stages[index]
    return index == 0 and isinstance(stage, PartTransfer) and not stage.turn_over


def after_transfer(stages: Sequence[Stage], index: int) -> bool:
    """Whether the part has been put into its tools anew, by this stage or an earlier one."""
    return any(
        isinstance(stages[i], PartTransfer) and not keeps_drawn_position(stages, i)
        for i in range(index + 1)
    )


def operation_stages(stages: Sequence[Stage], index: int) -> range:
    """The stages round the given one in which the part stays in its tools.

    It starts with the stage that puts the part there, if one does.
    """
    handled = [i for i, stage in enumerate(stages) if isinstance(stage, PartTransfer)]
    start = max((i for i in handled if i <= index), default=0)
    return range(start, min((i for i in handled if i > index), default=len(stages)))


def first_tools(case: Case) -> tuple[str, ...]:
    first = case.stages[0] if case.stages else None
    return (
        first.tools if isinstance(first, PartTransfer) else tuple(tool.name for tool in case.tools)
    )


def billet_at(name: str, tool: Outline, billet: Outline, stages: Sequence[Stage]) -> Outline:
    """The billet as a tool meets it: as drawn or, for one that comes in later, laid against it."""
    handlings = [stage for stage in stages if isinstance(stage, PartTransfer)]
    if not handlings or stages[0] is not handlings[0] or name in handlings[0].tools:
        return billet
    upper = name in next(stage for stage in handlings if name in stage.tools).upper
    return lay_against(billet, tool, UP if upper else DOWN)


def case_for_tool(case: Case, name: str) -> Case:
    """The case with its billet where one tool meets it, to grade that tool's meshes."""
    if case.workpiece is None:
        return case
    tool = next(tool for tool in case.tools if tool.name == name)
    billet = billet_at(name, tool.outline, case.workpiece.outline, case.stages)
    return replace(case, workpiece=replace(case.workpiece, outline=billet))


def pressures_on(name: str, stages: Sequence[Stage]) -> list[Pressure]:
    loadings = (stage for stage in stages if isinstance(stage, PressureStage))
    return [given for stage in loadings for given in stage.pressures if given.tool == name]
