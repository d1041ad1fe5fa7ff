"""Pollux: will a brittle forging die crack, where, and what should change?

For example::

    case = pollux_py.load_case("inputs/turbine-disc", fillet=5)
    result = pollux_py.run(case)
    pollux_py.save(result, "results")

The names here are the whole public interface; the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pollux_py.version import __version__ as __version__

if TYPE_CHECKING:
    from pollux_py.api import plot, reassess, run
    from pollux_py.calculators.accelerated_tests import life_test_plan
    from pollux_py.calculators.fkm_assessment import life_fkm
    from pollux_py.calculators.residual_flaws import life_flaw
    from pollux_py.calculators.spring_design import life_spring
    from pollux_py.case.model import Case
    from pollux_py.errors import InputError
    from pollux_py.output.save import save
    from pollux_py.output.stored.load_result import load_result
    from pollux_py.readers.from_dicts import make_case
    from pollux_py.readers.load import load_case
    from pollux_py.records.fields import Field
    from pollux_py.records.result import Result
    from pollux_py.strength_tests.fit import fit
    from pollux_py.studies.converge import converge
    from pollux_py.studies.optimize import optimize
    from pollux_py.studies.records.designs import Study
    from pollux_py.studies.sweep import sweep

__all__ = [
    "Case",
    "Field",
    "InputError",
    "Result",
    "Study",
    "converge",
    "fit",
    "life_fkm",
    "life_flaw",
    "life_spring",
    "life_test_plan",
    "load_case",
    "load_result",
    "make_case",
    "optimize",
    "plot",
    "reassess",
    "run",
    "save",
    "sweep",
]

# Each name is imported on first use, so that `pollux --help` need not wait for numba.
_HOMES = {
    "Case": "case.model",
    "Field": "records.fields",
    "InputError": "errors",
    "Result": "records.result",
    "Study": "studies.records.designs",
    "converge": "studies.converge",
    "fit": "strength_tests.fit",
    "life_fkm": "calculators.fkm_assessment",
    "life_flaw": "calculators.residual_flaws",
    "life_spring": "calculators.spring_design",
    "life_test_plan": "calculators.accelerated_tests",
    "load_case": "readers.load",
    "load_result": "output.stored.load_result",
    "make_case": "readers.from_dicts",
    "optimize": "studies.optimize",
    "plot": "api",
    "reassess": "api",
    "run": "api",
    "save": "output.save",
    "sweep": "studies.sweep",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
