"""Files of bond quotes."""

import datetime

import pandas as pd
import pytest

import dtsm
from dtsm.curves.bonds.reading import is_bond_file

PLAIN = """id,date,maturity,coupon,clean price,accrued
A,2024-03-14,2026-07-15,2.5,99.5,1.6872
B,2024-03-14,2034-02-20,4,101.25,0.2951
"""
GERMAN = """Kurse vom Tage

Stückzinsen;Kurs;Kupon (%);Fälligkeit;Valuta;Name
1,6872;99,5;2,5%;15.07.26;18.03.24;A

0,2951;101,25;4%;20.02.34;18.03.24;B
Quelle: eigene Angaben
"""
BARE = "coupon,maturity,price\n2.5,2026-07-15,99.5\n4,2034-02-20,101.25\n"
GIVEN = {"settlement": "2024-03-18", "frequency": 1, "quote": "clean"}


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "bonds.csv").write_text(text, encoding="cp1252")
        return dtsm.read_bonds(tmp_path / "bonds.csv", **options)

    return run


def check(quotes):
    assert quotes.settlement == datetime.date(2024, 3, 18)
    terms = [(b.coupon, str(b.maturity), b.frequency, b.day_count) for b in quotes.bonds]
    assert terms == [(2.5, "2026-07-15", 1, "ACT/ACT"), (4, "2034-02-20", 1, "ACT/ACT")]
    assert quotes.prices == pytest.approx([99.5, 101.25], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLAIN, {}),
        (PLAIN, {"settlement": 2}),
        (PLAIN.replace("clean price", "Kurs").replace(",", "  "), {}),
        (GERMAN, {}),
        (PLAIN.replace("accrued\n", "accrued\n-,-,-,%,per 100,per 100\n"), {}),
        (BARE, GIVEN),
        (BARE.replace("99.5", "99-16").replace("101.25", "101-08"), GIVEN),
        (BARE.replace("2.5,", "0.025,").replace("\n4,", "\n0.04,"), {**GIVEN, "units": "decimal"}),
        (
            BARE.replace("99.5", "101.1872").replace("101.25", "101.5451"),
            {**GIVEN, "quote": "dirty"},
        ),
        (
            "Cpn,Maturity,Bid,Ask,Freq\n2.5,15-Jul-26,99.4,99.6,Annual\n4,20-Feb-34,101,101.5,1",
            {"settlement": "2024-03-18"},
        ),
    ],
)
def test_layouts_give_the_same_quotes(read, text, options):
    check(read(text, **options))


def test_workbooks_and_parquet(read, tmp_path):
    read(PLAIN)
    frame = pd.read_csv(tmp_path / "bonds.csv", parse_dates=["date", "maturity"])
    frame.to_parquet(tmp_path / "bonds.parquet")
    with pd.ExcelWriter(tmp_path / "bonds.xlsx") as book:
        pd.DataFrame({"About": ["Quotes"]}).to_excel(book, sheet_name="notes")
        frame.to_excel(book, sheet_name="quotes", startrow=2)
    for name in ("bonds.parquet", "bonds.xlsx"):
        assert is_bond_file(tmp_path / name)
        check(dtsm.read_bonds(tmp_path / name))


def test_yield_files_are_not_bond_files(reference):
    files = list((reference.folder / "published").rglob("*.csv"))
    assert files
    assert not any(map(is_bond_file, files))


def test_maturities_may_be_terms(read):
    quotes = read("Maturity (months),Coupon,Price\n12,5,101\n2Y,5.5,101.5\n", frequency=1)
    assert [bond.maturity for bond in quotes.bonds] == [1, 2]
    assert quotes.settlement is None


def test_cash_flows_replace_the_schedule(read, tmp_path):
    flows = tmp_path / "flows.csv"
    flows.write_text("id,date,amount\nA,2023-07-15,9\nA,2026-07-15,107.5\nB,2034-02-20,140\n")
    curve = dtsm.fit_bonds(read(PLAIN, cash_flows=flows), method="bootstrap").curve
    assert curve.discount(849 / 365) == pytest.approx((99.5 + 1.6872) / 107.5)
    flows.write_text("id,date,amount\nA,2026-07-15,107.5\n")
    with pytest.raises(dtsm.InputError, match="'B' in row 3, column 1"):
        read(PLAIN, cash_flows=flows)


def test_accrued_interest_that_contradicts_an_option_warns(read):
    with pytest.warns(dtsm.ReadingWarning, match="2 bonds"):
        read(PLAIN, settlement=0, frequency=1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BARE, {**GIVEN, "settlement": None}, "settlement="),
        (BARE, {**GIVEN, "frequency": None}, "frequency=1"),
        (BARE, {**GIVEN, "quote": None}, "quote='clean'"),
        (BARE, {**GIVEN, "settlement": "2027-01-04"}, "row 2: .*pays nothing"),
        (BARE.replace("2.5,", "0.025,").replace("\n4,", "\n0.04,"), GIVEN, "units="),
        (BARE.replace("coupon", "x"), GIVEN, "lacks 'coupon'"),
        (BARE.replace("99.5", "99,5"), GIVEN, "Row 2 has more cells"),
        (BARE.replace("2026-07-15", "Jul 2026"), GIVEN, "not a full date"),
        ("coupon,maturity,price\n2,01/02/2030,99\n", GIVEN, "dayfirst"),
        ("coupon,maturity,price\n", GIVEN, "no bonds"),
        (PLAIN.replace("99.5", "n/a"), {}, "missing in row 2, column 5"),
        (PLAIN.replace("99.5", "soon"), {}, "'soon' in row 2, column 5"),
        (PLAIN.replace("99.5", "995"), {}, "per 100"),
        (PLAIN.replace("B,2024-03-14", "B,2024-03-15"), {}, "one day"),
        (PLAIN.replace("accrued", "coupon"), {}, "both give the coupon"),
        ("coupon,maturity,mid\n2,2030-02-15,4.3\n", GIVEN, "not yields"),
        (PLAIN, {"quote": "dirty"}, "contradicts"),
    ],
)
def test_what_is_wrong_or_unsettled_is_refused(read, text, options, message):
    with pytest.raises(dtsm.InputError, match=message):
        read(text, **options)
