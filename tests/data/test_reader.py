import csv
import datetime
import io
import warnings

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from yield_files import CLEAN, FRAME, ROWS, assert_same, dated, long_rows

import dtsm
from dtsm.data.tables.limits import LIMITS


@pytest.mark.parametrize("case", range(14))
def test_published_files(reference, case):
    case = reference.figures("published_files")["cases"][case]
    paths = [reference.folder / "published" / name for name in case["files"]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = dtsm.read_yields(paths, **case["options"]).frame.dropna(how="all")
    last = frame.iloc[-1].dropna()
    assert [str(each.date()) for each in frame.index[[0, -1]]] == [case["first"], case["last"]]
    assert frame.shape == (case["dates_with_data"], case["maturities_with_data"])
    assert frame.count().sum() == case["yields"]
    assert np.nanmean(frame) == pytest.approx(case["mean"], abs=1e-5)
    assert [last.index[-1], last.iloc[-1]] == pytest.approx(case["last_longest"], abs=1e-5)
    name = case["files"][0]
    expected = ["quote='par'"] * name.startswith(("FRB", "daily-", "yield-", "fred", "jgb"))
    expected += ["compounding='semiannual'"] * name.startswith("jgb")
    expected += ["compounding='annual'"] * name.startswith("bundesbank")
    assert len(caught) == len(expected)
    assert all(option in str(each.message) for option, each in zip(expected, caught, strict=True))


SAME_TABLE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Dato,3 måneder,1 år,10 år\n" + ROWS).encode("cp1252"),
    "Shift-JIS": dated("H31.3.31", "平成31年4月30日", "R1.5.31")
    .replace("3M,1Y,10Y", "3ヶ月,1年,10年")
    .encode("cp932"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "percent signs": CLEAN.replace("5,", "5%,").replace("5\n", "5 %\n").replace("-0", "-0"),
    "notes": "Zero yields, 30 year history\n2019-06-04\n\n"
    + CLEAN
    + '\nMean,0.7,1.6,2.3\nSource: "us", 2019\n',
    "header rows": "name,a,b,c\ncode,SR_3M,SR_1Y,SR_10Y\nunit,PCPA,PCPA,PCPA\nMultiplier,1,1,1\n"
    + ROWS,
    "titles": "d,US 3-month rate,yield_1y,Laufzeit von 10 Jahren\n" + ROWS,
    "spellings": "d,M3,12 Mo,10.0 yrs\n" + ROWS,
    "fractions": "d,0.25,1,10\n" + ROWS,
    "stated months": "Maturity in months\nd,3,12,120\n" + ROWS,
    "no corner": "3M,1Y,10Y\n" + ROWS,
    "row numbers": ",date,3M,1Y,10Y\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split())),
    "flags": "d,3M,1Y,10Y,10Y flag,\n" + ROWS.replace("\n", ",1,p\n"),
    "forwards beside": "d,3M,1Y,10Y,1Y forward\n" + ROWS.replace("\n", ",9\n"),
    "grouped": ",Zero,,,Par\nd,3M,1Y,10Y,1Y\n" + ROWS.replace("\n", ",9\n"),
    "repeated": CLEAN + CLEAN,
    "across": FRAME.T.set_axis(["3M", "1Y", "10Y"]).to_csv(),
    "aligned": FRAME.set_axis(["3 Mo", "1 Yr", "10 Yr"], axis=1).to_string(na_rep=""),
    "aligned bare": FRAME.to_string(),
    "spaces": "Time Period 3M 1Y 10Y\n" + ROWS.replace(",,", ",NA,").replace(",", " "),
    "long": "date,tenor,value\n" + long_rows(["3M", "1Y", "10Y"]),
    "long bare": "yield,maturity (months),date\n"
    + long_rows([3, 12, 120], "{value},{label},{date}"),
    "long kinds": "date,tenor,value,type\n"
    + long_rows(["3M", "1Y", "10Y"], "{date},{label},{value},spot\n{date},{label},7,forward"),
    "basis points": "Yields in basis points\n" + (100 * FRAME).to_csv(),
    "decimals": "Units: decimal\n" + (FRAME / 100).to_csv(),
    "day first": dated("31/03/2019", "30/04/2019", "31/05/2019"),
    "month first": dated("3/31/19", "4/30/19 0:00", "5/31/19"),
    "year first": dated("19-03-31", "19-04-30", "19-05-31"),
    "YYYYMM": dated("201903", "201904", "201905"),
    "serials": dated("43555", "43585", "43616.0"),
    "names": dated("31. März 2019", '"April 30, 2019"', "May-19"),
    "parts": dated("2019,3", "2019,4", "2019,5").replace("date", "Year,Month"),
    "month names": dated("2019,Mar", "2019,April", "2019,may").replace("date", "Year,Month"),
    "periods": dated("2019-03-25/2019-03-31", "2019-04-24/2019-04-30", "2019-05-25/2019-05-31"),
    "maturity dates": "maturity date,date,3M,1Y,10Y\n"
    + "".join(f"203{i}-01-15,{row}\n" for i, row in enumerate(ROWS.split())),
    "numbered headers": ",name,3M,1Y,10Y\n0,code,3M,1Y,10Y\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split(), 1)),
    "R names": "d,X3.Mo,X1.Yr,X10.Yr\n" + ROWS,
    "French": "Taux en % par an\n" + CLEAN,
    "unit row": "d,3,1,10\n,months,years,years\n" + ROWS,
    "kind column": "d,3M,1Y,10Y,type\n" + ROWS.replace("\n", ",zero\n") + "2019-05-31,7,7,7,fwd\n",
    "long units": "date,tenor,unit,value\n" + long_rows(["3,months", "1,years", "10,years"]),
    "melted": "date,variable,value\n" + long_rows([0.25, 1, 10]),
    "long ranges": "date,tenor,Average,Max\n"
    + long_rows(["3M", "1Y", "10Y"], "{date},{label},{value},9"),
    "many notes above": "a note\n" * 500 + CLEAN,
    "many notes below": CLEAN + "a,long,foot,note\n" * 500,
    **{
        f"label {label}": CLEAN.replace("3M", label)
        for label in ("1/4 year", "¼ year", "0p25y", "y_0_25")
    },
    **{
        f"{label} beside": f"d,3M,1Y,10Y,{label}\n" + ROWS.replace("\n", ",9\n")
        for label in ("Fwd5Y", "f_5y", "5y5y", "5Y real", "10Y TIPS", "5Y volatility")
    },
    **{f"mark {mark}": CLEAN.replace(",,", f",{mark},") for mark in ("NA", "ND", ".", "-", "#N/A")},
}


@pytest.mark.parametrize("way", SAME_TABLE)
def test_the_same_table_saved_another_way(read, way):
    assert_same(read(SAME_TABLE[way]))


def test_workbooks_and_parquet(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["made on", "2019-06-01"]}).to_excel(book, sheet_name="notes")
        FRAME.to_excel(book, sheet_name="data", startrow=3, startcol=1)
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("old"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for i, row in enumerate(csv.reader(io.StringIO(CLEAN))):
        sheet.write(i, 0, datetime.date.fromisoformat(row[0]) if i else "date", style)
        for j, cell in enumerate(row[1:], 1):
            sheet.write(i, j, float(cell) if i and cell else cell)
    book.save(tmp_path / "a.xls")
    FRAME.rename(columns=str).to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.xls", "a.parquet"):
        assert_same(dtsm.read_yields(tmp_path / name))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        (FRAME + 1).to_excel(book, sheet_name="us")
        FRAME.to_excel(book, sheet_name="uk")
    with pytest.raises(dtsm.InputError, match="sheet="):
        dtsm.read_yields(tmp_path / "a.xlsx")
    assert_same(dtsm.read_yields(tmp_path / "a.xlsx", sheet="uk"))


def test_a_workbook_in_percent_format_is_not_taken_at_its_word(tmp_path):
    (FRAME / 100).rename_axis("Yield (%)").to_excel(tmp_path / "a.xlsx")
    with pytest.raises(dtsm.InputError, match="units="):
        dtsm.read_yields(tmp_path / "a.xlsx")
    assert_same(dtsm.read_yields(tmp_path / "a.xlsx", units="decimal"))


def test_one_file_a_maturity(tmp_path):
    for years, name in zip(FRAME, ["3M", "1Y", "10Y"], strict=True):
        FRAME[years].dropna().rename("value").to_csv(tmp_path / f"bund_{name}.csv")
    assert_same(dtsm.read_yields(sorted(tmp_path.iterdir())))


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        ("d,3,12,120\n" + ROWS, "maturity_unit", "months"),
        ("Percent per year, end of month\nd,3,12,120\n" + ROWS, "maturity_unit", "months"),
        ("d,y3,y12,y120\n" + ROWS, "maturity_unit", "months"),
        ("Discount factors\n" + CLEAN, "quote", "zero"),
        ((FRAME / 100).to_csv(), "units", "decimal"),
        ((FRAME * 100).to_csv(), "units", "bp"),
    ],
)
def test_what_is_ambiguous_asks_for_its_option(read, content, option, value):
    with pytest.raises(dtsm.InputError, match=f"{option}="):
        read(content)
    assert_same(read(content, **{option: value}))


def test_day_or_month_first_is_asked_for(read):
    content = dated("01/03/2019", "01/04/2019", "01/05/2019")
    with pytest.raises(dtsm.InputError, match="dayfirst="):
        read(content)
    assert list(read(content, dayfirst=True).dates.month) == [3, 4, 5]
    assert list(read(content, dayfirst=False).dates.day) == [3, 4, 5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("1.75", "closed"), r"'closed' in row 4, column 3 \(1Y\)"),
        (CLEAN.replace("1.75", "inf"), "row 4, column 3 .* is infinite"),
        (CLEAN.replace("1.75", '"1,75"'), "row 4, column 3 .* one decimal mark"),
        (CLEAN.replace("1.75", "1,75"), "Row 4 has 5 cells"),
        (
            CLEAN + "2019-03-31,1.25,1.6,\n",
            "1Y quotes: 1.5 in row 2, column 3 .* 1.6 in row 5, column 3",
        ),
        (CLEAN.replace("04-30", "04-31"), "'2019-04-31' in row 3, column 1 is not a date"),
        (CLEAN.replace("03-31", "03-32"), "row 2, column 1 is not a date"),
        (CLEAN.replace("2019-05-31", ""), "row 4, column 1 is not a date"),
        (dated("31/03/2019", "04/30/2019", "31/05/2019"), "mix two orders"),
        (CLEAN + "date,1Y,2Y,3Y\n2019-06-30,1,2,3\n", "second table"),
        (CLEAN.replace("1.5", '"1.5'), "quotation mark in row 2"),
        ("Instantaneous forward rates\n" + CLEAN, "forward rates"),
        ("date,a,b,c\n" + ROWS, "No maturity"),
        ("d,tenor,value\n" + long_rows(["3M", "1Y", "10Y"]).replace("1.25", "x"), "'x' in row 2"),
        ("date,tenor,value\n" + long_rows(["3M", "long", "10Y"]), "'long' in row 3, column 2"),
        ("date,1-3 years,3-5 years,5 to 10 years\n" + ROWS, "No maturity"),
        ("date,1.5,12,24\n" + ROWS, "maturity_unit="),
        (dated("31/01/20", "31/01/21", "31/01/22"), "year first or last"),
        ("d,1Y,d,2Y\n2020-01-13,1,2020-01-14,2\n2020-01-14,1,2020-01-15,2\n", "different dates"),
        ((FRAME.fillna(1.6) * [1, 1, 0.01]).to_csv(), "hundredfold"),
        (ROWS, "no header"),
        ("<!DOCTYPE html>", "web page"),
        ("", "empty"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
    ],
)
def test_bad_files_are_reported_with_their_place(read, content, words):
    with pytest.raises(dtsm.InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("10Y", "1OY"), "passed over, for want of a maturity, in '1OY'"),
        (CLEAN.removesuffix(",2.5\n"), "fewer cells than the header"),
        ("date,DGS3MO,DGS1,DGS10\n" + ROWS, "quote='par'"),
        ("Swap curve\n" + CLEAN, "quote='par'"),
        ("date,DTB3,DTB6,10Y\n" + ROWS, "'DTB3', 'DTB6' hold rates on a discount basis"),
        ("Annually compounded\n" + CLEAN, "compounding='annual'"),
    ],
)
def test_cautions_are_warnings(read, content, words):
    with pytest.warns(dtsm.ReadingWarning, match=words):
        read(content)


def test_the_option_picks_among_rows_of_maturities(read):
    content = "months:,3,12,120\nyears:,0.25,1,10\n" + ROWS
    for unit in (None, "months", "years"):
        assert_same(read(content, maturity_unit=unit))
    with pytest.warns(dtsm.ReadingWarning, match="says years"):
        read("years:,0.25,1,10\n" + ROWS, maturity_unit="months")


def test_a_sheet_of_forwards_does_not_compete(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        (FRAME + 1).to_excel(book, sheet_name="1. fwds")
        FRAME.to_excel(book, sheet_name="2. spot")
    assert_same(dtsm.read_yields(tmp_path / "a.xlsx"))


def test_parquet_with_dates_across_or_nested_columns(tmp_path):
    labelled = FRAME.set_axis(["3M", "1Y", "10Y"], axis=1)
    for frame in (labelled.T.rename(columns=str), labelled.assign(tags=[["a"]] * 3)):
        frame.to_parquet(tmp_path / "a.parquet")
        assert_same(dtsm.read_yields(tmp_path / "a.parquet"))


@pytest.mark.parametrize(("head", "form"), [("year,quarter", "2019,Q{}"), ("date", "{}Q19")])
def test_quarters(read, head, form):
    panel = read(dated(*map(form.format, (1, 2, 3))).replace("date", head))
    assert list(panel.dates.month) == [3, 6, 9]


def test_files_that_share_no_date(tmp_path):
    (tmp_path / "a.csv").write_text("d,1Y\n2020-01-01,1\n2020-02-01,1\n")
    (tmp_path / "b.csv").write_text("d,2Y\n2020-01,2\n2020-02,2\n")
    with pytest.warns(dtsm.ReadingWarning, match="shares no date"):
        dtsm.read_yields(sorted(tmp_path.iterdir()))


def test_each_file_of_curves_shows_its_own_unit(tmp_path):
    FRAME[:2].to_csv(tmp_path / "a.csv")
    (FRAME[2:] / 100).to_csv(tmp_path / "b.csv")
    with pytest.raises(dtsm.InputError, match=r"b\.csv.*units="):
        dtsm.read_yields(sorted(tmp_path.iterdir()))


def test_short_labels(read):
    panel = read("date,O/N,1W,1.5 Month\n" + ROWS)
    assert_allclose(panel.maturities, [1 / 365, 7 / 365, 0.125])


def test_holidays_are_passed_over(read):
    panel = read("date,1Y\n2019-12-23,1\n2019-12-24,2\n2019-12-25,ND\n2019-12-26,3\n")
    assert (panel.frequency, list(panel.dates.day)) == ("daily", [23, 24, 26])


@pytest.mark.parametrize("what", ["bytes", "cells", "dates", "maturities"])
def test_limits(read, monkeypatch, what):
    monkeypatch.setitem(LIMITS, what, 2)
    with pytest.raises(dtsm.InputError, match=f"{what}, where the limit is 2"):
        read(CLEAN)


@given(data=st.data(), seed=st.integers(0, 10**6))
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.filterwarnings(
    "ignore:.*(unlike their neighbours|points apart)"
)  # as white noise may be
def test_random_panels_in_random_layouts(read, data, seed):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    rng = np.random.default_rng(seed)
    months = np.sort(rng.choice([1, 3, 6, 12, 18, 24, 60, 120, 360], rng.integers(2, 8), False))
    dates = pd.date_range(
        f"{rng.integers(1970, 2020)}-01-13",
        periods=rng.integers(4, 40),
        freq=pick("B", "W-FRI", "ME"),
    )
    frame = pd.DataFrame(
        rng.uniform(-1, 12, (len(dates), len(months))).round(pick(2, 3, 4)), dates, months / 12
    )
    frame.iloc[1:, 1:] = frame.iloc[1:, 1:].mask(rng.random(frame.shape)[1:, 1:] < 0.2)
    delimiter, missing = pick(",", ";", "\t", "|"), pick("", "NA", "ND", ".", "-", "#N/A")
    mark, sign = pick(".", ","), pick("", "%")
    spelling = pick(
        "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%b %d, %Y"
    )
    form = pick("{}M", "M{}", "{} Mo", "Zero yield at {} months")
    labels, days = [form.format(each) for each in months], dates.strftime(spelling)
    cells = [
        [missing if np.isnan(v) else str(v).replace(".", mark) + sign for v in row]
        for row in frame.to_numpy()
    ]
    if pick("wide", "long") == "wide":
        table = [["Date", *labels], *([day, *row] for day, row in zip(days, cells, strict=True))]
    else:
        table = [["Date", "Tenor", "Value"]]
        table += [
            [day, *pair]
            for day, row in zip(days, cells, strict=True)
            for pair in zip(labels, row, strict=True)
        ]
    order = [0, *(1 + rng.permutation(len(table) - 1))]
    table = np.array(table)[order][:, rng.permutation(len(table[0]))].tolist()
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    writer.writerows(
        [["Yields, résumé"], []][: pick(0, 2)] + table + [[], ["Source: us"]][: pick(0, 2)]
    )
    assert_same(read(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))), frame)


@given(
    st.binary(max_size=300)
    | st.builds(
        bytes.__add__,
        st.sampled_from([b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]),
        st.binary(),
    )
    | st.builds(
        lambda way, start, cut, extra: (way[:start] + extra + way[start + cut :]).encode(),
        st.sampled_from([each for each in SAME_TABLE.values() if isinstance(each, str)]),
        st.integers(0, 120),
        st.integers(0, 30),
        st.text('\n ,;"%.-019MYe', max_size=6),
    )
)
@example(b"\n\n,\n")
@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.filterwarnings("ignore::dtsm.ReadingWarning")
def test_random_bytes_give_only_our_errors(read, content):
    try:
        outcome = read(content)
    except dtsm.DtsmError as error:
        outcome = error
    assert isinstance(outcome, dtsm.YieldPanel) or "yields.csv" in str(outcome)
