"""Where a run's time goes, once the kernels are compiled.

Usage: python validation/benchmark_split.py [CASE_FOLDER]
"""

import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

INPUTS = Path(__file__).parent.parent / "inputs"
# A call inside another of these counts with the outer one.
PARTS = {
    "elements": [
        "forming.solver.equations:FlowEquations.deform",
        "forming.solver.equations:FlowEquations.__init__",
    ],
    "factorisation": ["forming.solver.equations:FlowEquations.factorise"],
    "substitution": ["forming.solver.equations:FlowEquations.correction"],
    "contact": ["forming.solver.equations:FlowEquations.balance", "simulation.loop:contact_loads"],
    "remeshing": ["simulation.stepping.step_control:remesh_if_needed"],
    "heat": ["simulation.loop:solve_heat", "simulation.production.warm_up:next_forging"],
    "dies, forging": [
        "simulation.run:build_model",
        "simulation.loop:load_dies",
        "simulation.increment.deflection:IncrementGive.__init__",
        "simulation.increment.deflection:IncrementGive.under",
    ],
    "assessment": ["simulation.run:_assess"],
    "output": [],
}


class Clock:
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._busy = False

    def timed(self, part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            if self._busy:
                return function(*arguments, **keywords)
            self._busy, start = True, time.perf_counter()
            try:
                return function(*arguments, **keywords)
            finally:
                self._busy = False
                self.seconds[part] += time.perf_counter() - start  # type: ignore[assignment]

        return wrapper

    def watch(self, part: str, target: str) -> None:
        module, _, path = target.partition(":")
        owner = import_module(f"pollux_py.{module}")
        *classes, name = path.split(".")
        owner = getattr(owner, classes[0]) if classes else owner
        setattr(owner, name, self.timed(part, getattr(owner, name)))


def main(case_folder: Path) -> None:
    start = time.perf_counter()
    from pollux_py import load_case, run, save

    case = load_case(case_folder)
    run(load_case(INPUTS / "hot-billet", {"process.stages.0.stroke": 0.1}))
    start_up = time.perf_counter() - start
    clock = Clock()
    for part, targets in PARTS.items():
        for target in targets:
            clock.watch(part, target)
    start = time.perf_counter()
    result = run(case, stop=False)
    whole = time.perf_counter() - start
    rest = whole - clock.seconds.total()
    with tempfile.TemporaryDirectory() as folder:
        clock.timed("output", save)(result, folder)
    parts = {
        "start-up": start_up,
        **{part: clock.seconds[part] for part in PARTS},
        "other": rest,
    }
    for part, seconds in parts.items():
        print(f"{part:14} {seconds:6.2f} s")
    print(", ".join(f"{count} {name}" for name, count in result.counts.items()))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else INPUTS / "turbine-disc")
