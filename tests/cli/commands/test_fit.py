import json
import math
import shutil
from pathlib import Path

import pytest

import pollux_py
from pollux_py.cli.main import main
from pollux_py.reliability.uncertainty import total_risk_interval

INPUTS = Path(__file__).parents[3] / "inputs"
EXAMPLE = INPUTS / "die-life/strengths.csv"
VALUES = [412.5, 455.1, 470.9, 388.2, 501.4, 433.0]


def rows(form, scale=1, mark="."):
    return "".join(form.format(str(value / scale).replace(".", mark)) + "\n" for value in VALUES)


@pytest.mark.parametrize(
    "text",
    [
        rows("{}"),
        rows("{},pore"),
        "Batch 7\nFlexural strength (MPa)\n" + rows("{}"),
        "Strength tests\nstrength\n" + rows("{}"),
        "Festigkeit [N/mm²]\n" + rows("{}", mark=","),
        "Nr;Biegefestigkeit in MPa;Ursprung\n" + rows("1;{};V", mark=","),
        "id,load [N],stress rate [MPa/s],strength_GPa\n" + rows("3,250,20,{}", 1000),
        "bar\tMOR\n\tksi\n" + rows("A\t{}", 6.894757293),
        "Bend strength of lot 4,,\n,,\nid,strength (MPa),flaw\n" + rows("1,{},V") + "Mean,443.5,\n",
    ],
)
def test_a_labs_layouts_give_the_same_strengths(text, tmp_path):
    (file := tmp_path / "lab.csv").write_text(text, "utf-8")
    assert list(pollux_py.fit(file).samples["volume"].strengths) == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no strengths"),
        ("strength\n400\n410\n420\n", "too few specimens: of 3"),
        ("strength\n400\n-410\n" + rows("{}"), "line 3: strength: found -410; it must be above 0"),
        ("strength\n0\n" + rows("{}"), "line 2: strength: found 0"),
        ("id,strength\nA,4l0\n" + rows("B,{}"), 'line 2: strength: found "4l0"'),
        ("id,strength\nA,lost\n" + rows("B,{}"), 'line 2: strength: found "lost"'),
        ("id,strength\nA,\n" + rows("B,{}"), "line 2: strength: missing"),
        ("id,strength\n" + rows("B,{}", mark=","), "more cells than columns"),
        ("strength,origin\n400,grip\n" + rows("{},V"), 'line 2: origin: found "grip"'),
        ("strength [mm]\n" + rows("{}"), '"mm" is the unit of a length'),
        ("strength A,strength B\n" + rows("{},400"), "--column"),
        ("id,load [N]\n" + rows("1,{}"), "is a load"),
        ("strength\n" + "400\n" * 6, "all equal"),
    ],
)
def test_a_bad_file_gets_a_message_that_names_the_fault(text, message, tmp_path, capsys):
    (file := tmp_path / "lab.csv").write_text(text)
    assert main(["fit", str(file)]) == 2
    error = capsys.readouterr().err
    assert "lab.csv" in error and message in error


@pytest.mark.parametrize(
    "options", ["--four-point 4 3 20 40", "--three-point 4 0 40", "--tensile 6", "--confidence 90"]
)
def test_bad_options_are_named(options, capsys):
    assert main(["fit", str(EXAMPLE), *options.split()]) == 2
    assert options.split()[0][2:] in capsys.readouterr().err


def test_origins_censor_each_other(tmp_path):
    extra = "300,scratch\n600,run-out\n305,?\n"
    (file := tmp_path / "lab.csv").write_text("strength [MPa],origin\n" + rows("{},Pore") + extra)
    found = pollux_py.fit(file)
    assert list(found.samples["volume"].failed) == [True] * 6 + [False] * 3
    assert "Only 2 broke from surface flaws" in found.warnings[-1]


def test_sigma0_is_the_strength_of_the_reference_size():
    volume = pollux_py.fit(EXAMPLE, tensile=(2, "0.5 cm", 10)).populations["volume"]
    assert volume.sigma0 == pytest.approx(volume.characteristic_strength * 100 ** (1 / volume.m))


def test_the_printed_lines_give_a_die_its_interval(tmp_path, capsys):
    case = shutil.copytree(INPUTS / "die-block", tmp_path / "case")
    shape = ["--four-point", "4", "3", "40", "20"]
    assert main(["fit", str(EXAMPLE), *shape, "--out", str(tmp_path)]) == 0
    assert (tmp_path / "strengths-weibull.png").read_bytes().startswith(b"\x89PNG")
    name = pollux_py.load_case(case).tools[0].name
    head = f'[tools.{name}]\ncriterion = "independent_action"\n'
    (case / "fracture.toml").write_text(head + capsys.readouterr().out)
    assert main(["run", str(case), "--no-report"]) == 0
    assert "90 % confidence interval" in capsys.readouterr().out
    die = json.loads((case / "results/summary.json").read_text())["tools"][name]
    low, high = die["failure_probability_interval"]
    assert 0 < 2 * low < die["failure_probability"] < high / 2


def test_a_dies_interval_is_that_of_runs_with_other_moduli():
    name = pollux_py.load_case(INPUTS / "die-block").tools[0].name

    def load(**keys):
        changes = {f"fracture.tools.{name}.volume.{key}": value for key, value in keys.items()}
        return pollux_py.load_case(INPUTS / "die-block", **changes)

    def log_risk_at(m):
        return math.log(-math.log1p(-pollux_py.run(load(m=m)).tools[name].failure_probability))

    case = load(specimens=30, specimen_size=10)
    risks = total_risk_interval([(log_risk_at, case.tools[0].fracture.volume)])
    found = pollux_py.run(case).tools[name].failure_probability_interval
    assert found == pytest.approx([-math.expm1(-risk) for risk in risks], rel=0.02)
    with pytest.raises(pollux_py.InputError, match="specimen_size"):
        load(specimens=30)


def test_specimens_given_in_metres_are_warned_of(example):
    found = pollux_py.fit(
        example("die-life") / "strengths.csv", four_point=(4e-3, 3e-3, 0.04, 0.02)
    )
    assert "tiny" in found.warnings[0]
