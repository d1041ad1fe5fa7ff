"""Pollux against CalculiX on the upsetting example, in turn and on one thread each.

Usage: python validation/benchmark_calculix.py [--repeats N]

CalculiX (Debian: calculix-ccx) gets CAX8R elements on a regular grid and 20 increments. Its
axisymmetric contact is fragile, so its platen is a boundary condition on the top face: that spares
it the contact search, but lets the side roll through the platen. Without `ccx`, only Pollux runs.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from benchmark import INPUTS, measure

from pollux_py import load_case
from pollux_py.simulation.model import workpiece_mesh

RADIUS, HEIGHT, STROKE = 10.0, 15.0, 3.0
GRIDS = ((10, 15), (20, 30), (40, 60))  # 501, 1,901 and 7,401 nodes
CONVERGED = {"geometry.mesh.refine": 3, "geometry.mesh.refine_steps": 3}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
SEGMENT = 180  # CalculiX's axisymmetric forces are those of 2 degrees


def deck(across: int, along: int) -> tuple[str, int]:
    """The input file, and its count of nodes."""
    spots = [(i, j) for j in range(2 * along + 1) for i in range(2 * across + 1) if not i * j % 2]
    number = {spot: k for k, spot in enumerate(spots, 1)}
    lines = ["*NODE"]
    lines += [
        f"{k}, {RADIUS * i / (2 * across)}, {HEIGHT * j / (2 * along)}, 0"
        for (i, j), k in number.items()
    ]
    lines.append("*ELEMENT, TYPE=CAX8R, ELSET=ALL")
    order = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))
    for k, (j, i) in enumerate(np.ndindex(along, across), 1):
        lines.append(", ".join(map(str, [k, *(number[2 * i + a, 2 * j + b] for a, b in order)])))
    sets = {"AXIS": (0, 0), "SIDE": (0, 2 * across), "BOTTOM": (1, 0), "TOP": (1, 2 * along)}
    for name, (axis, index) in sets.items():
        lines += [
            f"*NSET, NSET={name}",
            *(f"{k}," for spot, k in number.items() if spot[axis] == index),
        ]
    lines.append(f"""*MATERIAL, NAME=STEEL
*ELASTIC
200000, 0.3
*PLASTIC
700, 0
3700, 10
*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL
*BOUNDARY
AXIS, 1, 1
BOTTOM, 2, 2
TOP, 1, 1
*STEP, NLGEOM, INC=1000
*STATIC
0.05, 1, 1e-5, 0.05
*BOUNDARY
TOP, 2, 2, {-STROKE}
*NODE PRINT, NSET=TOP, TOTALS=ONLY
RF
*NODE PRINT, NSET=SIDE
U
*END STEP
""")
    return "\n".join(lines), len(spots)


def calculix(across: int, along: int) -> tuple[int, float, float, float, float]:
    """Nodes, seconds, MB, the last force in N, and how far the side ends above the platen."""
    text, nodes = deck(across, along)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(text)
        seconds, memory = measure(["ccx", "job"], folder, **ONE_THREAD)
        last = Path(folder, "job.dat").read_text().rpartition("total force")[2].splitlines()
    rows = [line.split() for line in last[1:] if line.split()]
    heights = np.linspace(0, HEIGHT, 2 * along + 1) + [float(row[2]) for row in rows[2:]]
    return nodes, seconds, memory, -SEGMENT * float(rows[0][1]), heights.max() - HEIGHT + STROKE


def pollux(overrides: dict[str, float], repeats: int) -> tuple[int, float, float, float]:
    """Nodes at the start, seconds, MB and the force in N."""
    nodes = len(workpiece_mesh(load_case(INPUTS / "upsetting", overrides)).nodes)
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "pollux_py", "run", str(INPUTS / "upsetting"), *settings]
        command += ["--no-report", "--quiet", "--out", out]
        seconds, memory = min(measure(command, **ONE_THREAD) for _ in range(repeats))
        force = json.loads(Path(out, "summary.json").read_text())["max_force_N"]
    return nodes, seconds, memory, force


def refinement_for(nodes: int) -> dict[str, float]:
    overrides = {"geometry.mesh.refine": 1.0}
    for _ in range(4):
        found = len(workpiece_mesh(load_case(INPUTS / "upsetting", overrides)).nodes)
        overrides = {
            key: round(value * (nodes / found) ** 0.5, 3) for key, value in overrides.items()
        }
    return overrides


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of Pollux's default run")
    repeats = parser.parse_args().repeats
    converged = pollux(CONVERGED, 1)[3]
    print(f"Converged force (Pollux, mesh and steps refined threefold): {converged / 1e3:.2f} kN")
    print(f"{'':18} {'nodes':>6} {'time, s':>8} {'MB':>6} {'force, kN':>10} {'error':>8}")

    def show(
        name: str, nodes: int, seconds: float, memory: float, force: float, note: str = ""
    ) -> None:
        figures = f"{force / 1e3:10.2f} {force / converged - 1:+8.2%}"
        print(
            f"{name:18} {nodes:6} {seconds:8.2f} {memory:6.0f} {figures}  {note}",
            flush=True,
        )

    default = pollux({}, repeats)
    show("Pollux, defaults", *default)
    if not shutil.which("ccx"):
        print("CalculiX (ccx) is not installed, so Pollux is timed alone.")
    for grid in GRIDS:
        ours = pollux(refinement_for(deck(*grid)[1]), 1)
        show("Pollux", *ours)
        if shutil.which("ccx"):
            nodes, seconds, memory, force, through = calculix(*grid)
            ratios = f"{seconds / ours[1]:.1f} x the last, {seconds / default[1]:.1f} x the first"
            show(
                "CalculiX",
                nodes,
                seconds,
                memory,
                force,
                f"{ratios}; side {through:.2f} mm through the platen",
            )


if __name__ == "__main__":
    main()
