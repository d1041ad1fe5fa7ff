"""Chooses the plots that a study has the data for."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from pollux_py.studies.records.designs import Study
from pollux_py.studies.reports.study_axes import probabilities, varied_parameters
from pollux_py.studies.reports.study_curves import curves_figure, worst_curve
from pollux_py.studies.reports.study_map import map_figure
from pollux_py.studies.reports.study_trends import force_figure, probability_figure


def study_drawings(study: Study) -> Iterator[tuple[str, Callable[[], Figure]]]:
    """The most telling plot comes first."""
    if probabilities(study):
        if len(varied_parameters(study)) == 2:
            yield "probability_map", partial(map_figure, study, *varied_parameters(study))
        yield "probability", partial(probability_figure, study)
    if any(len(worst_curve(design)) > 1 for design in study.designs):
        yield "probability_curves", partial(curves_figure, study)
    if any(design.max_force_N for design in study.designs):
        yield "peak_force", partial(force_figure, study)
