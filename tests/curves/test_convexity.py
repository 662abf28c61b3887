"""The AFNS yield adjustment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import (
    adjustment_by_quadrature,
)

from dtsm.curves.convexity import adjustment
from dtsm.curves.families import NELSON_SIEGEL


@pytest.mark.parametrize("decay", [1e-4, 0.05, 0.49, 0.51, 3.0])
def test_adjustment_matches_quadrature(decay):
    volatility = np.array([[0.5, 0, 0], [-0.4, 0.9, 0], [0.8, 0.3, 2.0]])
    years = np.array([1 / 12, 1, 10, 30])
    expected = [adjustment_by_quadrature(decay, volatility, each) for each in years]
    assert_allclose(adjustment(NELSON_SIEGEL, [decay], volatility, years), expected, rtol=1e-9)


def test_adjustment_at_kopcas_estimates():
    found = 100 * adjustment(
        NELSON_SIEGEL, [0.42104], np.diag([0.321, 0.807, 1.954]), np.array([1, 10, 30])
    )
    assert_allclose(found, [0.107983, 7.110160, 25.499309], atol=1e-6)
