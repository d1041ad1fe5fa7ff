"""The manual's commands run, its printed output is the program's, and its links lead somewhere."""

import importlib
import math
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pollux_py.cli.main import build_parser, main
from pollux_py.readers.examples import example_names
from pollux_py.verification.suite import group_names

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(str(p.relative_to(ROOT)) for p in ROOT.glob("docs/**/*.md"))]
RUN_WHOLE = ["README.md", "docs/tutorial.md", "docs/python.md"]
RUN_WHOLE += [page for page in PAGES if "/life/" in page]
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")
# A study is many runs, so it takes a coarser mesh and longer steps here.
SMALL = ["--set", "geometry.mesh.refine=0.4", "--set", "geometry.mesh.refine_steps=0.4"]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", text_of(page), re.DOTALL)


def commands(block):
    return [line for line in block.replace("\\\n", " ").splitlines() if line.strip()]


def assert_printed(block, printed, tolerance):
    """A forging's figures differ between processors, since rounding leads to other meshes."""
    lines = {}
    for line in printed.splitlines():
        lines.setdefault(NUMBER.sub("#", line), []).append([*map(float, NUMBER.findall(line))])
    for line in block.splitlines():
        figures = pytest.approx([*map(float, NUMBER.findall(line))], rel=tolerance, abs=1e-14)
        assert figures in lines.get(NUMBER.sub("#", line), []), line


@pytest.mark.parametrize("page", RUN_WHOLE)
def test_the_page_can_be_followed(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "inputs", tmp_path / "inputs", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path)
    printed = None
    for language, block in blocks(page):
        if language == "text":
            assert_printed(block, printed, 0.25 if page == "docs/tutorial.md" else 0)
        elif language == "python":
            exec(block, {})
        for line in commands(block) if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "pollux":
                assert main(words + SMALL * (words[0] in ("sweep", "optimize", "converge"))) == 0
            else:  # it sets up an environment, which only CI can afford
                assert line in text_of(".ci/run").splitlines()
        printed = capsys.readouterr().out
    assert printed is not None
    for file in re.findall(r"`(disc/[\w./-]+)`", text_of(page)):
        assert Path(file).exists()


@pytest.mark.parametrize("page", PAGES)
def test_every_command_has_only_flags_that_exist(page):
    for line in (line for kind, block in blocks(page) if kind == "sh" for line in commands(block)):
        program, *words = shlex.split(line, comments=True)
        assert program != "pollux" or build_parser().parse_known_args(words)[1] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_lists_are_whole():
    assert all(f"### `{name}`" in text_of("docs/gallery.md") for name in example_names())
    assert all(f"`{name}`" in text_of("docs/validation.md") for name in group_names())
    index = text_of("README.md") + text_of("docs/theory.md").replace("](", "](docs/")
    assert [page for page in PAGES[1:] if f"]({page})" not in index] == []


def test_every_picture_is_shown_and_can_be_redrawn(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/pictures")
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w.-]+)\)", text_of(page))}
    stored = {path.name for path in ROOT.glob("docs/pictures/*.[pg][ni][gf]")}
    assert shown == stored == importlib.import_module("redraw").pictures().keys()


def test_the_bibliography_has_every_citation():
    citation = r"([A-Z][a-z][\w'-]*?)(?:'s| et al\.)?(?: \(|, )((?:19|20)\d\d)\)"
    sources = [*ROOT.glob("pollux_py/**/*.py"), *ROOT.glob("pollux_py/**/*.toml"), *PAGES]
    cited = {found for path in sources for found in re.findall(citation, text_of(path))}
    rows = text_of("docs/bibliography.md").splitlines()
    assert len(cited) > 30
    assert [(a, y) for a, y in cited if not any(a in row and y in row for row in rows)] == []


def test_the_flow_law_of_the_architecture_page_can_be_added(tmp_path):
    shutil.copytree(ROOT / "pollux_py", tmp_path / "pollux_py")
    for patch in (
        block for language, block in blocks("docs/architecture.md") if language == "diff"
    ):
        header, *hunks = patch.split("@@\n")
        path = tmp_path / header.split("+++ b/")[1].strip()
        for lines in (hunk.splitlines(keepends=True) for hunk in hunks):
            old, new = ("".join(x[1:] for x in lines if x[0] != drop) for drop in "+-")
            assert path.read_text().count(old) == 1
            path.write_text(path.read_text().replace(old, new))
    flow = re.search(r"`flow = (.*?)`", text_of("docs/architecture.md"))[1]
    script = f"""
import pollux_py
from pollux_py.materials.flow_laws import flow_stress
changes = {{"process.materials.new": '{{ E = 2e5, nu = 0.3, flow = {flow} }}'}}
changes["process.workpiece.material"] = "new"
case = pollux_py.load_case({str(ROOT / "inputs/upsetting")!r}, changes)
print(flow_stress(case.workpiece.material.flow, 0.2, 1.0, 300.0)[0])
"""
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert float(found) == pytest.approx(500 - 200 / math.e)
