"""The viewer in a browser. What it reads out is held against `Result.field`."""

import json
import re

import numpy as np
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

import pollux_py
from pollux_py.readers.examples import example_files
from pollux_py.readers.load import case_from_files

NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"
READING = re.compile(rf"[^:]+: {NUMBER}.*, in (\w+) at r = {NUMBER}, z = {NUMBER} mm")
COARSE = {"geometry.mesh.refine": 0.5, "geometry.mesh.refine_steps": 0.4}


@pytest.fixture(scope="module")
def forged(tmp_path_factory):
    result = pollux_py.run(case_from_files("hot", example_files("hot-billet"), COARSE))
    folder = tmp_path_factory.mktemp("hot")
    pollux_py.save(result, folder)
    return result, folder / "report.html"


class Page:
    def __init__(self, browser):
        self.browser, self.canvas = browser, browser.find_element("id", "view")
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", self.canvas)

    def choose(self, field):
        Select(self.browser.find_element("id", "field")).select_by_value(field)

    def click(self, name):
        self.browser.find_element("id", name).click()

    def pointer_at(self, right, down):
        """In pixels from the middle of the picture."""
        actions = ActionChains(self.browser, duration=0)
        return actions.move_to_element_with_offset(self.canvas, right, down)

    def read(self, right, down):
        """The body, r, z and the value under the pointer, or None."""
        self.pointer_at(right, down).perform()
        if found := READING.match(self.text("readout")):
            value, body, r, z = found.groups()
            return body, float(r), float(z), float(value)
        return None

    def text(self, name):
        return self.browser.find_element("id", name).text.replace("−", "-")

    @property
    def increment(self):
        label = self.browser.find_element("xpath", "//span[starts-with(., 'increment ')]")
        return int(label.text.split()[1])

    @property
    def picture(self):
        return self.browser.execute_script("return view.toDataURL()")


@pytest.fixture
def page(browser, open_report, forged):
    open_report(forged[1])
    return Page(browser)


def assert_read_rightly(field, reading, pixel):
    """The place is shown to a tenth of a pixel, and the value to three digits."""
    _, r, z, value = reading
    near = field.at(
        r + pixel / 10 * np.array([0, -1, 1, 0, 0]), z + pixel / 10 * np.r_[0, 0, 0, -1, 1]
    )
    near = np.hypot(*near.T) if near.ndim == 2 else near
    near -= 273.15 * (field.name == "temperature")
    slack = 5e-3 * abs(value) + 2e-4 * np.ptp(field.values)
    assert np.nanmin(near) - slack <= value <= np.nanmax(near) + slack, field.name


def test_the_hoop_stress_under_the_pointer_is_the_fields_after_zooming(page, forged):
    page.choose("hoop_stress")
    pixel = (page.read(110, 180)[1] - page.read(100, 180)[1]) / 10
    wide = page.read(100, 180)
    wheel = ScrollOrigin.from_element(page.canvas, 100, 180)
    ActionChains(page.browser).scroll_from_origin(wheel, 0, -800).perform()
    close, beside = page.read(100, 180), page.read(140, 180)
    assert close[1:3] == pytest.approx(wide[1:3], abs=2 * pixel)  # it stays under the pointer
    assert 0 < (beside[1] - close[1]) / 40 < pixel / 5
    assert page.text("readout").startswith("Hoop stress")
    for reading in (close, beside):
        field = forged[0].field(reading[0], "hoop_stress", page.increment)
        assert reading[3] == pytest.approx(field.at(*reading[1:3]), rel=6e-3, abs=0.02)


def test_every_field_of_every_body_is_read_rightly(page, forged):
    options = Select(page.browser.find_element("id", "field")).options
    names = {option.get_attribute("value") for option in options}
    on_surface, logarithmic = {"contact_pressure", "pressure_sliding"}, {"local_risk"}
    spots = {found[0]: down for down in range(-200, 200, 20) if (found := page.read(60, down))}
    assert spots.keys() == {"upper", "workpiece", "lower"}
    pixel = (page.read(70, spots["lower"])[1] - page.read(60, spots["lower"])[1]) / 10
    read, increment = set(), page.increment
    for name in names - on_surface - logarithmic:
        page.choose(name)
        for reading in filter(None, (page.read(60, down) for down in spots.values())):
            assert_read_rightly(forged[0].field(reading[0], name, increment), reading, pixel)
            read.add(name)
    stresses = "radial axial hoop shear von_mises max_principal middle_principal min_principal"
    others = "pressure plastic_strain strain_rate velocity temperature damage displacement"
    assert read == {*(f"{word}_stress" for word in stresses.split()), *others.split()}


def test_a_clicked_point_is_plotted_through_the_run(page, forged):
    page.choose("axial_stress")
    page.pointer_at(60, 180).click().perform()
    body, r, z, _ = page.read(60, 180)
    graph = page.browser.find_element("id", "graph")
    times, values = np.transpose(json.loads(graph.get_attribute("data-points")))
    result = forged[0]
    expected = [result.field(body, "axial_stress", n).at(r, z) for n in result.increments]
    assert graph.is_displayed() and body == "lower"
    assert times == pytest.approx([frame.time for frame in result.frames])
    assert values == pytest.approx(expected, abs=3e-3 * np.ptp(expected))


def test_each_control_changes_the_picture(page):
    pictures = [page.picture]
    for name in ("mesh", "directions", "deformed", "zoom-in", "hot-spot", "zoom-out"):
        page.click(name)
        pictures.append(page.picture)
    assert len(set(pictures)) == len(pictures)
    assert "times as large" in page.text("caption")
    page.click("show-all")
    assert page.picture == pictures[3]
