"""Positions that have matured, and fixings."""

import pickle

import numpy as np
import pandas as pd
import pytest
from test_risk_values import market

import dtsm
from dtsm import FRA, Bond, Cap, CashFlows, Floater, Portfolio, Swap, Swaption

ENDED = {
    "swap": Swap(4, "2024-02-28", "pay-fixed"),
    "bond": Bond(4, "2020-01-01"),
    "cash": CashFlows({"2020-01-01": 1}),
    "fra": FRA(4, "2024-01-15", "2024-04-15", "pay-fixed"),
    "cap": Cap(4, "2024-01-15"),
    "swaption": Swaption(4, "2024-02-27", 5, "pay-fixed"),
}


def test_what_has_matured_is_listed_and_left_out():
    old, live = {name: (each, 1) for name, each in ENDED.items()}, {"live": (Bond(4, 5), 1)}
    book = Portfolio(old | live)
    assert book.matured(market()) == list(ENDED)
    with pytest.warns(dtsm.LeftOutWarning, match="6 positions, 'swap', 'bond'"):
        assert book.dv01(market()).equals(Portfolio(live).dv01(market()))
    with pytest.raises(dtsm.InputError, match="Every position has matured"):
        Portfolio(old).value(market())


DAYS = pd.bdate_range("2023-10-02", "2024-02-27").drop(pd.Timestamp("2024-01-15"))
TABLE = pd.DataFrame({"Euribor 3M": 5 + np.arange(len(DAYS)) / 1000}, DAYS).assign(EUR6M=4.0)


def value(instrument, table=None, **options):
    book = Portfolio({"a": (instrument, 1e6)})
    return (book if table is None else book.with_fixings(table, **options)).value(market())


@pytest.mark.parametrize(
    ("maturity", "lag", "day"),
    [
        ("2029-07-17", 0, "2024-01-17"),
        ("2029-07-22", 2, "2024-01-18"),
        ("2029-07-21", 0, "2024-01-19"),
        ("2029-07-21", 2, "2024-01-18"),
        ("2029-07-15", 0, "2024-01-12"),
    ],
    ids=["weekday", "lag", "Sunday", "Sunday and lag", "holiday"],
)
def test_a_period_takes_the_fixing_of_its_day(maturity, lag, day):
    fixing = TABLE.loc[day, "Euribor 3M"]
    assert value(Floater(maturity), TABLE, lag=lag) == value(Floater(maturity, fixing=fixing))


def test_each_leg_takes_its_own_tenor(tmp_path):
    TABLE.to_csv(tmp_path / "fixings.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    for make in (
        lambda **own: Swap(4, "2030-05-15", "pay-fixed", float_frequency=2, **own),
        lambda **own: Cap(3, "2030-05-15", frequency=2, volatility_bp=80, **own),
    ):
        assert value(make(), tmp_path / "fixings.csv") == value(make(fixing=4.0))
        assert value(make(), TABLE["EUR6M"].rename(None)) == value(make(fixing=4.0))
    with pytest.raises(dtsm.InputError, match=r"'a'.*no 1M fixing for 2024-02-15"):
        value(Floater("2030-05-15", frequency=12), TABLE)


def test_a_period_that_begins_today_floats_until_the_table_has_it():
    assert value(Floater("2029-05-28"), TABLE) == pytest.approx(1e6)


def test_a_stale_table_or_fixing_is_noticed():
    floater = Floater("2029-07-17")
    with pytest.warns(dtsm.QuoteWarning, match="own fixing, 4.2, seems stale"):
        assert value(Floater("2029-07-17", fixing=4.2), TABLE) == value(floater, TABLE)
    with pytest.warns(dtsm.QuoteWarning, match="ends on 2024-01-16"):
        value(floater, TABLE[:"2024-01-16"])
    with pytest.warns(dtsm.QuoteWarning, match="2024-01-17, 0, lies far from the days beside"):
        value(floater, TABLE.mask(TABLE.eq(TABLE.loc["2024-01-17"]), 0.0))
    with pytest.warns(dtsm.QuoteWarning, match="used unchecked"):
        value(Floater("2029-07-17", fixing=4.2), TABLE[:"2023"])
    with pytest.raises(dtsm.InputError, match="no 3M fixing for 2024-01-17"):
        value(floater, TABLE[:"2023"])


def test_without_a_table_the_curve_shows_a_stale_fixing(panel):
    """Bills paid 7.3% in October 1990, and 6.5% in January."""
    book = {str(rate): (Floater("1994-04-15", fixing=rate), 1) for rate in (6.6, 7.4, 3.0)}
    with pytest.warns(dtsm.QuoteWarning, match=r"'7.4'.*began on 1991-01-15.*1 other position"):
        Portfolio(book).value(panel)


@pytest.mark.parametrize(("fixing", "since"), [(0.066, "1990"), (0.11, "1990"), (0.066, "1991-02")])
def test_fixings_in_decimals_warn(panel, fixing, since):
    decimals = pd.Series(fixing, pd.to_datetime(["1991-01-15"]))
    book = Portfolio({"a": (Floater("1994-04-15"), 1)}).with_fixings(decimals)
    with pytest.warns(dtsm.QuoteWarning, match=f"{fixing}, looks like a decimal"):
        book.value(panel.between(since))


def test_a_pickle_holds_nothing_of_a_valuation(panel):
    book = Portfolio({"a": (Bond(8, 5), 1)})
    before = pickle.dumps(book)
    book.value(panel)
    assert len(pickle.dumps(book)) < 2 * len(before)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.set_axis(["a", "b"], axis=1), "tenor of its own"),
        (100 * TABLE, "percent"),
        ({}, "dict"),
    ],
)
def test_a_ambiguous_table_is_refused(table, words):
    with pytest.raises(dtsm.InputError, match=words):
        value(Floater(5), table)


def test_a_hedge_keeps_the_fixings(panel):
    fit, table = (
        dtsm.DNS(method="two-step").fit(panel),
        pd.Series(6.6, pd.to_datetime(["1991-01-15"])),
    )
    book = Portfolio({"a": (Bond(8, 5), 1e6)}).with_fixings(table)
    hedge = book.hedge(fit, {"b": Swap(8, "1996-04-15", "pay-fixed")}, ["level"])
    assert hedge.dv01(fit).sum().sum() == pytest.approx(-book.dv01(fit).sum().sum())


def test_quotes_that_resampling_dates_ahead_warn(panel, tmp_path):
    book, yearly = Portfolio({"a": (Bond(8, "1996-05-15"), 1)}), panel.resample("annual")
    dtsm.Benchmark("drift").fit(yearly).save(tmp_path / "fit.json")
    for each in (
        yearly.between("1985"),
        yearly.with_series(yearly.frame[1.0].rename("rate"), lag=1),
        pickle.loads(pickle.dumps(yearly)),
        dtsm.load(tmp_path / "fit.json").panel,
    ):
        with pytest.warns(dtsm.QuoteWarning, match="of 1991-02-28, but resampling has dated them"):
            book.value(each)
    assert book.value(yearly.between(end="1990")) == book.value(panel.between(end="1990"))
