"""Times `reassess` against a fresh run with the same data, and compares their risks.

Usage: python validation/benchmark_reassess.py

Both are timed inside one process, after a first run has loaded the kernels. Medians of five.
"""

import math
import statistics
import time
import tomllib
from pathlib import Path

import pollux_py

INPUTS = Path(__file__).resolve().parents[1] / "inputs"
EXAMPLES = ("turbine-disc", "cup", "hot-billet", "gear-blank", "carbide-insert", "rod-extrusion")
CRITERIA = ("independent_action", "batdorf")


def other_data(example: str, criterion: str) -> dict:
    fracture = tomllib.loads((INPUTS / example / "fracture.toml").read_text())
    for die in fracture["tools"].values():
        die["criterion"] = criterion
        die["volume"] |= {"m": die["volume"]["m"] - 3, "sigma0": 1.2 * die["volume"]["sigma0"]}
    return fracture


def risks(result: pollux_py.Result) -> list[float]:
    found = (tool.failure_probability for tool in result.tools.values())
    return [-math.log1p(-probability) for probability in found if probability is not None]


def main() -> None:
    print("| example | criterion | run, s | reassess, s | ratio | difference in risk |")
    for example in EXAMPLES:
        forged = pollux_py.run(pollux_py.load_case(INPUTS / example), stop=False)
        for criterion in CRITERIA:
            fracture, times = other_data(example, criterion), []
            for _ in range(5):
                start = time.perf_counter()
                again = pollux_py.reassess(forged, fracture)
                between = time.perf_counter()
                fresh = pollux_py.run(again.case, stop=False)
                times.append((time.perf_counter() - between, between - start))
            run, reassess = map(statistics.median, zip(*times, strict=True))
            worst = max(abs(a / b - 1) for a, b in zip(risks(again), risks(fresh), strict=True))
            cells = f"{run:.1f} | {reassess:.2f} | {reassess / run:.2f} | {100 * worst:.2g} %"
            print(f"| {example} | {criterion} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
