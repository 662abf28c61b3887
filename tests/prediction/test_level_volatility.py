"""Volatility that follows the level of yields, against pandas and SciPy."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import YEARS, nelson_siegel
from scipy import stats

import dtsm

MODEL = dtsm.DNS("correlated", "two-step", trend="integrated", volatility="level-ewma")


def rescaled_shocks(frame):
    """Of the quotes, for integrated factors and white errors."""
    design = nelson_siegel(0.7308, frame.columns)
    hat = design @ np.linalg.pinv(design)
    fitted = pd.DataFrame(frame.to_numpy() @ hat)
    levels = fitted.clip(0) + 1.5
    moves = fitted.diff() * np.sqrt(levels.iloc[-1] / levels.shift())
    return (moves @ hat + frame.to_numpy() - fitted)[1:]


def test_the_estimates_are_the_grids_posterior_mean(panel):
    few = rescaled_shocks(panel.frame)[[0, 3, 6, 9]]
    series = pd.concat([few, few.T.diff().diff().T.dropna(axis=1)], axis=1)
    by_age = 0.5 ** (np.arange(len(series))[::-1] / 144)

    def loglike(half_life, weight):
        quick, slow = ((series**2).ewm(halflife=h).mean().shift() for h in (half_life, 96))
        std = np.sqrt(weight * quick + (1 - weight) * slow + 1e-5 / 12)
        return by_age[6:] @ stats.t.logpdf(series, 8, scale=std / stats.t.std(8))[6:].mean(axis=1)

    grid = np.array([*product((2, 3, 5, 8, 12, 20, 32), (0.6, 0.75, 0.9))])
    shares = np.exp([loglike(*each) for each in grid])
    expected = [np.average(each, weights=shares) for each in (0.5 ** (1 / grid[:, 0]), grid[:, 1])]
    assert_allclose(MODEL.fit(panel).forecast_params, expected)


def test_the_variance_fades_within_half_a_year(panel):
    frame = (
        panel.frame @ (design := nelson_siegel(0.7308, panel.maturities)) @ np.linalg.pinv(design)
    )
    frame.columns = panel.maturities  # curves without errors, so that variances simply add up
    squares = rescaled_shocks(frame) ** 2
    quick, slow = squares.ewm(alpha=0.1).mean().iloc[-1], squares.ewm(halflife=96).mean().iloc[-1]
    steps = [slow + 0.9 * (quick - slow) * 0.5 ** (step / 6) for step in range(12)]
    fit = MODEL.fit(frame, fixed={"ewma.keep": 0.9, "ewma.weight": 0.9})
    assert_allclose(fit.forecast(12).std ** 2, np.cumsum(steps, axis=0), rtol=1e-6)


def test_it_finds_todays_volatility_after_rates_have_fallen():
    """Shocks go with the root of the level, and the level falls from 14 to 1."""
    rng, dates = np.random.default_rng(0), pd.date_range("1990-01-31", periods=240, freq="ME")
    centre = np.linspace(14, 1, 240)
    wiggles = 0.05 * np.sqrt(centre + 1.5) * rng.normal(size=240)
    frame = pd.DataFrame(np.outer(centre + wiggles, np.ones(len(YEARS))), dates, YEARS)
    held = {"ewma.weight": 0.0}
    plain = dtsm.DNS("correlated", "two-step", trend="integrated", volatility="ewma")
    ours, theirs = (each.fit(frame, fixed=held).forecast(1).std[10.0] for each in (MODEL, plain))
    assert ours.item() == pytest.approx(
        0.05 * np.sqrt(2 * 2.5), rel=0.15
    )  # 240 shocks, and a trend
    assert theirs.item() > 1.3 * ours.item()


def test_a_jump_on_a_path_does_not_snowball(panel):
    held = {"ewma.keep": 0.7, "ewma.weight": 0.9, "tails.degrees": 6.0}
    fit = replace(MODEL, tails="student").fit(panel, fixed=held)
    paths, std = fit.simulate(24, 40_000, seed=1).yields[:, -1], fit.forecast(24).std.iloc[-1]
    assert_allclose(paths.std(axis=0), std, rtol=0.02)
    assert stats.kurtosis(paths).max() < 3  # above 10 if squared shocks feed the variance
