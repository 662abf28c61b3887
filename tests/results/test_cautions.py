"""What a fit says when its figures would mislead."""

import numpy as np
import pandas as pd
import pytest
from oracles import YEARS, nelson_siegel

import dtsm


@pytest.fixture(scope="module")
def anchored():
    """Level and slope offset each other, so the short end hardly moves."""
    rng = np.random.default_rng(0)
    level, other = rng.normal(0, 0.3, 150).cumsum(), rng.normal(0, 0.03, (150, 2)).cumsum(axis=0)
    factors = np.column_stack((6 + level, other[:, 0] - level, other[:, 1]))
    yields = factors @ nelson_siegel(0.7308, YEARS).T + rng.normal(0, 0.02, (150, 8))
    return pd.DataFrame(yields, pd.date_range("2000", periods=150, freq="ME"), YEARS)


@pytest.mark.parametrize("method", ["kalman", "two-step"])
def test_shocks_far_larger_than_the_datas_draw_a_caution(anchored, method):
    observed = 100 * np.sqrt((anchored[0.25].diff() ** 2).mean())
    with pytest.warns(dtsm.ModelWarning, match=f"3M yield.*move by {observed:.0f}.") as caught:
        fit = dtsm.DNS(method=method).fit(anchored)
    assert caught[0].filename == __file__
    assert "Caution: Its factors move the 3M" in fit.summary()
    for remedy in ({"dynamics": "correlated"}, {"volatility": "ewma"}):
        deviation = dtsm.DNS(method=method, **remedy).fit(anchored).forecast(1).std.at[1, 0.25]
        assert 100 * deviation == pytest.approx(observed, rel=0.35)  # ewma follows the last months


def test_a_backtest_records_the_caution(anchored):
    result = dtsm.backtest(anchored, {"dns": dtsm.DNS(method="two-step")}, 1, anchored.index[-4])
    assert result.refits.message.str.contains("too wide").all()
    assert "3 of 3 refits of 'dns' came with a caution" in result.summary()


def test_bjork_christensen_on_real_yields(reference):
    with pytest.warns(dtsm.ModelWarning, match="too wide"):
        dtsm.BjorkChristensen().fit(reference.panel("us_liu_wu").between("1985"))


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.curve().discount(100),
        lambda fit: fit.curve().forward([5, 50]),
        lambda fit: fit.curve().par(30),
        lambda fit: fit.decompose(50),
        lambda fit: fit.simulate(600, 2, 1, measure="risk-neutral"),
    ],
)
def test_afns_warns_where_its_adjustment_runs_away(fits, call):
    with pytest.warns(dtsm.ExtrapolationWarning, match="fitted up to 10") as caught:
        call(fits["afns"])
    assert caught[0].filename == __file__


def test_afns_is_quiet_just_past_its_quotes(fits):
    curve = fits["afns"].curve()
    assert curve.zero(10.5) == pytest.approx(curve.zero(10), abs=0.05)


def test_a_diffuse_likelihood_is_marked(fits):
    assert "Diffuse log-likelihood" in fits["level"].summary()
    assert "Diffuse AIC" in fits["recommended"].summary()
    assert "iffuse" not in fits["afns"].summary()


def test_a_model_without_a_mean_warns_beyond_five_years(fits):
    book = dtsm.Portfolio({"a": (dtsm.Bond(8, 5), 1)})
    for name in ("level", "combination"):
        fits[name].forecast(60)
        for call in (fits[name].forecast, lambda horizon, n=name: fits[n].simulate(horizon, 10)):
            with pytest.warns(dtsm.ModelWarning, match=r"After 50, .* run from .*dtsm\.AFNS\(\)"):
                call(600)
    with pytest.warns(dtsm.ModelWarning, match="up to 5 years"):
        book.value_at_risk(fits["level"], horizon=61, paths=1000)
    assert fits["afns"].forecast(600).interval(0.9).upper.max(axis=None) < 20
