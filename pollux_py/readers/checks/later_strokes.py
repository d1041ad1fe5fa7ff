"""Checks on the strokes after a part transfer, where the part's shape is not known yet."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from pollux_py.case.model import Case, PartTransfer, Stroke
from pollux_py.case.operations import keeps_drawn_position, operation_stages
from pollux_py.geometry.checks import overlap_point
from pollux_py.geometry.clearance import DOWN, clearances
from pollux_py.geometry.outline import Outline
from pollux_py.geometry.placement import overlap_is_negligible
from pollux_py.readers.syntax.entries import Entry


def check_later_strokes(case: Case, process: Entry) -> Iterator[str]:
    """Raise InputError for tools that collide whatever the part's shape; yield warnings."""
    entries = process["stages"].list_items("stages")
    for start, transfer in enumerate(case.stages):
        if (
            case.workpiece
            and isinstance(transfer, PartTransfer)
            and not keeps_drawn_position(case.stages, start)
        ):
            height = float(np.ptp(case.workpiece.outline.bounds[:, 1]))
            tools = {tool.name: tool.outline for tool in case.tools if tool.name in transfer.tools}
            stages = [(case.stages[i], entries[i]) for i in operation_stages(case.stages, start)]
            strokes = [(stage, entry) for stage, entry in stages if isinstance(stage, Stroke)]
            tools = _tools_around_slab(tools, transfer, height)
            if warning := _check_collisions(tools, transfer, strokes, height):
                yield warning


def _tools_around_slab(
    tools: Mapping[str, Outline], transfer: PartTransfer, height: float
) -> dict[str, Outline]:
    """The tools as they would close on an infinitely wide slab of the given height.

    No part of that height can hold the upper and the lower tools further apart.
    """
    lower = [tool.bounds[1, 1] for name, tool in tools.items() if name not in transfer.upper]
    lowest = min((tools[name].bounds[0, 1] for name in transfer.upper), default=0.0)
    lift = max(lower, default=0.0) + height - lowest
    return {name: tool.shifted(lift * (name in transfer.upper)) for name, tool in tools.items()}


def _check_collisions(
    tools: dict[str, Outline],
    transfer: PartTransfer,
    strokes: list[tuple[Stroke, Entry]],
    height: float,
) -> str | None:
    """Move the tools through the strokes, up to the first collision.

    Two tools on the same side of the part collide whatever its shape, which raises InputError. An
    upper and a lower tool stay apart if the part has grown, so the result is only a warning.
    """
    for stage, entry in strokes:
        if stage.may_end_early:  # the run ends this and later strokes where the tools meet
            break
        rates = {name: stage.travels.get(name, 0.0) for name in tools}
        for over, under in permutations(tools, 2):
            if (closing := rates[under] - rates[over]) <= 0:
                continue
            gap = clearances(tools[over], tools[under]).get(DOWN, math.inf)
            if (excess := closing * stage.stroke - gap) <= 0:
                continue
            if not _tools_overlap(tools[over].shifted(-gap), tools[under], excess):
                continue
            if (over in transfer.upper) == (under in transfer.upper):
                raise entry["stroke"].error(
                    f'{entry["stroke"].found}, but "{over}" and "{under}" run into each '
                    f"other after {gap / closing:.4g} mm, whatever the part's shape; shorten it"
                )
            return (
                f'In {entry.key}, "{over}" and "{under}" run into each other unless the part has '
                f"grown from the billet's {height:.4g} mm to over {height + excess:.4g} mm high. "
                "The stroke counts from where the upper tool touches the part."
            )
        tools = {name: tool.shifted(rates[name] * stage.stroke) for name, tool in tools.items()}
    return None


def _tools_overlap(over: Outline, under: Outline, excess: float) -> bool:
    """Whether touching tools overlap by more than a drawing's error as they close by `excess`."""
    sunk = (over.shifted(-depth) for depth in excess * np.geomspace(1, 1e-3, 7))
    return any(
        overlap_point(tool, under) is not None and not overlap_is_negligible(tool, under)
        for tool in sunk
    )
