"""The case's shrink fits: what they add to each die's load, and what is reported of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pollux_py.arrays import Array
from pollux_py.assessment.die_assessor import DieAssessor
from pollux_py.case.model import Case, assembly_of
from pollux_py.dies.mortar import FitJoint, FittedAssembly, SettledFit
from pollux_py.records.increments import Assessment, FitState
from pollux_py.records.result import FitResult

Assemblies = Mapping[tuple[str, ...], FittedAssembly]  # by their members' names
SettledFits = Mapping[tuple[str, ...], SettledFit]


class FittedDie(NamedTuple):
    """A die among the others of its assembly."""

    forces: Array  # (n, 2) from its fits, N
    fit: FitState | None  # of a ring
    press_force: float  # the size of the axial load on the whole assembly, N


def build_assemblies(case: Case, dies: Mapping[str, DieAssessor]) -> Assemblies:
    joints = [
        FitJoint(fit.on, tool.name, fit.seams, fit.interference, fit.friction)
        for tool in case.tools
        if (fit := tool.fit)
    ]
    return {
        names: FittedAssembly(
            {name: dies[name].member for name in names},
            [joint for joint in joints if joint.outer in names],
        )
        for names in dict.fromkeys(assembly_of(case.tools, joint.outer) for joint in joints)
    }


def settle_fits(
    assemblies: Assemblies, dies: Mapping[str, DieAssessor], temperatures: Mapping[str, Array]
) -> SettledFits:
    """The unloaded fits. A die that `temperatures` leaves out is at its initial temperature."""
    return {
        names: assembly.settle(
            {n: dies[n].loaded_member(dies[n].forces(None, ()), temperatures.get(n)) for n in names}
        )
        for names, assembly in assemblies.items()
    }


def load_fits(
    assemblies: Assemblies,
    settled: SettledFits,
    dies: Mapping[str, DieAssessor],
    own_forces: Mapping[str, Array],
    temperatures: Mapping[str, Array],
) -> dict[str, FittedDie]:
    """The forces that the fits put on each of their dies, under the dies' own nodal forces."""
    fitted: dict[str, FittedDie] = {}
    for names, assembly in assemblies.items():
        forces = {name: own_forces[name] for name in names}
        contact = assembly.load(
            settled[names],
            {n: dies[n].loaded_member(forces[n], temperatures.get(n)) for n in names},
        )
        press = abs(sum(float(each[:, 1].sum()) for each in forces.values()))
        fits = {
            name: FitState(p, contact.open_shares[name]) for name, p in contact.pressures.items()
        }
        fitted |= {name: FittedDie(contact.forces[name], fits.get(name), press) for name in names}
    return fitted


def fit_result(states: Sequence[Assessment]) -> FitResult | None:
    """states: those of one ring, the first as it was assembled."""
    if not (fits := [state.fit for state in states if state.fit]):
        return None
    pressures = [fit.pressure for fit in fits]
    return FitResult(pressures[0], min(pressures), max(pressures), max(f.open_share for f in fits))
