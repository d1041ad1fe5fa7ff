"""The report of one run."""

import re
import struct
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from markupsafe import Markup, escape

from pollux_py.output.plots.gallery import Plot, face_plot_names, risk_plot_names
from pollux_py.output.report.page import excerpts, inline_png, render_page
from pollux_py.output.report.viewer_frames import viewer_data
from pollux_py.output.text.advice import margin_text
from pollux_py.output.text.body_lines import body_lines
from pollux_py.output.text.criteria_text import criterion_text
from pollux_py.output.text.defect_text import defect_lines
from pollux_py.output.text.hot_spots import failure_probabilities, negligible_dies
from pollux_py.output.text.life_text import life_lines
from pollux_py.output.text.number_format import point_text, probability_text
from pollux_py.output.text.part_text import part_lines
from pollux_py.output.text.press_text import ejection_lines, ending_lines, force_lines
from pollux_py.output.text.production_text import production_lines, warm_up_lines
from pollux_py.output.text.size_text import joint_lines, size_lines
from pollux_py.output.text.verdict import verdict
from pollux_py.records.numerical_range import die_ranges
from pollux_py.records.result import Result

_PICTURE_BUDGET = 2_500_000  # bytes of PNG
_FULL_WIDTH = 1400  # pixels; a narrower plot is shown narrower, so that lettering keeps its size


def run_report(
    result: Result, plots: Iterable[Plot], viewer: dict[str, Any] | None = None
) -> bytes:
    """viewer: what `viewer_data` gives, if that is at hand."""
    found, negligible = verdict(result), negligible_dies(result)
    own_plots = _plots_by_body(result)
    pictures, left_out = _within_budget(plots, own_plots, negligible)
    hot_spots = [
        {
            "name": name,
            "body": result.tools.get(name, result.workpiece),
            "is_brittle": name in failure_probabilities(result),
            "pictures": [pictures.pop(plot) for plot in names if plot in pictures],
            "zones": _risk_zones(result, name),
            "margin": None if (margin := margin_text(result, name)) in found.advice else margin,
            "criteria": _criteria(result, name),
        }
        for name, names in own_plots.items()
        if name not in negligible
    ]
    return render_page(
        "run.html",
        result=result,
        verdict=found,
        figure_lines=[
            *body_lines(result, found.lead),
            *joint_lines(result),
            *size_lines(result),
            *ending_lines(result),
            *force_lines(result),
            *ejection_lines(result),
            *part_lines(result),
        ],
        has_ranges=bool(die_ranges(result)),
        viewer=viewer or viewer_data(result),
        assembly=pictures.pop("assembly", None),
        hot_spots=hot_spots,
        warm_up=pictures.pop("warm_up", None),
        production_lines=[*production_lines(result), *warm_up_lines(result)],
        life=pictures.pop("life", None),
        life_lines=[line for name in result.tools for line in life_lines(result, name, found.lead)],
        defects=pictures.pop("defects", None),
        defect_lines=defect_lines(result),
        curves=[picture for name, picture in pictures.items() if name.endswith("history")],
        fields=[picture for name, picture in pictures.items() if not name.endswith("history")],
        left_out=left_out,
        inputs=excerpts(result.case.files),
        probability_text=probability_text,
        unbroken=_protect_numbers,
    )


def _plots_by_body(result: Result) -> dict[str, list[str]]:
    """The names of the plots that each body may have to itself, the likeliest to fail first."""
    kinds = risk_plot_names(result), risk_plot_names(result, "surface"), face_plot_names(result)
    bodies = dict.fromkeys([*failure_probabilities(result), *result.tools])
    return {name: [plots[name] for plots in kinds if name in plots] for name in bodies}


def _within_budget(
    plots: Iterable[Plot], own_plots: Mapping[str, list[str]], negligible: Collection[str]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The pictures for the page, and the files that find no room in it.

    The worst body's plots get room first, then those of the whole run, then the other bodies'.
    """
    ranks = {plot: rank for rank, names in enumerate(own_plots.values()) for plot in names}
    unwanted = {plot for name in negligible for plot in own_plots[name]}
    pictures, left_out, room = {}, [], _PICTURE_BUDGET
    for name, png in sorted(plots, key=lambda plot: ranks.get(plot.name, 0.5)):
        if name in unwanted:
            continue
        if len(png) > room:
            left_out.append(f"{name}.png")
            continue
        room -= len(png)
        pictures[name] = _picture(name, png)
    return pictures, left_out


def _risk_zones(result: Result, name: str) -> list[tuple[str, float]]:
    """The share of a die's risk at each corner and elsewhere; empty if it has no corner."""
    parts = result.tools[name].risk_shares if name in result.tools else ()
    if not any(part.point_mm for part in parts):
        return []
    return [
        (
            f"{part.place} at {point_text(part.point_mm)}" if part.point_mm else part.place,
            part.share,
        )
        for part in parts
    ]


def _criteria(result: Result, name: str) -> list[tuple[str, float, bool]]:
    """Each criterion in words, with its probability, and whether it is the case's own."""
    body = {tool.name: tool for tool in result.case.tools}.get(name, result.case.workpiece)
    figures = result.tools.get(name, result.workpiece)
    if not (body and body.fracture and figures and figures.criteria):
        return []
    return [
        (f"By {criterion_text(key)}", probability, key == body.fracture.criterion_name)
        for key, probability in figures.criteria.items()
    ]


def _picture(name: str, png: bytes) -> dict[str, str]:
    (pixels,) = struct.unpack(">I", png[16:20])  # the width, in the PNG's header
    width = f"{min(pixels / _FULL_WIDTH, 1):.0%}"
    return {"src": inline_png(png), "alt": name.replace("_", " "), "width": width}


def _protect_numbers(text: str) -> Markup:
    """Escaped text, in which no line ends inside a figure such as 1e-4 or z = -5."""
    number = r"\d[\d.]*e-\d+|\b[rz] = -?[\d.]+"
    return Markup(re.sub(number, r'<span class="number">\g<0></span>', str(escape(text))))
