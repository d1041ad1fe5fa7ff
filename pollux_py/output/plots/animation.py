"""The operation as a GIF: the workpiece's strain and the dies' stress, beside the risk so far."""

import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from pollux_py.arrays import Array
from pollux_py.case.model import WORKPIECE, Case
from pollux_py.output.plots import sections
from pollux_py.output.plots.history import draw_main_curve
from pollux_py.output.plots.style import INK, house_style, shorten_name
from pollux_py.output.text.hot_spots import failure_probabilities, without_idle_tools
from pollux_py.output.text.number_format import force_text, probability_text
from pollux_py.output.text.timeline import instant_label
from pollux_py.records.increments import Increment
from pollux_py.records.result import Result

_FRAME_MS, _LAST_FRAME_MS = 120, 2500
_SURROUNDINGS = 0.35  # how much of the tools is shown, as a share of the workpiece's size


class _ColourScale(NamedTuple):
    field: str
    label: str
    levels: Array
    colours: Array


def animation(result: Result) -> bytes | None:
    """A looping GIF of the stored frames, or None if there are not two of them."""
    frames = [without_idle_tools(frame) for frame in result.frames if frame.fields]
    if len(frames) < 2:
        return None
    with house_style():
        pictures = list(_render_frames(result, frames))
    # With one palette and no dither, what stands still is stored once.
    palette = pictures[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    gif = io.BytesIO()
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return gif.getvalue()


def _render_frames(result: Result, frames: Sequence[Increment]) -> Iterator[Image.Image]:
    figure = Figure(figsize=(8.8, 4.2), dpi=100)
    canvas = FigureCanvasAgg(figure)
    figure.text(0.02, 0.93, shorten_name(result.case.name), size=13, weight="bold")
    section = figure.add_axes((0.075, 0.12, 0.34, 0.7))
    sections.show_window(section, _window(frames))
    scales = _scales(frames)
    for index, scale in enumerate(scales.values()):
        _draw_scale(figure.add_axes((0.43, 0.49 - 0.37 * index, 0.013, 0.33)), scale)
    graph = figure.add_axes((0.62, 0.12, 0.36, 0.7))
    positions = draw_main_curve(graph, result, frames)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)
    fixed = set(section.get_children())
    for frame, position in zip(frames, positions, strict=True):
        _draw_bodies(section, result.case, frame, scales)
        moving = [artist for artist in section.get_children() if artist not in fixed]
        moving.append(graph.axvline(position, color=INK, linewidth=1))
        moving.append(figure.text(0.02, 0.88, _caption(result, frame)))
        canvas.restore_region(backdrop)
        for artist in sorted(moving, key=lambda artist: artist.zorder):
            figure.draw_artist(artist)
            artist.remove()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _window(frames: Sequence[Increment]) -> Array:
    if shapes := [f.fields[WORKPIECE].mesh.nodes for f in frames if WORKPIECE in f.fields]:
        window = sections.window_around(shapes, _SURROUNDINGS)
        window[:, 1] += np.array([0.1, -0.1]) * np.ptp(window[:, 1])
        return window
    return sections.window_around(
        sections.placed_mesh(f, n).nodes for f in frames for n in f.fields
    )


def _scales(frames: Sequence[Increment]) -> dict[bool, _ColourScale]:
    """Colour scales for the whole run. The key is True for the workpiece, False for the dies."""
    scales = {}
    for is_workpiece, field, label in (
        (False, "max_principal_stress", "die stress (MPa)"),
        (True, "plastic_strain", "plastic strain"),
    ):
        bodies = [
            b for f in frames for n, b in f.fields.items() if (n == WORKPIECE) == is_workpiece
        ]
        if bodies:
            pooled = np.nan_to_num(np.concatenate([body.values[field] for body in bodies]))
            levels = sections.even_levels(0 if is_workpiece else pooled.min(), pooled.max())
            rising = sections.rising_colours("viridis", levels)
            colours = rising if is_workpiece else sections.signed_colours(levels)
            scales[is_workpiece] = _ColourScale(field, label, levels, colours)
    return scales


def _draw_scale(axes: Axes, scale: _ColourScale) -> None:
    norm = BoundaryNorm(scale.levels, len(scale.colours))
    bands = ScalarMappable(norm, ListedColormap(scale.colours))
    bar = axes.figure.colorbar(bands, cax=axes, label=scale.label, ticks=sections.round_ticks(5))
    bar.minorticks_off()
    axes.spines["outline"].set_visible(False)


def _draw_bodies(
    axes: Axes, case: Case, frame: Increment, scales: dict[bool, _ColourScale]
) -> None:
    sections.draw_tools(axes, case, frame, named=False)
    for name, fields in frame.fields.items():
        scale, mesh = scales[name == WORKPIECE], sections.placed_mesh(frame, name)
        sections.draw_field(axes, mesh, fields.values[scale.field], scale.levels, scale.colours)


def _caption(result: Result, frame: Increment) -> str:
    words = [instant_label(result.case, frame) or "start", f"force {force_text(frame.force)}"]
    for name in list(failure_probabilities(result))[:1]:
        found = frame.assessments.get(name)
        if found and found.failure_probability is not None:
            probability = probability_text(found.failure_probability)
            waiting = "" if name in frame.fields else " (out of the press)"
            words.append(f"{shorten_name(name)}{waiting}: failure probability {probability}")
    return " · ".join(words)
