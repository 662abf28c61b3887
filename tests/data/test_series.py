"""Dated series beside a panel."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from oracles import simulated

import dtsm

MONTHLY = simulated(0, 6)  # January to June 1980


def figures(*dates):
    return pd.Series(np.arange(1.0, len(dates) + 1), dates, name="x")


@pytest.mark.parametrize("day", ["01", "15", "29"])
@pytest.mark.parametrize("lag", [0, 2])
def test_a_figure_belongs_to_its_month_and_is_out_later(day, lag):
    series = figures(*(f"1980-0{month}-{day}" for month in range(1, 8)))
    expected = [*range(1, 7 - lag), *[np.nan] * lag]
    panel = MONTHLY.with_series(series, lag)
    assert_array_equal(panel.series["x"], expected)
    assert panel.between(end="1980-04").series["x"].count() == 4 - lag


def test_a_figure_dated_long_after_its_quotes_draws_a_warning():
    panel = dtsm.YieldPanel(MONTHLY.frame.to_period("M").to_timestamp())
    with pytest.warns(dtsm.ReadingWarning, match="1980-02-17 counts as known on 1980-02-01"):
        panel.with_series(figures("1980-02-17"), lag=0)
    assert panel.with_series(figures("1980-02-17"), lag=1).series["x"].iloc[1] == 1


def test_a_quarters_figure_is_not_known_in_its_first_months():
    quarterly = figures("1979-10-01", "1980-01-01", "1980-04-01")
    with pytest.warns(dtsm.ReadingWarning, match="first day of each quarter.*over 2"):
        MONTHLY.with_series(quarterly, lag=1)
    assert MONTHLY.with_series(quarterly, lag=3).series["x"].count() == 1


def test_one_stray_date_shifts_no_figure():
    frame = MONTHLY.frame.to_period("M").to_timestamp()
    series = figures(*frame.index)
    frame = frame.rename({frame.index[3]: pd.Timestamp("1980-03-31")})
    assert_array_equal(dtsm.YieldPanel(frame).with_series(series, 0).series["x"], series)


def test_in_a_daily_panel_a_weekends_figure_belongs_to_monday():
    panel = simulated(0, 10, "B").with_series(figures("1980-01-05"), lag=0)
    assert panel.series["x"].dropna().index == ["1980-01-07"]


def test_each_series_may_have_its_own_lag():
    table = pd.DataFrame({"a": 1.0, "b": 2.0}, MONTHLY.dates)
    assert MONTHLY.with_series(table, {"a": 0, "b": 2}).series.count().tolist() == [6, 4]


@pytest.mark.parametrize(
    ("table", "lag", "words"),
    [
        (figures("1980-01-02", "1980-01-09"), 0, "fall in one period"),
        (figures("1980-01-02", "1980-01-02"), 0, "'x' has two figures for 1980-01-02"),
        (figures("1980-01-02"), -1, "lag"),
        (figures("1980-01-02"), {}, "lag has none for 'x'"),
        (figures("1980-01-02").rename(None), 0, "needs a name"),
        (pd.Series(["n/a"], ["1980-01"], name="x"), 0, "is not a number"),
        (pd.Series([1.0], name="x"), 0, "must hold dates"),
        ([1.0], 0, "takes a DataFrame"),
    ],
)
def test_bad_series_are_refused(table, lag, words):
    with pytest.raises(dtsm.InputError, match=words):
        _ = MONTHLY.with_series(table, lag).series


def test_the_lag_has_no_default():
    with pytest.raises(TypeError, match="lag"):
        MONTHLY.with_series(figures("1980-01-31"))


@pytest.mark.parametrize(
    "text",
    [
        "date,x\n1980-01-31,1.5\n1980-02-29,\n1980-03-31,-2\n",
        "Output gap\n\nMonat;x\n31.01.1980;1,5\n31.03.1980;-2,0\nSource: a bank\n",
        "observation_date,x\n1980-03-01,-2\n1980-02-01,.\n1980-01-01,1.5\n",
        "x\tmonth\n1.5\t1980M01\n-2\t1980M03\n",
    ],
)
def test_files_of_series(tmp_path, text):
    (path := tmp_path / "series.csv").write_text(text)
    assert_array_equal(MONTHLY.with_series(path, 0).series["x"][:3], [1.5, np.nan, -2])


def test_a_row_of_figures_without_a_date_is_not_dropped(tmp_path):
    (path := tmp_path / "series.csv").write_text("date,x\n1980-01-31,1\nlater,2\n1980-03-31,3\n")
    with pytest.raises(dtsm.InputError, match="'later' in place of a date"):
        MONTHLY.with_series(path, 0)


def test_a_comma_that_may_separate_thousands_draws_a_warning(tmp_path):
    (path := tmp_path / "series.csv").write_text('date,x\n1980-01-31,"1,234"\n1980-02-29,"1,250"\n')
    with pytest.warns(dtsm.ReadingWarning, match="'1,234' was read as a decimal mark"):
        MONTHLY.with_series(path, 0)


def test_the_header_is_the_row_with_the_names_asked_for(tmp_path):
    (path := tmp_path / "series.csv").write_text("Source,FRED\ndate,x\n1980-01-31,1\n")
    assert list(MONTHLY.with_series(path, 0, columns="x").series) == ["x"]


def test_the_days_of_one_january_are_not_taken_for_months(tmp_path):
    rows = "".join(f"1/{day}/1980,{day}\n" for day in (8, *range(14, 19), *range(21, 26), 28, 29))
    (path := tmp_path / "series.csv").write_text(f"date,x\n{rows}")
    assert simulated(0, 10, "B").with_series(path, 0).series["x"]["1980-01-08"] == 8


def test_a_column_of_text_can_be_left_out(tmp_path):
    (path := tmp_path / "series.csv").write_text("date,x,note\n1980-01-31,1,final\n")
    with pytest.raises(dtsm.InputError, match=r"'final'.*name the others in columns="):
        MONTHLY.with_series(path, 0)
    assert MONTHLY.with_series(path, 0, columns=["x"]).series["x"].iloc[0] == 1


def test_fred_md_reads_as_published(reference):
    path, panel = reference.folder / "macro" / "fred_md_2026-01.csv", reference.panel("us_liu_wu")
    expected = pd.read_csv(path, skiprows=[1], index_col=0, parse_dates=True).to_period("M")
    found = panel.with_series(path, lag=0).series.to_period("M")
    assert found.shape[1] > 120
    assert list(found) == list(expected)
    assert_array_equal(found, expected.loc[found.index].astype(float))


def test_the_survey_file_names_its_dates_in_the_third_column(reference):
    path, panel = reference.folder / "macro" / "spf_mean.csv", reference.panel("us_liu_wu")
    found = panel.with_series(path, 0, columns=["BILL10"]).series["BILL10"].dropna()
    expected = pd.read_csv(path, index_col="known_by")["BILL10"].dropna()[:"2024-12-31"]
    assert_array_equal(found, expected)
