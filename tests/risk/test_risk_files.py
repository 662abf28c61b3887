"""Portfolio files, and dtsm risk."""

import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT

import dtsm

EXAMPLE = ROOT / "configs" / "portfolio.csv"


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8", **options):
        (tmp_path / "book.csv").write_text(text, encoding)
        return dtsm.Portfolio.read(tmp_path / "book.csv", **options).positions

    return written


def test_the_example_is_read():
    positions = dtsm.Portfolio.read(EXAMPLE).positions
    swap = dtsm.Swap(7.9, "1997-12-14", "pay-fixed", start="1990-12-14", fixing=6.9)
    assert positions["Swap hedge"] == (swap, 12e6)
    assert positions["Term deposit"] == (dtsm.CashFlows({1.5: 1}), -9e6)


def test_a_european_spreadsheet_is_read(read):
    text = (
        "Book\n\nID;Instrument;Nominal;Coupon (%);Maturity;Frequency;Side\n"
        "Bund;Ｂｏｎｄ;1.500.000,50;0,1;15.02.2031;annual;short\nIRS;IRS;2.000.000;0,2;5Y;2;Payer\n"
    )
    assert read(text, "utf-16") == {
        "Bund": (dtsm.Bond(0.1, "2031-02-15", 1), -1_500_000.5),
        "IRS": (dtsm.Swap(0.2, 5, "pay-fixed", frequency=2), 2e6),
    }


def test_options_are_read(read):
    text = (
        "Name;Type;Notional;Strike;Expiry;Tenor;Maturity;Side;B/S;Normal vol (bp)\n"
        "a;Payer Swaption;1.000.000;4,0;1Y;5Y;;;Sell;95,5\n"
        "b;swaption;2.000.000;3,5;03.04.2026;10Y;;receiver;Buy;\n"
        "c;swaption;-3.000.000;3,5;03.04.2026;;15.04.2031;pay-fixed;;80\n"
        "d;Cap;4.000.000;5,0;;;5Y;;Sell;70\ne;Floor;5.000.000;-0,5;;2Y;;;;60\n"
    )
    assert read(text) == {
        "a": (dtsm.Swaption(4, 1, 5, "pay-fixed", volatility_bp=95.5), -1e6),
        "b": (dtsm.Swaption(3.5, "2026-04-03", 10, "receive-fixed"), 2e6),
        "c": (dtsm.Swaption(3.5, "2026-04-03", "2031-04-15", "pay-fixed", volatility_bp=80), -3e6),
        "d": (dtsm.Cap(5, 5, volatility_bp=70), -4e6),
        "e": (dtsm.Floor(-0.5, 2, volatility_bp=60), 5e6),
    }
    lone = read("type,notional,rate,expiry,tenor,side\nswaption,1,4,6M,2Y,receive-fixed")
    assert lone == {"row 2": (dtsm.Swaption(4, 0.5, 2, "receive-fixed"), 1)}


def test_a_tenor_counts_from_the_start(read):
    text = (
        "name,type,notional,rate,start,tenor,side\na,swap,1,4,2Y,10Y,payer\nb,cap,1,4,1Y,5Y,\n"
        "c,swap,1,4,2025-01-15,5Y,payer\nd,swaption,1,4,2025-01-15,5Y,payer\ne,bond,1,4,,3Y,"
    )
    with pytest.warns(dtsm.ReadingWarning, match="'tenor' was read as a length"):
        positions = read(text)
    assert positions == read(text, columns={"tenor": "tenor"})
    assert [each for each, _ in positions.values()] == [
        dtsm.Swap(4, 12, "pay-fixed", start=2),
        dtsm.Cap(4, 6, start=1),
        dtsm.Swap(4, "2030-01-15", "pay-fixed", start="2025-01-15"),
        dtsm.Swaption(4, "2025-01-15", 5, "pay-fixed"),
        dtsm.Bond(4, 3),
    ]


@pytest.mark.parametrize("heading", ["Term", "Tenor (Y)", "Term (years)"])
def test_the_user_says_whether_a_term_counts_from_today(read, heading):
    text = f"name,type,notional,rate,side,start,{heading}\na,fra,1,4,payer,3M,6M"
    with pytest.warns(dtsm.ReadingWarning, match="counts from the start"):
        assert read(text)["a"][0].maturity == 0.75
    assert read(text, columns={heading: "maturity"})["a"][0].maturity == 0.5


def test_tenors_of_weeks_and_of_any_months_lead_to_their_maturities(read):
    positions = read(
        "name,type,notional,rate,side,start,maturity,tenor,expiry\na,fra,1,4,payer,2M,5M,3M,\n"
        "b,swaption,1,4,payer,,,5Y,1Y\nc,fra,1,4,payer,2024-01-31,,1W,"
    )
    assert positions["a"][0] == dtsm.FRA(4, "2M", "5M", "pay-fixed")
    assert positions["c"][0] == dtsm.FRA(4, "2024-01-31", "2024-02-07", "pay-fixed")


def test_a_desks_columns_may_repeat_each_other(read):
    header = "name,type,notional,strike,expiry,start,tenor,maturity,side,vol (bp)\n"
    swaption = read(header + "a,swaption,1,4,2025-01-13,2025-01-15,5Y,2030-01-15,payer,")["a"][0]
    assert swaption == dtsm.Swaption(4, "2025-01-13", "2030-01-15", "pay-fixed")
    for row, words in (
        ("a,cap,1,4,,,6M,2030-01-15,,90", "under 'frequency'"),
        ("a,cap,1,4,,,5Y,,,#N/A", "'#N/A' in row 2.*AFNS"),
        ("Bermudan 6nc1,swaption,1,4,1Y,,5Y,,payer,90", "European"),
    ):
        with pytest.warns(dtsm.ReadingWarning, match=words):
            read(header + row)


def test_options_columns_stay_unread_beside_bonds(read):
    with pytest.warns(dtsm.ReadingWarning, match="'Expiry', 'Volatility' were not read"):
        assert read("type,notional,rate,maturity,Expiry,Volatility\nbond,1,4,5Y,never,3%")
    with pytest.warns(dtsm.ReadingWarning, match="were not read"):
        assert read("type,notional,rate,maturity,Vol,Volatility\nbond,1,4,5Y,7,3%")


def test_any_column_can_give_the_groups():
    assert set(dtsm.Portfolio.read(EXAMPLE).groups) == {"Treasury", "Derivatives"}
    with pytest.warns(dtsm.ReadingWarning, match="desk"):
        assert dtsm.Portfolio.read(EXAMPLE, group="Type").groups["Autumn FRA"] == "fra"
    with pytest.raises(dtsm.InputError, match="Did you mean 'desk'"):
        dtsm.Portfolio.read(EXAMPLE, group="desks")


def test_decimal_rates_are_read_when_declared(read):
    positions = read("type,notional,rate,maturity\nbond,100,0.04,5Y\n", units="decimal")
    assert positions == {"row 2": (dtsm.Bond(4, 5), 100)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("type,notional,rate,maturity\nbond,100,0.04,5Y", "percent or a decimal"),
        ("type,notional,rate,maturity\nbond,100,4,60", "no unit"),
        ("type,notional,rate,maturity\nbond,100,,5Y", "row 2: A bond needs its rate"),
        ("type,notional,rate,maturity\nbond,,4,5Y", "missing"),
        ("type,notional,rate,maturity\nfuture,100,4,5Y", "'future'"),
        ("type,notional,strike,expiry,maturity,side\nswaption,1,4,1Y,5Y,payer", "could count"),
        ("type,notional,strike,expiry,tenor\nswaption,1,4,1Y,5Y", "pay-fixed"),
        ("type,notional,strike,tenor,side\nswaption,1,4,5Y,payer", "needs its expiry"),
        ("type,notional,strike,rate,maturity\ncap,1,4,5,5Y", "Keep one"),
        ("type,notional,strike,maturity,vol\ncap,1,4,5Y,20", "no unit"),
        ("type,notional,strike,maturity,vol (bp)\ncap,1,4,5Y,20%", "percentage"),
        ("type,notional,strike,maturity\nfloor,1,0.04,5Y", "percent or a decimal"),
        (
            "type,notional,rate,maturity,swap tenor\ncap,1,4,5Y,\nbond,1,,,5Y",
            "row 3: A bond needs its rate",
        ),
        ("type,notional,rate,maturity\nswap,100,4,5Y", "pay-fixed"),
        ("type,notional,rate,maturity\nfloater,100,4,5Y", "has no rate"),
        ("type,notional,spread,maturity\nfloater,100,0.5,5Y", "spread_bp"),
        ("type,notional (m),maturity\ncash,100,5Y", "scaled"),
        ("type,notional,maturity,side\ncash,-100,5Y,short", "direction"),
        ("type,notional,maturity,start\nfloater,100,5Y,2020-01-01", "both be dates"),
        ("type,notional,maturity,ccy\ncash,1,5Y,USD\ncash,1,6Y,EUR", "EUR, USD"),
    ],
)
def test_ambiguous_files_are_refused(read, text, words):
    with pytest.raises(dtsm.InputError, match=words):
        read(text)


def test_nothing_is_passed_over_in_silence(read):
    with pytest.warns(dtsm.ReadingWarning, match="frequncy"):
        read("type,notional,rate,maturity,frequncy\nbond,100,4,5Y,1")
    with pytest.warns(dtsm.ReadingWarning, match="positions: 3"):
        read("type,notional,rate,maturity\nbond,100,4,5Y\nbond,tbd,,")


def test_the_report_keeps_names_as_text_and_vouches_for_its_files(command):
    Path("book.csv").write_text("name,type,notional,maturity\n<script>,cash,900,5Y\n=1+1,cash,5,2Y")
    options = "--portfolio book.csv --basel 200,300,150 --floor eu --seed 3 --paths 2000 --out out"
    status, printed = command("risk", "--sample", *options.split())
    assert status == 0, printed
    page = Path("out/report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    for name in ("positions", "stresses", "tables/contributions"):
        assert "'=1+1" in set(pd.read_csv(f"out/{name}.csv")["position"])
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["seed"] == 3
    hashes = manifest["inputs"] | {f"out/{name}": each for name, each in manifest["files"].items()}
    assert all(hashlib.sha256(Path(p).read_bytes()).hexdigest() == h for p, h in hashes.items())


def test_a_saved_fit_takes_the_new_curve(command, panel):
    old, new = panel.between(end="1991-01"), panel.between("1991-02").frame
    fit = dtsm.recommended_model().fit(old)
    fit.save("fit.json")
    new[5.0] += 5
    new.set_axis([f"{round(12 * each)}M" for each in new], axis=1).to_csv("new.csv")
    options = "--fit", "fit.json", "--portfolio", EXAMPLE, "--save", "next.json"
    status, printed = command("risk", "new.csv", *options)
    assert status == 0, printed
    risk = dtsm.Portfolio.read(EXAMPLE).value_at_risk(dtsm.load("next.json"), seed=0)
    assert f"{risk.var:,.0f}" in printed
    assert "New quotes at 5Y" in printed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sample"], "--portfolio"),
        ([ROOT / "configs" / "risk.toml", "--seed", 2], "whole run"),
        (["--sample", "--portfolio", EXAMPLE, "--floor", "eu"], "--basel"),
        (["--sample", "--portfolio", EXAMPLE, "--basel", "XYZ"], "currency"),
        (["--sample", "--portfolio", EXAMPLE, "--model", "drift"], "factor model"),
        (["--fit", "a.json", "--portfolio", EXAMPLE, "--model", "dns"], "own model"),
    ],
)
def test_bad_commands_end_in_a_message(command, arguments, words):
    status, printed = command("risk", *arguments)
    assert status == 1
    assert words in printed
