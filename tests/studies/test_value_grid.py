import numpy as np
import pytest

from pollux_py.errors import InputError
from pollux_py.studies.value_grid import grid, round_step, values_of


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("2:6:0.5", [2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("3:1:-1", [3, 2, 1]),
        ("1:2:0.4, 5,5.0", [1, 1.4, 1.8, 5]),
        ("900:1000:100 degC", ["900 degC", "1000 degC"]),
        ("max(a, 2),2 in", ["max(a, 2)", "2 in"]),
        (np.arange(2), [0, 1]),
    ],
)
def test_values(given, expected):
    assert values_of("x", given) == expected


@pytest.mark.parametrize("given", ["2:6", "2:6:0", "6:2:1", "1,,2", "0:1:1e-9", [], [np.nan]])
def test_bad_values_are_refused_by_name(given):
    with pytest.raises(InputError, match=r"^x: "):
        values_of("x", given)


def test_the_grid_has_both_ends_and_round_values_between():
    assert grid("x", 0.07, 0.42, 0.1) == [0.07, 0.1, 0.2, 0.3, 0.4, 0.42]
    assert [round_step(most) for most in (4 / 80, 0.049, 1, 19)] == [0.05, 0.02, 1, 10]
