"""A kernel's cache is renewed when, and only when, source that the kernel may use has changed."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pollux_py.jit import cache
from pollux_py.jit.compiler import kernel

PACKAGE = dict.fromkeys(
    ("__init__", "far", "unused", "a/__init__", "a/near", "a/kernels", "b/__init__", "b/laws"), ""
)


def write_package(folder, sources):
    for name, source in sources.items():
        path = folder / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)


def modules_that_count(folder, sources):
    """The modules in which a change gives pkg.a.kernels another fingerprint."""

    def fingerprint_with(changed):
        root = folder / changed.replace("/", "-")  # a process reads each file only once
        write_package(root / "pkg", package | {changed: package.get(changed, "") + "\nX = 1"})
        return cache.fingerprint("pkg.a.kernels", root)

    package = PACKAGE | sources
    before = fingerprint_with("another")
    return {name for name in package if fingerprint_with(name) != before}


ALWAYS = {"__init__", "a/__init__", "a/kernels"}
LAWS = {"b/__init__", "b/laws"}


@pytest.mark.parametrize(
    ("statement", "imported"),
    [
        ("from pkg.b.laws import X", LAWS),
        ("from pkg.b.laws import *", LAWS),
        ("from pkg.b import laws", LAWS),
        ("from pkg.b import X", {"b/__init__"}),
        ("from pkg import far as other", {"far"}),
        ("import pkg.b.laws", LAWS),
        ("import math, pkg.b.laws as laws, pkg.far", {*LAWS, "far"}),
        ("from . import near", {"a/near"}),
        ("from .near import X", {"a/near"}),
        ("from .. import far", {"far"}),
        ("from ..b.laws import X", LAWS),
        ("from pkg import (  # two (or more)\n    b,\n    far,\n)", {"b/__init__", "far"}),
        ("from pkg \\\n    import far", {"far"}),
        ("Y = 2; from pkg import far", {"far"}),
        ("class C:\n    def f(self):\n        from pkg import far", {"far"}),
        ("try:\n    import absent\nexcept ImportError:\n    import pkg.far", {"far"}),
        ("match 1:\n    case 1:\n        import pkg.far", {"far"}),
        ("if TYPE_CHECKING:\n    import pkg.unused\nelse:\n    import pkg.far", {"far"}),
        ("if typing.TYPE_CHECKING:\n    import pkg.unused", set()),
        ("if not TYPE_CHECKING:\n    import pkg.far", {"far"}),
        ("def f():\n    pass\nimport pkg.far\ndef g():\n    pass", {"far"}),
        ("import pkg.far\n'''\nclass of dies\n'''", {"far"}),
        ("'''\nfrom pkg.unused import X\n'''", set()),
    ],
)
def test_each_form_of_import_is_followed(statement, imported, tmp_path):
    assert modules_that_count(tmp_path, {"a/kernels": statement}) == ALWAYS | imported


def test_imports_are_followed_through_packages_and_round_a_cycle(tmp_path):
    sources = {
        "a/kernels": "from pkg.b import X",
        "b/__init__": "from .laws import X",
        "b/laws": "from pkg import far",
        "far": "import pkg.a.kernels, pkg.b.laws",
    }
    assert modules_that_count(tmp_path, sources) == ALWAYS | LAWS | {"far"}


def test_a_change_in_the_command_line_does_not_recompile_the_solver(tmp_path):
    package = Path(cache.__file__).parents[1]
    shutil.copytree(package, tmp_path / "pollux_py", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "pollux_py" / "api.py").write_text("")
    (tmp_path / "pollux_py" / "cli" / "main.py").write_text("")
    module = "pollux_py.materials.plasticity"
    assert cache.fingerprint(module, tmp_path) == cache.fingerprint(module)


@pytest.fixture
def value_and_cache_hits(tmp_path):
    """Runs a kernel that returns a constant of another module, in a process of its own."""
    kernels = (
        "from pollux_py import constants\nfrom pollux_py.jit.compiler import kernel\n"
        "@kernel\ndef part():\n    return constants.X\n@kernel\ndef value():\n    return part()\n"
    )
    script = (
        "from pollux_py.kernels import value; "
        "print(value(), len(value.for_python.stats.cache_hits))"
    )
    package = tmp_path / "pollux_py"
    write_package(package, {"__init__": "", "kernels": kernels})
    shutil.copytree(Path(cache.__file__).parent, package / "jit")

    def run(constant, before="pass"):
        if constant is not None:
            write_package(package, {"constants": f"X = {constant}"})
        environment = os.environ | {"POLLUX_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", f"{before}; {script}"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return run


def test_a_cached_kernel_sees_a_new_constant_in_another_module(value_and_cache_hits):
    assert [value_and_cache_hits(constant) for constant in (1, 2, 1)] == ["1 0", "2 0", "1 1"]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_heals(value_and_cache_hits, tmp_path, ending):
    value_and_cache_hits(1)
    (damaged,) = (tmp_path / "cache").rglob(f"*.{ending}")
    damaged.write_bytes(b"")
    assert [value_and_cache_hits(1) for _ in range(3)] == ["1 0", "1 0", "1 1"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_kernel_runs_when_the_disk_is_full(value_and_cache_hits):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert [value_and_cache_hits(1, full) for _ in range(2)] == ["1 0", "1 0"]


def test_the_code_for_other_types_of_argument_is_kept_apart(tmp_path, monkeypatch):
    def double(number):
        return 2 * number

    monkeypatch.setattr(cache, "_cache_folder", lambda _: tmp_path)
    assert (kernel(double)(2), kernel(double)(0.25)) == (4, 0.5)
    assert len({file.parent for file in tmp_path.rglob("*.nbc")}) == 2


def test_of_two_processes_one_compiles_and_the_other_loads(value_and_cache_hits):
    with ThreadPoolExecutor(2) as pool:
        value_and_cache_hits(1, "raise SystemExit")  # only writes the constant
        assert sorted(pool.map(value_and_cache_hits, [None, None])) == ["1 0", "1 1"]
