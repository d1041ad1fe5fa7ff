"""Times the linear solver against scipy's splu and, if it is installed, qdldl.

Usage: OMP_NUM_THREADS=1 python validation/benchmark_linear.py
"""

import time
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.sparse import coo_array, triu
from scipy.sparse.linalg import splu

from pollux_py.fem.meshing import mesh_curve
from pollux_py.fem.multifrontal.dissection import dissect
from pollux_py.fem.multifrontal.solver import SparsityPattern
from pollux_py.fem.sizing import SizeField
from pollux_py.second_core import single_threaded


def mixed_system(size):
    """Quasi-definite Taylor-Hood matrices on a 2 by 1 block, graded toward one corner."""
    knots = np.array([0.0, 2, 3, 5, 6])

    def curve(arc_lengths):
        sides = ([0, 2, 2, 0, 0], [0, 0, 1, 1, 0])
        return np.stack([np.interp(arc_lengths, knots, side) for side in sides], axis=1)

    mesh, _ = mesh_curve(curve, knots, SizeField(np.array([[2, 1, size / 5]]), size, 0.2))
    nodes, elements = len(mesh.nodes), mesh.elements
    dofs = np.hstack([2 * elements, 2 * elements + 1, 2 * nodes + elements[:, :3]])
    matrices = np.random.default_rng(0).normal(size=(len(dofs), 15, 15))
    matrices = matrices @ matrices.transpose(0, 2, 1)
    matrices[:, 12:, 12:] *= -1e-6
    fixed = np.zeros(2 * nodes + mesh.corner_count, bool)
    return mesh, dofs, fixed, matrices


def pattern_of(mesh, dofs, fixed):
    tree = dissect(mesh.elements[:, 3:], mesh.nodes[mesh.elements].mean(axis=1))
    return SparsityPattern(dofs, tree, fixed)


def time_job(job, repeats):
    """The least CPU time in milliseconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return 1e3 * min(times), result


def measure(size):
    mesh, dofs, fixed, matrices = mixed_system(size)
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    matrix = coo_array((matrices.ravel(), (rows.ravel(), columns.ravel()))).tocsc()
    loads = np.ones(len(fixed))
    row, repeats = {"elements": len(dofs)}, 20 if len(dofs) < 5000 else 3
    row["pattern"], pattern = time_job(partial(pattern_of, mesh, dofs, fixed), repeats)
    row["factorise"], factors = time_job(partial(pattern.factorise, matrices), repeats)
    row["solve"], solution = time_job(partial(factors.solve, loads), repeats)
    symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    row["splu"], peer = time_job(partial(splu, matrix, "MMD_AT_PLUS_A", **symmetric), 2)
    if find_spec("qdldl"):
        import qdldl

        upper = triu(matrix, format="csc")
        solver = qdldl.Solver(upper, upper=True)
        row["qdldl"], _ = time_job(partial(solver.update, upper, upper=True), 2)
    row["residual"] = np.abs(matrix @ solution - loads).max()
    row["splu's residual"] = np.abs(matrix @ peer.solve(loads) - loads).max()
    return row


if __name__ == "__main__":
    print("Times in milliseconds of CPU")
    with single_threaded():
        for size in (0.125, 0.078, 0.0605, 0.0185):
            row = measure(size)
            print(f"{row.pop('elements')} elements:", *(f"{k} {v:.3g};" for k, v in row.items()))
