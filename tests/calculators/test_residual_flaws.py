import json
import math

import pytest
from scipy.optimize import brentq

from pollux_py import InputError, life_flaw
from pollux_py.calculators.residual_flaws import PARIS, fatigue_life, shape_factors
from pollux_py.cli.main import main


def test_flaw_sizes_are_those_of_andos_table_2():
    life = life_flaw(stress=700, proof_stress=880, reliability=(0.5, 0.6, 0.7, 0.8, 0.9))
    assert life.flaw_sizes_um == pytest.approx([6.7104, 7.1486, 7.5935, 8.0855, 8.7183], rel=2e-3)
    assert list(life.cycles) == sorted(life.cycles, reverse=True)


def test_a_crack_that_keeps_its_shape_follows_the_integral_of_pariss_law():
    ratio = brentq(
        lambda x: (shape_factors(x)[0] / shape_factors(x)[1]) ** PARIS.exponent - x, 0.5, 1
    )
    size, stress, toughness, (C, n) = 8e-6, 700, 6.6, PARIS
    first, depth = stress * math.sqrt(math.pi * size), size / shape_factors(ratio)[1] ** 2
    expected = depth / ratio / (C * first**n * (n / 2 - 1)) * (1 - (first / toughness) ** (n - 2))
    assert fatigue_life(size, stress, ratio, toughness, PARIS) == pytest.approx(expected, rel=1e-5)


def test_shape_factors_meet_the_edge_crack_and_join_at_the_semicircle():
    assert shape_factors(1e-6)[0] == pytest.approx(1.12, rel=0.01)
    assert shape_factors(1 + 1e-9) == pytest.approx(shape_factors(1))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"stress": -1}, "stress"),
        ({"proof_stress": 5000}, "proof"),
        ({"reliability": 1e-30}, "reliability"),
        ({"proof_stress": None, "proof_factor": 120}, "proof_factor"),
        ({"reliability": [99]}, "reliability"),
    ],
)
def test_impossible_input_is_refused_by_name(arguments, named):
    with pytest.raises(InputError, match=named):
        life_flaw(**{"stress": 700, "proof_stress": 880} | arguments)


def test_the_command_takes_the_stress_of_a_finished_run_only(tmp_path, capsys):
    assert main(["new", str(tmp_path / "die"), "--from", "die-block"]) == 0
    assert main(["run", str(tmp_path / "die"), "--no-report", "--out", str(tmp_path)]) == 0
    command = ["life", "flaw", "--results", str(tmp_path), "--proof-factor", "1.5", "--json"]
    capsys.readouterr()
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)["stress_MPa"] == pytest.approx(325, rel=0.015)
    summary = tmp_path / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"finished": False}))
    assert main(command) == 2


def test_a_proof_that_few_parts_survive_says_so():
    life = life_flaw(stress=700, proof_stress=1300)
    assert 1 - life.proof_broken_share == pytest.approx(math.exp(-((1300 / 1150) ** 17.2)))
    assert "breaks most" in life.warnings[-1]


def test_the_command_passes_on_a_runs_warning_of_a_sharp_corner(example, capsys):
    die = str(example("die-block"))
    assert main(["run", die, "--no-report", "--set", "fillet=0"]) == 0
    capsys.readouterr()
    assert main(["life", "flaw", "--results", die, "--proof-stress", "900"]) == 0
    assert "sharp concave corner" in capsys.readouterr().err
