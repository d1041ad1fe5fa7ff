"""Between two operations: the part is unloaded, perhaps turned over, and put into new tools."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Case, PartTransfer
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
from pollux_py.geometry.clearance import DOWN
from pollux_py.simulation.loading import assess_as_it_stands
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.state import ForgingState, StepOutcome
from pollux_py.simulation.tooling import check_tools_clear, install_tools

# Of the part's height. A part that goes back into its tools this much higher has caught on a rim.
_CAUGHT_ON_RIM = 0.05


def transfer_part(
    model: ForgingModel, state: ForgingState, stage: PartTransfer, counts: Counter[str]
) -> StepOutcome:
    """A stage that transfers the part, which is one increment and takes no time."""
    case, warnings = model.case, list[str]()
    state = replace(state, clock=state.clock.end_stage())
    if not keeps_drawn_position(case.stages, state.clock.stage):
        state = _unload(case, state, counts, warnings)
        if stage.turn_over:
            state = _turn_over(model, state)
        state = _put_into_tools(case, state, stage, warnings)
        check_tools_clear(case, state.tooling)
    assert state.workpiece is not None
    offsets, in_press, faces = state.tooling
    workpiece, thermal = bring_to_rest(state.workpiece, len(faces.tools)), state.thermal
    if model.thermal is not None and thermal is not None:
        thermal = model.thermal.advance(thermal, 0.0, workpiece.mesh, offsets, None, in_press)
    state = replace(state, workpiece=workpiece, thermal=thermal)
    return StepOutcome(assess_as_it_stands(model, state), warnings=tuple(warnings))


def _unload(
    case: Case, state: ForgingState, counts: Counter[str], warnings: list[str]
) -> ForgingState:
    assert state.workpiece is not None and case.workpiece is not None
    if not state.workpiece.contact_forces.any():
        return state
    workpiece = unload_elastically(state.workpiece, case.workpiece.material, counts)
    try:
        workpiece = solve_without_contact(workpiece, case.workpiece.material, counts)
    except SolverError:
        warnings.append(
            f"The unloading in stage {state.clock.stage + 1} could only be solved as elastic, so "
            "the residual stress may exceed the flow stress in places."
        )
    return replace(state, workpiece=workpiece)


def _turn_over(model: ForgingModel, state: ForgingState) -> ForgingState:
    assert state.workpiece is not None
    workpiece, thermal = turn_over(bring_to_rest(state.workpiece, 0)), state.thermal
    if model.thermal is not None and thermal is not None:
        thermal = model.thermal.remesh(thermal, state.workpiece.mesh, workpiece.mesh, turned=True)
    return replace(state, workpiece=workpiece, thermal=thermal)


def _put_into_tools(
    case: Case, state: ForgingState, stage: PartTransfer, warnings: list[str]
) -> ForgingState:
    """Lower the part onto the lower tools, which stand as drawn, and the upper tools onto it."""
    assert state.workpiece is not None
    lower = {t.name: tool_polygon(t.outline, 0.0) for t in case.tools if t.name in stage.tools}
    upper = [lower.pop(name) for name in stage.upper]
    mesh, offsets = state.workpiece.mesh, np.zeros(len(case.tools))
    part = surface_of(mesh).points
    shift = np.array([0.0, _landing_shift([part], list(lower.values())) if lower else 0.0])
    if math.isinf(shift[1]):
        raise SolverError(f"the part falls through {_quote_names(tuple(lower))}; nothing holds it")
    if upper:
        if math.isinf(landing := _landing_shift(upper, [part + shift])):
            raise SolverError(f"{_quote_names(stage.upper)} would miss the part")
        offsets[[tool.name in stage.upper for tool in case.tools]] = landing
    tooling = install_tools(case, state.clock.stage, stage.tools, offsets)
    if lower and not stage.turn_over and np.array_equal(tooling.in_press, state.tooling.in_press):
        rise = shift[1] + state.tooling.offsets[[tool.name in lower for tool in case.tools]].min()
        if rise > _CAUGHT_ON_RIM * np.ptp(part[:, 1]):
            warnings.append(
                f"After stage {state.clock.stage + 1} the part no longer fits into its tools, and "
                f"rests {rise:.3g} mm higher. To leave it there, lift the upper tool by a stroke."
            )
    workpiece = replace(state.workpiece, mesh=mesh.moved(mesh.nodes + shift))
    return replace(state, workpiece=workpiece, tooling=tooling)


def _landing_shift(falling: list[Array], fixed: list[Array]) -> float:
    """The shift along z at which polygons that come from high above first touch the fixed ones."""
    lift = np.vstack(fixed)[:, 1].max() - np.vstack(falling)[:, 1].min() + 1.0
    raised = [polygon + np.array([0.0, lift]) for polygon in falling]
    return float(lift - min(free_travel(one, other, DOWN) for one in raised for other in fixed))


def _quote_names(names: tuple[str, ...]) -> str:
    return " and ".join(f'"{name}"' for name in names)
