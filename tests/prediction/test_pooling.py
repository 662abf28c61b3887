"""The pooled drift, against one stacked regression in statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracles import nelson_siegel, simulated, with_gaps

import dtsm

ALONE = dtsm.DNS("correlated", "two-step", trend="shrunk-changes")
POOLED = replace(ALONE, pooled=True)
SLOPES = [
    f"pooled.{each}" for each in ("last_change", "recent_change", "forward_premium", "spread")
]


def predictors(factors, years):
    """For each maturity, its fitted yield and a table of the four predictors."""

    def fitted(maturity):
        return factors @ nelson_siegel(0.7308, maturity)

    def gap(series, months):
        return series - series.ewm(halflife=months, adjust=False).mean()

    short, one_year = fitted(years[0]), fitted(max(1, years[0]))
    for each in years:
        own = fitted(each)
        forward = own + each * (fitted(each + 1e-5) - fitted(each - 1e-5)) / 2e-5
        columns = [
            own.diff().fillna(0),
            nelson_siegel(0.7308, each)[1] * gap(one_year, 1),
            gap((forward - short) / each, 24),
            gap(own - short, 24),
        ]
        yield own, pd.concat(columns, axis=1)


def factors_of(panel):
    design = nelson_siegel(0.7308, panel.maturities)
    return pd.DataFrame(np.linalg.lstsq(design, panel.frame.T)[0].T, panel.dates)


def stacked_regression(markets):
    """A ridge regression as weighted least squares with dummy rows."""
    xs, ys, weights, dates = [], [], [], 0
    for panel in markets:
        ended = (markets[0].dates[-1] - panel.dates[-1]).days / 365.25
        by_age = 0.5 ** (np.arange(len(panel))[::-1] / 144 + ended / 12)
        dates += by_age[1:].sum()
        for own, table in predictors(factors_of(panel), panel.maturities):
            variance = (own.diff() ** 2).ewm(halflife=24).mean()
            variance.iloc[:12] = variance.iloc[12]
            xs.append(table.shift()[1:])
            ys.append(own.diff()[1:])
            weights.append((by_age / (variance.shift() + 1e-3 / 12))[1:] / len(panel.maturities))
    x, y, weight = map(np.concatenate, (xs, ys, weights))
    penalties = weight @ x**2 * 48 / dates
    rows = np.append(y, np.zeros(4)), np.vstack((x, np.eye(4)))
    return sm.WLS(*rows, np.append(weight, penalties)).fit().params


@pytest.fixture(scope="module")
def peers():
    """Of other spans and maturities. One has ended, and one goes on after the panel."""
    sample = dtsm.sample_yields()
    return [sample.between("1960", "1984").select([0.5, 1, 3, 5, 10]), simulated(1, 400)]


def test_the_slopes(panel, peers):
    fit = POOLED.fit(panel, peers=peers[:1])
    expected = stacked_regression([panel, peers[0]])
    assert_allclose(fit.forecast_params[SLOPES], expected, rtol=1e-6)
    assert "Pooled with 1 other market\n" in fit.summary()


def test_forecasts_iterate_the_pooled_regression(panel, peers):
    fit = POOLED.fit(panel, peers=peers[:1], fixed={"pooled.share": 1.0})
    factors, design = (
        factors_of(panel).reset_index(drop=True),
        nelson_siegel(0.7308, panel.maturities),
    )
    for _ in range(6):
        tables = [table.iloc[-1] for _, table in predictors(factors, panel.maturities)]
        moves = np.array(tables) @ fit.forecast_params[SLOPES]
        factors.loc[len(factors)] = factors.iloc[-1] + np.linalg.lstsq(design, moves)[0]
    assert_allclose(fit.forecast(6).factors, factors[-6:], rtol=1e-7)


def test_the_drift_is_halfway_to_the_markets_own(panel, peers):
    own, half, shared = (
        POOLED.fit(panel, peers=peers[:1], fixed=held).forecast(1).mean
        for held in ({"pooled.share": 0.0}, None, {"pooled.share": 1.0})
    )
    assert_allclose(own, ALONE.fit(panel).forecast(1).mean)
    assert_allclose(half, (own + shared) / 2)
    assert not np.allclose(own, shared, atol=0.01)


@pytest.mark.parametrize("peers", [None, [], {}])
def test_without_peers_it_is_the_model_alone(panel, peers):
    pooled = dtsm.recommended_model(pooled=True).fit(panel, peers=peers)
    alone = dtsm.recommended_model().fit(panel)
    assert_allclose(pooled.forecast(24).quantile(0.1), alone.forecast(24).quantile(0.1))
    assert "Not pooled with any other market" in pooled.summary()


def test_a_peers_later_dates_are_not_used(peers):
    panel, other = simulated(2, 100), peers[1]
    cut = other.between(end=panel.dates[-1])
    assert len(cut) < len(other)
    ours, theirs = (POOLED.fit(panel, peers=[each]).forecast_params for each in (other, cut))
    assert ours.equals(theirs)


def test_a_peers_empty_first_years_change_nothing(panel, peers):
    frame = peers[0].frame
    frame[:"1969"] = np.nan
    ours, theirs = (POOLED.fit(panel, peers=[each]) for each in (frame, frame["1970":]))
    assert_allclose(ours.forecast_params, theirs.forecast_params)


def test_a_pooled_fit_is_saved_appended_and_given_again(panel, peers, tmp_path):
    model = dtsm.recommended_model(pooled=True)
    early, late = panel.between(end="1990-06"), panel.between("1990-07")
    fit = model.fit(early, peers={"old": peers[0]})
    fit.save(tmp_path / "fit.json")
    longer = dtsm.load(tmp_path / "fit.json").append(late)
    assert longer.forecast(24).quantile(0.1).equals(fit.append(late).forecast(24).quantile(0.1))
    given = model.filter(panel, pd.concat([fit.params, fit.forecast_params]))
    assert_allclose(given.forecast(1).quantile(0.5), longer.forecast(1).quantile(0.5), rtol=1e-6)
    again = model.fit(early, fixed=fit.forecast_params[SLOPES])
    assert_allclose(again.forecast(12).mean, fit.forecast(12).mean)


@pytest.mark.parametrize(
    "model",
    [
        dtsm.BjorkChristensen("correlated", "two-step", trend="shrunk-changes", pooled=True),
        dtsm.AFNS(noise=0.1, trend="shrunk-changes", pooled=True, soft_floor=True),
    ],
    ids=repr,
)
def test_other_curves_and_gaps_take_much_the_same_drift(model):
    panel, peer, held = simulated(2, 150, noise=0.02), simulated(3, 150), {"pooled.share": 1.0}
    ours, theirs = (
        each.fit(panel, peers=[other], fixed=held).forecast(1)
        for each, other in ((model, with_gaps(peer)), (POOLED, peer))
    )
    assert (abs(ours.mean - theirs.mean) < 0.25 * theirs.std).all(axis=None)


@pytest.mark.parametrize("freq", ["ME", "B"])
def test_peers_that_only_trend_do_not_make_forecasts_explode(freq):
    panel = simulated(2, 300, freq=freq)
    smooth = simulated(3, 300, freq=freq).frame.ewm(halflife=40).mean()
    fit = dtsm.recommended_model(pooled=True).fit(panel, peers=[smooth] * 5)
    forecast, alone = (each.forecast(60) for each in (fit, dtsm.recommended_model().fit(panel)))
    assert (forecast.std < 4 * alone.std).all(axis=None)


def test_a_peer_without_a_history_is_left_out_aloud(panel, peers):
    later, thin = peers[1].between("1990-04"), peers[0].select([1, 10])
    with pytest.warns(dtsm.LeftOutWarning) as caught:
        fit = POOLED.fit(panel, peers={"later": later, "thin": thin, "good": peers[0]})
    assert [str(each.message)[:12] for each in caught] == ["Peer 'later'", "Peer 'thin' "]
    assert fit.forecast_params.equals(POOLED.fit(panel, peers=peers[0]).forecast_params)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda panel: ALONE.fit(panel, peers=[panel]), "Only a pooled model"),
        (
            lambda panel: POOLED.fit(panel, peers=[panel.resample("quarterly")]),
            "Peer 1: .*quarterly",
        ),
        (lambda panel: POOLED.fit(panel, peers="de.csv"), "list of panels"),
        (lambda panel: POOLED.fit(panel, peers=["de.csv"]), "Peer 1: .*read_yields"),
        (lambda panel: POOLED.fit(panel, fixed={"pooled.share": 0.8}), "no peers"),
        (lambda panel: POOLED.fit(panel, fixed={"pooled.spread": 0.0}), "all four slopes"),
        (lambda panel: POOLED.fit(panel, peers=[panel], fixed={"pooled.peers": 4}), "counts"),
        (lambda panel: POOLED.fit(panel, peers=[panel], fixed=dict.fromkeys(SLOPES, 0)), "unused"),
        (lambda panel: dtsm.DNS(pooled=True), "shrunk-changes"),
        (lambda panel: dtsm.recommended_model(pooled="yes"), "pooled"),
    ],
)
def test_bad_requests_are_named(panel, call, words):
    with pytest.raises(dtsm.InputError, match=words):
        call(panel)
