from pollux_py.cli.main import main
from pollux_py.verification import suite
from pollux_py.verification.checks import Reference


def test_a_group_that_holds_exits_with_zero(capsys):
    assert main(["validate", "thick-cylinder"]) == 0
    assert "checks passed" in capsys.readouterr().out


def test_a_miss_is_printed_and_sets_the_status(monkeypatch, capsys):
    reference = Reference("beam", "a table")
    checks = [reference.relative("force [N]", 200, computed, 1) for computed in (201, 210, None)]
    monkeypatch.setattr(suite, "run_checks", lambda groups: iter(checks))
    assert main(["validate"]) == 1
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "MISS 200 210 +5.00 % 1 % force [N]" in lines
    assert lines[-1] == "2 of 3 checks missed."


def test_an_unknown_group_is_bad_input(capsys):
    assert main(["validate", "ringz"]) == 2
    assert "rings" in capsys.readouterr().err
