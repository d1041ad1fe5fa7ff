"""Each die's figures over a whole run, and the warnings that they call for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from pollux_py.assessment.confidence import probability_interval
from pollux_py.assessment.cycle_risk import total_cycle_risk
from pollux_py.assessment.margins import compare_criteria, flaw_shares, stress_factor
from pollux_py.assessment.service_life import life_and_proof
from pollux_py.assessment.shrink_fits import fit_result
from pollux_py.case.model import Case, Tool, assembly_of
from pollux_py.geometry.checks import describe_point
from pollux_py.materials.validity import property_warnings
from pollux_py.records.increments import Assessment
from pollux_py.records.result import ToolResult
from pollux_py.reliability.weakest_link import failure_probability
from pollux_py.simulation.collect.run_log import RunLog
from pollux_py.simulation.model import ForgingModel
from pollux_py.simulation.state import RunState

_NOTABLY_OPEN = 0.1  # of a fit's area


def tool_results(
    model: ForgingModel, run: RunState, log: RunLog, *, quick: bool
) -> dict[str, ToolResult]:
    """quick: leave out the figures that need further integrals of the risk."""
    assembled, results = model.dies.as_assembled(), {}
    for tool in model.case.tools:
        if tool.name in log.worst:
            found = _logged_figures(tool.name, log, assembled.get(tool.name))
            results[tool.name] = found if quick else _add_risk_figures(found, tool, model, run, log)
    return results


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
    """Warn of dies that heat up beyond their material's range. The readers check the start."""
    for tool in case.tools:
        found, material = tools.get(tool.name), tool.material
        hottest = found and found.max_temperature_K
        if hottest and material and not property_warnings(material, "", [tool.temperature]):
            yield from property_warnings(material, f"a part of die '{tool.name}'", [hottest])


def _logged_figures(name: str, log: RunLog, assembled: Assessment | None) -> ToolResult:
    """assembled: the die as it was fitted, if it is part of a shrink fit."""
    worst = log.worst[name].assessments[name]
    temperatures = [value for row in log.rows for value in row.temperatures.get(name, ())]
    states = [row.assessments[name] for row in (log.frames[0], *log.rows)]
    if assembled is not None:
        states.insert(0, assembled)
    weakest = min(states, key=lambda state: state.yield_margin or math.inf)
    return ToolResult(
        failure_probability=worst.failure_probability,
        cycle_probability=None,
        peak_stress_MPa=max(row.assessments[name].peak_stress for row in log.rows),
        critical_point_mm=worst.critical_point,
        effective_volume_mm3=worst.effective_volume,
        effective_area_mm2=worst.effective_area,
        worst_increment=log.worst[name].number,
        min_temperature_K=min(temperatures, default=None),
        max_temperature_K=max(temperatures, default=None),
        risk_shares=worst.risk_shares,
        flaw_shares=flaw_shares(worst),
        yield_margin=weakest.yield_margin,
        yield_point_mm=weakest.yield_point,
        fit=fit_result(states),
    )


def _add_risk_figures(
    found: ToolResult, tool: Tool, model: ForgingModel, run: RunState, log: RunLog
) -> ToolResult:
    """Add the cycle's probability, the other criteria, the interval, the margin and the life."""
    case, name, fracture = model.case, tool.name, tool.fracture
    if fracture is None or found.failure_probability is None:
        return found
    worst = log.worst[name].fields[name]
    cycle = failure_probability(total_cycle_risk(run.totals.cycle_risks[name], fracture))
    factor = life = proof = None
    # A prestress does not scale with the load, so a factor on the stress would mislead.
    if math.isfinite(case.limit_risk) and len(assembly_of(case.tools, name)) == 1:
        factor = stress_factor(worst.points, fracture, case.limit_risk)
    if tool.service is not None and run.forging.clock.finished(case):  # a life needs a whole cycle
        die, histories = model.dies.assessors[name], run.totals.stress_histories[name]
        life, proof = life_and_proof(tool, die, histories, worst, case.limit_risk)
    return replace(
        found,
        cycle_probability=max(cycle, found.failure_probability),  # it is less only by rounding
        criteria=compare_criteria(worst.points, fracture),
        failure_probability_interval=probability_interval(worst.points, fracture),
        stress_factor=factor,
        life=life,
        proof=proof,
    )
