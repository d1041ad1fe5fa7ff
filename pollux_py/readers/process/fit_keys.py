"""Shrink fits: the `fit` of a tool in process.toml."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pollux_py.case.model import (
    Case,
    PartTransfer,
    ShrinkFit,
    Stage,
    Stroke,
    Tool,
    assembly_of,
    fit_spans,
)
from pollux_py.geometry.checks import COINCIDENT, describe_point, diagonal, nearest_points
from pollux_py.geometry.seams import find_seams
from pollux_py.materials.material import ROOM_TEMPERATURE
from pollux_py.readers.process.supports import support_beside
from pollux_py.readers.syntax.entries import Entry
from pollux_py.readers.syntax.units import HEAT_TRANSFER, LENGTH

USUAL_FRICTION = 0.15
TIGHT_CONDUCTANCE = 50.0  # kW/(m^2 K); resists heat as half a millimetre of steel does
MAX_INTERFERENCE = 0.05  # of the radius; strains are taken as small, and fits are below 0.01
_MIN_RADIAL_NORMAL = 0.1  # an interference acts only on a face whose normal has this much of r


def add_fits(tools: Sequence[Tool], tables: Entry) -> tuple[Tool, ...]:
    """The tools with their fits, and with each assembly's supports and stress-free temperature.

    tables: the [tools] of process.toml.
    """
    named = {tool.name: tool for tool in tools}
    for tool in tools:
        if (table := tables[tool.name]["fit"]).given:
            named[tool.name] = replace(tool, fit=_read_fit(table, tool, named))
    fitted = tuple(named.values())
    for names in dict.fromkeys(assembly_of(fitted, tool.name) for tool in fitted if tool.fit):
        members = [named[name] for name in names]
        insert = next((tool for tool in members if tool.fit is None), None)
        if insert is None:
            raise tables[names[0]]["fit"].error(
                "these tools are fitted on each other in a circle; give the insert no fit"
            )
        temperature = _fitting_temperature(members, tables)
        for tool in members:
            support = tool.support
            if tool.fit and not tables[tool.name]["support"]["between"].given:
                support = support_beside(tool, insert)
            member = replace(tool, support=support, stress_free_temperature=temperature)
            _check_support(member, fitted, tables[tool.name]["support"])
            named[tool.name] = member
    return tuple(named.values())


def move_rings_with_inserts(
    stages: Sequence[Stage], tools: Sequence[Tool], entries: Entry
) -> tuple[Stage, ...]:
    """The stages, changed so that the tools of each shrink-fitted assembly move together."""
    joined_stages = []
    for stage, entry in zip(stages, entries.list_items("stages"), strict=True):
        for ring in tools:
            if ring.fit:
                stage = _move_assembly_together(stage, assembly_of(tools, ring.name), tools, entry)
        joined_stages.append(stage)
    return tuple(joined_stages)


def _move_assembly_together(
    stage: Stage, names: tuple[str, ...], tools: Sequence[Tool], entry: Entry
) -> Stage:
    joined = " and ".join(f'"{name}"' for name in names) + " are joined by a fit"
    if isinstance(stage, Stroke):
        travels = {stage.travels[name] for name in names if name in stage.travels}
        if len(travels) > 1:
            raise entry["moving"].error(f"{joined}, so they move as one; name only the insert")
        carried = [(n, travel) for travel in travels for n in names if n not in stage.travels]
        return replace(stage, others=(*stage.others, *carried))
    if isinstance(stage, PartTransfer):
        if len({name in stage.tools for name in names}) > 1:
            raise entry["tools"].error(f"{joined}; list all of them, or none")
        if set(names) & set(stage.upper):
            upper = {*stage.upper, *names}
            return replace(stage, upper=tuple(tool.name for tool in tools if tool.name in upper))
    return stage


def fit_warnings(case: Case) -> Iterator[str]:
    for tool in case.tools:
        if not fit_spans(case.tools, tool.name) or tool.material is None:
            continue
        may_expand = case.heat or tool.temperature != tool.stress_free_temperature
        if may_expand and tool.material.expansion is None:
            yield (
                f'No expansion is given for "{tool.material.name}", so the fit is computed as if '
                f'"{tool.name}" kept its size at every temperature.'
            )


def _read_fit(table: Entry, ring: Tool, tools: dict[str, Tool]) -> ShrinkFit:
    table.only("on", "interference", "friction", "conductance")
    insert = tools[table["on"].choice([name for name in tools if name != ring.name], "tool")]
    for tool in (ring, insert):
        if tool.material is None:
            raise table.error(f'"{tool.name}" is rigid, and a fit is elastic; give it a material')
    if not (shared := find_seams(insert.outline, ring.outline)):
        near, far = nearest_points(ring.outline, insert.outline)
        raise table["on"].error(
            f'"{ring.name}" shares no face with "{insert.name}": they are nearest at '
            f"{describe_point(near)} and {describe_point(far)}. Draw both at the fit's nominal "
            "radius, and give the overlap as interference"
        )
    middles = np.array([seam.inner for seam in shared]).mean(axis=1)
    outward = insert.outline.normal_at(middles)[:, 0] > _MIN_RADIAL_NORMAL
    if not outward.any():
        raise table["on"].error(
            f'"{ring.name}" does not lie round "{insert.name}"; give the fit to the outer tool'
        )
    largest = MAX_INTERFERENCE * float(insert.outline.point_at(middles)[outward, 0].min())
    return ShrinkFit(
        on=insert.name,
        interference=table["interference"].number(LENGTH, at_least=-largest, at_most=largest),
        friction=table["friction"].number(default=USUAL_FRICTION, at_least=0, at_most=1),
        seams=shared,
        conductance=table["conductance"].number(
            HEAT_TRANSFER, default=TIGHT_CONDUCTANCE, at_least=0
        ),
    )


def _fitting_temperature(members: Sequence[Tool], tables: Entry) -> float:
    """The temperature, K, at which the tools have their drawn sizes and interferences."""
    given = {t.name: t.stress_free_temperature for t in members if t.stress_free_temperature}
    first = next(iter(given), "")
    for name, temperature in given.items():
        if abs(temperature - given[first]) > 1e-6:
            raise tables[name]["stress_free_temperature"].expected(
                f'the {given[first]:g} K of "{first}", since the parts of a fit are measured '
                "at one temperature"
            )
    return given.get(first, ROOM_TEMPERATURE)


def _check_support(tool: Tool, tools: Sequence[Tool], table: Entry) -> None:
    if tool.support is None:
        return
    if tool.support.radial_held:
        raise table["radial"].expected('"free", since a part of a fit must be able to shrink')
    perimeter, tolerance = tool.outline.perimeter, 100 * COINCIDENT * diagonal(tool.outline)
    for seam in fit_spans(tools, tool.name):
        for held in tool.support.spans:
            turns = perimeter * np.array([-1, 0, 1])
            shared = np.minimum(seam.end, held.end + turns)
            if (shared - np.maximum(seam.start, held.start + turns)).max() > tolerance:
                raise table.error(
                    f'the press would hold "{tool.name}" on a face of its fit. Each part of a fit '
                    "needs a face of its own on the press: draw the ring with a through bore"
                )
