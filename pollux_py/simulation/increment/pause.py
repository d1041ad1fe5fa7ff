"""The end of a forging: the part is taken out, and the dies stand open until the next billet."""

from dataclasses import replace

import numpy as np

from pollux_py.case.model import Case, Pause
from pollux_py.case.schedule import TIME_ROUNDING
from pollux_py.errors import SolverError
from pollux_py.simulation.state import ForgingState, ProcessClock
from pollux_py.simulation.tool_positions import install_tools, names_in_press


class ProductionFault(SolverError):
    """The production cannot go on as the case asks. Its words can head a verdict."""


def take_part_out(case: Case, state: ForgingState) -> ForgingState:
    """The state as a pause begins. Raises ProductionFault if no time is left for the spray."""
    assert case.production is not None
    cycle, time = case.production.cycle_time, state.clock.time - state.clock.time_in_returns
    to_come = case.stages[state.clock.stage :]
    spraying = sum(s.duration for s in to_come if isinstance(s, Pause) and s.sprays)
    if time + spraying > cycle * (1 + TIME_ROUNDING):
        also = f" and the spray {spraying:g} s" if spraying else ""
        raise ProductionFault(
            f"the stages take {time:.4g} s{also}, but production.cycle_time in process.toml is "
            f"only {cycle:g} s"
        )
    names = names_in_press(case, state.tooling)
    tooling = install_tools(case, state.clock.stage, names, np.zeros(len(case.tools)))
    return replace(state, workpiece=None, tooling=tooling, deflection=None)


def pause_length(case: Case, clock: ProcessClock, stage: Pause) -> float:
    """In s. The last part of the pause takes whatever the press has left of the cycle."""
    if stage.sprays or case.production is None:
        return stage.duration
    return max(case.production.cycle_time - clock.time, 0.0) / (1 - clock.done)
