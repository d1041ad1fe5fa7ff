"""A tool's friction as process.toml gives it: one law, or several along its outline."""

from collections.abc import Callable

from pollux_py.geometry.outline import Outline, Span
from pollux_py.materials import friction
from pollux_py.materials.flow_laws import ELASTIC
from pollux_py.materials.friction import Friction
from pollux_py.materials.material import Material
from pollux_py.readers.syntax.between import read_between
from pollux_py.readers.syntax.entries import Entry
from pollux_py.readers.syntax.units import ANGLE, STRESS

_FORM = 'a table such as { law = "coulomb", mu = 0.1 }, or a list of them'
_COMMON = ("law", "between")


def read_friction(
    entry: Entry, outline: Outline, workpiece: Material | None
) -> tuple[Friction, tuple[tuple[Span, Friction], ...]]:
    """The tool's default law, and the laws that hold on spans of its outline."""
    default = None
    zones = []
    for table in law_tables(entry):
        law = _read_law(table, workpiece)
        if table["between"].given:
            zones += [(span, law) for span in read_between(table["between"], outline)]
        elif default is None:
            default = law
        else:
            raise table["between"].expected(
                "[[r, z], [r, z]], since an earlier law already holds for the rest of the tool"
            )
    return default or friction.NONE, tuple(zones)


def law_tables(entry: Entry) -> list[Entry]:
    return entry.tables(_FORM)


def has_default_law(entry: Entry) -> bool:
    return any(not table["between"].given for table in law_tables(entry))


def _read_law(table: Entry, workpiece: Material | None) -> Friction:
    law = _LAWS[table["law"].choice(_LAWS, "friction law")](table)
    if law.factor and workpiece and workpiece.flow.kind == ELASTIC:
        raise table["factor" if table["factor"].given else "law"].error(
            f'this needs the shear yield stress, but "{workpiece.name}" is elastic and has none; '
            'use "coulomb", or "tresca" with tau in MPa, or give the material a flow law'
        )
    return law


def _read_frictionless(table: Entry) -> Friction:
    table.only(*_COMMON)
    return friction.NONE


def _read_stick(table: Entry) -> Friction:
    table.only(*_COMMON)
    return friction.STICK


def _read_coulomb(table: Entry) -> Friction:
    return friction.coulomb(table.only(*_COMMON, "mu")["mu"].number(at_least=0))


def _read_tresca(table: Entry) -> Friction:
    table.only(*_COMMON, "factor", "tau")
    if table["factor"].given == table["tau"].given:
        raise table.expected("either factor (of the shear yield stress) or tau (MPa)")
    return friction.tresca(
        factor=table["factor"].number(default=0.0, at_least=0, at_most=1),
        tau=table["tau"].number(STRESS, default=0.0, at_least=0),
    )


def _read_coulomb_orowan(table: Entry) -> Friction:
    table.only(*_COMMON, "mu", "factor")
    return friction.coulomb_orowan(table["mu"].number(at_least=0), _read_shear_factor(table))


def _read_plastic_wave(table: Entry) -> Friction:
    table.only(*_COMMON, "slope", "film", "factor")
    slope = table["slope"].number(ANGLE, at_least=0)
    film = table["film"].number(at_least=0, below=1)
    with table["slope"].locate_errors(show=True):
        mu = friction.wave_coefficient(slope, film)
    return friction.coulomb_orowan(mu, _read_shear_factor(table))


def _read_shear_factor(table: Entry) -> float:
    return table["factor"].number(default=1.0, at_least=0, at_most=1)


_LAWS: dict[str, Callable[[Entry], Friction]] = {
    "none": _read_frictionless,
    "stick": _read_stick,
    "coulomb": _read_coulomb,
    "tresca": _read_tresca,
    "coulomb_orowan": _read_coulomb_orowan,
    "plastic_wave": _read_plastic_wave,
}
