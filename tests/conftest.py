from types import SimpleNamespace

import pytest
from hypothesis import settings

from pollux_py.assessment.die_assessor import DieAssessor
from pollux_py.readers.examples import write_example
from pollux_py.studies.cluster import task
from pollux_py.studies.cluster.client import Cluster
from pollux_py.studies.cluster.task import BUILD, run_design
from pollux_py.tooling.die_group import stress_on_its_own
from pollux_py.tooling.dies.die import Die
from pollux_py.tooling.dies.meshes import graded_surface

# The same examples on every run. No deadline, because a first call may have to compile.
settings.register_profile("pollux", derandomize=True, deadline=None, database=None)
settings.load_profile("pollux")


@pytest.fixture
def example(tmp_path):
    """Copies an example into a scratch folder and returns its path."""

    def copy(name):
        write_example(name, tmp_path / name)
        return tmp_path / name

    return copy


@pytest.fixture
def in_this_process(monkeypatch):
    """Studies run their designs here, which spares starting workers."""

    def run(_, cases):
        for key, case in cases.items():
            yield key, run_design(case.name, case.files, BUILD)

    monkeypatch.setattr(Cluster, "run", run)
    monkeypatch.setattr(task, "_last_forging", {})
    monkeypatch.setattr(task, "_operations", {})


@pytest.fixture(scope="session")
def meshed():
    """Meshes one die as `graded_surface` does. It can then be loaded and assessed."""

    def build(tool, *grading, **more):
        die = Die(tool, graded_surface(tool, *grading, **more))
        assessor = DieAssessor(tool, die.mesh)

        def assess(load, pressures=(), temperatures=None):
            forces = die.forces(load, pressures)
            return assessor.assess(stress_on_its_own(die, forces, temperatures))

        return SimpleNamespace(mesh=die.mesh, assess=assess)

    return build
