"""Every public name explains itself, and every public function has an example that runs."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import pollux_py

INPUTS = Path(__file__).parents[1] / "inputs"
FUNCTIONS = [name for name in pollux_py.__all__ if inspect.isfunction(getattr(pollux_py, name))]
CLASSES = [name for name in pollux_py.__all__ if name not in FUNCTIONS]


def sections(function):
    """The text under each underlined heading of a numpy-style docstring."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_parameters(function):
    """An entry is a line such as "low, high : float", with an indented description below it."""
    text = sections(function).get("Parameters", "")
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", text, flags=re.MULTILINE)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_its_result_and_its_errors(name):
    function = getattr(pollux_py, name)
    signature = inspect.signature(function)
    assert described_parameters(function) == list(signature.parameters)
    assert "Raises" in sections(function)
    assert "Returns" in sections(function) or signature.return_annotation in (None, "None")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_of_a_function_runs(name, tmp_path, monkeypatch, in_this_process):
    shutil.copytree(INPUTS, tmp_path / "inputs", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(pollux_py, name)) or ""
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(f"pollux_py.{name}(" in example.source for example in test.examples), "no example"
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_a_docstring_of_its_own(name):
    text = vars(getattr(pollux_py, name)).get("__doc__")
    assert text and not text.startswith(f"{name}(")  # a dataclass without one shows its signature
