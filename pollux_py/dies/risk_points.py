"""Nodal fields at the sixteen points of each element where its risk is integrated."""

import numpy as np

from pollux_py.arrays import Array
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import SIXTEEN_POINTS, shapes

AT_RISK_POINTS = shapes(SIXTEEN_POINTS.points)


def at_risk_points(mesh: Mesh, nodal: Array) -> Array:
    """(k, e, 16) from (n, k) nodal values."""
    return nodal.T.take(mesh.elements, axis=1) @ AT_RISK_POINTS.T


def bounded_at_risk_points(mesh: Mesh, nodal: Array) -> Array:
    """(e, 16) from (n,) nodal values, within the range of each element's.

    A parabola through the tail of a hot skin dips below it, which would read as tension.
    """
    local = nodal[mesh.elements]
    values = local @ AT_RISK_POINTS.T
    return np.clip(values, local.min(axis=1, keepdims=True), local.max(axis=1, keepdims=True))
