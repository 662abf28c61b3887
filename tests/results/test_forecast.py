"""Forecasts have target dates, and any maturity."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dtsm


@pytest.mark.parametrize("frequency", ["ME", "MS", "QE", "YE", "W-WED", "B", "D"])
def test_target_dates_continue_the_calendar(frequency):
    panel = oracles.simulated(0, 60, frequency)
    early = panel.between(end=panel.dates[44])
    assert dtsm.Benchmark("drift").fit(early).forecast(15).dates.equals(panel.dates[45:])


def test_dates_after_a_holiday_and_far_ahead():
    frame = oracles.simulated(0, 60, "W-FRI").frame
    last = frame.index[-1]
    slipped = frame.rename({last: last - pd.Timedelta(days=1)})
    forecast = dtsm.Benchmark("drift").fit(slipped).forecast(50_000)
    assert forecast.dates[0] == last + pd.Timedelta(weeks=1)
    assert forecast.dates.is_monotonic_increasing
    assert "in weeks from" in " ".join(repr(forecast).split())


MEANS = oracles.by_factor(mean=[8.5, -2.0, 0.5])
DNS_FACTORS = MEANS | oracles.by_factor(transition=[0.9, 0.9, 0.8], shock=[0.3, 0.4, 0.8])
AFNS_FACTORS = MEANS | oracles.by_factor(reversion=[1.0, 0.8, 2.0], volatility=[1.0, 1.4, 2.8])
LOG_DECAY = {"mean.log_decay": 0.1, "transition.log_decay": 0.8, "shock.log_decay": 0.2}


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (dtsm.DNS(noise="common"), DNS_FACTORS | {"decay": 1.1, "noise": 0.12}),
        (dtsm.AFNS(noise=0.1), AFNS_FACTORS | {"decay": 1.1}),
        (dtsm.DNS(method="two-step-direct", noise=0.1), None),  # least squares need no search
        (dtsm.AFNS(noise=0.1, lower_bound=5.0), AFNS_FACTORS | {"decay": 1.1}),
        (dtsm.DNS(noise=0.1, decay="time-varying"), DNS_FACTORS | LOG_DECAY),
    ],
    ids=["dns", "afns", "direct", "bound", "moving decay"],
)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_another_maturity_is_one_that_was_never_quoted(panel, model, params):
    recent = panel.between("1986")
    fit = model.fit(recent) if params is None else model.filter(recent, params)
    wider = dtsm.YieldPanel(fit.panel.frame.assign(**{"7Y": np.nan}))
    theirs = model.filter(wider, fit.params).forecast(6)
    ours = fit.forecast(6, maturities=[7, "3M"])
    assert_allclose(ours.mean, theirs.mean[["3M", "7Y"]], atol=1e-8)
    assert_allclose(ours.quantile(0.01), theirs.quantile(0.01)[["3M", "7Y"]], atol=1e-8)


@pytest.mark.parametrize("name", ["recommended", "combination", "afns"])
def test_a_maturity_beside_a_quoted_one_has_its_forecast(fits, name):
    whole, near = fits[name].forecast(24), fits[name].forecast(24, maturities=[5, 5.001])
    for level in (0.01, 0.5):
        assert_allclose(near.quantile(level)[5], whole.quantile(level)[5], atol=1e-10)
        assert_allclose(near.quantile(level)[5.001], whole.quantile(level)[5], atol=1e-3)


def test_conditions_and_draws_reach_another_maturity(fits):
    fit = fits["afns"]
    assert_allclose(fit.forecast(3, {3: {"7Y": 9.0}}, maturities="7Y").mean.loc[3, "7Y"], 9)
    drawn = fit.forecast(3, maturities=["7Y", "10Y"], parameter_draws=5)
    assert_allclose(drawn.std["10Y"], fit.forecast(3, parameter_draws=5).std["10Y"])


def test_maturities_that_cannot_be_trusted_or_had(panel, fits):
    with pytest.warns(dtsm.ExtrapolationWarning, match="forecast of 30Y"):
        fits["afns"].forecast(1, maturities="30Y")
    simple = dtsm.Benchmark("ar1").fit(panel)
    assert simple.forecast(2, maturities=0.0833).mean.equals(simple.forecast(2).mean[["1M"]])
    with pytest.raises(dtsm.InputError, match="Only a factor model can forecast 7Y"):
        simple.forecast(2, maturities="7Y")
    with pytest.raises(dtsm.InputError, match="at least one"):
        fits["afns"].forecast(2, maturities=[])


def test_the_command_forecasts_from_a_saved_fit(command, fits):
    fits["afns"].save("fit.json")
    status, printed = command("forecast", "--fit", "fit.json", "--at", "7Y", "--out", "out")
    expected = fits["afns"].forecast(12, maturities="7Y").mean["7Y"]
    assert (status, "12 months, 1992-02-29" in printed) == (0, True)
    written = pd.read_csv("out/forecast.csv")
    assert_allclose(written["mean"], expected)
    assert written["date"].iloc[-1] == "1992-02-29"
    assert "has its own model" in command("forecast", "--fit", "fit.json", "--model", "dns")[1]


@pytest.mark.parametrize("name", ["DNS", "Svensson", "BjorkChristensen"])
def test_model_names_take_any_case(command, name):
    options = "--sample", "--start", "1985", "--method", "two-step", "--dynamics", "correlated"
    assert command("forecast", *options, "--model", name)[0] == 0
