"""Value at risk, and its backtest."""

import datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dtsm
from dtsm import Bond, CashFlows, Portfolio, Swap
from dtsm.risk import coverage
from dtsm.risk.scenarios import simulated_moves

BOOK = Portfolio({"ten": (Bond(8, 10), 1e6), "swap": (Swap(7, 3, "pay-fixed"), 1e6)})
MODEL = dtsm.recommended_model()


@pytest.fixture(scope="module")
def fit(panel):
    return MODEL.fit(panel)


def test_a_zero_coupon_bond_has_the_lognormal_figures(panel):
    fit = dtsm.DNS(method="two-step").fit(panel)
    book = Portfolio({"a": CashFlows({10: 1})})
    moves = simulated_moves(fit, 3, 400_000, 9)[:, -1]
    mean, std, z = moves.mean() / 10, moves.std() / 10, stats.norm.ppf(0.99)
    risk, value = book.value_at_risk(fit, horizon=3, seed=1), book.value(fit)
    assert abs(risk.var + value * np.expm1(-mean - z * std)) < 4 * risk.var_error
    kept = np.exp(std**2 / 2 - mean) * stats.norm.cdf(-z - std) / 0.01
    assert abs(risk.es - value * (1 - kept)) < 4 * risk.es_error


def test_monte_carlo_errors_match_the_spread_across_seeds(fit):
    runs = [BOOK.value_at_risk(fit, 0.95, paths=4000, seed=seed) for seed in range(80)]
    figures = np.array([(each.var, each.es, each.var_error, each.es_error) for each in runs])
    np.testing.assert_allclose(figures[:, 2:].mean(axis=0), figures[:, :2].std(axis=0), rtol=0.25)


@pytest.mark.parametrize(("level", "paths"), [(0.99, 1000), (0.975, 12_345), (0.5, 20)])
def test_contributions_sum_to_the_totals(fit, level, paths):
    risk = BOOK.value_at_risk(fit, level, paths=paths, seed=1)
    np.testing.assert_allclose(risk.contributions.sum(), [risk.var, risk.es], rtol=1e-10)
    assert risk.var == np.quantile(-risk.profits, level, method="inverted_cdf")


def test_the_recorded_seed_repeats_a_run(fit):
    first = BOOK.value_at_risk(fit, paths=1000)
    assert np.array_equal(first.profits, BOOK.value_at_risk(fit, 0.99, 1, 1000, first.seed).profits)


def test_condensing_dates_changes_no_profit(fit):
    days = [datetime.date(1991, 3, 1) + datetime.timedelta(n) for n in range(0, 3600, 11)]
    portfolio = Portfolio({str(day): (Bond(8, day), 1e6) for day in days})
    book, _ = portfolio.holdings_on(fit.panel.date_index[-1].date()).valued(fit)
    moves, small = np.random.default_rng(0).normal(0, 5, (200, 10)), book.condensed()
    assert len(small.years) < len(book.years) / 10
    np.testing.assert_allclose(small.profits(moves), book.profits(moves), atol=1e-4, rtol=0)
    np.testing.assert_allclose(small.mean_profits(moves), book.mean_profits(moves), atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"paths": 10**11}, "memory"), ({"paths": 500}, "least 1000"), ({"level": 0.01}, "0.99")],
)
def test_bad_requests_are_refused(fit, arguments, words):
    with pytest.raises(dtsm.InputError, match=words):
        BOOK.value_at_risk(fit, **arguments)


def test_a_combination_is_refused(panel):
    both = dtsm.Combination({"a": MODEL, "b": dtsm.DNS(method="two-step")}).fit(panel)
    with pytest.raises(dtsm.InputError, match="one factor model"):
        BOOK.value_at_risk(both)


def test_the_traffic_light_has_basels_zones():
    zones = [coverage.traffic_light(n, 250, 0.99) for n in range(12)]
    assert zones == 5 * ["green"] + 5 * ["yellow"] + 2 * ["red"]


def test_coverage_tests_match_scipys_g_tests():
    hits = np.random.default_rng(1).random(1000) < 0.02
    hits[500:503] = True
    rate = stats.power_divergence([hits.sum(), (~hits).sum()], [10, 990], lambda_=0)
    pairs = stats.chi2_contingency(pd.crosstab(hits[:-1], hits[1:]), correction=False, lambda_=0)
    scores = coverage.scores(2.0 * hits, np.ones(1000), 0.99)
    assert scores["kupiec_pvalue"] == pytest.approx(rate.pvalue)
    assert scores["independence_pvalue"] == pytest.approx(pairs.pvalue)
    both = stats.chi2.sf(rate.statistic + pairs.statistic, 2)
    assert scores["christoffersen_pvalue"] == pytest.approx(both)
    assert scores["quantile_loss"] == pytest.approx(np.where(hits, 0.99, 0.01).mean())
    assert coverage.kupiec(np.zeros(250, bool), 0.99) == pytest.approx(-500 * np.log(0.99))
    assert coverage.independence(np.zeros(250, bool)) == 0


def backtest(frame, portfolios=None, origin="1990-01"):
    portfolios = portfolios or {"book": BOOK}
    return dtsm.backtest_var(frame, MODEL, portfolios, origin, refit=5, paths=2000, seed=1)


def test_the_backtest_never_looks_ahead():
    frame = dtsm.sample_yields().frame
    changed = frame.copy()
    changed.loc["1990-09":] += 3
    first, second = (backtest(each).forecasts.set_index("origin") for each in (frame, changed))
    known = ["model", "historical"]
    assert first.loc[:"1990-08", known].equals(second.loc[:"1990-08", known])
    assert second.loc["1990-08-31", "loss"] > second.loc["1990-08-31", "model"]


def test_the_backtest_agrees_with_replays_and_with_value_at_risk():
    sample = dtsm.sample_yields()
    result = backtest(sample, {"fixed": BOOK, "rebalanced": lambda panel: BOOK})
    last, before = result.forecasts.iloc[-1], sample.between(end="1991-01")
    pairs = {i: (sample.dates[i - 1], sample.dates[i]) for i in range(-251, 0)}
    losses = -BOOK.replay(before, pairs, history=sample).sum(axis=1).to_numpy()
    assert last["loss"] == pytest.approx(losses[-1])
    assert last["historical"] == pytest.approx(np.sort(losses[:-1])[-3])
    fit = MODEL.fit(sample.between(end="1990-11")).append(before.between("1990-12"))
    assert last["model"] == pytest.approx(BOOK.value_at_risk(fit, seed=1).var, rel=0.15)
    assert result.scores().loc["fixed"].equals(result.scores().loc["rebalanced"])


def test_dates_without_quotes_are_listed():
    frame = dtsm.sample_yields().frame
    frame.loc["1990-04"] = np.nan
    frame.loc["1990-08", 5.0] = np.nan
    result = backtest(frame)
    assert list(result.skipped.month) == [3, 4]
    assert len(result.forecasts.dropna()) == 11
    assert "2 without quotes skipped" in result.summary()


def test_the_backtest_refuses_dated_positions_and_short_histories():
    with pytest.raises(dtsm.InputError, match="constant"):
        backtest(dtsm.sample_yields(), {"a": Portfolio({"b": (Bond(8, "1999-01-01"), 1)})})
    with pytest.raises(dtsm.InputError, match="250 changes"):
        backtest(dtsm.sample_yields(), origin="1950-01")


def test_the_backtest_is_the_same_on_workers_and_from_a_checkpoint(tmp_path):
    def run(book=BOOK, **options):
        arguments = dtsm.sample_yields(), MODEL, {"book": book}, "1990-01"
        return dtsm.backtest_var(*arguments, **{"refit": 2, "paths": 1000, "seed": 1} | options)

    expected, path = run(workers=1).forecasts, tmp_path / "c"
    assert run(workers=2, checkpoint=path).forecasts.equals(expected)
    stored = path.read_bytes()
    assert run(checkpoint=path).forecasts.equals(expected)
    assert path.read_bytes() == stored
    other = Portfolio({"ten": (Bond(8, 10), 2e6)})
    for change in ({"book": other}, {"seed": 2}, {"level": 0.95}, {"paths": 2000}):
        assert run(checkpoint=path, **change).forecasts.equals(run(**change).forecasts)
    with pytest.raises(dtsm.InputError, match="needs a seed"):
        run(checkpoint=path, seed=None)


def test_a_failed_refit_is_recorded_and_leaves_both_scores():
    def fit(panel):
        if panel.dates[-1].month == 6:
            raise RuntimeError("no luck")
        return MODEL.fit(panel)

    arguments = dtsm.sample_yields(), SimpleNamespace(fit=fit), {"book": BOOK}, "1990-01"
    with pytest.warns(dtsm.RefitWarning, match="failed, the first at 1990-06-30"):
        result = dtsm.backtest_var(*arguments, refit=5, paths=1000, seed=1)
    assert result.failures.message.tolist() == ["RuntimeError: no luck"]
    assert list(result.refits.origin.dt.month) == [1, 6, 7, 11]
    assert result.forecasts.model.isna().sum() == 1
    assert result.scores()["count"].tolist() == [12, 12]
    assert "no luck" in " ".join(result.summary().split())


def test_a_model_that_always_fails_gives_its_own_error():
    with pytest.raises(dtsm.InputError, match="Too few maturities"):
        backtest(dtsm.sample_yields().select([1, 10]))


@pytest.mark.filterwarnings("ignore:New quotes at .* 1987-10-31")
def test_the_backtest_takes_a_horizon():
    sample = dtsm.sample_yields()
    options = {"horizon": 3, "refit": 50, "paths": 5000, "seed": 1, "level": 0.9, "history": 100}
    result = dtsm.backtest_var(sample, MODEL, {"book": BOOK}, "1987-01", **options)
    last, before = result.forecasts.iloc[-1], sample.between(end="1990-11")
    assert (last["origin"], last["target"]) == tuple(sample.dates[[-4, -1]])
    pairs = {i: (sample.dates[i - 3], sample.dates[i]) for i in (*range(-103, -3), -1)}
    losses = -BOOK.replay(before, pairs, history=sample).sum(axis=1).to_numpy()
    assert last["loss"] == pytest.approx(losses[-1])
    assert last["historical"] == pytest.approx(np.sort(losses[:-1])[-11])
    fit = MODEL.fit(sample.between(end="1987-01")).append(before)
    assert last["model"] == pytest.approx(BOOK.value_at_risk(fit, 0.9, 3, seed=1).var, rel=0.1)
    apart = result.forecasts[::-3]
    hits = (apart["loss"] > apart["model"]).to_numpy()
    kupiec = result.scores().loc[("book", "model"), "kupiec_pvalue"]
    assert kupiec == pytest.approx(stats.chi2.sf(coverage.kupiec(hits, 0.9), 1))


def test_a_dated_book_is_backtested_as_it_stands_on_one_date():
    dated = Portfolio({"a": CashFlows({"1993-02-27": 1})})
    portfolios = {"dated": dated, "term": Portfolio({"a": CashFlows({2: 1})})}
    arguments = dtsm.sample_yields(), MODEL, portfolios, "1990-06"
    scores = dtsm.backtest_var(*arguments, as_of="1991-02", paths=1000, seed=1).scores()
    assert scores.loc["dated"].equals(scores.loc["term"])


def test_historical_simulation_stands_beside_the_model():
    sample = dtsm.sample_yields()
    pairs = {i: (sample.dates[i - 2], sample.dates[i]) for i in range(-250, 0)}
    losses = -BOOK.replay(sample, pairs).sum(axis=1)
    risk = BOOK.value_at_risk(MODEL.fit(sample), horizon=2, paths=1000)
    assert risk.historical == pytest.approx(np.sort(losses)[-3])
    assert "Historical, 250 changes" in risk.summary()
    assert np.isnan(BOOK.value_at_risk(MODEL.fit(sample.between("1985")), paths=1000).historical)


def test_a_model_that_hides_a_hedged_books_risk_warns(panel, fit):
    white, book = dtsm.DNS(method="two-step").fit(panel), Portfolio({"a": (Bond(8, 3), 1e8)})
    hedged = book + book.hedge(white, {n: Swap(7, n, "pay-fixed") for n in ("1Y", "5Y", "10Y")})
    with pytest.warns(dtsm.ModelWarning, match="almost no risk"):
        risk = hedged.value_at_risk(white, paths=2000, seed=1)
    assert risk.var < risk.historical / 50
    assert hedged.value_at_risk(fit, paths=2000, seed=1).var > risk.historical / 5


def test_a_panel_that_is_shorter_than_the_history_says_so():
    short = dtsm.sample_yields().between("1975")
    with pytest.raises(dtsm.InputError, match="the whole panel has 193"):
        dtsm.backtest_var(short, dtsm.DNS(method="two-step"), {"book": BOOK}, "1991-02")
