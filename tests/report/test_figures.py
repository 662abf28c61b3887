"""Figures plot the right numbers, from awkward data too, and leave matplotlib as they found it."""

import subprocess
import sys
import warnings
from io import BytesIO

import matplotlib
import numpy as np
import oracles
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import acf

import dtsm
from dtsm.curves.families import FAMILIES
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.results.forecast import forecast_after

NAMES = ["<script>", "=1+1", "a_b&c", "$x^", "$x^$", "_hidden"]


class Broken:
    def fit(self, panel):
        raise ValueError("no luck")


def drawn(figure):
    figure.savefig(BytesIO(), format="png", dpi=30)
    return figure


def band(collection, x):
    points = np.concatenate([path.vertices for path in collection.get_paths()])
    heights = points[np.isclose(points[:, 0], x, rtol=1e-12), 1]
    return heights.min(), heights.max()


@pytest.fixture(scope="module")
def fit(panel):
    with pytest.warns(dtsm.ModelWarning, match="dies within"):
        return dtsm.AFNS(noise=0.1, dynamics="correlated").fit(panel)


@pytest.fixture(scope="module")
def result(panel):
    kinds = ["drift", "ewma", "ar1", "slope", "forward"]
    models = [dtsm.DNS(method="two-step"), *map(dtsm.Benchmark, kinds)]
    models = dict(zip(NAMES, models, strict=True)) | {"broken": Broken()}
    with pytest.warns(dtsm.RefitWarning):
        return dtsm.backtest(panel, models, [1, 3], refit=12, workers=1)


def test_matplotlib_loads_on_use_and_pyplot_never():
    code = (
        "import sys, dtsm; draw = dtsm.plot.surface; assert 'matplotlib' not in sys.modules; "
        "draw(dtsm.sample_yields()); assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_loadings_are_the_design(fit):
    before = dict(dict.items(matplotlib.rcParams))
    lines = drawn(dtsm.plot.loadings(fit)).axes[0].lines[:3]
    assert_allclose([each.get_ydata() for each in lines], fit.state_space.design.T[:3])
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_factor_bands(fit):
    ax, factors = dtsm.plot.factors(fit, 0.9).axes[1], fit.factors
    assert_allclose(ax.lines[0].get_ydata(), factors.smoothed["slope"])
    std = factors.smoothed_cov[7, 1, 1] ** 0.5
    expected = stats.norm.interval(0.9, factors.smoothed["slope"].iloc[7], std)
    assert_allclose(band(ax.collections[0], ax.lines[0].get_xydata()[7, 0]), expected)


def test_fitted_curves_and_the_worst_date(fit):
    curve, quotes = dtsm.plot.fitted(fit, "1985-06").axes[0].lines
    assert_allclose(quotes.get_ydata(), fit.panel.frame.loc["1985-06"].iloc[0])
    assert_allclose(curve.get_ydata()[[0, -1]], fit.fittedvalues.loc["1985-06"].iloc[0, [0, -1]])
    worst = (fit.resid**2).mean(axis=1).idxmax()
    assert dtsm.plot.fitted(fit).axes[-1].get_title("left") == str(worst.date())


def test_the_adjustments_parts_add_up_to_the_models(fit):
    level, *others, total = (each.get_ydata() for each in dtsm.plot.adjustment(fit).axes[0].lines)
    assert_allclose(total[-1], 100 * fit.state_space.obs_intercept[-1])
    assert_allclose(level + sum(others), total, atol=1e-12)
    volatility, years = fit.params["volatility.level.level"], fit.panel.maturities[-1]
    assert_allclose(level[-1], -((volatility * years) ** 2) / 6)


def test_the_fan_follows_a_student_forecast(panel):
    mean, std = np.full((3, len(panel.maturities)), 5.0), np.ones((3, len(panel.maturities)))
    forecast = forecast_after(panel, panel.maturities, Mixture.single(mean, std, 4.0))
    ax = drawn(dtsm.plot.fan(forecast, panel, "10Y")).axes[0]
    assert_allclose(
        band(ax.collections[0], date2num(pd.Timestamp("1991-04-30"))),
        stats.t.interval(0.95, 4, 5, 0.5**0.5),
    )
    last = [date2num(panel.dates[-1]), panel.frame[10].iloc[-1]]
    assert_allclose(ax.lines[0].get_xydata()[-1], last)


def test_the_heat_map_holds_the_ratios(result):
    ax = dtsm.plot.rmse_ratios(result, 3).axes[0]
    ratios = result.scores()["rmse_ratio"].xs(3, level="horizon").unstack()
    assert_allclose(ax.collections[0].get_array().filled(np.nan), ratios.loc[[*NAMES, "broken"]])
    assert [each.get_text() for each in ax.get_yticklabels()] == [*NAMES, "broken"]


def test_cumulative_errors_rise_when_the_model_wins(result):
    rows = result.forecasts.query("horizon == 3 and maturity == 10").set_index(["model", "target"])
    squares = (rows["forecast"] - rows["actual"]) ** 2
    expected = (squares["random-walk"] - squares[NAMES[0]]).cumsum()
    line = dtsm.plot.cumulative_errors(result, 3, "10Y").axes[0].lines[0]
    assert_allclose(line.get_ydata(), expected)
    assert pd.DatetimeIndex(line.get_xdata()).equals(expected.index)


def test_parameter_paths_and_pit(result):
    ax = drawn(dtsm.plot.parameter_paths(result, NAMES[0])).axes[0]
    expected = result.parameters.query("parameter == 'mean.level'")["value"]
    assert_allclose(ax.lines[0].get_ydata(), expected)
    values = result.pit.query("model == '=1+1' and horizon == 1")["pit"]
    steps = dtsm.plot.pit(result, 1).axes[2].patches[0].get_data().values
    assert_allclose(steps, np.histogram(values, 10, (0, 1), density=True)[0])


@pytest.mark.parametrize("name", ["rmse_ratios", "cumulative_errors", "pit"])
def test_names_stay_text(result, name):
    texts = drawn(getattr(dtsm.plot, name)(result, 1)).findobj(Text)
    assert set(NAMES) <= {each.get_text() for each in texts if not each.get_parse_math()}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_every_family_with_gaps(panel, family):
    frame = panel.frame
    frame.iloc[[5, -1]], frame.iloc[20:40, 3], frame.iloc[:, 1] = np.nan, np.nan, np.nan
    fit = dtsm.DNS(family=family, method="two-step", noise=0.1).fit(dtsm.YieldPanel(frame))
    figures = [each(fit) for each in (dtsm.plot.loadings, dtsm.plot.factors, dtsm.plot.fitted)]
    assert len(figures[1].axes) == fit.factors.smoothed.shape[1]
    if family == "svensson":
        for each in [*figures, dtsm.plot.surface(fit.panel), dtsm.plot.fan(fit.forecast(1))]:
            drawn(each)


def test_a_figure_that_does_not_apply_says_why(panel, result):
    for draw, words in [
        (lambda: dtsm.plot.adjustment(dtsm.DNS(method="two-step").fit(panel)), "Only an AFNS"),
        (lambda: dtsm.plot.loadings(dtsm.Benchmark("ar1").fit(panel)), "factor model"),
        (lambda: dtsm.plot.parameter_paths(result, "broken"), "no estimates"),
        (lambda: dtsm.plot.pit(result, 2), r"among \[1, 3\]"),
        (lambda: dtsm.plot.pit(dtsm.Study({"us": result})), "one market"),
        (lambda: dtsm.plot.surface(panel.select(10)), "two quoted maturities"),
    ]:
        with pytest.raises(dtsm.InputError, match=words):
            draw()


def test_a_daily_panel_with_thirty_maturities():
    walk = 4 + 0.05 * np.random.default_rng(0).normal(size=(400, 30)).cumsum(axis=0)
    frame = pd.DataFrame(walk, pd.bdate_range("2020-01-01", periods=400), np.arange(1.0, 31))
    models = {"drift": dtsm.Benchmark("drift")}
    result = dtsm.backtest(dtsm.YieldPanel(frame), models, 5, refit=100, workers=1)
    ax = drawn(dtsm.plot.rmse_ratios(result)).axes[0]
    assert (ax.get_title("left"), len(ax.get_xticks())) == ("5 trading days ahead", 15)


@pytest.fixture(scope="module")
def drawings(panel, fit, result):
    """Each figure's arguments."""
    with warnings.catch_warnings(action="ignore"):
        bounded = dtsm.AFNS(lower_bound=5.0, noise=0.1).fit(panel.between("1986"))
    of_fits = "adjustment autocorrelations curves factors fitted loadings mean_curve proxies"
    return dict.fromkeys([*of_fits.split(), "residuals", "yields"], (fit,)) | {
        **dict.fromkeys(["cumulative_errors", "pit", "rmse_ratios"], (result,)),
        "fan": (fit.forecast(6), panel),
        "impulse_responses": (fit, 6, "yields", None),
        "parameter_paths": (result, NAMES[0]),
        "shadow_rate": (bounded,),
        "surface": (panel,),
    }


@pytest.mark.parametrize("name", dtsm.plot.__all__)
def test_every_figure_draws_on_a_users_axes_and_on_no_others(drawings, name):
    draw, figure = getattr(dtsm.plot, name), Figure()
    own, other = figure.subplots(1, 2)
    assert drawn(draw(*drawings[name], ax=own)) is figure
    assert own.has_data()
    assert not other.has_data()
    assert all(each.get_position().x1 < 0.52 for each in figure.axes if each is not other)
    assert not figure.legends
    assert not figure.texts


def test_a_list_of_axes_needs_one_for_each_plot(fit, panel):
    axes = Figure().subplots(3, sharey=True)
    dtsm.plot.factors(fit, ax=axes)
    assert_allclose(axes[2].lines[0].get_ydata(), fit.factors.smoothed["curvature"])
    with pytest.raises(dtsm.InputError, match="has 3 panels"):
        dtsm.plot.factors(fit, ax=axes[:2])
    with pytest.raises(dtsm.InputError, match="must be matplotlib Axes"):
        dtsm.plot.factors(fit, ax=Figure())
    solid = Figure().add_subplot(projection="3d")
    assert drawn(dtsm.plot.surface(panel, ax=solid)).axes == [solid]


def test_proxies_are_the_papers(fit):
    quotes, factors = fit.panel.frame, fit.factors.smoothed
    observed, scaled = dtsm.plot.proxies(fit).axes[1].lines
    assert_allclose(observed.get_ydata(), quotes["10Y"] - quotes["3M"])
    loadings = oracles.nelson_siegel(fit.params["decay"], [0.25, 10])[:, 1]
    assert_allclose(scaled.get_ydata(), np.diff(loadings) * factors["slope"])


def test_autocorrelations_are_statsmodels(panel):
    fits = dtsm.fit_curves(panel, decay=0.7308)
    level = fits.betas["level"].to_numpy()
    expected = {
        "factors": level,
        "shocks": AutoReg(level, 1).fit().resid,
        "residuals": fits.resid["1M"],
        "yields": panel.frame["1M"],
    }
    for of, series in expected.items():
        bars = dtsm.plot.autocorrelations(fits, of, 10).axes[0].containers[0]
        assert_allclose(bars.datavalues, acf(series, nlags=10)[1:], atol=1e-10)


def test_mean_curves_residuals_and_overlays(fit, panel):
    fits = {"AFNS": fit, "static": dtsm.fit_curves(panel)}
    ax = dtsm.plot.mean_curve(fits).axes[0]
    assert_allclose(band(ax.collections[0], 10), np.quantile(panel.frame[10], [0.25, 0.75]))
    assert_allclose(ax.lines[-1].get_ydata(), fits["static"].fittedvalues.mean())
    for n, each in enumerate(fits.values()):
        line = dtsm.plot.residuals(fits, "5Y").axes[0].lines[n]
        assert_allclose(line.get_ydata(), 100 * each.resid[5], atol=1e-9)
        line = dtsm.plot.fitted(fits, "1985-06").axes[0].lines[n]
        assert_allclose(line.get_ydata()[-1], each.fittedvalues.loc["1985-06", 10].item())
        assert_allclose(
            dtsm.plot.yields(fits, 5).axes[0].lines[n + 1].get_ydata(), each.fittedvalues[5]
        )
    assert_allclose(
        dtsm.plot.factors(fits).axes[0].lines[1].get_ydata(), fits["static"].betas["level"]
    )


def test_static_fits_bond_fits_and_given_betas(panel):
    quotes = panel.frame.iloc[-1]
    static = dtsm.fit_curve(quotes.index[::-1], quotes[::-1])
    assert_allclose(dtsm.plot.fitted(static).axes[0].lines[1].get_ydata(), quotes)
    assert_allclose(
        dtsm.plot.residuals(static).axes[0].lines[0].get_ydata(), 100 * static.resid[::-1]
    )
    bonds = [dtsm.Bond(5, f"{2030 + n}-06-30") for n in range(8)]
    prices = [bond.price_from_yield(4 + n % 3 / 20, "2026-06-30") for n, bond in enumerate(bonds)]
    priced = dtsm.fit_bonds(bonds, prices, "2026-06-30", "nelson-siegel")
    errors = dtsm.plot.residuals(priced).axes[0].lines[0].get_ydata()
    assert_allclose(errors, priced.errors["yield_error_bp"])
    for draw in (dtsm.plot.fitted, dtsm.plot.loadings, dtsm.plot.curves):
        drawn(draw(priced))
    given = dtsm.Curve.from_betas([5, -2, 3], 0.5)
    years, forwards = dtsm.plot.curves(given, "forward", "30Y").axes[0].lines[0].get_data()
    assert years[-1] == 30
    assert_allclose(forwards, 5 + (1.5 * years - 2) * np.exp(-years / 2))


def test_two_models_parameters_and_another_benchmark(panel):
    models = {"a": dtsm.DNS(method="two-step"), "b": dtsm.DNS(method="two-step", decay=0.5)}
    result = dtsm.backtest(panel, models, 1, refit=24, workers=1)
    ax = dtsm.plot.parameter_paths(result, ["a", "b"], "mean.slope").axes[0]
    expected = result.parameters.query("parameter == 'mean.slope'")["value"]
    assert_allclose(np.concatenate([each.get_ydata() for each in ax.lines]), expected)
    ax = dtsm.plot.rmse_ratios(result, benchmark="a", maturities=[1, 10]).axes[0]
    ratios = result.scores(benchmark="a").loc[("b", 1), "rmse_ratio"][[1, 10]]
    assert_allclose(ax.collections[0].get_array()[1], ratios)


def test_responses_of_yields_run_over_the_horizons(fit):
    figure = dtsm.plot.impulse_responses(fit, 24, of="yields", level=None)
    expected = pd.DataFrame(fit.impulse_response(24)).xs("level")[10.0]
    assert_allclose(figure.axes[-3].lines[0].get_ydata(), expected)


def test_a_quote_between_two_gaps_is_drawn_as_a_dot(panel):
    frame = panel.frame
    frame.loc[np.arange(len(frame)) % 3 > 0, "10Y"] = np.nan
    dense, sparse = dtsm.plot.yields(dtsm.YieldPanel(frame), ["3M", "10Y"]).axes[0].lines
    assert (dense.get_marker(), sparse.get_marker()) == ("None", "o")
    assert sparse.get_markevery().sum() == frame["10Y"].count()


def test_fits_are_overlaid_only_on_their_own_quotes(panel):
    model = dtsm.DNS(method="two-step")
    fit, higher = model.fit(panel), model.fit(dtsm.YieldPanel(panel.frame + 1))
    for draw in (dtsm.plot.fitted, dtsm.plot.yields, dtsm.plot.mean_curve, dtsm.plot.proxies):
        with pytest.raises(dtsm.InputError, match="different quotes"):
            draw({"a": fit, "b": higher})
    with pytest.raises(dtsm.InputError, match="different dates"):
        dtsm.plot.mean_curve({"a": fit, "b": model.fit(panel.between("1986"))})


def test_a_fan_shows_the_median_only_if_it_is_skewed(fit, panel):
    low = dtsm.YieldPanel(panel.frame - panel.frame.iloc[-1, 0])
    bounded = dtsm.AFNS(lower_bound=0.0, noise=0.1)
    with warnings.catch_warnings(action="ignore"):
        params = dtsm.AFNS(noise=0.1).fit(low).params
        skewed = bounded.filter(low, params).forecast(12)
    for forecast, shown in ((skewed, True), (fit.forecast(12), False)):
        names = [each.get_text() for each in dtsm.plot.fan(forecast).legends[0].get_texts()]
        assert ("Median" in names) == shown
