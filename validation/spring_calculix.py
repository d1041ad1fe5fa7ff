"""Compares the coiled wire of `pollux life spring` with a solid model in CalculiX.

    python validation/spring_calculix.py

It needs `ccx` on the path. Three coils of a 1 mm wire are clamped at one end and pushed along the
axis at the other. The middle coil's stresses give its effective volume, by the largest principal
stress with m = 12.
"""

import math
import subprocess
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from pollux_py.calculators.spring import Spring, coiled_sizes, torsion_sizes
from pollux_py.reliability.flaws import Fracture, Weibull

ACROSS, ALONG, COILS, MODULUS = 8, 32, 3, 12  # elements across the wire, and along one coil
SPRINGS = ((4, 1.5), (6, 1.0), (6, 2.0), (6, 4.0), (10, 3.0))  # index and pitch
# The nodes of a 20-node brick on its 3 x 3 x 3 grid, in CalculiX's order.
CORNERS = [(0, 0), (2, 0), (2, 2), (0, 2)]
MIDDLES = [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [
    (*at, k) for ring, k in ((CORNERS, 0), (CORNERS, 2), (MIDDLES, 0), (MIDDLES, 2)) for at in ring
] + [(*at, 1) for at in CORNERS]


def position(i, j, k, index, pitch):
    """A square grid, mapped onto the round section and swept along the helix."""
    u, v = i / ACROSS - 1, j / ACROSS - 1
    x, y = u * math.sqrt(1 - v * v / 2) / 2, -v * math.sqrt(1 - u * u / 2) / 2
    turn, rise = math.pi * k / ALONG, math.atan(pitch / (math.pi * index))
    radial = np.array([math.cos(turn), math.sin(turn), 0])
    across = np.array([math.sin(rise) * math.sin(turn), -math.sin(rise) * math.cos(turn), 0])
    across[2] = math.cos(rise)
    return (index / 2 + x) * radial + y * across + [0, 0, pitch * turn / (2 * math.pi)]


def deck(index, pitch):
    numbers, bricks = {}, []
    for k, i, j in product(range(COILS * ALONG), range(ACROSS), range(ACROSS)):
        keys = [(2 * i + a, 2 * j + b, 2 * k + c) for a, b, c in BRICK]
        bricks.append([numbers.setdefault(key, len(numbers) + 1) for key in keys])
    on_axis, layer = len(numbers) + 1, ACROSS**2 * ALONG
    lines = ["*NODE"]
    for key, number in numbers.items():
        lines.append(f"{number}, " + ", ".join(f"{x:.10f}" for x in position(*key, index, pitch)))
    lines += [f"{on_axis}, 0, 0, {COILS * pitch}", "*ELEMENT, TYPE=C3D20, ELSET=WIRE"]
    for number, nodes in enumerate(bricks, 1):
        lines += [str([number, *nodes[:15]])[1:-1] + ",", str(nodes[15:])[1:-1]]
    for name, end in (("FOOT", 0), ("HEAD", 2 * COILS * ALONG)):
        lines += [f"*NSET, NSET={name}", *(str(n) for key, n in numbers.items() if key[2] == end)]
    lines += ["*ELSET, ELSET=MIDDLE, GENERATE", f"{layer + 1}, {2 * layer}"]
    lines += [f"*RIGID BODY, NSET=HEAD, REF NODE={on_axis}"]
    lines += ["*MATERIAL, NAME=CERAMIC", "*ELASTIC", "300000, 0.25"]
    lines += ["*SOLID SECTION, ELSET=WIRE, MATERIAL=CERAMIC", "*BOUNDARY", "FOOT, 1, 3"]
    lines += ["*STEP", "*STATIC", "*CLOAD", f"{on_axis}, 3, -1"]
    lines += ["*EL PRINT, ELSET=MIDDLE", "S", "*END STEP"]
    places = np.array([position(*key, index, pitch) for key in numbers])
    return "\n".join(lines) + "\n", places[np.array(bricks[layer : 2 * layer]) - 1]


def point_volumes(bricks):
    """(e, 27) of CalculiX's integration points, from (e, 20, 3) nodes."""
    powers = np.array([p for p in product(range(3), repeat=3) if p.count(2) < 2])
    inverse = np.linalg.inv(np.prod((np.array(BRICK)[:, None] - 1.0) ** powers, axis=-1))
    abscissae, weights = np.polynomial.legendre.leggauss(3)
    points = np.array(list(product(abscissae, repeat=3)))[:, None, ::-1]
    slopes = [
        powers[:, axis] * np.prod(points ** np.maximum(powers - np.eye(3)[axis], 0), -1) @ inverse
        for axis in range(3)
    ]
    jacobians = np.linalg.det(np.einsum("aqn,enb->eqab", slopes, bricks))
    return jacobians * np.prod(list(product(weights, repeat=3)), axis=1)


def solid_volume(index, pitch):
    text, bricks = deck(index, pitch)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spring.inp").write_text(text)
        subprocess.run(["ccx", "spring"], cwd=folder, check=True, capture_output=True)
        stress = np.loadtxt(Path(folder, "spring.dat"), skiprows=3)[:, 2:]
    tensors = stress[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    tension = np.linalg.eigvalsh(tensors)[:, -1] / (8 * index / math.pi)
    return point_volumes(bricks).ravel() @ np.maximum(tension, 0) ** MODULUS


def main():
    fracture = Fracture("max_principal", Weibull(MODULUS, 1, 1))
    print("index  pitch  CalculiX  coiled wire  plain torsion   (effective mm^3 a coil)")
    for index, pitch in SPRINGS:
        spring = Spring(1, index, 1, pitch, 120000)
        coiled, plain = coiled_sizes(spring, 0, fracture), torsion_sizes(spring, fracture)
        figures = solid_volume(index, pitch), coiled["volume"], plain["volume"]
        print(f"{index:5} {pitch:6}", *(f"{figure:11.4f}" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
