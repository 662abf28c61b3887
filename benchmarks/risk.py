"""Risk: value at risk's record, revaluation against QuantLib, the morning run, scenario files.

python benchmarks/risk.py
    [coverage] [butterflies] [revaluation] [swaptions] [appending] [cautions] [export]
"""

import common  # isort: skip

import datetime
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dtsm

SCENARIOS, BONDS, SWAPTIONS = 100_000, 1_000, 1_000
TWO, TEN = dtsm.Bond(4, "2Y"), dtsm.Bond(4, "10Y")
_LEGS = dtsm.Portfolio({"2Y": (TWO, 1.0), "10Y": (TEN, 1.0)})


def steepener(panel: dtsm.YieldPanel) -> dtsm.Portfolio:
    """Long the 2-year and short the 10-year, with no DV01 on the panel's last curve."""
    two, ten = _LEGS.dv01(panel).to_numpy().sum(axis=1)
    return dtsm.Portfolio({"2Y": (TWO, 1e6 * ten / two), "10Y": (TEN, -1e6)})


def coverage(first_origin: str = "1996-01") -> None:
    """One-day 99% value at risk of the recommended model, out of sample; quarterly refits."""
    portfolios = {
        "10-year bond": dtsm.Portfolio({"10Y": (TEN, 1e6)}),
        "ladder": dtsm.Portfolio({f"{n}Y": (dtsm.Bond(4, n), 1e5) for n in range(1, 11)}),
        "2s10s steepener": steepener,
    }
    arguments = common.panel("us_gsw_daily"), dtsm.recommended_model(), portfolios, first_origin
    seconds, result = common.timed(
        lambda: dtsm.backtest_var(*arguments, refit=63, paths=3_000, seed=1)
    )
    print(f"{result.summary()}\nIt took {common.duration(seconds)}.")
    scores = result.scores()
    for name in portfolios:
        ours, theirs = scores.loc[name, "model"], scores.loc[name, "historical"]
        rate, ratio = ours["rate"], ours["quantile_loss"] / theirs["quantile_loss"]
        common.report(f"{name}, exceeded", f"{rate:.2%}", "0.7 to 1.4%", 0.007 <= rate <= 0.014)
        common.report(f"{name}, quantile loss to historical", f"{ratio:.3f}", "1", ratio <= 1)


def butterfly(years: tuple[int, int, int], side: int, panel: dtsm.YieldPanel) -> dtsm.Portfolio:
    """Zero-coupon bonds; each wing has half of the body's DV01 on the panel's last curve."""
    legs, curve = {}, panel.between(panel.dates[-1]).frame.iloc[0]
    for each, weight in zip(years, (-0.5, 1, -0.5), strict=True):
        notional = side * weight * 1e7 / each * np.exp(curve[each] * each / 100)
        legs[f"{each}Y"] = dtsm.CashFlows({f"{each}Y": 1.0}), notional
    return dtsm.Portfolio(legs)


def butterflies() -> None:
    """The recommended model's 99% value at risk from 2008, out of sample; quarterly refits."""
    portfolios = {
        f"{'-'.join(map(str, years))}, {name} the body": partial(butterfly, years, side)
        for years in ((2, 5, 10), (10, 20, 30))
        for name, side in (("long", 1), ("short", -1))
    }
    arguments = common.panel("us_gsw_daily"), dtsm.recommended_model(), portfolios, "2008-01"
    for horizon in (1, 10):
        result = dtsm.backtest_var(*arguments, horizon=horizon, refit=63, seed=1)
        scores = result.scores()
        print(result.summary())
        for name in portfolios if horizon == 1 else ():
            rate = scores.loc[(name, "model"), "rate"]
            common.report(
                f"{name}, exceeded", f"{rate:.2%}", "0.75 to 1.25%", abs(rate - 0.01) <= 0.0025
            )


def bonds(today: datetime.date) -> list[dtsm.Bond]:
    """Bonds that mature on any day of the next 30 years, so that few payments coincide."""
    rng = np.random.default_rng(0)
    terms = zip(rng.uniform(1, 7, BONDS), rng.integers(30, 30 * 365, BONDS).tolist(), strict=True)
    return [dtsm.Bond(coupon, today + datetime.timedelta(days)) for coupon, days in terms]


def large_run() -> float:
    """Seconds from a list of bonds to the value at risk with its contributions."""
    fit = dtsm.recommended_model().fit(common.panel("us_gsw_daily"))
    held = {str(i): (bond, 1e6) for i, bond in enumerate(bonds(fit.panel.dates[-1].date()))}
    return common.timed(lambda: dtsm.Portfolio(held).value_at_risk(fit, 0.99, 1, SCENARIOS, 1))[0]


def _quantlib_scenario(panel: dtsm.YieldPanel, build: Callable[..., list]) -> float:
    """Seconds to relink the curve and reprice instruments that are already built."""
    import QuantLib as ql

    last, rates = panel.dates[-1].date(), panel.frame.iloc[-1].to_numpy() / 100
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(last)
    dates = [today + round(365 * each) for each in (0, *panel.maturities)]
    handle, rng = ql.RelinkableYieldTermStructureHandle(), np.random.default_rng(0)

    def move() -> None:
        moved = rates + rng.normal(0, 5e-4)
        handle.linkTo(ql.ZeroCurve(dates, [moved[0], *moved], ql.Actual365Fixed()))

    move()
    built = build(ql, last, handle)
    return np.median(common.race(lambda: (move(), sum(each.NPV() for each in built)), runs=3))


def _quantlib_bonds(ql: Any, today: datetime.date, curve: Any) -> list:
    engine, basis, built = (
        ql.DiscountingBondEngine(curve),
        ql.ActualActual(ql.ActualActual.ISMA),
        [],
    )
    for bond in bonds(today):
        start, end = ql.Date.from_date(today) - 200, ql.Date.from_date(bond.maturity)
        schedule = ql.MakeSchedule(start, end, ql.Period("6M"), backwards=True)
        built.append(ql.FixedRateBond(0, 1e6, schedule, [bond.coupon / 100], basis))
        built[-1].setPricingEngine(engine)
    return built


def revaluation() -> None:
    """Our time includes the schedules and the simulation; QuantLib's includes neither."""
    work, theirs = f"{SCENARIOS:,} scenarios on {BONDS:,} bonds", common.panel("us_gsw_daily")
    ours = large_run() / SCENARIOS
    common.report_speedup(
        f"{work}, a scenario", ours, _quantlib_scenario(theirs, _quantlib_bonds), 100
    )
    here = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
    peak = common.in_fresh_process(here + "import risk; risk.large_run()")[1]
    common.report(f"{work}, peak memory", f"{peak:.0f} MB", "1 GB", peak < 1000)


def options(today: datetime.date, volatility_bp: float | None = 90) -> list[dtsm.Swaption]:
    """Swaptions that expire on any day of the next ten years, on swaps of 1 to 19 years."""
    rng, sides = np.random.default_rng(0), ("pay-fixed", "receive-fixed")
    return [
        dtsm.Swaption(
            rng.uniform(3, 6),
            today + datetime.timedelta(int(rng.integers(30, 3650))),
            int(rng.integers(1, 20)),
            sides[i % 2],
            volatility_bp=volatility_bp,
        )
        for i in range(SWAPTIONS)
    ]


def _quantlib_swaptions(ql: Any, today: datetime.date, curve: Any, gaussian: bool = False) -> list:
    """By Bachelier's formula, or by Jamshidian's in Hull and White's one-factor model."""
    engine = ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(0.009)))
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01)) if gaussian else engine
    rules, built = (ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360(), curve), []
    index = ql.IborIndex("index", ql.Period("3M"), 0, ql.USDCurrency(), *rules)
    for each in options(today):
        start, end = map(ql.Date.from_date, (each.expiry, each.underlying.maturity))
        fixed, floating = (ql.MakeSchedule(start, end, ql.Period(p)) for p in ("1Y", "3M"))
        side = ql.Swap.Payer if each.side == "pay-fixed" else ql.Swap.Receiver
        legs = fixed, each.strike / 100, ql.Thirty360(ql.Thirty360.BondBasis), floating
        swap = ql.VanillaSwap(side, 1e6, *legs, index, 0.0, ql.Actual360())
        built.append(ql.Swaption(swap, ql.EuropeanExercise(start)))
        built[-1].setPricingEngine(engine)
    return built


def swaptions() -> None:
    """Timed as the bonds are. Without a quote, three factors race QuantLib's one."""
    panel = common.panel("us_gsw_daily")
    today, work = panel.dates[-1].date(), f"{SCENARIOS:,} scenarios on {SWAPTIONS:,} swaptions"
    for how, model, volatility, least in (
        ("quoted", dtsm.recommended_model(), 90, 100),
        ("by AFNS", dtsm.AFNS(), None, None),
    ):
        fit = model.fit(panel)
        held = {str(i): (each, 1e6) for i, each in enumerate(options(today, volatility))}
        dtsm.Portfolio(held).value(fit)  # so that no compilation is timed
        run = partial(dtsm.Portfolio(held).value_at_risk, fit, 0.99, 1, SCENARIOS, 1)
        ours = common.timed(run)[0] / SCENARIOS
        theirs = _quantlib_scenario(panel, partial(_quantlib_swaptions, gaussian=not volatility))
        common.report_speedup(f"{work} {how}, a scenario", ours, theirs, least)


def export() -> None:
    """The whole command, with a fit, the martingale test and the figure."""
    words = [str(common.DATA / "panels" / "us_liu_wu.csv"), "--horizon", "600", "--paths", "10000"]
    words += ["--measure", "risk-neutral", "--match", "observed", "--ultimate-rate", "3.25"]
    for form in ("parquet", "csv"):
        with tempfile.TemporaryDirectory() as out:
            call = ["simulate", *words, "--format", form, "--out", out]
            code = f"from dtsm.cli.main import app; app({call!r}, standalone_mode=False)"
            seconds, peak = common.in_fresh_process(code)
            size = Path(out, f"scenarios.{form}").stat().st_size / 1e9
        measured = f"{peak:.0f} MB of memory; {common.duration(seconds)}, a file of {size:.2f} GB"
        common.report(f"10,000 paths of 600 months to {form}", measured, "1 GB", peak < 1000)


def cautions(first: str = "2016") -> None:
    """How often real quotes would stop a strict morning run, with a new estimate each year."""
    frame = common.panel("us_gsw_daily").frame[[1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0]]
    days, stopped = frame[first:], 0
    for _, year in days.groupby(days.index.year):
        fit = dtsm.recommended_model().fit(frame[frame.index < year.index[0]])
        for date in year.index:
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                fit = fit.append(year.loc[[date]])
            stopped += bool(heard)
    common.report(
        "Mornings with a caution", f"{stopped} of {len(days):,}, {stopped / len(days):.1%}"
    )


def appending() -> None:
    """A new date with its filtering and forecast, as a share of the default fit."""
    frame = common.panel("us_gsw_daily").frame
    old, new = dtsm.YieldPanel(frame.iloc[:-1]), dtsm.YieldPanel(frame.iloc[-1:])
    dtsm.DNS().fit(dtsm.sample_yields())  # so that no compilation is timed
    whole, fit = common.timed(lambda: dtsm.DNS().fit(old))
    one = np.median(common.race(lambda: fit.append(new).forecast(1)))
    measured = f"{common.duration(one)} against {common.duration(whole)}, {one / whole:.2%}"
    common.report("Appending a date", measured, "1%", one < 0.01 * whole)


if __name__ == "__main__":
    common.run(
        [coverage, butterflies, revaluation, swaptions, appending, cautions, export], "QuantLib"
    )
