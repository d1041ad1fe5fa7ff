"""The loadings for which each brittle die's mesh is refined: those near its highest tension."""

from collections.abc import Sequence

import numpy as np

from pollux_py.assessment.tension import NO_TENSION
from pollux_py.case.model import Case
from pollux_py.simulation.forging_log import KeptLoad
from pollux_py.simulation.plan import NEAR_PEAK
from pollux_py.simulation.state import DieLoading

# Of ln(tension). A die's first mesh flattens a narrow peak, so an instant this far below the
# highest may prove to be the worst.
_MAY_BE_WORST = 0.4
_PARTS, _MOST_SPOTS = 8, 24  # for one die


def worst_loadings(case: Case, loads: Sequence[KeptLoad]) -> dict[str, tuple[DieLoading, ...]]:
    """A hot spot may move. So a die has the worst of each part of its peak, and for each spot."""
    found, assembled = {}, [load.loading for load in loads if load.loading.as_assembled]
    for name in (tool.name for tool in case.tools if tool.fracture):
        tensions = [load.tensions.get(name, NO_TENSION) for load in loads]
        norms = np.array([tension.norm for tension in tensions])
        near = np.flatnonzero(norms >= norms.max() * np.exp(-NEAR_PEAK))
        chosen = {part[norms[part].argmax()] for part in np.array_split(near, _PARTS) if len(part)}
        by_spot = {tensions[index].spot: index for index in np.argsort(norms, kind="stable")}
        for index in sorted(by_spot.values(), key=norms.__getitem__)[-_MOST_SPOTS:]:
            if norms[index] > norms.max() * np.exp(-_MAY_BE_WORST):
                chosen.add(index)
        found[name] = (*assembled, *(loads[index].loading for index in sorted(chosen)))
    return found
