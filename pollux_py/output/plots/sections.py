"""Outlines, meshes and fields in the (r, z) half-plane, at true aspect."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.patches import Polygon
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.tri import Triangulation

from pollux_py.arrays import Array
from pollux_py.case.model import Case
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import QUARTERS
from pollux_py.output.plots.marks import name_shape
from pollux_py.output.plots.style import INK, MUTED, TOOL_FILL, power_of_ten
from pollux_py.records.increments import Increment

RISK_DECADES = 8  # of local risk that are shown below its peak
_BANDS = 24
_MARGIN = 0.04  # round a drawing, as a share of its size


def boundary_points(mesh: Mesh) -> Array:
    """(k, 2) the boundary nodes in order."""
    return mesh.nodes[mesh.boundary_nodes]


def placed_mesh(frame: Increment, name: str) -> Mesh:
    """A body's mesh where it stands in the press, and not where it is drawn."""
    mesh = frame.fields[name].mesh
    return replace(mesh, nodes=mesh.nodes + np.array([0.0, frame.offsets.get(name, 0.0)]))


def triangulation(mesh: Mesh) -> Triangulation:
    r, z = mesh.nodes.T
    return Triangulation(r, z, mesh.elements[:, QUARTERS].reshape(-1, 3))


def window_around(shapes: Iterable[Array], margin: float = _MARGIN) -> Array:
    """[[r_min, z_min], [r_max, z_max]] of a view that holds all the (k, 2) shapes."""
    points = np.vstack(list(shapes))
    room = margin * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - room, points.max(axis=0) + room
    low[0] = max(low[0], -_MARGIN * high[0])
    return np.array([low, high])


def panel_size(window: Array, width: float = 5.2, height: float = 4.4) -> tuple[float, float]:
    """A panel's size in inches: at most `width` by `height`, and never a thin strip."""
    extent = window[1] - window[0]
    fitted = extent * min(width / extent[0], height / extent[1])
    return max(fitted[0], 0.6 * width), max(fitted[1], 0.55 * height)


def show_window(axes: Axes, window: Array) -> None:
    """Look at `window`, widened to fill the panel at true aspect."""
    panel = axes.bbox.size
    extent = panel * ((window[1] - window[0]) / panel).max()
    low = window.mean(axis=0) - extent / 2
    low[0] = max(low[0], min(window[0, 0], 0.0))  # spare room goes outward, not across the axis
    axes.set(xlim=(low[0], low[0] + extent[0]), ylim=(low[1], low[1] + extent[1]))
    axes.set(xlabel="r (mm)", ylabel="z (mm)")
    step = round_ticks().tick_values(0, extent.max())[1]
    # Ticks are most of a plot's cost, and a locator would also make some that are out of view.
    for axis, start, length in zip((axes.xaxis, axes.yaxis), low, extent, strict=True):
        ticks = step * np.arange(np.ceil(start / step), np.floor((start + length) / step) + 1)
        axis.set_major_locator(FixedLocator(list(ticks + 0.0)))
    axes.xaxis.set_label_coords(0.5, -0.3 * axes.figure.dpi / panel[1])
    axes.axvline(0, color=MUTED, linewidth=0.7, linestyle=(0, (12, 3, 2, 3)), zorder=0.5)


def draw_shape(axes: Axes, points: Array, fill: str = "none") -> None:
    order = 3 if fill == "none" else 0.8  # a bare outline goes over the fields, a fill under them
    axes.add_artist(Polygon(points, facecolor=fill, edgecolor=INK, linewidth=0.8, zorder=order))


def draw_tools(axes: Axes, case: Case, frame: Increment, *, named: bool = True) -> None:
    for tool in (tool for tool in case.tools if tool.name not in frame.out_of_press):
        points = tool.outline.shifted(frame.offsets.get(tool.name, 0.0)).polygon()
        draw_shape(axes, points, TOOL_FILL)
        if named:
            name_shape(axes, points, tool.name)


def draw_mesh(axes: Axes, mesh: Mesh, colour: str = INK, alpha: float = 0.3) -> None:
    # One line broken by NaNs draws many times faster than a collection of short ones.
    path = np.pad(mesh.nodes[mesh.edges], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    axes.plot(*path.reshape(-1, 2).T, color=colour, alpha=alpha, linewidth=0.3, zorder=2)


def even_levels(low: float, high: float) -> Array:
    """Round contour levels that span the values, even if those are all the same."""
    if high - low <= 1e-3 * max(abs(low), abs(high)):
        spread = 0.05 * abs(high) or 1.0
        low, high = low - 0.93 * spread * (low != 0), high + spread  # off-centre: inside one band
    return np.asarray(MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


def draw_field(
    axes: Axes, mesh: Mesh, values: Array, levels: Array, colours: Array
) -> ScalarMappable:
    """Filled contours of nodal values, with one RGBA row of `colours` for each band."""
    inset = 1e-9 * (levels[-1] - levels[0])
    values = np.clip(np.nan_to_num(values), levels[0] + inset, levels[-1] - inset)
    bands = axes.tricontourf(triangulation(mesh), values, levels=levels, colors=colours)
    draw_shape(axes, boundary_points(mesh))
    return bands


def rising_colours(name: str, levels: Array, end: float = 1.0) -> Array:
    """The bands' colours, from the start of a colour map to `end` of the way along it."""
    return colormaps[name](np.linspace(0, end, len(levels) - 1))


def signed_colours(levels: Array) -> Array:
    """Red above zero and blue below."""
    middles = (levels[1:] + levels[:-1]) / (2 * np.abs(levels).max())
    return colormaps["RdBu_r"](signed_shares(middles))


def signed_shares(values: Array) -> Array:
    """Map -1..1 to 0..1 of a colour map. The power keeps low values visible beside a peak."""
    return 0.5 + 0.5 * np.sign(values) * np.abs(values) ** 0.7


def risk_bands(peak: float) -> tuple[Array, Array]:
    """The levels, as exponents, and the colours for a local risk of up to `peak`."""
    levels = np.ceil(2 * np.log10(peak)) / 2 + np.linspace(-RISK_DECADES, 0, 2 * RISK_DECADES + 1)
    return levels, rising_colours("magma_r", levels, end=0.8)  # black would hide the mesh


def risk_ticks(levels: Array) -> tuple[list[float], list[str]]:
    ticks = list(levels[levels % 1 == 0])
    return ticks, [power_of_ten(tick) for tick in ticks]


def add_colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> Colorbar:
    inch = axes.figure.dpi / axes.bbox.width
    bar_axes = axes.inset_axes((1 + 0.12 * inch, 0, 0.14 * inch, 1))
    bar = axes.figure.colorbar(colours, cax=bar_axes, label=label, ticks=round_ticks())
    bar.minorticks_off()
    bar_axes.spines["outline"].set_visible(False)
    return bar


def round_ticks(most: int = 8) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10])
