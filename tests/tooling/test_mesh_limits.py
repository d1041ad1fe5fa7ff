"""Dies with much fine detail are meshed in bounded memory, or refused."""

import tracemalloc

import numpy as np
import pytest

from pollux_py import InputError, run
from pollux_py.cli.main import main
from pollux_py.fem import meshing
from pollux_py.fem.sizing import SizeField
from pollux_py.geometry.fillets import outline_from_corners
from pollux_py.readers.load import case_from_files
from pollux_py.tooling.dies import meshes
from pollux_py.tooling.dies.grading import die_sizes


def serrated(points, depth):
    teeth = np.column_stack([np.linspace(0, 70, points), depth * (np.arange(points) % 2)])
    return outline_from_corners(np.vstack([teeth, [[70, 60], [0, 60]]]))


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_die_mesh_over_the_limit_is_a_refusal(command, example, capsys):
    folder = example("die-block")
    arguments = [str(folder), "--out", str(folder / "out"), "--set", "geometry.mesh.refine=20"]
    assert main([command, *arguments]) == 2
    message = " ".join(capsys.readouterr().err.split())
    assert "geometry.toml: tools.die: with mesh.refine = 20" in message
    assert "200,000 elements" in message


def test_such_a_refusal_leaves_the_earlier_results(example):
    folder = example("die-block")
    assert main(["run", str(folder), "--no-report"]) == 0
    earlier = (folder / "results/summary.json").read_bytes()
    assert main(["run", str(folder), "--no-report", "--set", "geometry.mesh.refine=20"]) == 2
    assert (folder / "results/summary.json").read_bytes() == earlier


def test_a_first_workpiece_mesh_over_the_limit_is_a_refusal(monkeypatch):
    for module in (meshing, meshes):
        monkeypatch.setattr(module, "MAX_ELEMENTS", 20)
    files = {
        "geometry.toml": b"workpiece.outline = [[0, 0], [9, 0], [9, 9], [0, 9]]",
        "process.toml": b'workpiece.material = "copper"\n[[stages]]\ndwell = 1',
    }
    with pytest.raises(InputError, match="geometry.toml: workpiece: .*20 elements"):
        run(case_from_files("fine", files))


@pytest.mark.parametrize(
    ("points", "message"), [(19_990, "limit for a die is 2,000"), (1_000, "20,000 points")]
)
def test_a_fine_serration_is_refused_in_little_memory(points, message):
    outline = serrated(points, depth=1.0)
    die_sizes(serrated(4, depth=1.0), 1.0, np.empty(0))  # loads the kernels
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            die_sizes(outline, 1.0, np.empty(0))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6


def test_leaving_out_far_sources_changes_no_size():
    chance = np.random.default_rng(1)
    sources = chance.uniform([0, 0, 0.001], [70, 5, 0.5], (1500, 3))
    points = chance.uniform(0, [70, 30], (3000, 2))
    distances = np.linalg.norm(points[:, None] - sources[:, :2], axis=2)
    expected = np.minimum((sources[:, 2] + 0.22 * distances).min(axis=1), 4.0)
    np.testing.assert_allclose(SizeField(sources, 4.0, 0.22).at(points), expected, rtol=1e-12)
