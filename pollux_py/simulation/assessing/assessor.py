"""The dies on the meshes that their risk needs: from a loading to each one's stress and risk."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array
from pollux_py.assessment.die_assessor import AssessedBody, DieAssessor
from pollux_py.assessment.flaw_averaging import element_sizes
from pollux_py.case.joints import joined_to
from pollux_py.case.model import Case
from pollux_py.records.increments import JointState
from pollux_py.second_core import map_on_two_cores
from pollux_py.simulation.increment.loading import under_loading
from pollux_py.simulation.state import DieLoading
from pollux_py.tooling.die_group import DieGroup
from pollux_py.tooling.die_set import DieSet, GroupStates

_UNRESOLVED = 0.15  # of a die's risk; an element with more `unresolved_risk` is made smaller
_SETTLED = 0.05  # of ln(risk), in one round
_MOST_SHRINK = 4.0  # of an element in one round
_PER_FLAW = 16.0  # no element is made smaller than a flaw's size over this
_MOST_ROUNDS = 4
_NEGLIGIBLE = 1e-3  # of the highest risk; a loading with less could make no element smaller


class AssessedDies(NamedTuple):
    loading: DieLoading
    bodies: dict[str, AssessedBody]
    joints: Mapping[int, JointState]  # by their numbers in the case
    groups: GroupStates


class Assessor:
    """mesh_errors: by die, how far ln(risk) moved when its mesh was last made finer."""

    def __init__(self, case: Case, dies: DieSet) -> None:
        self.case, self.dies = case, dies
        self.by_name = {
            tool.name: DieAssessor(tool, dies.by_name[tool.name].mesh)
            for tool in case.tools
            if tool.material
        }
        self.mesh_errors: dict[str, float] = {}

    def assess(
        self, loading: DieLoading, near: AssessedDies | None = None, only: Sequence[str] = ()
    ) -> AssessedDies:
        """only: some dies, in place of all. Raises SolverError.

        near: the same dies at a near instant. Those whose load has not changed are taken from it.
        """
        near, names = near or AssessedDies(loading, {}, {}, {}), only or [*self.by_name]
        changed = [
            name
            for name in names
            if name not in near.bodies
            or not _loads_alike(self.dies.group_of[name], loading, near.loading)
        ]
        loaded = under_loading(self.dies.joined_with(changed), loading, near.groups)

        def assess(name: str) -> AssessedBody:
            die, group = self.by_name[name], self.dies.group_of[name]
            on_surface = "surface" in die.measures
            return die.assess(group.stress(name, loaded.groups[group.name], on_surface=on_surface))

        bodies = near.bodies | dict(zip(changed, map_on_two_cores(assess, changed), strict=True))
        return AssessedDies(
            loading,
            {name: bodies[name] for name in names},
            {**near.joints, **loaded.joints},
            {**near.groups, **loaded.states},
        )


def _loads_alike(group: DieGroup, first: DieLoading, second: DieLoading) -> bool:
    def acting(loading: DieLoading) -> list[Array]:
        contact, _, offsets = loading.press_load
        heat = loading.temperatures or {}
        return [
            np.array(loading.as_assembled),
            *(part for name in group.members for part in contact.get(name, ())),
            *(heat[name].values for name in group.members if name in heat),
            *([group.stack.travel_gaps(offsets)] if group.stack else []),
        ]

    old, new = acting(first), acting(second)
    same_count = len(old) == len(new) and first.pressures == second.pressures
    return same_count and all(map(np.array_equal, old, new))


def refined_assessor(
    case: Case, dies: DieSet, worst_loadings: Mapping[str, Sequence[DieLoading]]
) -> Assessor:
    """Solve each die under its worst loadings, and make smaller the elements that hold much risk.

    dies: on their first meshes. Raises SolverError.
    """
    assessor, sources = Assessor(case, dies), dict[str, Array]()
    risks, errors, refining = dict[str, float](), dict[str, float](), list(worst_loadings)
    fits = [joint for joint in case.joints if joint.is_fit]
    loadings = dict(worst_loadings)
    for rounds in range(_MOST_ROUNDS + 1):
        added = {}
        for name in refining:
            risk, unresolved, loadings[name] = _estimate(assessor, name, loadings[name])
            if risks.get(name) and risk:
                errors[name] = math.log(risk / risks[name])
            # A risk that has just moved much may not have settled, however even it looks.
            risks[name], unsettled = risk, max(abs(errors.get(name, 0.0)) / _SETTLED, 1)
            added[name] = _smaller_elements(assessor, name, unresolved * unsettled)
        refining = [name for name in refining if len(added[name])]
        if not refining or rounds == _MOST_ROUNDS:
            break
        # The parts of a fit need the same detail where they meet, and are drawn in place.
        changed = [(part, added[name]) for name in refining for part in joined_to(fits, name)]
        for part, points in changed:
            sources[part] = np.vstack([sources.get(part, points[:0]), points])
        assessor = Assessor(
            case, assessor.dies.refined({part: sources[part] for part, _ in changed})
        )
    assessor.mesh_errors = errors
    return assessor


def _estimate(
    assessor: Assessor, name: str, loadings: Sequence[DieLoading]
) -> tuple[float, Array, Sequence[DieLoading]]:
    """A die's highest risk; the (e,) most `unresolved_risk` of each element, over that; and the
    loadings that still count.
    """
    die, near, risks = assessor.by_name[name], None, []
    for loading in loadings:
        near = assessor.assess(loading, near, only=[name])
        risks += [each for each in [near.bodies[name].risks] if each is not None]
    if not 0 < (highest := max(float(each.sum()) for each in risks)) < math.inf:
        return 0.0, np.zeros(len(die.mesh.elements)), loadings
    counting = [k for k, each in enumerate(risks) if each.sum() > _NEGLIGIBLE * highest]
    unresolved = np.max([die.unresolved_risk(risks[k] / highest) for k in counting], axis=0)
    return highest, unresolved, [loadings[k] for k in counting]


def _smaller_elements(assessor: Assessor, name: str, unresolved: Array) -> Array:
    """(k, 3) the places on a die that need smaller elements, with their sizes."""
    mesh, refine = assessor.by_name[name].mesh, assessor.case.mesh.refine
    # It goes with the fourth power of the size. Rounding keeps the mesh the same for any strength.
    excess, sizes = np.round((unresolved / _UNRESOLVED) ** 0.25 * refine, 2), element_sizes(mesh)
    smallest = assessor.case.brittle_bodies[name].flaw_size / _PER_FLAW / refine
    wanted = np.maximum(sizes / np.clip(2 * excess, 1, _MOST_SHRINK), smallest)
    centres = mesh.nodes[mesh.elements[:, :3]].mean(axis=1)
    return np.asarray(np.column_stack([centres, wanted])[(excess > 1) & (sizes > 2 * smallest)])
