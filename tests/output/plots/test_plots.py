from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from pollux_py import InputError, plot, run
from pollux_py.output.plots.marks import dash_covering
from pollux_py.output.plots.probability_axis import exponent_range
from pollux_py.output.report.run_report import run_report
from pollux_py.output.report.viewer_frames import viewer_data
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files
from pollux_py.records.increments import BodyFields
from pollux_py.studies.records.convergence import Convergence, Estimate, Refinement
from pollux_py.studies.records.designs import Design, Study
from pollux_py.studies.reports.study_gallery import study_drawings


@pytest.fixture(scope="module")
def shrink_ring():
    return run(case_from_files("fit", example_files("shrink-ring")))


def sweep_of(*probabilities):
    designs = (Design({"a": a}, "completed", p, 1e5) for a, p in enumerate(probabilities))
    return Study("disc", "sweep", ("a",), 1e-4, tuple(designs), "The headline.", {})


def heated(result, *times):
    """With a temperature in each body, and the die at its worst in the last frame but one."""

    def warm(frame, number, time):
        fields = {
            name: BodyFields(body.mesh, {**body.values, "temperature": np.linspace(300, 400, 9)})
            for name, body in frame.fields.items()
        }
        return replace(frame, number=number, time=time, fields=fields)

    frames = [warm(result.frames[2 - n], n, time) for n, time in enumerate(times)]
    return replace(result, frames=tuple(frames))


@pytest.mark.parametrize(
    ("probabilities", "limit", "expected"),
    [
        ([3e-7, 2e-2], 1e-4, (-7, -1)),
        ([0.5, 1.0], 1e-4, (-5, 0)),
        ([2e-40, 2e-2], 2e-4, (-9, -1)),
        ([0.0, 2e-9], None, (-9, -8)),
        ([0.0], 2e-4, (-4, -3)),
        ([], None, (-1, 0)),
    ],
)
def test_the_decades_hold_the_limit_and_what_is_of_concern(probabilities, limit, expected):
    assert exponent_range(probabilities, limit) == expected


@pytest.mark.parametrize("lowest", [1.001e-6, 1e-40, 0.0])
def test_no_design_sits_on_the_axis(lowest):
    [axes] = plot(sweep_of(1e-2, lowest), "probability").axes
    to_axes = axes.transData + axes.transAxes.inverted()
    assert to_axes.transform(axes.lines[0].get_xydata())[:, 1].min() > 0.03


def test_each_plot_of_a_study_has_its_own_title():
    titles = [draw().texts[0].get_text() for _, draw in study_drawings(sweep_of(1e-2, 1e-6))]
    assert titles == ["Failure probability", "Peak press force"]


def test_an_insert_is_not_drawn_on_the_scale_of_its_steel_ring(shrink_ring):
    panels = plot(shrink_ring, "die_stress").axes
    peaks = shrink_ring.tools["insert"].peak_stress_MPa, shrink_ring.tools["ring"].max_von_mises_MPa
    for axes, peak, stress in zip(panels, peaks, ("largest principal", "von Mises"), strict=True):
        assert axes.child_axes[0].get_ylim()[1] == pytest.approx(peak, rel=0.1)
        assert axes.child_axes[0].get_ylabel().startswith(stress)


def test_the_close_up_of_a_corner_is_mostly_body_and_lies_within_the_overview(shrink_ring):
    whole, close = (axes.viewLim for axes in plot(shrink_ring, "local_risk_insert").axes)
    assert close.contains(*shrink_ring.tools["insert"].critical_point_mm)
    assert all(whole.contains(*corner) for corner in close.corners())
    inside = np.ptp(np.clip(close.get_points(), [15, 0], [30, 40]), axis=0).prod()
    assert inside > 0.75 * close.width * close.height


def test_a_die_without_corners_has_no_table_of_places(shrink_ring):
    assert b"away from the corners" not in run_report(shrink_ring, [])


def test_a_fold_is_marked_and_told(make_result):
    folded = make_result(status="folded", fold_mm=(12.0, 5.0))
    [axes] = plot(folded, "forged_shape").axes
    assert [text.xy for text in axes.texts if text.get_text() == "fold"] == [(12, 5)]
    mark = {"body": "workpiece", "at": [12, 5], "label": "fold"}
    assert [mark in frame["marks"] for frame in viewer_data(folded)["frames"]] == [0, 0, 1]
    assert b"The part folded" in run_report(folded, [])


@pytest.mark.parametrize(("end", "panels"), [(60.0, 2), (90.0, 4)])
def test_temperature_is_drawn_once_for_each_time(make_result, end, panels):
    assert len(plot(heated(make_result(), 60.0, end), "temperature").axes) == panels


@pytest.mark.parametrize("parked", [0, 1])
def test_a_die_that_is_in_the_press_at_only_one_instant_has_its_temperature(make_result, parked):
    result = heated(make_result(), 60.0, 90.0)
    frames = list(result.frames)
    frames[parked] = replace(frames[parked], offsets={"upper": 2e6}, out_of_press=("upper",))
    result = replace(result, frames=tuple(frames))
    dies = plot(result, "temperature").axes[1::2]
    assert [not axes.child_axes for axes in dies] == [parked == 0, parked == 1]
    assert "upper (out of the press)" in str(viewer_data(result)["frames"][parked]["labels"])


def test_a_convergence_study_is_plotted_like_any_other():
    runs = tuple(Refinement(f, f, f, None, "completed", {"die": f * 1e-5}) for f in (1, 1.5, 2))
    study = Convergence("disc", 1e-4, runs, {"die": Estimate(3e-5, 2e-5, 4e-5, "drifting")}, (), {})
    for figure in (plot(study), plot(study, "convergence")):
        assert [run.failure_probabilities["die"] for run in runs] in [
            list(line.get_ydata()) for line in figure.axes[0].lines
        ]
    with pytest.raises(InputError, match=r"nothing was computed.*did not finish"):
        plot(replace(study, runs=(Refinement(1, 1, 1, None, "failed"),), bodies={}))


def test_an_assembly_is_drawn_as_one_with_its_prestress(shrink_ring):
    assembled, loaded = plot(shrink_ring, "assembly").axes
    assert (assembled.get_title("left"), loaded.get_title("left")[:10]) == (
        "As assembled",
        "Under load",
    )
    assert [text.get_text().split()[0] for text in assembled.texts] == ["insert", "ring"]
    assert assembled.get_xlim()[0] < 15 and assembled.get_xlim()[1] > 70
    assert loaded.child_axes[0].get_ylim()[0] == pytest.approx(
        -692, rel=0.15
    )  # Lamé's, at the bore


def test_the_stress_along_a_bore_is_lames(shrink_ring):
    _, stress, pressure = plot(shrink_ring, "face_insert").axes
    curves = {line.get_label(): line.get_xydata() for line in (*stress.lines, *pressure.lines)}
    outside = shrink_ring.tools["ring"].fit.max_pressure_MPa
    hoop = (700 * (30**2 + 15**2) - 2 * outside * 30**2) / (30**2 - 15**2)
    middle = pressure.get_xlim()[1] / 2
    assert np.interp(middle, *curves["contact pressure"].T) == pytest.approx(700)
    assert np.interp(middle, *curves["hoop"].T) == pytest.approx(hoop, abs=0.04 * 700)


def test_a_die_of_negligible_risk_takes_one_line_of_the_report(make_result):
    result = make_result(finished=True)
    idle = replace(result.tools["upper"], failure_probability=1e-12, cycle_probability=1e-12)
    page = run_report(replace(result, tools={"lower": idle, **result.tools}), []).decode()
    assert page.count("lower: negligible risk") == 1 and "hot spot in lower" not in page


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_only_a_curve_that_would_hide_another_is_dashed(scale):
    axes, x = Figure().subplots(), np.linspace(0, 1, 20)
    axes.set_yscale(scale)
    curves = [(x, 1 + x), (x, 2 - x), (x[::3], 1 + x[::3]), (x, np.nan * x), ([0.5], [1.5])]
    lines = [axes.plot(*curve)[0] for curve in curves]
    dash_covering(axes, lines)
    assert [line.is_dashed() for line in lines] == [False, False, True, False, False]


def test_curves_that_meet_only_below_the_axis_stay_solid():
    axes = Figure().subplots()
    lines = [axes.plot([0, 8, 9, 10], [-1, -1, -1, top])[0] for top in (0.2, 1)]
    axes.set(xlim=(0, 10), ylim=(0, 1))
    dash_covering(axes, lines)
    assert not any(line.is_dashed() for line in lines)
