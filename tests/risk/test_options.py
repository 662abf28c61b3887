"""Caps, floors and swaptions: against QuantLib, by parity, and against risk-neutral paths."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose
from test_risk_values import ACTUAL, RATES, THIRTY, TODAY, YEARS, market, schedule

import dtsm
from dtsm import Cap, Floor, Portfolio, Swap, Swaption
from dtsm.risk.scenarios import simulated_moves

DECAY = 0.4

pytestmark = pytest.mark.filterwarnings("ignore:.*Its factors move")  # of a made-up history


def quantlib_curve(rates=RATES):
    ql.Settings.instance().evaluationDate = TODAY
    dates = [TODAY + 365 * int(each) for each in (0, *YEARS)]
    zeros = ql.ZeroCurve(dates, [rates[0] / 100, *(rates / 100)], ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(zeros)


def index_on(curve, months=3):
    rules = ql.NullCalendar(), ql.Unadjusted, False, ACTUAL, curve
    index = ql.IborIndex("options", ql.Period(months, ql.Months), 0, ql.USDCurrency(), *rules)
    index.addFixing(ql.Date(15, 1, 2024), 0.053, True)
    return index


def quantlib_twin(option, curve):
    """For a notional of a million."""
    index, strike = index_on(curve), option.strike / 100
    if not isinstance(option, Swaption):
        dates = schedule(str(option.start or "2024-01-15"), str(option.maturity), 3)
        kind = ql.Cap if isinstance(option, Cap) else ql.Floor
        return kind(ql.IborLeg([1e6], dates, index, ACTUAL, ql.Unadjusted), [strike])
    ends = str(option.expiry), str(option.underlying.maturity)
    side = ql.Swap.Payer if option.side == "pay-fixed" else ql.Swap.Receiver
    legs = schedule(*ends, 12), strike, THIRTY, schedule(*ends, 3), index, 0.0, ACTUAL
    exercise = ql.EuropeanExercise(ql.Date.from_date(option.expiry))
    return ql.Swaption(ql.VanillaSwap(side, 1e6, *legs), exercise)


def priced(option, engine, curve):
    twin = quantlib_twin(option, curve)
    twin.setPricingEngine(engine)
    return twin


def bachelier(option, rates=RATES):
    curve = quantlib_curve(rates)
    swaption = isinstance(option, Swaption)
    kind = ql.BachelierSwaptionEngine if swaption else ql.BachelierCapFloorEngine
    quote = ql.QuoteHandle(ql.SimpleQuote(option.volatility_bp / 1e4))
    return priced(option, kind(curve, quote), curve)


def book_of(options):
    return Portfolio({str(i): (each, 1e6) for i, each in enumerate(options)})


QUOTED = [
    Swaption(4.0, "2025-03-14", "5Y", "pay-fixed", volatility_bp=100),
    Swaption(3.0, "2033-06-10", "2053-06-10", "receive-fixed", volatility_bp=70),
    Swaption(-0.5, "2024-05-10", "2Y", "pay-fixed", volatility_bp=130),
    Cap(4.5, "2029-07-15", fixing=5.3, volatility_bp=90),
    Floor(5.5, "2034-01-15", fixing=5.3, volatility_bp=110),
    Cap(3.5, "2031-05-20", start="2026-05-20", volatility_bp=60),
]


@pytest.mark.parametrize("rates", [RATES, RATES - 5.05], ids=["positive", "negative"])
def test_values_and_vegas_match_bacheliers(rates):
    twins, book = [bachelier(each, rates) for each in QUOTED], book_of(QUOTED)
    assert_allclose(book.values(market(rates)), [each.NPV() for each in twins], atol=1e-6)
    vegas = [each.vega() / 1e4 for each in twins]
    assert_allclose(book.vega(market(rates)), vegas, rtol=1e-6, atol=1e-4)


def test_stresses_and_dv01s_are_full_revaluations():
    def theirs(moves):
        return np.array([bachelier(each, RATES + moves).NPV() for each in QUOTED])

    book, moves = book_of(QUOTED), np.array([2.0, 1.0, -1.0, 0.5, 3.0])
    profits = book.stress(market(), {"x": dict(zip(YEARS.tolist(), moves, strict=True))})
    assert_allclose(profits.loc["x"], theirs(moves) - theirs(0), atol=1e-6)
    slopes = [50 * (theirs(-each) - theirs(each)) for each in 1e-4 * np.eye(len(YEARS))]
    assert_allclose(book.dv01(market()).T, slopes, rtol=1e-5, atol=1e-3)


def afns_with(level, slope, curvature=1e-9, correlation=0.0, rates=RATES):
    """A fit whose curve is today's, and whose volatilities in percent are given."""
    wiggles = np.random.default_rng(0).normal(0, 0.01, (30, len(YEARS))).cumsum(axis=0)
    frame = pd.DataFrame(
        rates + wiggles - wiggles[-1], pd.bdate_range(end="2024-02-28", periods=30)
    )
    panel, model = (
        dtsm.YieldPanel(frame.set_axis(YEARS, axis=1)),
        dtsm.AFNS("correlated", noise=0.1),
    )
    factors = ("level", "slope", "curvature")
    params = {"decay": DECAY} | {f"mean.{each}": 0.0 for each in factors}
    params |= {f"reversion.{a}.{b}": 0.5 * (a == b) for a in factors for b in factors}
    entries = [
        [level],
        [slope * correlation, slope * np.sqrt(1 - correlation**2)],
        [0, 0, curvature],
    ]
    for row, own in zip(factors, entries, strict=True):
        params |= {f"volatility.{row}.{column}": x for column, x in zip(factors, own, strict=False)}
    return model.filter(panel, params)


UNQUOTED = [
    Swaption(strike, expiry, tenor, side)
    for strike, side in ((3.0, "receive-fixed"), (4.2, "pay-fixed"), (6.0, "pay-fixed"))
    for expiry, tenor in (("2024-08-14", "2Y"), ("2029-03-14", "5Y"), ("2034-01-10", "20Y"))
]
STRIPS = [Cap(4.5, "2034-05-15", start="2024-05-15"), Floor(3.0, "2040-01-15", start="2027-01-15")]


def test_the_slope_alone_is_hull_and_white():
    curve, fit = quantlib_curve(), afns_with(1e-9, 1.5)
    model = ql.HullWhite(curve, DECAY, 0.015)
    theirs = [priced(each, ql.JamshidianSwaptionEngine(model), curve).NPV() for each in UNQUOTED]
    theirs += [priced(each, ql.AnalyticCapFloorEngine(model), curve).NPV() for each in STRIPS]
    # QuantLib finds its root to 1e-8, which is a few cents on a million.
    assert_allclose(book_of(UNQUOTED + STRIPS).values(fit), theirs, atol=0.05)


@pytest.mark.parametrize("correlation", [0.0, -0.7])
def test_level_and_slope_are_g2(correlation):
    curve, fit = quantlib_curve(), afns_with(0.7, 1.2, correlation=correlation)

    def g2(reversion):
        model = ql.G2(curve, DECAY, 0.012, reversion, 0.007, correlation)
        values = [
            priced(each, ql.G2SwaptionEngine(model, 9, 400), curve).NPV() for each in UNQUOTED
        ]
        put = model.discountBondOption(ql.Option.Put, 1 / 1.01, 6, 6.25)
        return np.array([*values, 1e6 * 1.01 * put])

    # The level does not revert. QuantLib's formulas cancel there, so extrapolate to zero.
    theirs = 3 * g2(5e-4) - 3 * g2(1e-3) + g2(1.5e-3)
    # Its swaption engine takes the coupons' year fractions on the curve's day count, ACT/365.
    options = [
        Swaption(each.strike, each.expiry, each.tenor, each.side, day_count="ACT/365")
        for each in UNQUOTED
    ]
    assert_allclose(
        book_of([*options, Cap(4, 6.25, start=6)]).values(fit), theirs, rtol=2e-5, atol=0.05
    )


@pytest.mark.parametrize("volatility", [85, None])
@pytest.mark.parametrize("strike", [-1.0, 4.0])
def test_put_call_parity(volatility, strike):
    fit, quoted = afns_with(0.7, 1.2, 2.0, -0.5, RATES + strike - 4), {"volatility_bp": volatility}
    running = {"fixing": strike + 0.5}
    positions = {
        "payer": (Swaption(strike, 2, 7, "pay-fixed", **quoted), 1),
        "receiver": (Swaption(strike, 2, 7, "receive-fixed", **quoted), -1),
        "swap": (Swap(strike, 9, "pay-fixed", start=2), -1),
        "cap": (Cap(strike, "2030-04-15", **running, **quoted), 1),
        "floor": (Floor(strike, "2030-04-15", **running, **quoted), -1),
        "other": (
            Swap(strike, "2030-04-15", "pay-fixed", frequency=4, day_count="ACT/360", **running),
            -1,
        ),
    }
    values = Portfolio(positions).values(fit).to_numpy()
    assert (np.abs(values[[0, 1, 3, 4]]) > 0.005).all()
    assert_allclose(values.reshape(2, 3).sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize(
    "model",
    [dtsm.AFNS("correlated", noise=0.1), dtsm.AFNS(family="generalised", noise=0.1)],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning", "ignore::dtsm.ExtrapolationWarning")
def test_prices_are_the_mean_discounted_payoffs_of_risk_neutral_paths(panel, model):
    years = np.array([0.25, 1, 2, 3, 4, 5, 10])
    frame = panel.frame.apply(
        lambda row: np.interp(years, row.index, row), axis=1, result_type="expand"
    )
    fit = model.fit(frame.set_axis(years, axis=1))
    paths = fit.simulate(24, 60_000, seed=1, measure="risk-neutral", match="observed")
    bonds = np.exp(-years * paths.yields[:, -1] / 100)
    swap = 1 - bonds[:, 5] - 0.085 * bonds[:, 1:6].sum(axis=1)
    caplet = 1 - (1 + 0.25 * 0.08) * bonds[:, 0]
    payoffs = paths.discount_factors[:, -1] * np.maximum([swap, -swap, caplet], 0)
    options = [Swaption(8.5, 2, 5, side) for side in ("pay-fixed", "receive-fixed")]
    values = book_of([*options, Cap(8, 2.25, start=2)]).values(fit) / 1e6
    errors = payoffs.std(axis=1) / np.sqrt(60_000)
    assert (errors < 0.01 * values).all()
    assert (np.abs(payoffs.mean(axis=1) - values) < 3.5 * errors).all()


def test_a_stress_reprices_by_afns_on_the_shifted_curve():
    book, moves = book_of(UNQUOTED + STRIPS), np.array([2.0, 1.0, -1.0, 0.5, 2.0])
    today, shifted = (afns_with(0.7, 1.2, 2.0, -0.5, each) for each in (RATES, RATES + moves))
    profits = book.stress(today, {"x": dict(zip(YEARS.tolist(), moves, strict=True))}).loc["x"]
    # The direction that decides exercise stays today's, which errs in the second order.
    assert_allclose(profits, book.values(shifted) - book.values(today), rtol=1e-4, atol=0.01)


def test_implied_volatilities_give_back_the_prices():
    fit, book = afns_with(0.7, 1.2, 2.0), book_of(UNQUOTED + STRIPS)
    implied = book.implied_volatility(fit)
    assert implied.between(60, 170).all()
    quoted = [type(e)(**{k: v for k, v in vars(e).items() if k[0] != "_"} | {"volatility_bp": x})
              for e, x in zip(UNQUOTED + STRIPS, implied, strict=True)]  # fmt: skip
    assert_allclose([bachelier(each).NPV() for each in quoted], book.values(fit), atol=1e-5)
    assert_allclose(book.vega(fit), book_of(quoted).vega(fit))

    mixed = Portfolio(
        {"sold": (QUOTED[0], -2e6), "bond": (dtsm.Bond(4, 5), 1), "no": (STRIPS[0], 1)}
    )
    premium = 2 * bachelier(QUOTED[0]).NPV()
    assert mixed.implied_volatility(market(), {"sold": premium})["sold"] == pytest.approx(100)
    assert list(mixed.implied_volatility(fit).index) == ["sold", "no"]
    assert mixed.vega(fit)["sold"] < 0 == mixed.vega(fit)["bond"]
    for prices, words in (({"sold": 1.0}, "intrinsic"), ({"bond": 1.0}, "name options")):
        with pytest.raises(dtsm.InputError, match=words):
            mixed.implied_volatility(market(), prices)


def test_value_at_risk_revalues_in_full(panel):
    fit = dtsm.recommended_model().fit(panel)
    option = Swaption(8, "3M", "5Y", "pay-fixed", volatility_bp=110)
    bought, sold = (Portfolio({"a": (option, size)}) for size in (1e6, -1e6))
    long, short = (
        each.value_at_risk(fit, horizon=3, paths=2000, seed=1) for each in (bought, sold)
    )
    assert long.var < bought.value(fit) < short.var
    move = simulated_moves(fit, 3, 2000, 1)[7]
    stress = bought.stress(fit, {"x": dict(zip(panel.maturities.tolist(), move, strict=True))})
    assert long.profits[7] == pytest.approx(stress.loc["x", "a"])
    assert_allclose(short.contributions.loc["a"], [short.var, short.es])


def test_an_option_at_its_expiry_is_worth_its_payoff():
    options = [Swaption(3, "2024-02-28", 5, side) for side in ("pay-fixed", "receive-fixed")]
    swap = Swap(3, "2029-02-28", "pay-fixed", start="2024-02-28")
    payer, receiver, exercised = book_of([*options, swap]).values(afns_with(0.7, 1.2))
    assert (payer, receiver) == (pytest.approx(exercised), 0)


def test_an_option_without_a_volatility_needs_plain_afns(panel):
    book = Portfolio({"bond": (dtsm.Bond(4, 5), 1), "cap": (Cap(8, 5), 1)})
    for other in (panel, dtsm.DNS(method="two-step").fit(panel)):
        with pytest.raises(dtsm.InputError, match=r"Position 'cap'.*volatility_bp.*AFNS"):
            book.value(other)
    with pytest.raises(dtsm.InputError, match=r"'cap' needs a volatility_bp"):
        dtsm.backtest_var(dtsm.sample_yields(), dtsm.AFNS(), {"a": book}, "1990-01")


def test_options_are_backtested_and_keyed_in_a_checkpoint(tmp_path):
    def run(volatility, **options):
        book = Portfolio({"a": (Floor(8, 5, volatility_bp=volatility), -1e6)})
        arguments = dtsm.sample_yields(), dtsm.recommended_model(), {"a": book}, "1990-09"
        return dtsm.backtest_var(*arguments, paths=1000, seed=1, workers=1, **options).forecasts

    first, second = (run(each, checkpoint=tmp_path / "c") for each in (50, 150))
    assert second.equals(run(150))
    assert (first["model"] != second["model"]).all()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Swaption(4, 1, 5, "payer"), "side"),
        (lambda: Swaption(400, 1, 5, "pay-fixed"), "strike"),
        (lambda: Swaption(4, 1, "2030-01-01", "pay-fixed"), "earlier date"),
        (lambda: Swaption(4, "2030-01-01", 1.01, "pay-fixed"), "whole months"),
        (lambda: Swaption(4, 1, 0, "pay-fixed"), "above zero"),
        (lambda: Cap(4, 5, volatility_bp=-1), "volatility_bp"),
    ],
)
def test_bad_terms_are_refused(make, words):
    with pytest.raises(dtsm.InputError, match=words):
        make()


def test_a_volatility_in_percent_warns():
    with pytest.warns(dtsm.ScaleWarning, match="basis points"):
        Floor(4, 5, volatility_bp=0.9)
