"""Portfolios as other systems export them."""

import datetime
from pathlib import Path

import pytest

import dtsm

HEADER = "name;type;notional;rate;maturity"


@pytest.fixture
def read(tmp_path):
    def written(*lines, saved_in="utf-8", **options):
        (tmp_path / "book.csv").write_text("\n".join(lines), saved_in)
        return dtsm.Portfolio.read(tmp_path / "book.csv", **options).positions

    return written


def sizes(positions):
    return [notional for _, notional in positions.values()]


@pytest.mark.parametrize(
    ("cell", "rate", "amount"),
    [
        *((cell, "4", 1_250_000) for cell in ("1,250,000", "1.250.000", "1 250 000", "1’250’000")),
        *((cell, "4", 1_250_000) for cell in ("1\u202f250\u202f000,00", "12,50,000", "1.25E+06")),
        *((cell, "4", 1_250_000) for cell in ("€1.25m", "1,25 Mio. EUR", "125万円", "1250k")),
        *((cell, "4", 1_250_000) for cell in ("USD 1,250,000", "1.250.000,- €", "CHF 1'250'000.-")),
        *((cell, "4", -1_250_000) for cell in ("($1,250,000)", "$(1,250,000)", "-£1,250,000")),
        *((cell, "4", -1_250_000) for cell in ("1.250.000-", "−1 250 000 zł", "▲1,250,000")),
        ("250.000", "4,5", 250_000),
        ("250,000", "4.5", 250_000),
        ("250,125", "4,5", 250.125),
    ],
)
def test_amounts(read, cell, rate, amount):
    assert sizes(read(HEADER, f"a;bond;{cell};{rate};5Y")) == [amount]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["250.000"], "decimal mark or a thousands separator"),
        (["1,250,000", "1.250.000"], "row 3, column 3 is written unlike"),
        (["12,50,00"], "misplaced"),
        (["(100"], "not an amount"),
        (["C$100", "R$100"], "one curve values them all"),
        (["$100", "€100"], "one curve values them all"),
    ],
)
def test_ambiguous_amounts_are_refused(read, cells, words):
    with pytest.raises(dtsm.InputError, match=words):
        read(HEADER, *(f";bond;{cell};4;5Y" for cell in cells))


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("Notional (USD millions)", 1e6),
        ("Nominal in Mio. EUR", 1e6),
        ("notional_mn", 1e6),
        ("Notional (£m)", 1e6),
        ("Notional ('000)", 1e3),
        ("Nominal TEUR", 1e3),
        ("面值(万元)", 1e4),
        ("Face value, bn", 1e9),
        ("Notional USD", 1),
        ("Notional ($1000)", 1e3),
        ("Notional (000,000)", 1e6),
        ("Notional (100 million)", 1e8),
        ("額面(10億円)", 1e9),
        ("Face value (Rs. crore)", 1e7),
    ],
)
def test_a_unit_in_the_heading(read, heading, scale):
    assert sizes(read(HEADER.replace("notional", heading), "a;bond;25;4;5Y")) == [25 * scale]


def test_a_unit_in_a_title(read):
    with pytest.warns(dtsm.ReadingWarning, match="by 1,000, as 'Bestand in Tsd. EUR' says"):
        assert sizes(read("Bestand in Tsd. EUR", HEADER, "a;bond;25;4;5Y")) == [25_000]
    for title in ("Belopp i tkr", "(単位:千円)", "All amounts x1000", "Units: 000s", "USD k"):
        with pytest.warns(dtsm.ReadingWarning, match="by 1,000"):
            read(title, HEADER, "a;bond;25;4;5Y")
    assert sizes(
        read("USD k", HEADER.replace("notional", "notional (units)"), "a;bond;25;4;5Y")
    ) == [25]
    names = "Book (MM desk)", "Book (K Jones)", "千葉銀行", "万科 债券"
    for title in (*names, "Dates are DD/MM/YYYY", "Limit: USD 5 million", "Limit USD 1 million"):
        assert sizes(read(title, HEADER, "a;bond;25;4;5Y")) == [25]


def test_a_unit_that_is_not_understood(read):
    with pytest.raises(dtsm.InputError, match="thousands or millions"):
        read(HEADER.replace("notional", "Nominal (R$ mil)"), "a;bond;25;4;5Y")
    with pytest.raises(dtsm.InputError, match=r"how 'Bills \(USD mn\)' scales"):
        read(HEADER, "a;bond;25;4;5Y", "Bills (USD mn)", "b;bill;1;;1Y")
    with pytest.warns(dtsm.ReadingWarning, match=r"\(ribu\) was not understood"):
        read(HEADER.replace("notional", "Nominal (ribu)"), "a;bond;25;4;5Y")


def test_a_position_called_total_is_no_total(read):
    assert sizes(read(HEADER, "Total return fund;cash;3;;O/N")) == [3]
    with pytest.raises(dtsm.InputError, match="'perpetual'"):
        read(HEADER, "a;bond;1;4;5Y", "Total Energies;bond;2;3;perpetual")


def test_holdings_without_a_type_are_bonds(read):
    with pytest.warns(dtsm.ReadingWarning) as caught:
        positions = read("name;notional;coupon;maturity", "a;1;4;5Y", "TIPS 2030;1;1;5Y")
    assert positions["a"] == (dtsm.Bond(4, 5), 1)
    assert "No column gives the type" in str(caught[0].message)
    assert "'TIPS 2030' seem to be indexed" in str(caught[1].message)


def test_harmless_columns_only_draw_a_warning(read):
    with pytest.warns(dtsm.ReadingWarning, match="were not read"):
        read(f"{HEADER};Business unit;Risk weight;Issue size;Desk", "a;bond;1;4;5Y;R1;20;500;S")


def test_totals_are_checked_and_left_out(read):
    rows = "Total SE;bond;100;4;5Y", "Zwischensumme;;100;;", "b;bond;50;4;6Y"
    assert list(read(HEADER, *rows, ";合計;150;4;")) == ["Total SE", "b"]
    with pytest.warns(dtsm.ReadingWarning, match="total '170' .* not the sum"):
        read(HEADER, *rows, "Grand total;;170;;")


def test_lots_of_one_identifier_are_kept_apart(read):
    assert list(read(HEADER, "a;bond;1;4;5Y", "a;bond;2;4;5Y")) == ["a", "a (row 3)"]
    with pytest.warns(dtsm.ReadingWarning, match="repeats an earlier row"):
        assert sizes(read(HEADER, "a;bond;1;4;5Y", "a;bond;1;4;5Y")) == [1, 1]


def test_bills_and_deposits(read):
    rows = (
        "a;T-Bill;100;5;2026-06-15;",
        "b;Term deposit;100;4;2026-04-01;2026-01-01",
        "c;deposit;100;4;6M;",
    )
    assert [each.amounts for each, _ in read(f"{HEADER};start", *rows).values()] == [
        ((datetime.date(2026, 6, 15), 1),),
        ((datetime.date(2026, 4, 1), pytest.approx(1 + 0.04 * 90 / 360)),),
        ((0.5, 1.02),),
    ]
    with pytest.raises(dtsm.InputError, match="deposit needs its start"):
        read(HEADER, "a;deposit;100;4;2026-04-01")


@pytest.mark.parametrize(
    ("columns", "bought", "sold"),
    [
        ("notional;B/S", "1;B", "2;S"),
        ("notional;Kauf/Verkauf", "1;Kauf", "2;Verkauf"),
        ("notional;side", "1;Buy", "-2;Sell"),
        ("Buy;Sell", "1;", ";2"),
    ],
)
def test_purchases_and_sales(read, columns, bought, sold):
    assert sizes(read(f"type;maturity;{columns}", f"cash;5Y;{bought}", f"cash;6Y;{sold}")) == [
        1,
        -2,
    ]


def test_a_swaps_side_is_not_guessed_from_buy_or_sell(read):
    header = "type;notional;rate;start;maturity;B/S"
    assert read(header, "fra;1;4;3M;6M;S")["row 2"][0].side == "receive-fixed"
    with pytest.raises(dtsm.InputError, match="pay-fixed or receive-fixed; got 'B'"):
        read(header, "swap;1;4;;5Y;B")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Quantity", "3 1"),
        ("Pool factor", "0.8 1"),
        ("Short", "N Y"),
        ("Is short", "FALSE TRUE"),
        ("X", "Achat Vente"),
        ("", "1 -1"),
        ("U", "k mn"),
    ],
)
def test_an_unread_column_that_could_change_a_position_is_an_error(read, heading, cells):
    lines = f"{HEADER};{heading}", *(f";bond;100;4;5Y;{cell}" for cell in cells.split())
    with pytest.raises(dtsm.InputError, match=r"column 6 is not read.*columns="):
        read(*lines)
    assert sizes(read(*lines, columns={"column 6": "ignore"})) == [100, 100]


def test_columns_name_the_fields(read):
    columns = {"Kind of deal": "type", "Qty": "notional", "Ends": "maturity", "X": "side"}
    assert sizes(read("Kind of deal;Qty;Ends;X", "cash;5;1Y;Vente", columns=columns)) == [-5]
    with pytest.raises(dtsm.InputError, match="Did you mean 'notional'"):
        read(HEADER, "a;bond;1;4;5Y", columns={"notional": "notionl"})


@pytest.mark.parametrize(
    ("written", "years"),
    [("30 45 73", [2030, 2045, 2073]), ("92 97 21", [1992, 1997, 2021]), ("75 88", [1975, 1988])],
)
def test_two_digit_years_of_maturity(read, written, years):
    positions = read(HEADER, *(f";bond;1;4;22/10/{year}" for year in written.split()))
    assert [str(bond.maturity) for bond, _ in positions.values()] == [f"{y}-10-22" for y in years]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Сбербанк", "cp1251"),
        ("A name whose first thirty letters are plain: Сбербанк", "cp1251"),
        ("Pożyczka długa", "cp1250"),
        ("Státní dluhopis č. 3", "cp1250"),
        ("İş Bankası", "cp1254"),
        ("Ομόλογο", "cp1253"),
        ("トヨタ自動車", "cp932"),
        ("工商银行", "gb18030"),
        ("삼성전자", "cp949"),
    ],
)
def test_names_are_never_garbled(read, name, encoding):
    lines = HEADER, f"{name};bond;1;4;5Y"
    with pytest.raises(dtsm.InputError, match="encoding="):
        read(*lines, saved_in=encoding)
    assert list(read(*lines, saved_in=encoding, encoding=encoding)) == [name]


def test_western_names_need_no_option(read):
    names = ["Société Générale", "Münchener Rück €", "agréé", "Größte Süß™"]
    assert (
        list(read(HEADER, *(f"{each};bond;1;4;5Y" for each in names), saved_in="cp1252")) == names
    )
    with pytest.warns(dtsm.ReadingWarning, match="could be 'Mřller' in cp1250"):
        assert list(read(HEADER, "Møller;bond;1;4;5Y", saved_in="cp1252")) == ["Møller"]


def test_small_coupons_are_no_decimals(read):
    read(HEADER, *(f";bond;1;{rate};5Y" for rate in (4.25, 0.125, 0.1, 0.01, "0.05%")))


def test_the_commands_options_reach_the_portfolio(command):
    Path("book.csv").write_text("type,Qty,maturity\ncash,100,01/02/1995")
    arguments = "risk", "--sample", "--portfolio", "book.csv", "--portfolio-columns", "Qty=notional"
    assert "dayfirst" in command(*arguments)[1]
    value = dtsm.Portfolio({"a": dtsm.CashFlows({"1995-02-01": 100})}).value(dtsm.sample_yields())
    assert f"worth {value:.4f}" in command(*arguments, "--dayfirst")[1]
