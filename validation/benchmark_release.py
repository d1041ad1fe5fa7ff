"""Times the present code against the last release, as whole processes that take turns.

Usage: python validation/benchmark_release.py [--repeats N] [--python] [--keep FOLDER] [JOB ...]

Each is installed into a fresh virtual environment. The release is asked for what is now the
default: elastic dies, and heat in a fast cold forging. It has no returns, and holds its dies fast.
Use an idle machine with two cores.
"""

import argparse
import json
import subprocess
import tempfile
import venv
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmark import QUICK, measure

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "26a1ca5"
DISC, BOLT, RING = "inputs/turbine-disc", "tests/cases/bolt", "tests/cases/bearing-ring"
HUB, PRODUCTION = "tests/cases/hub-disc", "tests/cases/bearing-ring-production"
ELASTIC = {"process.solver.dies": "elastic"}
WITH_HEAT = ELASTIC | {"process.heat.ambient": "20 degC"}
EIGHT_DISCS = ["sweep", DISC, "fillet=2:5.5:0.5", "--workers"]
IN_PYTHON = """
import json, sys, pollux_py
result = pollux_py.run(pollux_py.load_case(sys.argv[1], json.loads(sys.argv[2])), stop=False)
pollux_py.save(result, sys.argv[3], report="--no-report" not in sys.argv)
"""


class Job(NamedTuple):
    arguments: list[str]
    changes: Mapping[str, object] = {}
    for_release: Mapping[str, object] = ELASTIC
    empty_cache: bool = False


JOBS = {
    "upsetting": Job(["run", "inputs/upsetting", *QUICK], for_release={}),
    "disc": Job(["run", DISC, *QUICK]),
    "disc-report": Job(["run", DISC, "--no-stop"]),
    "first-run": Job(["run", DISC, *QUICK], empty_cache=True),
    "hot-billet": Job(["run", "inputs/hot-billet", *QUICK]),
    "hub-disc": Job(["run", HUB, *QUICK]),
    "other-hub-disc": Job(["run", HUB, *QUICK], {"rh": 4, "rw": 4, "land": 1.3}),
    "bearing-ring": Job(["run", RING, *QUICK]),
    "other-ring": Job(["run", RING, *QUICK], {"fillet": 4, "vol": 1, "Tb": 1180, "mf": 0.2}),
    "bolt": Job(["run", BOLT, *QUICK], for_release=WITH_HEAT),
    "other-bolt": Job(["run", BOLT, *QUICK], {"i1": 0.06, "i2": 0.06, "rf": 0.9}, WITH_HEAT),
    "production": Job(["run", PRODUCTION, *QUICK]),
    "eight-discs-1": Job([*EIGHT_DISCS, "1"]),
    "eight-discs-2": Job([*EIGHT_DISCS, "2"]),
}


class Install(NamedTuple):
    environment: Path
    is_release: bool

    def time(self, job: Job, *, in_python: bool = False) -> tuple[float, float]:
        """Seconds and megabytes. The results folder is new, so that nothing is resumed."""
        changes = {**job.changes, **(job.for_release if self.is_release else {})}
        with tempfile.TemporaryDirectory() as scratch:
            cache = Path(scratch if job.empty_cache else self.environment, "kernels")
            out, (_, case, *flags) = str(Path(scratch, "results")), job.arguments
            if in_python:
                program = [str(self.environment / "bin/python"), "-P", "-c", IN_PYTHON]
                command = [*program, case, json.dumps(changes), out, *flags]
            else:
                command = [str(self.environment / "bin/pollux"), *job.arguments, "--quiet"]
                command += ["--out", out, *(f"--set={k}={v}" for k, v in changes.items())]
            return measure(command, str(ROOT), POLLUX_CACHE_DIR=str(cache), PYTHONPATH="")


def install(source: Path, environment: Path, *, is_release: bool) -> Install:
    if not environment.exists():
        venv.create(environment, with_pip=True)
    subprocess.run([environment / "bin/pip", "install", "-q", source], check=True)
    installed = Install(environment, is_release)
    for example in ("turbine-disc", "hot-billet", "carbide-insert"):  # for kernels and fonts
        installed.time(Job(["run", f"inputs/{example}", "--no-stop"]))
    return installed


def compare(name: str, old: Install, new: Install, repeats: int, *, in_python: bool) -> None:
    """Print the medians."""
    job = JOBS[name]
    turns = [
        (*old.time(job, in_python=in_python), *new.time(job, in_python=in_python))
        for _ in range(repeats)
    ]
    old_time, old_memory, new_time, new_memory = map(median, zip(*turns, strict=True))
    ratio = median(turn[2] / turn[0] for turn in turns)
    times = f"{old_time:10.2f} {new_time:7.2f} {ratio:6.2f}"
    print(f"{name:15} {times} {old_memory:12.0f} {new_memory:8.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--python", action="store_true", help="time the runs through Python")
    parser.add_argument("--keep", type=Path, help="keep the environments there, for the next time")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.jobs if name not in JOBS]:
        parser.error(f"no job is named {unknown[0]}")
    with tempfile.TemporaryDirectory() as scratch:
        release, folder = Path(scratch, "release"), arguments.keep or Path(scratch)
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, release], check=True)
        subprocess.run(["git", "-C", release, "checkout", "-q", RELEASE], check=True)
        old = install(release, folder / "old", is_release=True)
        new = install(ROOT, folder / "new", is_release=False)
        print("job             release, s  now, s  ratio  release, MB  now, MB")
        for name in arguments.jobs or JOBS:
            if not arguments.python or JOBS[name].arguments[0] == "run":
                compare(name, old, new, arguments.repeats, in_python=arguments.python)


if __name__ == "__main__":
    main()
