"""Stress and local risk in the assessed bodies, each at its worst instant."""

from collections.abc import Mapping

import numpy as np
import shapely
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pollux_py.arrays import Array
from pollux_py.case.model import Case
from pollux_py.fem.mesh import Mesh
from pollux_py.output.plots import sections
from pollux_py.output.plots.marks import point_at
from pollux_py.output.plots.style import INK, TOOL_FILL, sheet, shorten_name
from pollux_py.output.text.number_format import point_text, probability_text, stress_text
from pollux_py.output.text.timeline import instant_suffix
from pollux_py.records.increments import Increment

_NOTABLE_RISK = 1e-3  # the close-up holds the local risks above this share of the peak
_CLOSE_UP = (0.02, 0.2)  # bounds on its half-width, as shares of the body's size


def stress_figure(case: Case, frames: Mapping[str, Increment]) -> Figure:
    """Each brittle die's largest principal stress, and the others' von Mises stress.

    frames: each die's worst increment.
    """
    windows = {n: sections.window_around([f.fields[n].mesh.nodes]) for n, f in frames.items()}
    room = (6.0, 4.8) if len(frames) == 1 else (4.2, 4.0)
    width, height = np.max([sections.panel_size(w, *room) for w in windows.values()], axis=0)
    steel = {name for name, frame in frames.items() if frame.assessments[name].risk is None}
    subtitle = "Each die as drawn, at its worst instant. The arrow is at the hot spot."
    if len(steel) < len(frames):
        subtitle += " Red is tension."
    materials = {t.name: (t.material and t.material.name, t.name in steel) for t in case.tools}
    if len({materials[name] for name in frames}) > 1:
        subtitle += " Each material has its own scale."
    size = (width, height)
    figure, panels = sheet("Die stress", subtitle, len(frames), size=size, own_colour_bars=True)
    stresses = {
        name: frame.fields[name].values[
            "von_mises_stress" if name in steel else "max_principal_stress"
        ]
        for name, frame in frames.items()
    }
    for axes, (name, frame) in zip(panels, frames.items(), strict=True):
        # Dies of one material share a scale, or a lightly loaded one would look as red as the one
        # that cracks. Across materials, a steel ring would outshine the ceramic that is at risk.
        pooled = np.concatenate([stresses[n] for n in frames if materials[n] == materials[name]])
        levels = sections.even_levels(pooled.min(), pooled.max())
        mesh, assessment = frame.fields[name].mesh, frame.assessments[name]
        sections.show_window(axes, windows[name])
        colours, label = sections.signed_colours(levels), "largest principal stress (MPa)"
        peak = assessment.peak_stress
        if name in steel:
            colours, label = sections.rising_colours("viridis", levels), "von Mises stress (MPa)"
            peak = assessment.von_mises
        bands = sections.draw_field(axes, mesh, stresses[name], levels, colours)
        sections.add_colour_bar(axes, bands, label)
        point_at(axes, assessment.critical_point, sections.boundary_points(mesh))
        when = instant_suffix(case, frame)
        axes.set_title(f"{shorten_name(name)}: peak {stress_text(peak)}{when}")
    return figure


def risk_figure(case: Case, name: str, frame: Increment) -> Figure:
    """The local risk over a body, and a close-up of its hot spot."""
    fields, assessment = frame.fields[name], frame.assessments[name]
    mesh, spot = fields.mesh, assessment.critical_point
    risk = fields.values["local_risk"]
    if "surface" in assessment.flaw_risks:  # the body's hot spot may then be the surface's
        spot = tuple(mesh.nodes[np.argmax(risk)])
    levels, colours = sections.risk_bands(risk.max())
    colours[0] = to_rgba(TOOL_FILL)  # the lowest band also holds all that is negligible
    share = np.maximum(risk / risk.max(), 10.0 ** (-2 * sections.RISK_DECADES))
    decades = np.log10(risk.max()) + np.log10(share)
    subtitle = (
        f"Failure probability {probability_text(assessment.failure_probability or 0.0)}"
        f"{instant_suffix(case, frame)}; peak stress {stress_text(assessment.peak_stress)}"
    )
    title = f"Local risk in {shorten_name(name)}"
    figure, (whole, close) = sheet(title, subtitle, 2, size=(4.0, 4.0), colour_bar=True)
    detail = _close_up(mesh, share, spot)
    sections.show_window(whole, sections.window_around([mesh.nodes]))
    sections.show_window(close, detail)
    for axes in (whole, close):
        bands = sections.draw_field(axes, mesh, decades, levels, colours)
    side = float(np.ptp(detail[:, 0]))
    square = Rectangle(tuple(detail[0]), side, side, fill=False, edgecolor=INK, linewidth=0.5)
    whole.add_artist(square).set_zorder(5)
    whole.set_title("The whole section")
    sections.draw_mesh(close, mesh)
    point_at(close, spot, sections.boundary_points(mesh))
    close.set_title(f"The hot spot, at {point_text(spot)}")
    bar = sections.add_colour_bar(close, bands, "failure probability of one reference volume")
    bar.ax.set_yticks(*sections.risk_ticks(levels))
    return figure


def _close_up(mesh: Mesh, share: Array, spot: tuple[float, float]) -> Array:
    """A square window that holds the hot spot, moved into the body so that little is blank."""
    distances = np.hypot(*(mesh.nodes[share > _NOTABLE_RISK] - spot).T)
    size = np.ptp(mesh.nodes, axis=0).max()
    reach = np.clip(3 * np.median(distances), *(size * np.array(_CLOSE_UP)))
    low, high = sections.window_around([mesh.nodes], 0.15 * reach / size)
    reach = min(reach, (high - low).min() / 2)
    square = shapely.Point(spot).buffer(reach, cap_style="square")
    seen = shapely.Polygon(sections.boundary_points(mesh)).buffer(0) & square
    centre = spot if seen.is_empty else seen.centroid.coords[0]
    return np.clip(centre, low + reach, high - reach) + np.array([[-reach], [reach]])
