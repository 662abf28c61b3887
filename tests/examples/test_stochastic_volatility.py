"""The Gibbs sampler in examples/ recovers a simulated volatility."""

import numpy as np
import pytest
import stochastic_volatility as example
from scipy import stats


def test_the_mixture_is_near_the_logarithm_of_a_chi_square():
    points = np.linspace(-12, 3, 61)
    components = stats.norm(example.MEANS, np.sqrt(example.VARIANCES))
    mixture = components.cdf(points[:, None]) @ example.WEIGHTS
    assert example.WEIGHTS.sum() == pytest.approx(1)
    assert np.abs(mixture - stats.chi2(1).cdf(np.exp(points))).max() < 0.005


def test_the_posterior_follows_the_volatility_and_its_band_covers_it():
    """The bounds are wide, as errors last for years: 480 months are worth a few dozen trials."""
    sample = example.simulate(dates=480, seed=1)
    draws = example.gibbs(sample.yields, draws=600, warm_up=200, seed=2)
    table = example.recovery(draws, sample.volatility)
    assert (table["correlation"] > 0.75).all()
    assert table["median ratio"].between(0.85, 1.15).all()
    assert 0.8 < table["in 90% band"].mean() < 0.98
