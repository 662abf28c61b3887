"""Labels select maturities, and otherwise the tables behave as pandas' own."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest

import dtsm
from dtsm.tables.labelled import labelled


@pytest.fixture
def frame(panel):
    return panel.frame


@pytest.fixture
def stacked():
    levels = [["M3", "dns"], [1 / 12, 0.25, 10.0]]
    index = pd.MultiIndex.from_product(levels, names=["model", "maturity"])
    return labelled(pd.DataFrame({"rmse_bp": np.arange(6) + 1 / 3}, index), "In <b>points</b>.")


@pytest.mark.parametrize(
    ("by_label", "by_years"),
    [
        (lambda f: f["10Y"], lambda f: f[10.0]),
        (lambda f: f[["120M", "3m"]], lambda f: f[[10.0, 0.25]]),
        (lambda f: f[pd.Index(["1M"])], lambda f: f[[1 / 12]]),
        (lambda f: f.loc["1990", "1Y":"7Y"], lambda f: f.loc["1990", 1.0:7.0]),
        (lambda f: f.loc(axis=1)["5Y"], lambda f: f[5.0]),
        (lambda f: f.diff().T.loc["5Y"], lambda f: f.diff()[5.0]),
        (lambda f: f.mean()[["3M"]], lambda f: f.mean()[[0.25]]),
        (lambda f: f.drop(columns="10Y"), lambda f: f.drop(columns=10.0)),
        (lambda f: f.reindex(columns=["10Y"]), lambda f: f[[10.0]]),
        (lambda f: f.sort_values("10Y"), lambda f: f.sort_values(10.0)),
        (lambda f: f.stack().xs("3M", level="maturity"), lambda f: f[0.25].rename(None)),
    ],
)
def test_a_label_selects_what_its_years_do(frame, by_label, by_years):
    expected = by_years(pd.DataFrame(frame))
    same = pd.testing.assert_frame_equal if expected.ndim == 2 else pd.testing.assert_series_equal
    same(by_label(frame), expected)
    same(expected, by_label(frame))


def test_a_label_sets_the_maturity_and_adds_no_column(frame, panel):
    frame.loc[frame.index[0], "10Y"] = 1.0
    frame.at[frame.index[1], "10Y"] = 2.0
    frame["3M"] = 3.0
    assert frame.shape == panel.frame.shape
    assert [*frame[10.0].iloc[:2], frame[0.25].max()] == [1.0, 2.0, 3.0]
    del frame["3M"]
    assert "3M" not in frame
    assert "10Y" in frame


def test_an_absent_maturity_is_named_as_it_was_asked_for(frame):
    with pytest.raises(KeyError, match="7Y"):
        frame["7Y"]


def test_a_name_that_looks_like_a_label_stays_a_name(stacked):
    assert len(stacked.loc["M3"]) == 3
    assert stacked.loc[("M3", "3M"), "rmse_bp"] == stacked["rmse_bp"].iloc[1]
    assert len(stacked.loc[pd.IndexSlice[:, "10Y"], :]) == 2


def test_each_axis_has_its_own_words():
    table = labelled(pd.DataFrame([[1.0, 2.0]], ["10Y"], pd.Index([5.0, 10.0], name="maturity")))
    assert table.loc["10Y", "10Y"] == table.at["10Y", "10Y"] == table.T.loc["10Y", "10Y"] == 2
    assert table.drop(columns="10Y").shape == table.drop("10Y", axis=1).shape == (1, 1)
    assert table.drop("10Y").shape == (0, 2)
    assert table.stack().to_frame("dv01").loc[:, "dv01"].tolist() == [1, 2]


def test_it_shows_labels_few_digits_and_its_note(stacked):
    for shown in (repr(stacked), stacked._repr_html_(), stacked.to_latex()):
        assert all(each in shown for each in ("10Y", "1M", "5.33", "points"))
        assert "5.333" not in shown
    assert "<b>" not in stacked._repr_html_()
    assert stacked["rmse_bp"].iloc[0] == 1 / 3
    assert "points" not in repr(100 * stacked)
    with pd.option_context("display.precision", 9):
        assert "5.333333333" in repr(stacked)


def test_latex_follows_rounding_and_pandas_options(stacked, tmp_path):
    assert "5.3333 " in stacked.round(4).to_latex()
    assert "5.33333 " in stacked.to_latex(float_format="%.5f")
    assert r"\caption{Errors}" in stacked.to_latex(caption="Errors", label="tab:errors")
    stacked.to_latex(tmp_path / "errors.tex")
    stacked.to_latex(stream := io.StringIO())
    assert (tmp_path / "errors.tex").read_text() == stream.getvalue() == stacked.to_latex()


def test_a_pickle_opens_without_dtsm(frame):
    for table in (frame, frame["10Y"]):
        assert b"dtsm" not in (stored := pickle.dumps(table))
        assert pickle.loads(stored).equals(table)
    assert copy.deepcopy(frame)["10Y"].equals(frame[10.0])


def test_files_keep_the_years(frame, tmp_path):
    frame.to_csv(tmp_path / "own.csv")
    assert (tmp_path / "own.csv").read_text() == pd.DataFrame(frame).to_csv()
    assert dtsm.YieldPanel(frame).frame.equals(frame)


def test_a_selection_keeps_the_note_and_a_computation_drops_it():
    frame = pd.DataFrame({0.25: [1.23456789, 2.0], 10.0: [3.0, 4.0]}).rename_axis(
        columns="maturity"
    )
    table = labelled(frame, "In percent.")
    for part in (table["3M"], table.loc[[0], ["3M"]], table.head(1), table.drop(columns="10Y")):
        assert repr(part).endswith("In percent.")
    for computed in (100 * table, table.mean(), table["3M"].diff(), table.loc[[0]] / 2):
        assert "percent" not in repr(computed)


def test_a_label_is_never_taken_for_a_horizon():
    rows = pd.MultiIndex.from_product([["level"], range(12)], names=["shock", "horizon"])
    columns = pd.Index([1.0, 10.0], name="maturity")
    table = labelled(pd.DataFrame(np.arange(24.0).reshape(12, 2), rows, columns))
    assert table.loc["level", "10Y"].tolist() == list(range(1, 24, 2))
    stacked = table.loc["level"].stack()
    assert (
        stacked.loc[3, "10Y"] == stacked.xs(("10Y", 3), level=["maturity", "horizon"]).item() == 7
    )
    for mistake in (lambda: stacked.loc["10Y"], lambda: table.stack().loc["level", "10Y"]):
        with pytest.raises(KeyError):
            mistake()


def test_a_users_own_columns_replace_no_maturity(frame, panel):
    for name in ("y10", "12m", "spread"):
        frame[name] = 0.0
    frame.loc[:, "m3"] = 0.0
    assert frame.shape[1] == len(panel.maturities) + 4
    assert frame[["y10", "m3"]].eq(0).all(axis=None)
    assert frame["10Y"].equals(panel.frame[10.0])
    assert frame.filter(["3M", "spread"]).shape[1] == 2


def test_a_change_in_place_drops_the_note():
    scaled, longer, edited = (labelled(pd.DataFrame({"a": [1.0]}), "In percent.") for _ in "123")
    scaled *= 100
    longer["b"] = 2.0
    edited.loc[0, "a"] = 100.0
    assert not any("percent" in repr(each) for each in (scaled, longer, edited))


def test_pandas_code_for_plain_tables_works(frame):
    assert frame.compare(pd.DataFrame(frame)).empty
    assert copy.copy(frame.loc)[frame.index[0], "10Y"] == frame.iloc[0, -1]
    assert f"{frame.iloc[0, -1]:f}" in frame.head().to_latex(columns=[1.0, 10.0])
    assert "1985" in frame.groupby(frame.index.year.to_numpy()).mean().to_latex()
    frame.columns = 12 * frame.columns
    assert "120Y" not in repr(frame)
