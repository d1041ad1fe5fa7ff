"""The forces between an insert and its shrink rings, by a mortar method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.dies.elasticity import ElasticDie
from pollux_py.dies.fit_friction import contact_tractions
from pollux_py.dies.loads import DieSurface
from pollux_py.errors import SolverError
from pollux_py.fem.multifrontal.solver import single_threaded
from pollux_py.geometry.seams import Seam
from pollux_py.geometry.surface_load import SurfaceLoad

_TOLERANCE = 1e-5  # of the largest gap, where the moduli vary with temperature
_MAX_CORRECTIONS = 200
_SLIVER = 1e-4  # of a seam's length; a node this near its end is that end


class FitMember(NamedTuple):
    """A die in a shrink fit.

    compliance_ratio: the Young's modulus that it was factorised with, over that at assembly.
    """

    surface: DieSurface
    die: ElasticDie
    compliance_ratio: float = 1.0


class FitJoint(NamedTuple):
    inner: str
    outer: str
    seams: tuple[Seam, ...]
    interference: float  # radial, mm
    friction: float


class LoadedMember(NamedTuple):
    """A member under its own load, at its temperatures.

    displacement: (n, 2) from the (n, 2) forces that the fits add.
    compliance_ratio: the Young's modulus that it was factorised with, over its least present one.
        None if its moduli are those that it was factorised with.
    """

    displacement: Callable[[Array], Array]
    compliance_ratio: float | None = None


class SettledFit(NamedTuple):
    """The fits of an assembly at its temperatures, with no load. k pressures, then k shears."""

    tractions: Array  # (2k,) MPa
    gaps: Array  # (2k,) the weighted gaps and slips without any traction, slip counting from here


class FitForces(NamedTuple):
    forces: dict[str, Array]  # (n, 2) on each member, N
    pressures: dict[str, float]  # the mean in each joint, by its outer member, MPa
    open_shares: dict[str, float]  # of each joint's area


class _TractionShape(NamedTuple):
    """A traction of 1 MPa at one node of a seam, which falls to 0 at its neighbours."""

    joint: int
    normal: tuple[Array, Array]  # (n, 2) the nodal forces of a pressure, inner and outer
    shear: tuple[Array, Array]
    area: float
    point: Array  # (2,) its node


class _Coupling(NamedTuple):
    dofs: Indices  # (d,) a member's unknowns on its seams
    forces: Array  # (2k, d) from each traction; also turns displacements into weighted gaps
    flexibility: Array  # (2k, 2k)


class FittedAssembly:
    """Each member keeps its own mesh and factorisation, and is condensed onto the seams once."""

    def __init__(self, members: Mapping[str, FitMember], joints: Sequence[FitJoint]) -> None:
        self._members, self._joints = members, joints
        shapes = [
            shape
            for index, joint in enumerate(joints)
            for seam in joint.seams
            for shape in _traction_shapes(
                index, seam, *(members[name].surface for name in joint[:2])
            )
        ]
        self._owners = np.array([shape.joint for shape in shapes])
        self._areas = np.array([shape.area for shape in shapes])
        self._points = np.array([shape.point for shape in shapes])
        self._friction = np.array([joints[shape.joint].friction for shape in shapes])
        overlaps = [
            joints[shape.joint].interference * shape.normal[1][:, 0].sum() for shape in shapes
        ]
        self._gaps = np.append(-np.array(overlaps), np.zeros(len(shapes)))
        own = self._owners == np.arange(len(joints))[:, None]
        axial = own * np.array([shape.shear[0][:, 1].sum() for shape in shapes])
        self._axial_shears = np.hstack([np.zeros_like(axial), axial])  # (joints, 2k)
        with single_threaded():
            self._couplings = {name: self._coupling(name, shapes) for name in members}
            # The parts go together without friction, and slip counts from where that leaves them.
            flexibility = self._flexibility(
                {name: m.compliance_ratio for name, m in members.items()}
            )
            assembled = contact_tractions(flexibility, self._gaps, 0 * self._friction)
            self._gaps[len(shapes) :] = -(flexibility @ assembled)[len(shapes) :]

    def settle(self, unloaded: Mapping[str, LoadedMember]) -> SettledFit:
        """The first step from the assembled state: to the members' temperatures.

        The parts slide until friction pulls none of them along the axis. Were they tied to the
        press, a ring that grows longer would pull its insert against the support.
        """
        count = len(self._areas)
        with single_threaded():
            tractions, gaps = self._solve_tractions(unloaded, self._gaps, None, self._axial_shears)
        return SettledFit(tractions, self._gaps - np.append(np.zeros(count), gaps[count:]))

    def load(self, settled: SettledFit, loaded: Mapping[str, LoadedMember]) -> FitForces:
        """The second step: to the members' loads, with each standing on the press."""
        with single_threaded():
            tractions = self._solve_tractions(loaded, settled.gaps, settled.tractions)[0]
        return self._fit_forces(tractions)

    def slip_reversals(self, settled: SettledFit) -> Array:
        """(k, 2) the points at which the friction turns round between two zones that slide."""
        pressure, shear = settled.tractions.reshape(2, -1)
        sliding = np.flatnonzero((np.abs(shear) >= 0.99 * self._friction * pressure) & (shear != 0))
        before, after = sliding[:-1], sliding[1:]
        turns = (shear[before] * shear[after] < 0) & (self._owners[before] == self._owners[after])
        points = []
        for first, last in zip(before[turns], after[turns], strict=True):
            # Where a sudden reversal would leave the same axial force as these tractions.
            near = slice(first, last + 1)
            lengths = np.hypot(*np.diff(self._points[near], axis=0).T)
            shares = (1 + shear[near] / shear[first]) / 2
            run = lengths @ (shares[:-1] + shares[1:]) / 2
            runs = np.append(0, np.cumsum(lengths))
            points.append([np.interp(run, runs, axis) for axis in self._points[near].T])
        return np.reshape(points, (-1, 2))

    def _solve_tractions(
        self,
        loaded: Mapping[str, LoadedMember],
        gaps: Array,
        tractions: Array | None,
        balances: Array | None = None,
    ) -> tuple[Array, Array]:
        """The tractions, and the gaps and slips that they leave. `tractions` is a first guess."""
        flexibility = self._flexibility(
            {name: body.compliance_ratio or 1.0 for name, body in loaded.items()}
        )
        free = gaps + self._gaps_under(loaded, np.zeros_like(gaps))
        # Where the moduli vary, the flexibility is only an upper bound, and is corrected for.
        for _ in range(_MAX_CORRECTIONS):
            tractions = contact_tractions(flexibility, free, self._friction, balances, tractions)
            if all(body.compliance_ratio is None for body in loaded.values()):
                return tractions, free + flexibility @ tractions
            reached = gaps + self._gaps_under(loaded, tractions)
            before, free = free, reached - flexibility @ tractions
            change, size = np.abs([free - before, before]) / np.tile(self._areas, 2)
            if change.max() <= _TOLERANCE * size.max():
                return tractions, reached
        raise SolverError("the pressure in a shrink fit found no balance")

    def _fit_forces(self, tractions: Array) -> FitForces:
        pressures, names = tractions[: len(self._areas)], [joint.outer for joint in self._joints]

        def means(values: Array) -> dict[str, float]:
            sums = np.bincount(self._owners, self._areas * values)
            areas = np.bincount(self._owners, self._areas)
            return dict(zip(names, (sums / areas).tolist(), strict=True))

        forces = {name: self._forces(name, tractions) for name in self._members}
        return FitForces(forces, means(pressures), means(1.0 * (pressures == 0)))

    def _forces(self, name: str, tractions: Array) -> Array:
        coupling = self._couplings[name]
        forces = np.zeros(self._members[name].surface.mesh.nodes.size)
        forces[coupling.dofs] = tractions @ coupling.forces
        return forces.reshape(-1, 2)

    def _gaps_under(self, loaded: Mapping[str, LoadedMember], tractions: Array) -> Array:
        gaps = np.zeros_like(tractions)
        for name, coupling in self._couplings.items():
            moved = loaded[name].displacement(self._forces(name, tractions))
            gaps += coupling.forces @ moved.ravel()[coupling.dofs]
        return gaps

    def _flexibility(self, compliance_ratio: Mapping[str, float]) -> Array:
        parts = [
            compliance_ratio[name] * each.flexibility for name, each in self._couplings.items()
        ]
        return np.sum(parts, axis=0)

    def _coupling(self, name: str, shapes: Sequence[_TractionShape]) -> _Coupling:
        member = self._members[name]
        forces = np.zeros((2, len(shapes), member.surface.mesh.nodes.size))
        for index, shape in enumerate(shapes):
            for side, owner in enumerate(self._joints[shape.joint][:2]):
                if owner == name:
                    forces[:, index] = shape.normal[side].ravel(), shape.shear[side].ravel()
        rows = forces.reshape(2 * len(shapes), -1)
        dofs = np.flatnonzero(rows.any(axis=0))
        moved = np.array([member.die.factors.solve(row)[dofs] for row in rows])
        return _Coupling(dofs, rows[:, dofs], rows[:, dofs] @ moved.T)


def _traction_shapes(
    joint: int, seam: Seam, inner: DieSurface, outer: DieSurface
) -> Iterator[_TractionShape]:
    """Linear between the inner mesh's corner nodes. The meshes need not match (mortar method)."""
    length = seam.inner.end - seam.inner.start
    runs = inner.arc_lengths - seam.inner.start
    within = (runs > _SLIVER * length) & (runs < (1 - _SLIVER) * length)
    runs = np.concatenate([[0], runs[within], [length]])
    arc_lengths = seam.inner.start + np.clip(runs, 1e-6 * length, (1 - 1e-6) * length)
    points = inner.outline.point_at(arc_lengths)
    for node, (r, z) in enumerate(inner.outline.normal_at(arc_lengths)):
        near = np.arange(max(node - 1, 0), min(node + 2, len(runs)))
        ends = np.column_stack([near[:-1], near[1:]])
        pairs = []
        for direction in ([-r, -z], [-z, r]):
            tractions = (ends == node)[..., None] * np.array(direction)
            own = SurfaceLoad(seam.inner.start + runs[ends], tractions)
            other = SurfaceLoad(seam.outer.end - runs[ends[:, ::-1]], -tractions[:, ::-1])
            pairs.append((inner.traction_forces(own), outer.traction_forces(other)))
        area, point = float(np.hypot(*pairs[0][0].sum(axis=0))), points[node]
        yield _TractionShape(joint, pairs[0], pairs[1], area, point)
