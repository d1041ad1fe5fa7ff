"""Between two operations: the part is let go, perhaps turned over, and put into the next tools."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import PARKED, Case, PartTransfer
from pollux_py.case.operations import keeps_drawn_position
from pollux_py.errors import SolverError
from pollux_py.forming.contact.free_travel import free_travel, tool_polygon
from pollux_py.forming.solver.springback import (
    bring_to_rest,
    solve_without_contact,
    turn_over,
    unload_elastically,
)
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.geometry.checks import describe_point, overlap
from pollux_py.geometry.clearance import DOWN
from pollux_py.geometry.placement import overlap_is_negligible
from pollux_py.simulation.run_state import Moment, assessed
from pollux_py.simulation.setup import Setup, for_operation, parked_offsets

_RIDING = 0.05  # of its height; a part that goes back this much higher has caught on a rim


def handled(setup: Setup, moment: Moment, stage: PartTransfer) -> tuple[Setup, Moment]:
    """The setup of the operation that the stage begins, and the moment at the stage's end."""
    moment = replace(moment, done=1.0, remeshed=False)
    if not keeps_drawn_position(setup.case.stages, moment.stage):
        moment = _released(setup, moment)
        if stage.turn_over:
            moment = _turned(setup, moment)
        moment = _seated(setup.case, moment, stage)
        check_tools_clear(setup.case, moment)
        setup = for_operation(setup, moment.stage, moment.offsets)
    assert moment.workpiece is not None
    state, thermal = bring_to_rest(moment.workpiece, len(setup.faces.tools)), moment.thermal
    if setup.thermal is not None and thermal is not None:
        thermal = setup.thermal.advance(thermal, 0.0, state.mesh, moment.offsets, None)
    return setup, assessed(setup, replace(moment, workpiece=state, thermal=thermal))


def check_tools_clear(case: Case, moment: Moment) -> None:
    """Where the tools of a later operation stand is not known until the part is put in."""
    placed = {
        tool.name: tool.outline.shifted(dz)
        for tool, dz in zip(case.tools, moment.offsets, strict=True)
        if dz < PARKED
    }
    for (name, tool), (other, obstacle) in combinations(placed.items(), 2):
        if (point := overlap(tool, obstacle)) is not None and not overlap_is_negligible(
            tool, obstacle
        ):
            raise SolverError(
                f'"{name}" and "{other}" run into each other near {describe_point(point)}; a '
                "stroke counts from where the upper tool touches the part, so shorten it or take "
                "a higher part"
            )


def _released(setup: Setup, moment: Moment) -> Moment:
    state, workpiece = moment.workpiece, setup.case.workpiece
    assert state is not None and workpiece is not None
    if not state.contact_forces.any():
        return moment
    state = unload_elastically(state, workpiece.material, setup.counts)
    try:
        state = solve_without_contact(state, workpiece.material, setup.counts)
    except SolverError:
        moment = moment.warned(
            f"The unloading in stage {moment.stage + 1} could only be solved as elastic, so the "
            "residual stress may exceed the flow stress in places."
        )
    return replace(moment, workpiece=state)


def _turned(setup: Setup, moment: Moment) -> Moment:
    assert moment.workpiece is not None
    state, thermal = turn_over(bring_to_rest(moment.workpiece, 0)), moment.thermal
    if setup.thermal is not None and thermal is not None:
        thermal = setup.thermal.remeshed(thermal, moment.workpiece.mesh, state.mesh, turned=True)
    return replace(moment, workpiece=state, thermal=thermal)


def _seated(case: Case, moment: Moment, stage: PartTransfer) -> Moment:
    """The part lowered onto the lower tools, as they are drawn, and the upper ones onto it."""
    state = moment.workpiece
    assert state is not None
    polygons = {t.name: tool_polygon(t.outline, 0.0) for t in case.tools if t.name in stage.tools}
    upper = [polygons.pop(name) for name in stage.upper]
    body, offsets = surface_of(state.mesh).points, parked_offsets(case, stage.tools)
    shift = np.array([0.0, _landing([body], list(polygons.values())) if polygons else 0.0])
    if math.isinf(shift[1]):
        raise SolverError(f"the part falls through {_named(tuple(polygons))}; nothing holds it")
    if upper:
        if math.isinf(landing := _landing(upper, [body + shift])):
            raise SolverError(f"{_named(stage.upper)} would miss the part")
        offsets[[tool.name in stage.upper for tool in case.tools]] = landing
    same = np.array_equal(offsets < PARKED, moment.offsets < PARKED) and not stage.turn_over
    seat = moment.offsets[[tool.name in polygons for tool in case.tools]].min(initial=PARKED)
    if same and polygons and shift[1] + seat > _RIDING * np.ptp(body[:, 1]):
        moment = moment.warned(
            f"After stage {moment.stage + 1} the part no longer fits into its tools, and rests "
            f"{shift[1] + seat:.3g} mm higher. To leave it there, lift the upper tool by a stroke."
        )
    state = replace(state, mesh=state.mesh.moved(state.mesh.nodes + shift))
    return replace(moment, workpiece=state, offsets=offsets, seating=offsets)


def _landing(falling: list[Array], fixed: list[Array]) -> float:
    """The shift along z at which polygons that come from high above first touch the fixed ones."""
    lift = np.vstack(fixed)[:, 1].max() - np.vstack(falling)[:, 1].min() + 1.0
    raised = [polygon + np.array([0.0, lift]) for polygon in falling]
    return float(lift - min(free_travel(one, other, DOWN) for one in raised for other in fixed))


def _named(names: tuple[str, ...]) -> str:
    return " and ".join(f'"{name}"' for name in names)
