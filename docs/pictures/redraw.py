"""Redraws the manual's pictures with the present code.

Usage: python docs/pictures/redraw.py [NAME ...]

A name is a picture's, without its suffix. All of them take about seven minutes. The picture of
the report needs chromium and chromedriver.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from sketches import SKETCHES

from pollux_py.output.plots.style import render

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SCRATCH = tempfile.TemporaryDirectory()
# Which of each example's plots the gallery shows.
GALLERY = {
    "carbide-insert": "life",
    "compression": "contact_pressure",
    "cup": "face_container",
    "die-block": "local_risk_die",
    "die-life": "life",
    "fold": "defects",
    "gear-blank": "defects",
    "hot-billet": "face_lower",
    "hot-flange": "warm_up",
    "ring-test": "forged_shape",
    "rod-extrusion": "face_insert",
    "shrink-ring": "assembly",
    "turbine-disc": "history",
    "upsetting": "forged_shape",
}
# The tutorial's commands on the turbine disc, and the plot that it shows of each.
TUTORIAL = {
    "check": ("check", ["check"]),
    "hot-spot": ("local_risk_upper", ["run"]),
    "sweep": ("probability", ["sweep", "fillet=2:6:0.5"]),
    "converge": ("convergence", ["converge", "--set", "fillet=5"]),
}


@cache
def results(example: str, command: str, *options: str) -> Path:
    """The folder into which a command has written."""
    out = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    words = [command, str(ROOT / "inputs" / example), *options, "--out", str(out)]
    subprocess.run([sys.executable, "-m", "pollux_py", *words], check=True)
    return out


def plot(name: str, example: str, *words: str) -> bytes:
    return (results(example, *words) / f"{name}.png").read_bytes()


def viewer() -> bytes:
    """The hoop stress round the hot spot, with the mesh, a reading and a probe."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in (
        "headless",
        "no-sandbox",
        "disable-background-networking",
        "window-size=1100,1900",
    ):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as page:
        page.get((results("turbine-disc", "run") / "report.html").as_uri())
        WebDriverWait(page, 60).until_not(
            lambda _: page.find_elements("css selector", "[aria-busy]")
        )
        Select(page.find_element("id", "field")).select_by_value("hoop_stress")
        for control in ("mesh", "hot-spot"):
            page.find_element("id", control).click()
        canvas = page.find_element("id", "view")
        webdriver.ActionChains(page).move_to_element_with_offset(canvas, 0, -60).click().perform()
        return page.find_element("id", "viewer").screenshot_as_png


def ring_calibration() -> bytes:
    path = Path(SCRATCH.name) / "ring.png"
    subprocess.run([sys.executable, ROOT / "validation/ring_calibration.py", path], check=True)
    return path.read_bytes()


def film() -> bytes:
    return (
        results("turbine-disc", "run", "--no-report", "--animate") / "animation.gif"
    ).read_bytes()


def pictures() -> dict[str, Callable[[], bytes]]:
    """What draws each file."""
    found = {"film.gif": film, "viewer.png": viewer, "ring-calibration.png": ring_calibration}
    for sketch in SKETCHES:
        found[f"{sketch.__name__}.png"] = partial(render, sketch)
    for example, name in GALLERY.items():
        found[f"{example}.png"] = partial(plot, name, example, "run")
    for file, (name, words) in TUTORIAL.items():
        found[f"{file}.png"] = partial(plot, name, "turbine-disc", *words)
    return found


def main() -> None:
    drawings = {Path(file): draw for file, draw in pictures().items()}
    if unknown := set(sys.argv[1:]) - {file.stem for file in drawings}:
        sys.exit(f"no picture is called {', '.join(sorted(unknown))}")
    for file, draw in drawings.items():
        if sys.argv[1:] and file.stem not in sys.argv[1:]:
            continue
        if file.suffix == ".png":  # 256 colours take a third of the space
            image = Image.open(io.BytesIO(draw())).convert("RGB")
            image.quantize(kmeans=3, method=Image.Quantize.MAXCOVERAGE).save(
                HERE / file, optimize=True
            )
        else:
            (HERE / file).write_bytes(draw())


if __name__ == "__main__":
    main()
