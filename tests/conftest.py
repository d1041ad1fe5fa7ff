import pytest
from hypothesis import settings

from pollux_py.readers.examples import write_example
from pollux_py.studies.cluster import task
from pollux_py.studies.cluster.client import Cluster
from pollux_py.studies.cluster.task import BUILD, run_design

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
    """Studies run their designs here, which spares starting a cluster."""

    def run(_, cases):
        for key, case in cases.items():
            yield key, run_design(case.name, case.files, BUILD)

    monkeypatch.setattr(Cluster, "run", run)
    monkeypatch.setattr(task, "_last_forging", {})
