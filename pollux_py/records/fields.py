"""The fields that a user can ask for by name, and how each follows from those that are stored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pollux_py.arrays import Array, Indices
from pollux_py.errors import InputError
from pollux_py.fem.point_location import locate_in_elements
from pollux_py.fem.triangle import linear_shapes, shapes
from pollux_py.records.increments import BodyFields
from pollux_py.reliability.criteria import principal_stresses

_BEYOND = 0.02  # of an element: a point on a rounded outline may lie this far outside the mesh


class FieldKind(NamedTuple):
    label: str
    unit: str = ""
    of_stress: Callable[[Array], Array] | None = None  # None: it is stored under its name
    on_surface: bool = False  # it is 0 inside the body


def _principal_direction(stress: Array) -> Array:
    """(n, 2) that of the larger of the two principal stresses that lie in the section."""
    angle = np.arctan2(2 * stress[:, 3], stress[:, 0] - stress[:, 1]) / 2
    return np.column_stack([np.cos(angle), np.sin(angle)])


FIELD_KINDS = {
    "max_principal_stress": FieldKind("Largest principal stress", "MPa"),
    "middle_principal_stress": FieldKind(
        "Middle principal stress", "MPa", lambda stress: principal_stresses(stress)[1]
    ),
    "min_principal_stress": FieldKind(
        "Smallest principal stress", "MPa", lambda stress: principal_stresses(stress)[2]
    ),
    "principal_direction": FieldKind("Principal direction", "", _principal_direction),
    "radial_stress": FieldKind("Radial stress", "MPa", lambda stress: stress[:, 0]),
    "axial_stress": FieldKind("Axial stress", "MPa", lambda stress: stress[:, 1]),
    "hoop_stress": FieldKind("Hoop stress", "MPa", lambda stress: stress[:, 2]),
    "shear_stress": FieldKind("Shear stress", "MPa", lambda stress: stress[:, 3]),
    "stress": FieldKind("Stress", "MPa"),
    "von_mises_stress": FieldKind("Von Mises stress", "MPa"),
    "pressure": FieldKind(
        "Hydrostatic pressure", "MPa", lambda stress: -stress[:, :3].mean(axis=1)
    ),
    "contact_pressure": FieldKind("Contact pressure", "MPa", on_surface=True),
    "displacement": FieldKind("Displacement", "mm"),
    "plastic_strain": FieldKind("Plastic strain"),
    "strain_rate": FieldKind("Strain rate", "1/s"),
    "velocity": FieldKind("Velocity", "mm/s"),
    "temperature": FieldKind("Temperature", "K"),
    "damage": FieldKind("Damage"),
    "first_position": FieldKind("Position in the billet", "mm"),
    "pressure_sliding": FieldKind("Wear: pressure times sliding", "MPa mm", on_surface=True),
    "local_risk": FieldKind("Local risk"),
    "local_surface_risk": FieldKind("Local surface risk", on_surface=True),
}


@dataclass(frozen=True, eq=False)
class Field:
    """One quantity over one body's mesh at one instant, as `Result.field` returns it.

    Attributes
    ----------
    body, name, unit : str
        Whose field it is, of what, and in what unit.
    increment : int
        The number of the increment; 0 before any load.
    nodes : (n, 2) array
        r and z in mm: of a die as it is drawn, and of the workpiece as it then lies in the press.
    elements : (e, 6) array
        Each triangle's corner nodes, counter-clockwise, and then the middles of 0-1, 1-2 and 2-0.
    values : (n,) array
        At the nodes. A vector has shape (n, 2), for r and z, and `stress` has (n, 4).
    offset_mm : float
        How far the press has moved the die along z.
    """

    body: str
    name: str
    unit: str
    increment: int
    nodes: Array = field(repr=False)
    elements: Indices = field(repr=False)
    values: Array = field(repr=False)
    offset_mm: float = 0.0

    def at(self, r: ArrayLike, z: ArrayLike) -> Array:
        """The value at a point, or at arrays of points, in the frame of `nodes`. NaN outside."""
        try:
            points = np.stack(np.broadcast_arrays(r, z), axis=-1).astype(float)
        except (TypeError, ValueError):
            raise InputError(
                "`r`, `z`: expected numbers in mm, or two arrays of one shape"
            ) from None
        if not np.isfinite(points).all():
            raise InputError("`r`, `z`: found a value that is not finite; expected numbers in mm")
        elements, local = locate_in_elements(self.nodes[self.elements.T], points.reshape(-1, 2))
        found = np.einsum("ka,ka...->k...", shapes(local), self.values[self.elements[elements]])
        found[linear_shapes(local).min(axis=1) < -_BEYOND] = np.nan
        return found.reshape(points.shape[:-1] + self.values.shape[1:])[()]


def field_names(body: BodyFields) -> list[str]:
    """Those that `nodal_values` can give for this body."""
    stored = _with_displacement(body)
    return [name for name, kind in FIELD_KINDS.items() if kind.of_stress or name in stored]


def nodal_values(body: BodyFields, name: str) -> Array:
    of_stress = FIELD_KINDS[name].of_stress
    return of_stress(body.values["stress"]) if of_stress else _with_displacement(body)[name]


def _with_displacement(body: BodyFields) -> Mapping[str, Array]:
    """That of the workpiece is the way that its metal has come from the billet."""
    if "first_position" not in body.values:
        return body.values
    return {**body.values, "displacement": body.mesh.nodes - body.values["first_position"]}
