"""Checks on drawn upsettings that no default hides a risk.

Usage: python validation/defaults.py [FIRST_SEED] [COUNT]

Each is run as a user would write it, and with its heat, its return and ten parts of its dwell
spelled out. Exits with status 1 if the first has 15 % less risk, or passes where the second fails.
"""

import argparse
import sys
from typing import Any

import numpy as np

from pollux_py import Result, make_case, run
from pollux_py.records.pass_rule import passes
from pollux_py.verification.dies.stacks import box

LEAST_RISK = 1e-14
FLAWS = {"m": 12, "sigma0": 600, "reference": "1 mm^3"}
GEOMETRY = {
    "workpiece": box(0, 5, 0, 10),
    "tools": {"upper": box(0, 14, 10, 18), "lower": box(0, 14, -8, 0)},
}


def upset(billet: dict[str, Any], die: dict[str, Any], **process: Any) -> Result:
    lower = {"friction": {"law": "coulomb", "mu": 0.1}}
    lower |= {key: die[key] for key in die if key == "temperature"}
    process |= {"workpiece": billet, "tools": {"upper": die | lower, "lower": lower}}
    brittle = {"upper": {"criterion": "independent_action", "volume": FLAWS}}
    return run(make_case(GEOMETRY, process, {"limit": 1e-4, "tools": brittle}), stop=False)


def holds(seed: int) -> bool:
    random = np.random.default_rng(seed)
    billet = {"material": "low_carbon_steel"}
    die = {"material": str(random.choice(["wc_co15", "zirconia"]))}
    if seed % 2:
        billet = {"material": "c45", "temperature": "1100 degC"}
        preheat = random.choice([200, 700, 1100])
        die = {"material": "silicon_nitride", "temperature": f"{preheat} degC"}
    speed, dwell = 10 ** random.uniform(-2.5, 2.5), float(random.choice([0, 0.5, 30, 3600]))
    pressing = {"moving": "upper", "stroke": random.uniform(1, 4), "speed": speed}
    back = pressing | {"direction": "up", "stroke": 0.3}
    default = upset(billet, die, stages=[pressing, *[{"dwell": dwell}] * bool(dwell)])
    stages = [pressing, *[{"dwell": dwell / 10}] * (10 * bool(dwell)), back]
    complete = upset(billet, die, stages=stages, solver={"heat": True})
    found, right = (each.tools["upper"].cycle_probability for each in (default, complete))
    print(f"{seed}: {found:.3g} by default, and {right:.3g} spelled out", flush=True)
    return (
        default.finished
        and complete.finished
        and (found > 0.85 * right or right < LEAST_RISK)
        and (passes(complete.judgement) or not passes(default.judgement))
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("count", type=int, nargs="?", default=8)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    return int(sum(not holds(seed) for seed in seeds) > 0)


if __name__ == "__main__":
    sys.exit(main())
