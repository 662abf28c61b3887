import inspect
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import dtsm
from dtsm.data.scale import Units
from dtsm.data.spacing import LowerFrequency
from dtsm.support.maturities import MaturityUnit


def table(dates, columns=("1Y", "3M")):
    values = 1.0 + np.arange(len(dates) * len(columns)).reshape(len(dates), -1)
    return pd.DataFrame(values, pd.to_datetime(dates), list(columns))


def test_the_sample():
    frame = dtsm.sample_yields().frame
    assert frame.shape == (531, 10)
    assert [str(each.date()) for each in frame.index[[0, -1]]] == ["1946-12-31", "1991-02-28"]
    assert frame.notna().all(axis=None)


def test_dates_and_maturities_are_sorted():
    frame = dtsm.YieldPanel(table(["2020-02-29", "2020-01-31"])).frame
    assert list(frame.columns) == [0.25, 1.0]
    assert frame.to_numpy().tolist() == [[4, 3], [2, 1]]


def test_between_takes_whole_months_and_select_takes_labels(panel):
    part = panel.between("1985-01", "1985-12").select(["3M", 10])
    assert part.frame.equals(panel.frame.loc["1985", [0.25, 10.0]])


def test_a_skipped_month_becomes_a_date_without_quotes():
    panel = dtsm.YieldPanel(table(["2020-01-31", "2020-02-28", "2020-04-30", "2020-05-29"]))
    assert panel.frequency == "monthly"
    assert panel.frame.isna().all(axis=1).tolist() == [False, False, True, False, False]


def test_holidays_are_not_periods():
    days = pd.bdate_range("2020-12-14", periods=30).delete([8, 9, 14])
    panel = dtsm.YieldPanel(table(days))
    assert (panel.frequency, len(panel)) == ("daily", 27)


def test_resample_takes_the_last_quote_or_the_mean():
    frame = table(["2020-01-29", "2020-01-30", "2020-01-31", "2020-02-03"], ["1Y"])
    frame.iloc[2] = np.nan
    panel = dtsm.YieldPanel(frame)
    assert panel.resample("monthly").frame[1.0].tolist() == [2, 4]
    assert panel.resample("monthly", "mean").frame[1.0].tolist() == [1.5, 4]


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (table(["2020-01-31", "2020-01-31"]), "Duplicate date 2020-01-31"),
        (table(["2020-01-31"]).replace(2.0, np.inf), "2020-01-31 at maturity 3M is infinite"),
        (table(["2020-01-31"]).assign(**{"3M": "x"}), "'x' on 2020-01-31"),
        (table(["2020-01-31"], ["12M", "1Y"]), "Duplicate maturity"),
        (table(["2020-01-31"], [3, 120]), "divide months by 12"),
        (table(["2020-01-31"], ["long"]), "'long' is not a maturity"),
        (table(["2020-01-31"]).reset_index(drop=True), "must hold dates"),
        (table(["2020-01-31"]) * np.nan, "no quotes"),
        (pd.DataFrame(), "empty"),
    ],
)
def test_bad_tables_are_named(frame, words):
    with pytest.raises(dtsm.InputError, match=words):
        dtsm.YieldPanel(frame)


def test_further_maturities_have_no_quotes(panel):
    panel = panel.with_series(panel.frame["1Y"].rename("policy"), lag=1)
    wider = panel.with_maturities(np.array([30.0, 1.0, 1.5]))
    assert wider.frame[[1.5, 30.0]].isna().all(axis=None)
    assert (np.diff(wider.maturities) > 0).all()
    assert wider.select(panel.maturities).same_as(panel)
    assert wider.spacing == panel.spacing
    with pytest.raises(dtsm.InputError, match="Duplicate maturity"):
        panel.with_maturities(np.array([1.00001]))


def test_what_irregular_dates_lack_is_no_attribute(panel):
    irregular = dtsm.YieldPanel(panel.frame.iloc[[0, 1, 7, 9, 40]])
    irregular = irregular.with_series(panel.frame["1Y"].rename("policy"), lag=1)
    assert irregular.frequency == "irregular"
    assert {"series", "step"}.isdisjoint(dict(inspect.getmembers(irregular)))
    with pytest.raises(dtsm.InputError, match="Resample the panel first"):
        _ = irregular.series


@pytest.mark.filterwarnings("ignore::dtsm.ScaleWarning")
def test_every_option_that_the_types_offer_is_accepted(panel):
    for units in get_args(Units):
        dtsm.YieldPanel(panel.frame, units=units)
    for unit in get_args(MaturityUnit):
        dtsm.YieldPanel(panel.frame, maturity_unit=unit)
    daily = dtsm.YieldPanel(table(pd.bdate_range("2020-01-01", periods=600)))
    for frequency in get_args(LowerFrequency):
        assert daily.resample(frequency, "average").frequency == frequency
