"""The keys of process.toml that govern the thermal solution."""

from pollux_py.case.model import HeatSettings, SurfaceCondition, SurfaceExchange
from pollux_py.geometry.outline import Outline
from pollux_py.readers.syntax.between import read_between
from pollux_py.readers.syntax.entries import Entry
from pollux_py.readers.syntax.tables import optional_curve
from pollux_py.readers.syntax.units import HEAT_FLUX, HEAT_TRANSFER, TEMPERATURE, Dimension

EXCHANGE_KEYS = ("convection", "surface_temperatures", "heat_fluxes")


def read_heat(table: Entry) -> HeatSettings | None:
    if not table.given:
        return None
    table.only("ambient", "plastic_fraction", "friction_fraction")
    usual = HeatSettings()
    return HeatSettings(
        table["ambient"].number(TEMPERATURE, default=usual.ambient, at_least=0),
        table["plastic_fraction"].number(default=usual.plastic_fraction, at_least=0, at_most=1),
        table["friction_fraction"].number(default=usual.friction_fraction, at_least=0, at_most=1),
    )


def read_exchange(body: Entry, outline: Outline) -> SurfaceExchange:
    return SurfaceExchange(
        optional_curve(body["convection"], HEAT_TRANSFER, at_least=0),
        _read_conditions(body["surface_temperatures"], outline, TEMPERATURE, above=0),
        _read_conditions(body["heat_fluxes"], outline, HEAT_FLUX),
    )


def _read_conditions(
    entry: Entry, outline: Outline, dimension: Dimension, **bounds: float
) -> tuple[SurfaceCondition, ...]:
    return tuple(
        SurfaceCondition(
            table.only("value", "between")["value"].number(dimension, **bounds),
            read_between(table["between"], outline),
        )
        for table in entry.tables("a list of { value, between }")
    )
