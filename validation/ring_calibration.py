"""Draws the ring test's calibration curves, and compares them with published values.

Usage: python validation/ring_calibration.py [PNG]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import pollux_py
from pollux_py.arrays import Array
from pollux_py.output.plots.style import INK, render, sheet

ROOT = Path(__file__).parent.parent
BORE, HEIGHT = 15.0, 10.0  # the radius and the half height of inputs/ring-test
TOUCHING = 0.01  # mm from the platen
FACTORS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 1.0)
# The bore's decrease in % at 50 % reduction, by friction factor. Finite element results for hot
# AlZn5.6Mg2.5Cu1.6, from the Virtual Labs experiment "Ring Compression Test" (theory page).
PUBLISHED = {0.0: -40.33, 0.1: -15.10, 0.3: 14.00, 0.4: 24.46}


def calibration_curve(factor: float) -> Array:
    """(3, n) in %: the reduction, and the bore's decrease where narrowest and at the platen."""
    result = pollux_py.run(pollux_py.load_case(ROOT / "inputs" / "ring-test", friction=factor))
    if result.status != "completed":
        sys.exit(f"friction {factor}: {result.status} at {result.stroke_mm:.3g} mm")
    strokes = np.array([0.0, *(frame.stroke for frame in result.frames)])
    radii = [(BORE, BORE)]
    for frame in result.frames:
        r, z = frame.fields["workpiece"].mesh.nodes.T
        radii.append((r.min(), r[z > HEIGHT - frame.stroke - TOUCHING].min()))
    return 100 * np.vstack([strokes / HEIGHT, 1 - np.array(radii).T / BORE])


def draw(curves: dict[float, Array]) -> Figure:
    subtitle = "6:3:2 ring, rate exponent 0.1; each curve is one friction factor"
    figure, (axes,) = sheet("Ring test calibration", subtitle, size=(5.6, 4.2))
    colours = colormaps["viridis"](np.linspace(0, 0.8, len(curves)))
    for (factor, (reduction, decrease, _)), colour in zip(curves.items(), colours, strict=True):
        axes.plot(reduction, decrease, color=colour)
        axes.text(reduction[-1] + 1, decrease[-1], f"{factor:g}", color=colour, va="center")
    label = f"Virtual Labs, factors {', '.join(f'{factor:g}' for factor in PUBLISHED)}"
    axes.plot([50] * len(PUBLISHED), list(PUBLISHED.values()), "o", ms=4, color=INK, label=label)
    axes.set(
        xlabel="reduction in height, %", ylabel="decrease of the narrowest bore, %", xlim=(0, 55)
    )
    axes.grid()
    axes.legend(loc="upper left")
    return figure


def main() -> None:
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs/pictures/ring-calibration.png"
    curves = {}
    print("| factor | 10 % | 20 % | 30 % | 40 % | 50 % | at the platen, 50 % | published, 50 % |")
    for factor in FACTORS:
        curves[factor] = calibration_curve(factor)
        reduction, narrowest, at_platen = curves[factor]
        row = [*np.interp([10, 20, 30, 40, 50], reduction, narrowest), at_platen[-1]]
        values = " | ".join(f"{value:.1f}" for value in row)
        print(f"| {factor:g} | {values} | {PUBLISHED.get(factor, '')} |", flush=True)
    path.write_bytes(render(lambda: draw(curves)))


if __name__ == "__main__":
    main()
