"""Tells which first operations two cases have in common, so that a study forges them once."""

import hashlib
import pickle
from dataclasses import replace

from pollux_py.case.joints import joined_to
from pollux_py.case.model import Case, PartTransfer, Tool
from pollux_py.case.operations import first_tools, pressures_on
from pollux_py.case.schedule import heating_time


def operation_keys(case: Case) -> dict[int, str]:
    """By the index of each stage that begins a later operation: a key of all that comes before.

    Two cases with the same key are forged in the very same way up to that stage. They may differ
    in the shapes, fits, supports and friction of tools that have not been in the press by then.
    """
    if case.production is not None:  # every tool's heat is followed from the start
        return {}
    keys, used = {}, {*first_tools(case), *(t.name for t in case.tools if _acts_at_once(case, t))}
    for index, stage in enumerate(case.stages):
        if index and isinstance(stage, PartTransfer):
            keys[index] = _key(case, {die for name in used for die in joined_to(case.joints, name)})
            used.update(stage.tools)
    return keys


def _acts_at_once(case: Case, tool: Tool) -> bool:
    exchange = tool.exchange
    return bool(exchange.temperatures or exchange.fluxes or pressures_on(tool.name, case.stages))


def _key(case: Case, used: set[str]) -> str:
    def while_it_waits(tool: Tool) -> object:
        """All of a waiting tool that shows in the steps or in the history."""
        heat = tool.temperature, tool.contact_conductance, heating_time(case, tool)
        return tool.name, tool.material, heat, tool.fracture is None, tool.stress_free_temperature

    tools = [tool if tool.name in used else while_it_waits(tool) for tool in case.tools]
    joints = [(number, joint) for number, joint in enumerate(case.joints) if joint.first in used]
    rest = replace(case, tools=(), joints=(), parameters={}, files={}, warning_records=())
    return hashlib.sha256(pickle.dumps((rest, tools, joints))).hexdigest()
