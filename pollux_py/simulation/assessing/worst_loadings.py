"""The loadings for which each brittle die's mesh is refined: those near its highest tension."""

from collections.abc import Sequence

import numpy as np

from pollux_py.assessment.tension import NO_TENSION
from pollux_py.case.model import Case
from pollux_py.simulation.forging_log import KeptLoad
from pollux_py.simulation.plan import NEAR_PEAK
from pollux_py.simulation.state import DieLoading

_MOST = 12  # for one die


def worst_loadings(case: Case, loads: Sequence[KeptLoad]) -> dict[str, tuple[DieLoading, ...]]:
    """A hot spot may move, so a die's loadings are the worst of several parts of its peak."""
    found, assembled = {}, [load.loading for load in loads if load.loading.as_assembled]
    for name in (tool.name for tool in case.tools if tool.fracture):
        norms = np.array([load.tensions.get(name, NO_TENSION).norm for load in loads])
        near = np.flatnonzero(norms >= norms.max() * np.exp(-NEAR_PEAK))
        parts = np.array_split(near, min(_MOST, len(near)))
        found[name] = (*assembled, *(loads[part[norms[part].argmax()]].loading for part in parts))
    return found
