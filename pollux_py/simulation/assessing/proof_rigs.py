"""Loads a die out of service: new in its tooling, and under multiples of its proof load."""

from pollux_py.assessment.die_assessor import AssessedBody
from pollux_py.assessment.service_life import ProofRig
from pollux_py.case.joints import joined_to
from pollux_py.case.model import Tool
from pollux_py.simulation.assessing.assessor import Assessor
from pollux_py.simulation.assessing.reading import Reading
from pollux_py.simulation.state import DieLoading
from pollux_py.tooling.press_load import PressLoad

_NOTABLE_LOAD = 0.1  # of the heaviest load; a multiple of a smaller one would prove nothing


def proof_rig(assessor: Assessor, tool: Tool, reading: Reading) -> ProofRig:
    load, load_name = _proof_load(assessor, tool, reading)
    stack = [n for n in assessor.by_name if n in joined_to(assessor.case.joints, tool.name)]

    def under_proof(factor: float) -> dict[str, AssessedBody]:
        """Joints may open or slip, so each factor is solved for. The dies are not heated."""
        contact, pressures, offsets = load.times(factor, assessor.case.joints)
        return assessor.assess(DieLoading(contact, tuple(pressures), offsets), only=stack).bodies

    unloaded = [DieLoading({}, ())]
    if assessor.dies.fitting_temperatures():
        unloaded.insert(0, DieLoading({}, (), as_assembled=True))
    when_new = [
        assessor.assess(each, only=[tool.name]).bodies[tool.name].fields for each in unloaded
    ]
    return ProofRig(when_new, load_name, under_proof)


def _proof_load(assessor: Assessor, tool: Tool, reading: Reading) -> tuple[PressLoad, str]:
    """The load that a proof factor multiplies, and its name."""
    if tool.service and tool.service.proof and tool.service.proof.pressures:
        return PressLoad({}, tool.service.proof.pressures, {}), "the given pressures"
    worst = reading.worst_loadings[tool.name].press_load
    largest_size, heaviest = reading.lives.heaviest_loads[tool.name]
    if assessor.dies.load_size(worst, tool.name) < _NOTABLE_LOAD * largest_size:
        return heaviest, "the heaviest service load"  # its prestress or its heat is the worst
    return worst, "the worst service load"
