"""Each die's figures over a whole run, and the warnings that they call for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pollux_py.assessment.confidence import probability_interval
from pollux_py.assessment.cycle_risk import turning_risk
from pollux_py.assessment.margins import compare_criteria, flaw_shares, stress_factor
from pollux_py.assessment.service_life import life_and_proof
from pollux_py.assessment.shrink_fits import as_assembled, fit_result
from pollux_py.case.model import Case, Tool, assembly_of
from pollux_py.geometry.checks import describe_point
from pollux_py.materials.validity import property_warnings
from pollux_py.records.increments import Assessment
from pollux_py.records.result import ToolResult
from pollux_py.reliability.weakest_link import failure_probability
from pollux_py.simulation.loop import finished
from pollux_py.simulation.run_log import RunLog
from pollux_py.simulation.run_state import Moment
from pollux_py.simulation.setup import Setup
from pollux_py.simulation.step_size import limit_risk

_NOTABLY_OPEN = 0.1  # of a fit's area


def tool_results(setup: Setup, log: RunLog, last: Moment) -> dict[str, ToolResult]:
    case = setup.case
    assembled = as_assembled(case, setup.assemblies, setup.dies)
    return {
        tool.name: _with_life(
            _tool_result(case, tool, log, last, assembled), setup, tool, log, last
        )
        for tool in case.tools
        if tool.name in log.worst
    }


def tool_warnings(tools: Mapping[str, ToolResult]) -> Iterator[str]:
    for name, tool in tools.items():
        if tool.yield_margin is not None and tool.yield_point_mm and tool.yield_margin < 1:
            where = describe_point([round(x, 2) for x in tool.yield_point_mm])
            yield (
                f"'{name}' yields at {where}: its margin is {tool.yield_margin:.3g}. Tools are "
                "taken as elastic, so its stress, and any prestress that it gives, are overstated."
            )
        if tool.fit and tool.fit.min_pressure_MPa == 0:
            yield (
                f"The ring '{name}' comes loose, and then gives no prestress. Check its "
                "interference against its temperature and expansion."
            )
        elif tool.fit and tool.fit.max_open_share > _NOTABLY_OPEN:
            yield f"The fit of '{name}' opens over {tool.fit.max_open_share:.0%} of its area."


def overheating_warnings(case: Case, tools: Mapping[str, ToolResult]) -> Iterator[str]:
    """Of dies that leave their material's range. Reading the case told of those that start so."""
    for tool in case.tools:
        found, material = tools.get(tool.name), tool.material
        hottest = found and found.max_temperature_K
        if hottest and material and not property_warnings(material, "", [tool.temperature]):
            yield from property_warnings(material, f"a part of die '{tool.name}'", [hottest])


def _tool_result(
    case: Case, tool: Tool, log: RunLog, last: Moment, assembled: dict[str, Assessment]
) -> ToolResult:
    name = tool.name
    worst = log.worst[name].assessments[name]
    cycle = None
    if name in last.worst_risks and worst.failure_probability is not None:
        risk = float(last.worst_risks[name].sum())
        if tool.fracture is not None:
            risk += turning_risk(last.snapshots.get(name, ()), tool.fracture, risk)
        cycle = failure_probability(risk)
        cycle = max(cycle, worst.failure_probability)  # equal but for rounding if nothing moved
    temperatures = [value for row in log.rows for value in row.temperatures.get(name, ())]
    factor = interval = None
    points = log.worst[name].fields[name].points
    if tool.fracture is not None and worst.risk is not None:
        interval = probability_interval(points, tool.fracture)
        # A prestress does not scale with the load, so a factor on the stress would mislead.
        if math.isfinite(limit_risk(case)) and len(assembly_of(case.tools, name)) == 1:
            factor = stress_factor(points, tool.fracture, limit_risk(case))
    states = [r.assessments[name] for r in (*log.frames[:1], *log.rows) if name in r.assessments]
    if name in assembled:
        states.insert(0, assembled[name])
    weakest = min(states, key=lambda state: state.yield_margin or np.inf)
    return ToolResult(
        worst.failure_probability,
        cycle,
        max(row.assessments[name].peak_stress for row in log.rows),
        worst.critical_point,
        worst.effective_volume,
        log.worst[name].number,
        min(temperatures, default=None),
        max(temperatures, default=None),
        worst.risk_shares,
        factor,
        effective_area_mm2=worst.effective_area,
        flaw_shares=flaw_shares(worst),
        criteria=None if tool.fracture is None else compare_criteria(points, tool.fracture),
        failure_probability_interval=interval,
        yield_margin=weakest.yield_margin,
        yield_point_mm=weakest.yield_point,
        fit=fit_result(states),
    )


def _with_life(
    found: ToolResult, setup: Setup, tool: Tool, log: RunLog, last: Moment
) -> ToolResult:
    """A part of the operation says nothing about repeating all of it."""
    if tool.service is None or not finished(setup, last):
        return found
    die, worst = setup.dies[tool.name], log.worst[tool.name].fields[tool.name]
    life, proof = life_and_proof(
        tool, die, last.histories[tool.name], worst, limit_risk(setup.case)
    )
    return replace(found, life=life, proof=proof)
