"""The life calculators."""

import math
from collections.abc import Iterator
from functools import partial

from pollux_py.calculators.accelerated_tests import life_test_plan
from pollux_py.calculators.fkm_factors import confidence_factor, scatter_factor
from pollux_py.calculators.residual_flaws import life_flaw
from pollux_py.calculators.spring_design import life_spring
from pollux_py.verification.checks import Check, Reference

_PUBLISHED = {0.5: 6.7104, 0.6: 7.1486, 0.7: 7.5935, 0.8: 8.0855, 0.9: 8.7183}  # at 880 MPa


def residual_flaws(group: str) -> Iterator[Check]:
    paper = Reference(group, "Ando et al., Table 2")
    sizes = life_flaw(stress=700, proof_stress=880, reliability=list(_PUBLISHED)).flaw_sizes_um
    for (share, expected), size in zip(_PUBLISHED.items(), sizes, strict=True):
        yield paper.relative(f"flaw at {share:.0%} reliability, um", expected, size, 0.2)


def spring(group: str) -> Iterator[Check]:
    wire = partial(life_spring, wire=1, index=6, force=1e-3, E=300e3, volume=(12, 750, 1))
    plain = wire(coils=5).methods["plain_torsion"].effective_volume_mm3
    exact = 0.6998 * 2 / 14 * math.pi**2 * 30 / 4  # pure shear, which grows with the radius
    yield Reference(group, "plain torsion").relative("effective volume, mm^3", exact, plain, 0.1)
    for pitch, solid in ((2, 2.3343), (4, 1.5653)):
        coiled = wire(coils=1, pitch=pitch, criterion="max_principal").methods["coiled_wire"]
        yield Reference(group, "CalculiX 2.20, C3D20").relative(
            f"that of a coil with a {pitch} mm pitch, mm^3", solid, coiled.effective_volume_mm3, 5
        )


def safety_factors(group: str) -> Iterator[Check]:
    paper = Reference(group, "Reich et al. (2017), Tables 2 and 5")
    for confidence, factor in ((0.9, 1.15), (0.95, 1.20), (0.99, 1.32)):
        found = confidence_factor(confidence, "all")
        yield paper.absolute(f"for {confidence:.0%} confidence", factor, found, 0.007)
    for scatter, failing, factor in ((1.2, 1e-2, 1.181), (1.3, 1e-4, 1.464), (1.4, 1e-7, 1.981)):
        found = scatter_factor(1 - failing, scatter)
        yield paper.absolute(f"for a scatter of {scatter} at {failing:g}", factor, found, 0.002)


def accelerated_test(group: str) -> Iterator[Check]:
    paper = Reference(group, "Woo et al., equations 6 and 8")
    plan = life_test_plan(
        shape=2, life=36500, specimens=6, service_load=1.10, test_load=2.76, load_exponent=2
    )
    yield paper.absolute("acceleration", 6.3, plan.acceleration, 0.005)
    yield paper.absolute("cycles of six specimens", 23669, plan.cycles, 0.5)
