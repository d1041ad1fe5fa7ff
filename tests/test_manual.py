"""The manual's commands run, its printed output is the program's, and its links lead somewhere."""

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
# A study is many runs, so it takes a coarser mesh and longer steps here.
SMALL = ["--set", "geometry.mesh.refine=0.4", "--set", "geometry.mesh.refine_steps=0.4"]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", text_of(page), re.DOTALL)


def commands(block):
    return [line for line in block.replace("\\\n", " ").splitlines() if line.strip()]


@pytest.mark.parametrize("page", RUN_WHOLE)
def test_the_page_can_be_followed(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "inputs", tmp_path / "inputs", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path)
    printed = None
    for language, block in blocks(page):
        if language == "text":
            assert set(block.splitlines()) <= set(printed.splitlines())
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
    assert all(f"`{name}`" in text_of("docs/case-files.md") for name in example_names())
    assert all(f"`{name}`" in text_of("docs/validation.md") for name in group_names())
    index = text_of("README.md") + text_of("docs/theory.md").replace("](", "](docs/")
    assert [page for page in PAGES[1:] if f"]({page})" not in index] == []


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
