"""The points of a die at which the elastic stress has no bound."""

from collections.abc import Iterator, Sequence

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Case, Tool, fit_spans
from pollux_py.geometry.checks import COINCIDENT, describe_point, diagonal, sharp_concave_corners
from pollux_py.geometry.outline import Outline, Span

MAX_CORNERS_NAMED = 12  # a curve drawn as many short lines has a corner at each
_AT_VERTEX = 100 * COINCIDENT  # of the diagonal; the ends of a seam are only this exact


def singular_points(case: Case) -> list[Array]:
    """Every point that `singularity_warnings` names."""
    return [point for tool in case.tools for point in tool_singularities(case, tool)]


def tool_singularities(case: Case, tool: Tool) -> Array:
    """(n, 2) those of one tool."""
    return np.vstack(_singularities(case, tool))


def singularity_warnings(case: Case) -> Iterator[str]:
    for tool in case.tools:
        corners, support_ends, fit_ends = _singularities(case, tool)
        effect = _describe_effect(tool)
        for corner in corners[:MAX_CORNERS_NAMED]:
            yield (
                f'"{tool.name}" has a sharp concave corner at {describe_point(corner)}. {effect} '
                "Give the corner its fillet radius."
            )
        if len(rest := corners[MAX_CORNERS_NAMED:]):
            yield (
                f'"{tool.name}" has more sharp concave corners, at '
                f"{', '.join(map(describe_point, rest))}."
            )
        if len(support_ends):
            yield (
                f'The support of "{tool.name}" ends part-way along a face, at '
                f"{' and '.join(map(describe_point, support_ends))}. {effect} Hold the whole face, "
                "or draw the relief with its fillet."
            )
        if len(fit_ends):
            yield (
                f'A fit ends part-way along a face of "{tool.name}", at '
                f"{' and '.join(map(describe_point, fit_ends))}. {effect}"
            )


def _describe_effect(tool: Tool) -> str:
    """A sentence on what a singularity does to the results that are computed for this tool."""
    changes = ["the computed stress rises"]
    if tool.fracture:
        changes.append("the risk grows with it for usual m")
    if tool.material and tool.material.yield_strength:
        changes.append("the margin against yield falls")
    listed = " and ".join(changes) if len(changes) < 3 else "{}, {}, and {}".format(*changes)
    return f"There is no finite peak stress at such a point: as the mesh is refined, {listed}."


def _singularities(case: Case, tool: Tool) -> tuple[Array, Array, Array]:
    """The sharp concave corners, and where the support and the fits end in a face; (n, 2) each."""
    if tool.material is None or tool.support is None:
        nowhere = np.zeros((0, 2))
        return nowhere, nowhere, nowhere
    return (
        sharp_concave_corners(tool.outline),
        _ends_within_faces(tool.outline, tool.support.spans),
        _ends_within_faces(tool.outline, fit_spans(case.tools, tool.name)),
    )


def _ends_within_faces(outline: Outline, spans: Sequence[Span]) -> Array:
    """(n, 2) the ends of the spans that lie within a face, and not at a corner or a fillet."""
    ends = outline.point_at(np.ravel(spans))
    to_vertices = np.linalg.norm(ends[:, None] - outline.vertices, axis=-1).min(axis=1)
    return ends[to_vertices > _AT_VERTEX * diagonal(outline)]
