import numpy as np
import pytest
from scipy.linalg import logm
from scipy.optimize import brentq

from pollux_py.materials.flow_laws import power_law
from pollux_py.materials.plasticity import (
    TO_TENSOR,
    left_cauchy_green,
    logarithmic_strain,
    radial_return,
)


def test_logarithmic_strain_is_half_the_matrix_logarithm():
    strain = logm(np.array([[1.3, 0.2, 0], [0.2, 0.8, 0], [0, 0, 1.1]])) / 2
    strain -= np.trace(strain) / 3 * np.eye(3)
    computed = np.array(logarithmic_strain(1.3, 0.8, 1.1, 0.2)) @ TO_TENSOR
    assert computed == pytest.approx([strain[0, 0], strain[1, 1], strain[2, 2], strain[0, 1]])


@pytest.mark.parametrize("strain", [(0.1, -0.2, 0.05), (1e-7, 0.0, 2e-7), (0.0, 0.0, 0.0)])
def test_left_cauchy_green_inverts_the_logarithm(strain):
    assert logarithmic_strain(*left_cauchy_green(np.array(strain))) == pytest.approx(strain)


def test_return_with_linear_hardening_matches_its_closed_form():
    increment, stress, slope = radial_return(
        power_law(700, 300, 1), 2000.0, 8e4, 0.1, 1.0, 0.0, 0.0
    )
    assert increment == pytest.approx((2000 - 730) / (3 * 8e4 + 300))
    assert (stress, slope) == pytest.approx((730 + 300 * increment, 300))


def test_no_flow_below_the_yield_stress():
    assert radial_return(power_law(700, 300, 1), 729.0, 8e4, 0.1, 1.0, 0.0, 0.0)[0] == 0


@pytest.mark.parametrize("m", [0.05, 0.19, 1.0])
@pytest.mark.parametrize("trial", [35.0, 100.0, 1e4])
def test_stiff_viscous_return_finds_the_root(m, trial):
    def misfit(x):
        return trial - 1.5e5 * np.exp(x) - 119 * (np.exp(x) / 10) ** m

    increment = radial_return(power_law(K=119, rate_exponent=m), trial, 5e4, 0.0, 10.0, 0.0, 0.0)[0]
    assert increment == pytest.approx(np.exp(brentq(misfit, -60, 1)), rel=1e-8)
