"""Compares the risk on default settings with that on finer meshes and steps, over many forgings.

Usage: python validation/accuracy.py FIRST_SEED COUNT FOLDER [--workers N] [--levels 1,2]

Each forging is run at each level, which is both `mesh.refine` and `mesh.refine_steps`. The finest
level stands for the converged value, and the one before it, if there are three, shows how far that
holds. Finished runs are kept in FOLDER, so a study can be stopped, resumed and given a finer level.
Empty the folder when Pollux has changed.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from assessed_forgings import assessed_forging, strength_for

from pollux_py import run
from pollux_py.readers.load import case_from_files

DESIGN_RISK = 1e-4  # the strength of the ceramic is chosen to give the worst die about this
LEAST_RISK = 1e-12  # a die with less is not counted


class Comparison(NamedTuple):
    """One die. Each figure is a ratio to its risk at the finest level."""

    by_level: list[float]
    low: float  # the ends of the numerical range of the first level
    high: float


def run_levels(seed: int, levels: list[float], folder: Path) -> list[dict[str, Any]]:
    files = assessed_forging(seed)[1]
    strength = kept(folder / f"{seed}-strength.json", partial(strength_for, DESIGN_RISK, files))
    return [
        kept(folder / f"{seed}-{level:g}.json", partial(run_level, files, strength, level))
        for level in levels
    ]


def kept(path: Path, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    if not path.exists():
        path.write_text(json.dumps(compute()))
    return json.loads(path.read_text())


def run_level(files: dict[str, bytes], strength: dict[str, float], level: float) -> dict[str, Any]:
    settings = {"geometry.mesh.refine": level, "geometry.mesh.refine_steps": level}
    start = time.process_time()
    result = run(case_from_files("forging", files, strength | settings))
    if result.status == "interrupted":
        raise KeyboardInterrupt
    dies = {
        name: {
            "risk": max(frame.assessments[name].risk for frame in result.frames),
            "range": tool.failure_probability_range,
        }
        for name, tool in result.tools.items()
        if tool.failure_probability is not None
    }
    return {"status": result.status, "seconds": time.process_time() - start, "dies": dies}


def compare(runs: list[dict[str, Any]], name: str) -> Comparison:
    finest = runs[-1]["dies"][name]["risk"]
    low, high = (-math.log1p(-p) if p < 1 else math.inf for p in runs[0]["dies"][name]["range"])
    by_level = [each["dies"][name]["risk"] / finest for each in runs]
    return Comparison(by_level, low / finest, high / finest)


def summarise(dies: list[Comparison]) -> bool:
    """Print the figures, and return whether each meets its target."""

    def share(label: str, among: list[Comparison], holds: Callable[[Comparison], bool]) -> bool:
        count = sum(map(holds, among))
        print(f"{label}: {count} of {len(among)}")
        return count >= 0.9 * len(among)

    errors = np.array([die.by_level[0] - 1 for die in dies])
    print(f"Error: mean {errors.mean():+.1%}, median {np.median(errors):+.1%}, ", end="")
    print(f"from {errors.min():+.1%} to {errors.max():+.1%}")
    met = [
        errors.min() >= -0.2 and abs(errors.mean()) <= 0.03,
        share("Within 10 %", dies, lambda die: abs(die.by_level[0] - 1) <= 0.1),
        share("The range covers it", dies, lambda die: die.low <= 1 <= die.high),
        share("Its top is under 1.5 times its bottom", dies, lambda die: die.high < 1.5 * die.low),
    ]
    if len(dies[0].by_level) > 2:
        met.append(
            share("The last levels agree to 5 %", dies, lambda d: abs(d.by_level[-2] - 1) < 0.05)
        )
    return all(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--levels", default="1,2")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    levels = [float(level) for level in arguments.levels.split(",")]
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print("seed, die, finest risk, error at each coarser level, range, CPU times, forging")
    dies = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        studied = pool.map(partial(run_levels, levels=levels, folder=arguments.folder), seeds)
        for seed, runs in zip(seeds, studied, strict=True):
            description = assessed_forging(seed)[0]
            if (statuses := {each["status"] for each in runs}) != {"completed"}:
                print(f"{seed} is left out: {', '.join(sorted(statuses))}; {description}")
                continue
            seconds = "/".join(f"{each['seconds']:.0f}" for each in runs)
            for name, die in runs[-1]["dies"].items():
                if die["risk"] > LEAST_RISK:
                    dies.append(found := compare(runs, name))
                    errors = " ".join(f"{ratio - 1:+6.1%}" for ratio in found.by_level[:-1])
                    figures = f"{die['risk']:.2e} {errors} {found.low:.2f} to {found.high:.2f}"
                    print(f"{seed} {name} {figures} {seconds} s  {description}", flush=True)
    return 0 if dies and summarise(dies) else 1


if __name__ == "__main__":
    sys.exit(main())
