"""The ziggurat's numbers are standard normal. Each test would fail for one seed in 10,000."""

import numpy as np
import pytest
from scipy import stats

from dtsm.kalman.kernels import normals


@pytest.fixture(scope="module")
def sample():
    return normals.standard_normals(np.random.default_rng(1), 8_000_000)


def test_the_layers_cover_the_density_with_little_to_spare():
    assert normals.HEIGHTS[-2] < 1 <= normals.HEIGHTS[-1] < 1.001


def test_narrow_bins_have_their_shares_far_into_the_tails(sample):
    edges = np.concatenate(([-np.inf], np.linspace(-4.2, 4.2, 169), [np.inf]))
    expected = len(sample) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(sample, edges)[0], expected).pvalue > 1e-4


def test_the_tail_has_its_weight_and_its_shape(sample):
    tail = np.abs(sample[np.abs(sample) > normals.TAIL])
    assert stats.binomtest(len(tail), len(sample), 2 * stats.norm.sf(normals.TAIL)).pvalue > 1e-4
    assert stats.kstest(tail, stats.truncnorm(normals.TAIL, np.inf).cdf).pvalue > 1e-4


def test_neighbours_are_uncorrelated(sample):
    for values in sample, np.abs(sample):
        assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 4 / np.sqrt(len(sample))
