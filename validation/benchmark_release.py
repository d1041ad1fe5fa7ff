"""Times the present code against release 0.1.0, as whole processes that take turns.

Usage: python validation/benchmark_release.py [--repeats N] [JOB ...]

Each is installed into a fresh virtual environment, and both are given the release's case files.
Exits with status 1 if a target is missed. Use an idle machine with two cores.
"""

import argparse
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmark import QUICK, measure

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "e7e9a3d"
MOST_MEMORY = 1.25  # times the release's
LEAST_GAIN = 1.7  # of two workers over one
FLANGE = str(ROOT / "tests/cases/hot-flange")
SWEEP = ["sweep", "inputs/turbine-disc", "fillet=2:5.5:0.5"]


class Job(NamedTuple):
    arguments: list[str]
    target: float  # the most time, as a share of the release's
    empty_cache: bool = False


JOBS = {
    "disc": Job(["run", "inputs/turbine-disc", *QUICK], 0.7),
    "disc-report": Job(["run", "inputs/turbine-disc", "--no-stop"], 0.6),
    "cup": Job(["run", "inputs/cup", *QUICK], 0.6),
    "hot-billet": Job(["run", "inputs/hot-billet", *QUICK], 0.6),
    "hot-flange": Job(["run", FLANGE, *QUICK], 0.5),
    "first-run": Job(["run", "inputs/turbine-disc", *QUICK], 0.6, empty_cache=True),
    "eight-discs": Job([*SWEEP, "--workers", "2"], 0.6),
}


class Install(NamedTuple):
    environment: Path
    cases: Path  # the folder that holds inputs/

    def time(self, arguments: list[str], empty_cache: bool = False) -> tuple[float, float]:
        """Seconds and megabytes. The results folder is new, so that nothing is resumed."""
        with tempfile.TemporaryDirectory() as scratch:
            cache = Path(scratch if empty_cache else self.environment, "kernels")
            command = [str(self.environment / "bin/pollux"), *arguments]
            command += ["--quiet", "--out", str(Path(scratch, "results"))]
            return measure(command, str(self.cases), POLLUX_CACHE_DIR=str(cache), PYTHONPATH="")


def install(source: Path, environment: Path, cases: Path) -> Install:
    venv.create(environment, with_pip=True)
    subprocess.run([environment / "bin/pip", "install", "-q", source], check=True)
    installed = Install(environment, cases)
    for example in ("turbine-disc", "hot-billet"):  # fills the caches of kernels and of fonts
        installed.time(["run", f"inputs/{example}"])
    return installed


def compare(name: str, old: Install, new: Install, repeats: int) -> bool:
    """Print the medians, and return whether the targets are met."""
    job = JOBS[name]
    turns = [
        (*old.time(job.arguments, job.empty_cache), *new.time(job.arguments, job.empty_cache))
        for _ in range(repeats)
    ]
    old_time, old_memory, new_time, new_memory = map(median, zip(*turns, strict=True))
    ratio = median(turn[2] / turn[0] for turn in turns)
    met = ratio <= job.target and new_memory <= MOST_MEMORY * old_memory
    times = f"{old_time:8.2f} {new_time:8.2f} {ratio:6.2f} {job.target:7.1f}"
    print(f"{name:12} {times} {old_memory:9.0f} {new_memory:7.0f}", "" if met else "missed")
    return met


def compare_workers(new: Install, repeats: int) -> bool:
    turns = [[new.time([*SWEEP, "--workers", n])[0] for n in "12"] for _ in range(repeats)]
    one, two = map(median, zip(*turns, strict=True))
    gain = median(turn[0] / turn[1] for turn in turns)
    print(f"Eight discs take {one:.1f} s on one worker and {two:.1f} s on two:", end=" ")
    print(f"{gain:.2f} times as fast, for a target of {LEAST_GAIN}")
    return gain >= LEAST_GAIN


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; default all")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.jobs if name not in JOBS]:
        parser.error(f"no job is named {unknown[0]}")
    names = arguments.jobs or list(JOBS)
    with tempfile.TemporaryDirectory() as scratch:
        release = Path(scratch, "release")
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, release], check=True)
        subprocess.run(["git", "-C", release, "checkout", "-q", RELEASE], check=True)
        old = install(release, Path(scratch, "old"), release)
        new = install(ROOT, Path(scratch, "new"), release)
        print("job          0.1.0, s   now, s  ratio  target 0.1.0, MB now, MB")
        met = [compare(name, old, new, arguments.repeats) for name in names]
        if "eight-discs" in names:
            met.append(compare_workers(new, arguments.repeats))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
