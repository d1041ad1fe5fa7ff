"""The workpiece among its tools: its strain, and the pressure on its surface."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pollux_py.arrays import Array, Indices
from pollux_py.case.model import WORKPIECE, Case
from pollux_py.fem.mesh import Mesh
from pollux_py.output.plots import sections
from pollux_py.output.plots.marks import point_at
from pollux_py.output.plots.style import ALARM, INK, SERIES, WORKPIECE_FILL, sheet, shorten_name
from pollux_py.output.text.number_format import force_text, stress_text
from pollux_py.output.text.timeline import instant_label
from pollux_py.records.increments import Increment

_SURROUNDINGS = 0.2  # how much of the tools is shown, as a share of the workpiece's size


def strain_figure(case: Case, frame: Increment, fold: tuple[float, float] | None) -> Figure:
    """Plastic strain or, in a workpiece that has none, von Mises stress."""
    fields = frame.fields[WORKPIECE]
    values, label = np.maximum(fields.values["plastic_strain"], 0), "equivalent plastic strain"
    if not values.any():
        values, label = fields.values["von_mises_stress"], "von Mises stress (MPa)"
    window = sections.window_around([fields.mesh.nodes], _SURROUNDINGS)
    subtitle = f"{_instant_caption(case, frame)}, {len(fields.mesh.elements)} elements"
    size = sections.panel_size(window, 7.6, 5.4)
    figure, (axes,) = sheet("Forged shape", subtitle, size=size, colour_bar=True)
    sections.show_window(axes, window)
    sections.draw_tools(axes, case, frame)
    levels = sections.even_levels(values.min(), values.max())
    colours = sections.rising_colours("viridis", levels)
    bands = sections.draw_field(axes, fields.mesh, values, levels, colours)
    sections.draw_mesh(axes, fields.mesh, "white")
    sections.add_colour_bar(axes, bands, label)
    if fold is not None:
        point_at(axes, fold, sections.boundary_points(fields.mesh), "fold", ALARM)
    return figure


def pressure_figure(case: Case, frame: Increment) -> Figure:
    """The contact pressure on the section, and unrolled along the surface."""
    fields = frame.fields[WORKPIECE]
    nodes = _surface_nodes(fields.mesh)
    points, pressure = fields.mesh.nodes[nodes], fields.values["contact_pressure"][nodes]
    distance = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    subtitle = f"{_instant_caption(case, frame)}, peak {stress_text(pressure.max())}"
    figure, (section, graph) = sheet("Contact pressure", subtitle, 2)

    sections.show_window(section, sections.window_around([points], _SURROUNDINGS))
    sections.draw_tools(section, case, frame)
    sections.draw_shape(section, sections.boundary_points(fields.mesh), WORKPIECE_FILL)
    section.set_title("Where the workpiece touches, and distances along it (mm)")
    graph.plot(distance, pressure, color=INK, linewidth=1.2)
    graph.set(xlabel="distance along the workpiece's surface (mm)", ylabel="pressure (MPa)")
    graph.set(xlim=(0, distance[-1]), ylim=(0, 1.2 * pressure.max()))
    graph.grid(True)

    gaps = [
        tool.outline.shifted(frame.offsets.get(tool.name, 0.0)).project(points, skip_axis=True)
        for tool in case.tools
    ]
    nearest = np.argmin([gap.distance for gap in gaps], axis=0)
    areas, names = [], []
    for (index, tool), colour in zip(enumerate(case.tools), cycle(SERIES)):
        touching = (nearest == index) & (pressure > 0)
        if touching.any():
            section.plot(*np.where(touching[:, None], points, np.nan).T, color=colour, linewidth=3)
            areas.append(
                graph.fill_between(distance, pressure, where=touching, color=colour, alpha=0.4)
            )
            names.append(shorten_name(tool.name))
    graph.legend(areas, names, loc="upper center", ncols=3)
    _mark_distances(section, points, distance, np.asarray(graph.get_xticks()))
    return figure


def _instant_caption(case: Case, frame: Increment) -> str:
    return f"At {instant_label(case, frame) or 'the start'}, force {force_text(frame.force)}"


def _surface_nodes(mesh: Mesh) -> Indices:
    """The boundary nodes in order, from where the surface leaves the axis to where it returns."""
    radii = mesh.nodes[mesh.boundary, 0]
    on_axis = radii.max(axis=1) <= 1e-9 * radii.max()
    first = int(np.argmax(~on_axis & np.roll(on_axis, 1)))
    edges = np.roll(mesh.boundary, -first, axis=0)[~np.roll(on_axis, -first)]
    return np.append(edges[:, :2], edges[-1, 2])


def _mark_distances(axes: Axes, points: Array, distance: Array, marks: Array) -> None:
    """Mark on the section the distances at which the graph has its ticks."""
    for mark in marks[(marks >= 0) & (marks < 0.97 * distance[-1])]:
        r, z = (float(np.interp(mark, distance, coordinate)) for coordinate in points.T)
        axes.plot(r, z, "o", markersize=3.5, color=INK, zorder=5)
        near = mark + 0.02 * distance[-1] * np.array([-1, 1])  # so a corner gets its bisector
        step = [np.diff(np.interp(near, distance, coordinate))[0] for coordinate in points.T]
        along_r, along_z = step / np.hypot(*step)
        inward = -10 * along_z + 8 * (mark == 0), 9 * along_r
        text = axes.annotate(f"{mark:g}", (r, z), inward, textcoords="offset points", size=8)
        text.set(ha="center", va="center", zorder=8)
