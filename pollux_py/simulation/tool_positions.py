"""Which tools are in the press, and where they stand."""

from collections.abc import Collection
from dataclasses import replace
from itertools import combinations, compress, takewhile
from typing import NamedTuple

import numpy as np
import shapely

from pollux_py.arrays import Array, Mask
from pollux_py.case.joints import may_meet
from pollux_py.case.model import Case, Stroke
from pollux_py.case.operations import first_tools, operation_stages
from pollux_py.errors import SolverError
from pollux_py.forming.contact.free_travel import tool_polygon
from pollux_py.forming.contact.gaps import deflections_at, find_gaps
from pollux_py.forming.contact.tool_faces import SEALED_GAP, ToolFaces, ToolShape, build_faces
from pollux_py.forming.workpiece.state import WorkpieceState
from pollux_py.forming.workpiece.surface import surface_of
from pollux_py.geometry.checks import describe_point, overlap_point
from pollux_py.geometry.placement import overlap_is_negligible

# mm. Tools that are not in the press wait at multiples of this, where nothing can touch them.
_PARKING_DISTANCE = 1e6
_SHORT_SIDE = 0.1  # of the billet's size; a polygon follows a deflection with sides this short


class Tooling(NamedTuple):
    offsets: Array  # (tools,) mm along z, from where each tool is drawn
    in_press: Mask  # (tools,)
    faces: ToolFaces  # as drawn, with their deflection


def first_tooling(case: Case) -> Tooling:
    names = first_tools(case)
    return install_tools(case, 0, names, np.zeros(len(case.tools)))


def install_tools(case: Case, stage: int, names: Collection[str], offsets: Array) -> Tooling:
    """The named tools at their (tools,) offsets, for the operation that `stage` begins."""
    in_press = np.array([tool.name in names for tool in case.tools], dtype=bool)
    offsets = park_others(offsets, in_press)
    return Tooling(offsets, in_press, _faces_from(case, stage, offsets))


def tooling_for_stroke(case: Case, index: int, tooling: Tooling) -> Tooling:
    """With new faces, if the stroke moves other tools than the last one of its operation did."""
    stages = (case.stages[i] for i in operation_stages(case.stages, index) if i <= index)
    movers = [set(stage.travels) for stage in stages if isinstance(stage, Stroke)]
    if len(movers) < 2 or movers[-1] == movers[-2]:
        return tooling
    faces = _faces_from(case, index, tooling.offsets)
    return tooling._replace(faces=faces._replace(deflection=tooling.faces.deflection))


def names_in_press(case: Case, tooling: Tooling) -> tuple[str, ...]:
    return tuple(tool.name for tool in compress(case.tools, tooling.in_press))


def by_tool_name(case: Case, values: Array) -> dict[str, float]:
    return dict(zip((tool.name for tool in case.tools), values.tolist(), strict=True))


def placed_polygon(case: Case, tooling: Tooling, index: int) -> Array:
    """One tool where it stands. It deflects only along z here, so that its walls stay upright."""
    offsets, _, faces = tooling
    polygon = tool_polygon(case.tools[index].outline, offsets[index])
    if len(faces.deflection.ends):
        sides = shapely.segmentize(shapely.LinearRing(polygon), _SHORT_SIDE * case.billet_size)
        polygon = shapely.get_coordinates(sides)[:-1]
        polygon[:, 1] += deflections_at(faces, offsets, polygon)[:, index, 1]
    return polygon


def park_others(offsets: Array, kept: Mask) -> Array:
    """The (tools,) offsets, with every tool but the kept ones out of reach."""
    return np.where(kept, offsets, _PARKING_DISTANCE * (2 + np.arange(len(kept))))


def travel_rates(case: Case, stage: Stroke) -> Array:
    """(tools,) each tool's travel along z for a millimetre of the stroke."""
    return np.array([stage.travels.get(tool.name, 0) for tool in case.tools], float)


def check_tools_clear(case: Case, tooling: Tooling, *, in_stroke: bool) -> None:
    """Raise SolverError if two tools overlap, unless a stroke has pressed them on each other.

    Reading the case checks this for the first operation. In a later one, the tools' positions
    depend on the part, so only the run can tell.
    """
    placed = {
        tool.name: tool.outline.shifted(offset)
        for tool, offset, present in zip(case.tools, tooling.offsets, tooling.in_press, strict=True)
        if present
    }
    for (name, tool), (other, obstacle) in combinations(placed.items(), 2):
        point = (
            None
            if in_stroke and may_meet(case.joints, name, other)
            else overlap_point(tool, obstacle)
        )
        if point is not None and not overlap_is_negligible(tool, obstacle):
            raise SolverError(
                f'"{name}" and "{other}" run into each other near {describe_point(point)}; a '
                "stroke counts from where the upper tool touches the part, so shorten it or take "
                "a higher part"
            )


def forces_on_new_faces(part: WorkpieceState, old: Tooling, new: Tooling) -> Array:
    """(s, f, 2) the part's contact forces, once the tools have been divided into faces anew."""
    surface = surface_of(part.mesh)
    before, after = (find_gaps(tooling.faces, new.offsets, surface) for tooling in (old, new))
    forces = np.zeros((*after.gaps.shape, 2))
    for node, face in zip(*np.nonzero(part.contact_forces[..., 0] > 0), strict=True):
        likeness = after.normals[node] @ before.normals[node, face]
        likeness -= np.abs(after.gaps[node]) / surface.lengths[node]
        likeness[new.faces.tools != old.faces.tools[face]] = -np.inf
        if likeness.max() > 0:
            forces[node, likeness.argmax()] = part.contact_forces[node, face]
    return forces


def _faces_from(case: Case, first_stage: int, offsets: Array) -> ToolFaces:
    """A gap between tools is sealed if it is narrow over the last tenth of the next stroke.

    Strokes that go on in the same way count as one.
    """
    stages = (
        case.stages[i] for i in operation_stages(case.stages, first_stage) if i >= first_stage
    )
    strokes = [stage for stage in stages if isinstance(stage, Stroke)]
    start = end = offsets
    for stroke in takewhile(lambda stroke: stroke.travels == strokes[0].travels, strokes):
        start, end = end, end + stroke.stroke * travel_rates(case, stroke)
    sealed = SEALED_GAP * case.billet_size
    staying = [
        replace(joint, seams=tuple(seam for seam in joint.seams if seam.gaps[0] < sealed))
        for joint in case.joints
        if joint.meets_at is None and joint.second is not None
    ]
    tools = [
        ToolShape(
            tool.outline,
            tool.friction,
            tool.friction_zones,
            tuple(span for joint in staying for span in joint.spans_on(tool.name)),
        )
        for tool in case.tools
    ]
    positions = np.array([0.1 * start + 0.9 * end, end])
    return build_faces(tools, positions, case.billet_size, giving=case.tools_give)
