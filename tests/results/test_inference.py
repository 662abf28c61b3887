"""Standard errors, tests and innovations, against statsmodels."""

import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.stats.stattools import jarque_bera

import dtsm
from dtsm.estimation.sandwich import andrews_lags
from dtsm.kalman.by_date import loglike_by_date


class Peer(sm.tsa.statespace.MLEModel):
    """The independent DNS with a common noise, in the order of dtsm's parameters."""

    param_names = tuple(f"p{i}" for i in range(11))

    def __init__(self, panel):
        super().__init__(panel.frame.to_numpy(), 3, initialization="stationary")
        self.years, self["selection"] = panel.maturities, np.eye(3)

    def update(self, params, **options):
        params = super().update(params, **options)
        x, (mean, kept, shock) = params[0] * self.years, params[1:10].reshape(3, 3)
        slope = (1 - np.exp(-x)) / x
        self["design"] = np.column_stack((x**0, slope, slope - np.exp(-x)))
        self["obs_cov"] = params[10] ** 2 * np.eye(len(x))
        self["transition"], self["state_cov"] = np.diag(kept), np.diag(shock**2)
        self["state_intercept"] = (1 - kept) * mean


@pytest.fixture(scope="module")
def fit(panel):
    return dtsm.DNS(noise="common").fit(oracles.with_gaps(panel))


@pytest.fixture(scope="module")
def peer(fit):
    return Peer(fit.panel).smooth(fit.params.to_numpy(), cov_type="approx")


@pytest.fixture(scope="module")
def two_step(panel):
    return dtsm.DNS("correlated", "two-step").fit(panel)


def assert_same_covariance(ours, theirs, tolerance):
    scale = np.sqrt(np.outer(theirs.diagonal(), theirs.diagonal()))
    assert_allclose(ours / scale, theirs / scale, atol=tolerance)


# Both sides take the Hessian by differences, which leaves about four digits.
def test_the_usual_inference(fit, peer):
    assert_same_covariance(fit.cov_params().to_numpy(), peer.cov_params(), 1e-3)
    assert_allclose(fit.tvalues, peer.tvalues, rtol=1e-3)
    assert_allclose(fit.pvalues, peer.pvalues, atol=1e-4)
    assert_allclose(fit.conf_int(), peer.conf_int(), rtol=1e-3, atol=1e-3)
    assert_allclose(fit.conf_int(0.1), peer.conf_int(0.1), rtol=1e-3, atol=1e-3)
    assert fit.nobs == fit.panel.frame.notna().any(axis=1).sum() < len(fit.panel)


def test_sandwiches(fit, peer):
    robust = peer.cov_params_robust_approx
    assert_same_covariance(fit.cov_params("robust").to_numpy(), robust, 2e-3)
    influence = peer.model.score_obs(peer.params) @ peer.cov_params()
    assert_same_covariance(fit.cov_params("hac", 6).to_numpy(), S_hac_simple(influence, 6), 2e-3)
    assert "Newey and West's, over 6 lags" in fit.summary("hac", 6)


def test_the_default_lags_follow_the_autocorrelation(fit):
    sound = dtsm.DNS(noise="common").fit(oracles.simulated(1, 120))
    few, many = (andrews_lags(each.forecaster.estimate.influence) for each in (sound, fit))
    assert few < 4 < many


@pytest.mark.parametrize(
    ("kind", "lags", "options"),
    [("robust", None, {"cov_type": "HC0"}), ("hac", 4, {"cov_type": "HAC"})],
)
def test_least_squares_sandwiches(two_step, kind, lags, options):
    factors = two_step.factors.filtered.to_numpy()
    options = options | ({"cov_kwds": {"maxlags": lags}} if lags else {})
    theirs = sm.OLS(factors[1:, 1], sm.add_constant(factors[:-1])).fit(**options)
    errors = two_step.estimates(kind, lags)["std_error"].filter(like="transition.slope.")
    assert_allclose(errors, theirs.bse[1:], rtol=1e-6)


def test_on_normal_data_the_sandwich_is_the_textbook_covariance():
    fit = dtsm.DNS("correlated", "two-step", oracles.TRUTH["decay"]).fit(oracles.simulated(0, 3000))
    ratios = (fit.estimates("robust")["std_error"] / fit.bse).dropna()
    assert len(ratios) > 20
    assert_allclose(ratios, 1, atol=0.12)  # fourth moments of 3,000 dates


@pytest.mark.parametrize(
    ("model", "simulate"),
    [
        (dtsm.AFNS(lower_bound=0.0), lambda: oracles.simulated_afns(4, 120, bound=0.0)[0]),
        (
            dtsm.DNS(decay="time-varying", noise="common"),
            lambda: oracles.simulated_moving_decay(0)[0],
        ),
        (dtsm.DNS(), lambda: dtsm.sample_yields().between("1985")),
    ],
    ids=["bound", "moving decay", "dns"],
)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_the_dates_likelihoods_add_up(model, simulate):
    fit = model.fit(oracles.with_gaps(simulate()))
    likelihood = fit.forecaster.likelihood
    by_date = loglike_by_date(likelihood.filter_at(fit.params.to_numpy()), likelihood.data)
    assert_allclose(by_date.sum(), fit.llf, rtol=1e-9)
    assert fit.bse.notna().any()
    assert fit.estimates("robust")["std_error"].isna().equals(fit.bse.isna())


def test_wald(fit, peer):
    rows = np.eye(11)[[0, 4]]
    theirs = peer.wald_test((rows, [0.7308, 0.95]), scalar=True)
    ours = fit.wald_test({"decay": 0.7308, "transition.level": 0.95})
    assert_allclose(ours, [theirs.statistic, 2, theirs.pvalue], rtol=1e-3, atol=1e-6)
    assert fit.wald_test(rows, [0.7308, 0.95]) == ours
    equal = peer.wald_test(np.eye(11)[4] - np.eye(11)[5], scalar=True)
    ours = fit.wald_test([{"transition.level": 1, "transition.slope": -1}])
    assert_allclose(ours.statistic, equal.statistic, rtol=1e-3)
    assert_allclose(fit.wald_test("mean.slope").pvalue, fit.pvalues["mean.slope"])


@pytest.mark.parametrize(
    ("restricted", "options", "df"),
    [
        (dtsm.DNS(), {}, 9),
        (dtsm.DNS("correlated", noise="common"), {}, 9),
        (dtsm.DNS(decay=0.7308, noise=0.1), {}, 20),
        (dtsm.DNS("correlated"), {"fixed": {"transition.level.slope": 0}}, 1),
    ],
)
def test_likelihood_ratio(panel, restricted, options, df):
    larger, smaller = dtsm.DNS("correlated").fit(panel), restricted.fit(panel, **options)
    quotes = panel.frame.to_numpy()
    high, low = (
        oracles.statsmodels_smoother(each.state_space, quotes).llf for each in (larger, smaller)
    )
    statistic = 2 * (high - low)
    assert_allclose(larger.lr_test(smaller), [statistic, df, stats.chi2.sf(statistic, df)], 1e-5)


def test_a_likelihood_ratio_that_is_not_chi_square_is_refused(panel, two_step):
    larger, dns = dtsm.DNS("correlated").fit(panel), dtsm.DNS().fit(panel)
    for one, other, words in [
        (dns, larger, "fewer free parameters"),
        (larger, dtsm.AFNS().fit(panel), "with some parameters held"),
        (dtsm.BjorkChristensen().fit(panel), dns, "with some parameters held"),
        (dtsm.DNS("correlated", decay=0.5).fit(panel), dns, "with some parameters held"),
        (larger, two_step, "least squares"),
        (larger, dtsm.DNS().fit(panel.between("1982")), "dates differ"),
        (larger, dtsm.DNS(trend="integrated").fit(panel), "random walks"),
        (larger, dtsm.DNS().filter(panel, dns.params), "given"),
        (larger, dtsm.DNS(), "factor model's fit"),
    ]:
        with pytest.raises(dtsm.InputError, match=words):
            one.lr_test(other)
    with pytest.warns(dtsm.ModelWarning, match="not χ²"):
        dns.lr_test(dtsm.DNS().fit(panel, fixed={"noise.10Y": 0.01}))


def test_innovations(fit, peer):
    theirs = peer.filter_results
    deviations = np.sqrt(theirs.forecasts_error_cov.diagonal())
    assert_allclose(fit.innovations, theirs.forecasts_error.T / deviations, atol=1e-7)


@pytest.mark.parametrize("name", ["afns", "svensson", "level", "recommended"])
def test_innovations_are_the_fits_own_surprises(fits, name):
    fit = fits[name]
    assert_allclose(fit.innovations.tail(8), fit.surprises, atol=1e-7)
    assert fit.innovations.iloc[0].isna().all() == (name != "afns")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_diagnostics(two_step):
    series, row = two_step.innovations["5Y"].dropna(), two_step.diagnostics(6).loc["5Y"]
    assert_allclose(row.filter(like="ljung_box"), acorr_ljungbox(series, [6]).iloc[0])
    assert_allclose(row.filter(like="jarque_bera"), jarque_bera(series)[:2])
    assert_allclose(row.filter(like="arch"), het_arch(series, 6)[:2])
    assert two_step.diagnostics(100).filter(like="ljung").isna().all(axis=None)


def test_the_tests_keep_their_size_with_gaps():
    from dtsm.estimation.residual_tests import diagnose

    rng = np.random.default_rng(0)
    series = np.where(rng.random((400, 600)) < 0.15, np.nan, rng.normal(size=(400, 600)))
    rates = (
        pd.DataFrame([diagnose(each, 4) for each in series]).filter(like="pvalue") < 0.1
    ).mean()
    assert_allclose(rates, 0.1, atol=0.045)  # three standard errors of 400 trials


def test_continuous_time_has_the_same_law(two_step):
    table, system = two_step.continuous_time(), two_step.state_space
    reversion = table["estimate"].filter(like="reversion").to_numpy().reshape(3, 3)
    volatility = np.zeros((3, 3))
    volatility[np.tril_indices(3)] = table["estimate"].filter(like="volatility")

    def integrand(s):
        moved = linalg.expm(-reversion * s) @ volatility
        return moved @ moved.T

    assert_allclose(linalg.expm(-reversion / 12), system.transition, atol=1e-12)
    assert_allclose(integrate.quad_vec(integrand, 0, 1 / 12)[0], system.state_cov, atol=1e-12)


def test_continuous_time_errors_and_random_walks(fit, fits):
    kept, error = fit.params["transition.slope"], fit.bse["transition.slope"]
    row = fit.continuous_time().loc["reversion.slope"]
    assert_allclose(row.iloc[:2], [-12 * np.log(kept), 12 * error / kept], rtol=1e-6)
    walk = fits["level"].continuous_time()["estimate"]
    assert walk["reversion.level"] == 0
    assert_allclose(walk["volatility.level"], fits["level"].params["shock.level"] * 12**0.5)
    assert fits["afns"].continuous_time().equals(fits["afns"].estimates())
    flipped = fit.model.filter(fit.panel, {**fit.params, "transition.slope": -0.2})
    with pytest.raises(dtsm.EstimationError, match=r"eigenvalue -0\.2"):
        flipped.continuous_time()


def test_compare_marks_what_cannot_be_ranked(panel, two_step, fits):
    dns = dtsm.DNS().fit(panel)
    entrants = {
        "shorter": dtsm.DNS().fit(panel.between("1982")),
        "dns": dns,
        "afns": dtsm.AFNS().fit(panel),
        "ols": two_step,
        "walk": dtsm.DNS(trend="integrated").fit(panel),
        "appended": fits["afns"],
    }
    table = dtsm.compare(entrants)
    assert table.index[table["comparable"]].tolist() == ["dns", "afns"]
    assert table["remark"].astype(bool).equals(~table["comparable"])
    assert table.loc["dns", ["llf", "aic", "bic"]].tolist() == [dns.llf, dns.aic, dns.bic]
    estimates = dtsm.compare(entrants, "estimates")
    assert_allclose(estimates["dns"].loc[dns.params.index, "estimate"], dns.params)
    assert estimates.index[-1] == "noise.10Y"
    errors = dtsm.compare(entrants, "errors")
    assert_allclose(errors.loc["10Y", ("dns", "mean_bp")], 100 * dns.resid["10Y"].mean())


def test_bad_questions_say_why(fit, two_step):
    for ask, words in [
        (lambda: fit.cov_params("HC0"), "'observed', 'robust', 'hac'"),
        (lambda: fit.cov_params("robust", 3), "goes with cov_type='hac'"),
        (lambda: fit.conf_int(0.95), "probability that an interval misses"),
        (lambda: fit.wald_test("decai"), "Did you mean 'decay'"),
        (lambda: fit.wald_test(["decay", "decay"]), "follow from the others"),
        (lambda: fit.wald_test([[1, 2]]), "rows of 11 weights"),
        (lambda: fit.wald_test([]), "State the hypothesis"),
        (lambda: two_step.wald_test("decay"), "no standard error"),
        (lambda: dtsm.compare([fit]), "names and fits"),
        (lambda: dtsm.compare({"a": dtsm.DNS()}), "not a factor model's fit"),
    ]:
        with pytest.raises(dtsm.InputError, match=words):
            ask()


def test_a_fit_on_hundreds_of_maturities_has_a_short_summary(two_step):
    years = np.arange(1, 361) / 12
    curves = two_step.factors.smoothed.to_numpy() @ oracles.nelson_siegel(0.6, years).T
    fit = dtsm.DNS(method="two-step").fit(pd.DataFrame(curves, two_step.panel.dates, years))
    words = " ".join(fit.summary().split())
    assert len(fit.summary().splitlines()) < 55
    assert "of the 360 maturities" in words
    assert "panel.select(['1M', '3M', '6M', '1Y'," in words


def test_a_corrected_fit_is_no_maximum(fit, tmp_path):
    with pytest.warns(dtsm.ModelWarning, match="have changed"):
        fit.append(fit.panel.frame.iloc[[60]] + 0.01, replace=True).save(tmp_path / "fit.json")
    corrected = dtsm.load(tmp_path / "fit.json")
    assert "corrected" in dtsm.compare({"it": corrected}).loc["it", "remark"]
    with pytest.raises(dtsm.InputError, match="corrected"):
        corrected.cov_params("robust")


def test_a_series_in_a_hypothesis_is_matched_by_name(fit):
    row = pd.Series(0.0, fit.params.index[::-1])
    row["decay"] = 1
    assert fit.wald_test([row], 1.5) == fit.wald_test({"decay": 1.5})
    with pytest.raises(dtsm.InputError, match="by position"):
        fit.wald_test(["decay", "mean.slope"], pd.Series({"mean.slope": 0, "decay": 1.5}))


def test_innovations_use_no_figure_before_it_is_published(panel):
    spread = (panel.frame["10Y"] - panel.frame["3M"]).rename("spread")
    whole = panel.with_series(spread + np.random.default_rng(0).normal(size=len(panel)), lag=2)
    model = dtsm.DNS("correlated", series=["spread"], noise="common")
    fit = model.fit(whole)
    ahead = model.filter(whole.between(end=panel.dates[-6]), fit.params).forecast(1)
    expected = (panel.frame.iloc[-5] - ahead.mean.loc[1]) / ahead.std.loc[1]
    assert_allclose(fit.innovations.iloc[-5], expected, atol=1e-7)


def test_a_held_transition_leaves_its_reversion_uncertain(panel):
    fit = dtsm.DNS("correlated", noise="common").fit(panel, fixed={"transition.level.slope": 0})
    assert fit.continuous_time().loc["reversion.level.slope", "std_error"] > 0
