"""Rows that overlap a fit's dates, and signs that new quotes are wrong."""

import numpy as np
import pandas as pd
import pytest

import dtsm

MODELS = {
    "afns": dtsm.AFNS(),
    "recommended": dtsm.recommended_model(),
    "benchmark": dtsm.Benchmark("ar1"),
    "combination": dtsm.Combination(
        {"a": dtsm.DNS(method="two-step"), "b": dtsm.Benchmark("drift")}
    ),
}


@pytest.fixture(scope="module", params=MODELS)
def early(request, panel):
    return MODELS[request.param].fit(panel.between(end="1990-10"))


@pytest.fixture(scope="module")
def daily():
    """Weekdays up to Friday 2024-03-08."""
    rng, years = np.random.default_rng(0), np.array([0.25, 1, 2, 5, 10])
    moves = rng.normal(0, 0.04, (300, 1)) + rng.normal(0, 0.01, (300, 5))
    dates = pd.bdate_range(end="2024-03-08", periods=300)
    return pd.DataFrame(3 + np.log1p(years) / 2 + moves.cumsum(axis=0), dates, years)


@pytest.fixture(scope="module")
def to_friday(daily):
    return dtsm.recommended_model().fit(daily[:"2024-03-01"])


def stored(fit, folder):
    fit.save(folder / "fit.json")
    return (folder / "fit.json").read_bytes()


def mistyped(frame, row=-1, size=1.0):
    frame = frame.copy()
    frame.iloc[row, -1] += size
    return frame


def test_a_rerun_and_a_full_download_change_nothing(early, panel, tmp_path):
    once = early.append(panel.between("1990-11"))
    for again in (
        early.append(dtsm.sample_yields()),
        once.append(panel),
        once.append(panel.frame[-1:]),
    ):
        assert stored(again, tmp_path) == stored(once, tmp_path)


@pytest.mark.parametrize("size", [1.0, 300.0])
@pytest.mark.parametrize("row", [-1, -3])
def test_a_correction_leaves_no_trace(early, panel, row, size, tmp_path, recwarn):
    wrong = early.append(mistyped(panel.frame[-4:], row, size))
    date, quote = panel.dates[row].date(), panel.frame.iloc[row, -1]
    with pytest.raises(
        dtsm.InputError, match=f"10Y quote of {date}.*given as {quote}.*replace=True"
    ):
        wrong.append(panel.frame[-4:])
    stored(wrong, tmp_path)
    corrected = dtsm.load(tmp_path / "fit.json").append(panel.frame[-4:], replace=True)
    right = early.append(panel.frame[-4:])
    assert corrected.forecast(3).std.equals(right.forecast(3).std)
    assert stored(corrected, tmp_path) == stored(right, tmp_path)


def test_a_correction_of_the_sample_keeps_the_estimates_and_says_so(panel, tmp_path):
    model = dtsm.AFNS()
    wrong = model.fit(mistyped(panel.frame, -5, 0.3))
    with pytest.warns(dtsm.ModelWarning, match="1990-10-31.*estimate again"):
        corrected = wrong.append(panel, replace=True)
    assert corrected.params.equals(wrong.params)
    assert corrected.bse.equals(wrong.bse)
    assert corrected.llf == pytest.approx(model.loglike(panel, wrong.params))
    stored(corrected, tmp_path)
    assert dtsm.load(tmp_path / "fit.json").forecast(2).mean.equals(corrected.forecast(2).mean)


def test_late_quotes_and_missed_days_are_filled_in(to_friday, daily):
    week, whole = daily["2024-03-04":], to_friday.append(daily)
    patchy = to_friday.append(week.iloc[[0, 2, 3, 4], :-1]).append(week)
    assert patchy.panel.frame.equals(whole.panel.frame)
    assert patchy.surprises.equals(whole.surprises)
    assert whole.append(week.where(week > week.median())).panel.frame.equals(whole.panel.frame)


def test_a_skipped_month_takes_the_date_of_its_quotes(panel):
    late = panel.frame[-3:].set_axis(pd.to_datetime(["1990-12-28", "1991-01-31", "1991-02-28"]))
    with pytest.warns(dtsm.QuoteWarning, match="gap of 1 period"):
        fit = dtsm.DNS(method="two-step").fit(panel.frame[:-3]).append(late[1:])
    assert fit.append(late).panel.frame[-3:].equals(late)
    with pytest.raises(dtsm.InputError, match="fall in one period"):
        fit.append(late[1:2].set_axis(pd.to_datetime(["1991-01-30"])))


def test_a_new_maturity_is_left_out_with_a_warning(to_friday, daily):
    with pytest.warns(dtsm.LeftOutWarning, match="4M were left out"):
        longer = to_friday.append(daily[-5:].assign(**{"4M": 3.0}))
    assert longer.panel.frame.equals(to_friday.append(daily).panel.frame)


@pytest.mark.parametrize(
    ("date", "change", "words"),
    [
        ("2024-03-04", [0, 0, 0, 0, 1.0], r"at 10Y on 2024-03-04 lie up to \d\d\.\d standard"),
        ("2024-03-04", 0.0, "is a copy of that of 2024-03-01"),
        ("2024-03-07", 0.01, "gap of 3 weekdays"),
        ("2025-03-04", 0.01, "far ahead of the one before"),
        ("2024-03-02", 0.01, "is a Saturday"),
        ("2204-03-05", 0.01, "ahead of today"),
    ],
)
def test_doubtful_quotes_warn(to_friday, date, change, words):
    row = (to_friday.panel.frame[-1:] + change).set_axis(pd.to_datetime([date]))
    with pytest.warns(dtsm.QuoteWarning, match=words):
        to_friday.append(row)


@pytest.mark.filterwarnings("ignore::dtsm.QuoteWarning")
def test_a_long_gap_does_not_calm_the_forecast(to_friday, daily):
    late = to_friday.append(daily[-5:-4].set_axis(pd.to_datetime(["2030-03-04"])))
    assert (late.forecast(1).std / to_friday.forecast(1).std).min(axis=None) > 0.9


def test_every_date_of_a_long_catch_up_is_judged(daily):
    fit = dtsm.recommended_model().fit(daily[:-60])
    with pytest.warns(dtsm.QuoteWarning, match=f"10Y on {daily.index[-50].date()}"):
        fit.append(mistyped(daily, -50))
    with pytest.warns(dtsm.QuoteWarning, match="gap of 3 weekdays"):
        fit.append(daily.drop(daily.index[-50:-47]))


def test_an_old_quote_that_comes_late_is_judged_without_the_dates_after_it(daily):
    jumped = daily.copy()
    jumped.iloc[-20:] += 1.0
    patchy = jumped[:-1].copy()
    patchy.iloc[-40, -1] = np.nan
    with pytest.warns(dtsm.QuoteWarning, match=f"on {daily.index[-20].date()}"):
        fit = dtsm.recommended_model().fit(daily[:-60]).append(patchy)
    assert fit.append(jumped).surprises.index.equals(fit.append(jumped[-1:]).surprises.index)
    with pytest.warns(dtsm.QuoteWarning, match=f"10Y on {daily.index[-41].date()}"):
        fit.append(mistyped(jumped, -41))


def test_a_wrong_date_is_rewound(to_friday, daily, tmp_path):
    monday = daily[-5:-4]
    with pytest.warns(dtsm.DtsmWarning):
        wrong = to_friday.append(
            mistyped(monday, size=300).set_axis(pd.to_datetime(["2025-03-04"]))
        )
    again = wrong.rewind("2024-03-01").append(monday)
    assert stored(again, tmp_path) == stored(to_friday.append(monday), tmp_path)
    with pytest.raises(dtsm.InputError, match="estimated on dates up to 2024-03-01"):
        wrong.rewind("2024-02")


def test_two_holidays_are_no_gap(to_friday, daily):
    assert len(to_friday.append(daily["2024-03-06":]).panel) == len(daily) - 2


def written(frame, path):
    frame.set_axis([f"{round(12 * each)}M" for each in frame], axis=1).to_csv(
        path, index_label="date"
    )
    return path


def test_a_file_is_read_as_the_earlier_ones_were(daily, tmp_path):
    history, today = (
        written(daily[:-1], tmp_path / "a.csv"),
        written(daily[-1:], tmp_path / "b.csv"),
    )
    dtsm.recommended_model().fit(dtsm.read_yields(history, quote="par")).save(tmp_path / "fit.json")
    fit, par = dtsm.load(tmp_path / "fit.json"), dtsm.read_yields(today, quote="par")
    assert fit.append(today).panel.frame[-1:].equals(par.frame)
    with pytest.warns(dtsm.ReadingWarning, match="earlier ones with quote='par'"):
        wrong = fit.append(dtsm.read_yields(today))
    assert wrong.append(today, replace=True).panel.frame[-1:].equals(par.frame)
    early = fit.append(written(daily.iloc[-1:, :-1], tmp_path / "c.csv"))
    assert early.append(today).panel.frame[-1:].equals(par.frame)


def test_the_order_of_day_and_month_is_remembered(daily, tmp_path):
    history = written(daily[:-1].rename(index="{:%d/%m/%Y}".format), tmp_path / "a.csv")
    fit = dtsm.Benchmark("drift").fit(dtsm.read_yields(history))
    today = written(daily[-1:].set_axis(["08/03/2024"]), tmp_path / "b.csv")
    assert fit.append(today).panel.dates[-1] == pd.Timestamp("2024-03-08")
    turned = written(daily[-1:].set_axis(["03/13/2024"]), tmp_path / "c.csv")
    with pytest.warns(dtsm.ReadingWarning, match="month first, unlike the earlier"):
        assert fit.append(turned).panel.dates[-1] == pd.Timestamp("2024-03-13")


def test_a_rewind_forgets_how_the_dropped_dates_were_read(daily, tmp_path):
    history = dtsm.read_yields(written(daily[:-2], tmp_path / "a.csv"))
    one, two = written(daily[-2:-1], tmp_path / "b.csv"), written(daily[-1:], tmp_path / "c.csv")
    fit = dtsm.recommended_model().fit(history).append(one)
    with pytest.warns(dtsm.ReadingWarning, match="compounding='annual'.*rewind"):
        stored(fit.append(dtsm.read_yields(two, compounding="annual")), tmp_path)
    again = dtsm.load(tmp_path / "fit.json").rewind("2024-03-07").append(two)
    assert stored(again, tmp_path) == stored(fit.append(two), tmp_path)


def test_the_sheet_chosen_last_is_read_and_any_other_warns(daily, tmp_path):
    labelled = daily.set_axis(["3M", "1Y", "2Y", "5Y", "10Y"], axis=1).rename_axis("date")

    def workbook(rows, **offsets):
        with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
            for sheet, offset in offsets.items():
                (labelled[rows] + offset).to_excel(writer, sheet_name=sheet)
        return tmp_path / "a.xlsx"

    first = workbook(slice(-4), Prelim=0.03, Final=0)
    fit = dtsm.Benchmark("drift").fit(dtsm.read_yields(first, sheet="Prelim", columns="*"))
    fit = fit.append(dtsm.read_yields(workbook(slice(-4, -3), Prelim=0.03, Final=0), sheet="Final"))
    fit = fit.append(workbook(slice(-3, -2), Prelim=0.03, Final=0))
    with pytest.warns(dtsm.ReadingWarning, match="sheet='Final'.*read with sheet='Prelim'"):
        fit = fit.append(workbook(slice(-2, -1), Prelim=0.03))
    stored(fit, tmp_path)
    fit = dtsm.load(tmp_path / "fit.json").append(workbook(slice(-1, None), Prelim=0.03, Final=0))
    assert (fit.panel.frame - daily).iloc[-4:, 0].tolist() == pytest.approx([0, 0, 0.03, 0])


def test_other_columns_than_the_stored_ones_warn(daily, tmp_path):
    labelled = daily.set_axis(["3M", "1Y", "2Y", "5Y", "10Y"], axis=1).rename_axis("date")
    both = labelled.add_prefix("AG_").join(labelled.add_prefix("SW_") + 0.1)
    both[:-2].to_csv(tmp_path / "a.csv")
    both[-2:-1].filter(like="SW_").to_csv(tmp_path / "b.csv")
    both[-1:].to_csv(tmp_path / "c.csv")
    fit = dtsm.Benchmark("drift").fit(dtsm.read_yields(tmp_path / "a.csv", columns="AG_*"))
    with pytest.warns(dtsm.ReadingWarning, match="could not be read with columns"):
        fit = fit.append(tmp_path / "b.csv")
    assert fit.append(tmp_path / "c.csv").panel.frame.iloc[-1, 0] == pytest.approx(
        daily.iloc[-1, 0]
    )


def test_a_sheet_of_the_history_does_not_bind_a_days_file(daily, tmp_path):
    labelled = daily.set_axis(["3M", "1Y", "2Y", "5Y", "10Y"], axis=1).rename_axis("date")
    labelled[:-1].to_excel(tmp_path / "a.xlsx", sheet_name="Curve")
    history = dtsm.read_yields(tmp_path / "a.xlsx", sheet="Curve", compounding="annual")
    longer = dtsm.Benchmark("drift").fit(history).append(written(daily[-1:], tmp_path / "b.csv"))
    assert longer.panel.frame.iloc[-1, 0] == pytest.approx(100 * np.log1p(daily.iloc[-1, 0] / 100))


@pytest.mark.parametrize("cell", ["", "ND", ".", "N/A"])
def test_a_file_with_only_a_holiday_appends_nothing(to_friday, cell, tmp_path):
    (tmp_path / "b.csv").write_text("date,3M,1Y,2Y,5Y,10Y\n2024-03-04" + f",{cell}" * 5)
    with pytest.warns(dtsm.QuoteWarning, match="2024-03-04 is missing.*still 2024-03-01"):
        assert to_friday.append(tmp_path / "b.csv") is to_friday


def test_no_other_column_stands_in_for_a_long_tables_blank_yields(to_friday, tmp_path):
    rows = "".join(f"B;{tenor};3;2024-03-04;\n" for tenor in ("3M", "1Y", "2Y", "5Y", "10Y"))
    (tmp_path / "b.csv").write_text("FREQ;TENOR;DECIMALS;TIME_PERIOD;OBS_VALUE\n" + rows)
    with pytest.warns(dtsm.QuoteWarning, match="no quotes"):
        assert to_friday.append(tmp_path / "b.csv") is to_friday


def test_one_empty_file_among_several_loses_no_other(tmp_path):
    for name, quote in (("DGS2", "4.1"), ("DGS5", ""), ("DGS10", "4.3")):
        (tmp_path / f"{name}.csv").write_text(f"observation_date,{name}\n2024-03-04,{quote}\n")
    with pytest.warns(dtsm.ReadingWarning, match="DGS5.csv.*other files were read"):
        panel = dtsm.read_yields(
            sorted(tmp_path.glob("*.csv")), quote="zero", compounding="continuous"
        )
    assert panel.maturities.tolist() == [2, 10]
