"""A book that moves along each path, against carry worked out by hand."""

import datetime
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dtsm
from dtsm import FRA, Bond, Cap, CashFlows, Floater, Floor, Portfolio, Swap, Swaption
from dtsm.risk import scenarios

YEARS, RATES = np.array([0.25, 1, 2, 5, 10]), np.array([2.0, 3.0, 3.5, 4.5, 5.0])


def along(path, rates=RATES):
    """A stand-in for a fit, all of whose scenarios are one path of monthly moves."""
    dates = pd.to_datetime(["2022-12-31", "2023-01-31"])
    moves = np.broadcast_to(np.reshape(path, (len(path), -1)), (len(path), len(YEARS)))
    distribution = SimpleNamespace(curve_paths=lambda horizon, count, seed: iter(moves))
    panel = dtsm.YieldPanel(pd.DataFrame([rates, rates], dates, YEARS))
    return SimpleNamespace(
        panel=panel,
        underlying_dtsm_fit=Mock(dtsm.Fit, forecaster=SimpleNamespace(predictive=distribution)),
        horizon_caution=lambda horizon: "",
    )


def profit(instrument, path, rates=RATES):
    book = Portfolio({"a": (instrument, 1.0)})
    risk = book.value_at_risk(along(path, rates), 0.5, len(path), 20, age=True)
    assert_allclose(risk.contributions.loc["a"], risk.var, atol=1e-14)
    return -risk.var


def discount(years, shift=0.0):
    return np.exp(-np.asarray(years) * (np.interp(years, YEARS, RATES) + shift) / 100)


def test_a_bond_earns_its_coupons_their_interest_and_its_roll_down():
    def price(years):
        return 0.02 * discount(np.arange(years, 0, -0.5)).sum() + discount(years)

    coupons = 0.02 * np.exp(0.02 * 0.5) + 0.02
    assert profit(Bond(4, 5), [0] * 12) == pytest.approx(price(4) + coupons - price(5))


def test_a_floater_resets_on_the_path():
    """Rates rise by 1 after two months and by 1 more after five; the horizon is seven."""
    path = [0, 1, 1, 1, 2, 2, 2]
    first, second = np.expm1(np.array([2, 3]) / 400) + 0.005 / 4
    paid = first * np.exp((3 + 3 + 4 + 4) / 1200) + second * np.exp(4 / 1200)
    spreads = 0.005 / 4 * discount(np.array([2, 5]) / 12, 2).sum()
    left = np.exp(4 / 400) * discount(2 / 12, 2) + spreads
    today = 1 + 0.005 / 4 * discount([0.25, 0.5, 0.75, 1]).sum()
    assert profit(Floater(1, spread_bp=50), path) == pytest.approx(paid + left - today)


EVERY_KIND = [
    Bond(4, "2031-05-15"),
    Bond(3, "2023-06-20"),
    Floater("2026-04-10", fixing=3.7, spread_bp=20),
    Swap(3.5, "2030-03-17", "pay-fixed", fixing=4.4),
    Swap(4.5, 6, "receive-fixed", start=0.4),
    FRA(3, "2023-05-05", "2023-11-05", "pay-fixed"),
    FRA(3, 1.1, 1.6, "receive-fixed"),
    CashFlows({"2023-02-03": 1.0, 3: -2.0}),
    Cap(3, "2025-04-10", fixing=3.7, volatility_bp=0),
    Floor(5, 2, volatility_bp=0),
    Swaption(3, "2023-04-12", "2Y", "pay-fixed", volatility_bp=0),
    Swaption(5, 2, 5, "receive-fixed", volatility_bp=0),
]


@pytest.mark.parametrize("instrument", EVERY_KIND, ids=lambda each: type(each).__name__)
def test_on_a_flat_curve_everything_earns_its_rate(instrument):
    flat = np.full(5, 4.0)
    value = Portfolio({"a": (instrument, 1)}).value(along([0], flat))
    assert abs(value) > 1e-3
    assert profit(instrument, [0] * 15, flat) == pytest.approx(value * np.expm1(0.04 * 1.25))


def test_an_option_is_exercised_on_the_curve_of_its_expiry():
    option, swap = (
        Swaption(5, 0.25, 5, "pay-fixed", volatility_bp=100),
        Swap(5, 5.25, "pay-fixed", start=0.25),
    )
    premium, worth = Portfolio({"a": (option, 1), "b": (swap, 1)}).values(along([0]))
    lapsed, exercised = [0, 0, -1, 3, 3, 3, 3], [0, 0, 1, 0, 0, -2, -2]
    assert profit(option, lapsed) == pytest.approx(-premium)
    assert profit(option, exercised) + premium == pytest.approx(profit(swap, exercised) + worth)
    assert profit(option, exercised) < -5 * premium


def test_a_living_option_loses_time_value():
    now, later = (Swaption(5, each, 5, "pay-fixed", volatility_bp=100) for each in (1.5, 1))
    before = Portfolio({"a": (now, 1)}).value(along([0]))
    after = Portfolio({"a": (later, 1)}).value(along([0], RATES + 0.3))
    assert profit(now, [0.3] * 6) == pytest.approx(after - before)


def test_a_caplet_pays_on_the_rate_of_its_reset():
    cap = Cap(2.5, 0.5, start=0.25, volatility_bp=80)
    premium = Portfolio({"a": (cap, 1)}).value(along([0]))
    assert profit(cap, [0, 0, 2, -1, -1, -1]) + premium == pytest.approx(np.expm1(0.01) - 0.025 / 4)


def test_between_two_dates_the_curve_has_made_the_root_of_its_share_of_the_move():
    cap = Cap(2, 1 / 48 + 0.25, start=1 / 48, volatility_bp=0)
    assert profit(cap, [2, 0, 0, 0]) - profit(cap, [0] * 4) == pytest.approx(0.0025, rel=0.01)


@pytest.fixture(scope="module")
def fit(panel):
    return dtsm.AFNS(noise=0.1).fit(panel)


def test_parity_holds_along_every_path(fit):
    positions = {
        "cap": (Cap(7, 3), 1e6),
        "floor": (Floor(7, 3), -1e6),
        "swap": (Swap(7, 3, "pay-fixed", frequency=4), -1e6),
        "payer": (Swaption(8, 0.4, 5, "pay-fixed"), 1e6),
        "receiver": (Swaption(8, 0.4, 5, "receive-fixed"), -1e6),
        "forward": (Swap(8, 5.4, "pay-fixed", start=0.4), -1e6),
    }
    risk = Portfolio(positions).value_at_risk(fit, horizon=14, paths=1000, seed=1, age=True)
    assert np.abs(risk.profits).max() < 1e-6


def test_a_path_ends_in_the_scenario_of_the_same_seed(fit):
    book, rate = Portfolio({"a": CashFlows({6: 1})}), fit.panel.frame.iloc[-1][5.0]
    risk = book.value_at_risk(fit, horizon=12, paths=1000, seed=1, age=True)
    moves = scenarios.simulated_moves(fit, 12, 1000, 1)[:, -2]
    assert_allclose(risk.profits, np.exp(-(rate + moves) / 20) - book.value(fit), atol=1e-14)
    history = fit.panel.frame[5.0].diff(12).dropna()
    losses = book.value(fit) - np.exp(-(rate + history) / 20)
    assert risk.historical == pytest.approx(np.quantile(losses, 0.99, method="inverted_cdf"))


def test_contributions_come_from_the_worst_paths_of_all_batches(fit, monkeypatch):
    monkeypatch.setattr(scenarios, "_BATCH", 20_000)
    positions = {"bond": (Bond(8, 7), 1e6), "cap": (Cap(6.5, 2, volatility_bp=90), -3e6)}
    arguments = {"fit": fit, "horizon": 6, "paths": 2000, "seed": 1, "age": True}
    both = Portfolio(positions).value_at_risk(**arguments)
    bond = Portfolio({"bond": positions["bond"]}).value_at_risk(**arguments)
    assert len(np.unique(both.profits)) == 2000
    assert_allclose(both.contributions.sum(), [both.var, both.es])
    worst = np.argsort(both.profits)[:20]
    assert both.contributions.loc["bond", "es"] == pytest.approx(-bond.profits[worst].mean())


def test_payments_on_one_day_are_netted_before_books_share_them():
    swap = Portfolio({"swap": (Swap(4, "5Y", "pay-fixed"), 1e6)})
    ledger = swap.holdings_on(datetime.date(2023, 1, 31)).ledger
    assert ledger.cash[1].has_canonical_format
