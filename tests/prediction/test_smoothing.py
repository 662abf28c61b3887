"""Exponential weights, against SciPy's recursion and pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from dtsm.prediction.adjustments.smoothing import discounted, recent_mean


@pytest.mark.parametrize("keep", [0.0, 1e-40, 0.01, 0.7, 0.999, 1.0])
@pytest.mark.parametrize("shape", [(1,), (1300,), (1300, 3)])
def test_running_sums_in_blocks_are_the_recursion(keep, shape):
    series = np.random.default_rng(0).lognormal(sigma=5, size=shape)
    expected = lfilter([1.0], [1.0, -keep], series, axis=0)
    assert_allclose(discounted(series, keep), expected, rtol=1e-12)


@pytest.mark.parametrize("columns", [slice(None), slice(1)], ids=["whole dates", "one series"])
def test_several_means_at_once_pass_over_gaps(columns):
    series, keeps = np.random.default_rng(0).lognormal(size=(700, 3)), (0.5, 0.9, 0.99)
    series[3::7, columns] = np.nan
    found = recent_mean(series[:, :, None], keeps)
    for i, keep in enumerate(keeps):
        assert_allclose(found[:, :, i], pd.DataFrame(series).ewm(alpha=1 - keep).mean())
