"""A die's mesh, graded for the loads and the heat that its case will bring."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pollux_py.arrays import Array
from pollux_py.case.model import Case, Tool
from pollux_py.case.operations import case_for_tool, pressures_on
from pollux_py.case.schedule import skin_depth, total_stroke
from pollux_py.errors import InputError, MeshTooLargeError
from pollux_py.fem.meshing import mesh_outline
from pollux_py.limits import MAX_ELEMENTS
from pollux_py.tooling.dies.boundary_layers import add_boundary_layers
from pollux_py.tooling.dies.grading import ContactZone, die_sizes, skin_breaks
from pollux_py.tooling.dies.loads import DieSurface

_ALONG_WORKPIECE = 30  # die elements under a length of the square root of the workpiece's section
_BULGE = 1.15  # how much farther than in uniform upsetting the workpiece is taken to spread
_MIN_HEIGHT = 0.1  # of the workpiece's first height, for that estimate
# With heat, edges that the workpiece may touch are as short as the heated skin is deep.
_FINEST_CONTACT = 0.6  # of the edge length without heat; bounds the cost of that


def die_surface(case: Case, tool: Tool, sources: Array | None = None) -> DieSurface:
    """sources: (k, 3) further points, each with the element size that it needs, mm."""
    contact = _contact_zone(case_for_tool(case, tool.name))
    ends, skin = _load_ends(case, tool), skin_depth(case, tool)
    with refusing_large_meshes(f"tools.{tool.name}", case.mesh.refine):
        return graded_surface(tool, case.mesh.refine, ends, contact, skin, sources)


@contextmanager
def refusing_large_meshes(key: str, refine: float) -> Iterator[None]:
    """A body that is too large to mesh as it is drawn is bad input, and not a failed run.

    key: the body's, in geometry.toml.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"geometry.toml: {key}: {error}") from None
    except MeshTooLargeError:
        raise InputError(
            f"geometry.toml: {key}: with mesh.refine = {refine:g}, its mesh would have more than "
            f"the limit of {MAX_ELEMENTS:,} elements; lower mesh.refine, or leave fine detail out "
            "of the outline"
        ) from None


def graded_surface(
    tool: Tool,
    refine: float,
    breaks: Sequence[float] = (),
    contact: ContactZone | None = None,
    skin: float | None = None,
    sources: Array | None = None,
) -> DieSurface:
    """The mesh of one die.

    breaks: arc lengths that need a node, beside the ends of the support.
    contact: where to expect a moving load.
    skin: with heat, the least depth to which it goes in a stage, mm.
    sources: (k, 3) further points, each with the element size that it needs, mm.
    """
    supports = () if tool.support is None else tool.support.spans
    arc_lengths = np.array([*breaks, *(end for span in supports for end in span)], dtype=float)
    if skin is not None and contact is not None:
        size = np.clip(skin, _FINEST_CONTACT * contact.size, contact.size)
        contact = contact._replace(size=float(size))
    sizes = die_sizes(tool.outline, refine, arc_lengths, contact)
    if sources is not None:
        sizes = replace(sizes, sources=np.vstack([sizes.sources, sources]))
    if skin is not None:
        arc_lengths = np.append(
            arc_lengths, skin_breaks(tool.outline, sizes, arc_lengths, skin / refine)
        )
    surface = DieSurface(tool.outline, *mesh_outline(tool.outline, sizes, arc_lengths))
    return surface if skin is None else add_boundary_layers(surface, skin / refine)


def _load_ends(case: Case, tool: Tool) -> list[float]:
    spans = [part for given in pressures_on(tool.name, case.stages) for part in given.spans]
    spans += [span for joint in case.joints for span in joint.spans_on(tool.name)]
    if case.heat is not None:
        for given in (*tool.exchange.temperatures, *tool.exchange.fluxes):
            spans += given.spans
    return [end for span in spans for end in span]


def _contact_zone(case: Case) -> ContactZone | None:
    """The workpiece's box, widened as by upsetting and lengthened by the tools' travel."""
    travel = total_stroke(case)
    if case.workpiece is None or travel == 0:
        return None
    outline = case.workpiece.outline
    (inner, bottom), (outer, top) = outline.bounds
    spread = _BULGE / np.sqrt(max(1 - travel / (top - bottom), _MIN_HEIGHT))
    bounds = np.array([[inner / spread**2, bottom - travel], [outer * spread, top + travel]])
    return ContactZone(bounds, case.billet_size / _ALONG_WORKPIECE)
