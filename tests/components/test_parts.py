"""Users' parts fit, forecast and backtest like dtsm's own, and their mistakes are named."""

from dataclasses import dataclass, replace

import numba
import numpy as np
import pytest
import QuantLib as ql
import user_parts
from numpy.testing import assert_allclose
from oracles import YEARS, statsmodels_smoother
from user_parts import DATES, Line, PolicyRate, SecondOrder, SharedRoot, Vasicek

import dtsm
from dtsm.components import (
    ArbitrageFreeYields,
    Autoregression,
    Dynamics,
    MeasurementEquation,
    NelsonSiegelYields,
    OrnsteinUhlenbeck,
    Parameter,
    ShadowRateYields,
    StateEquation,
)


@pytest.fixture(scope="module")
def world():
    return user_parts.world()


def assert_forecasts_as_statsmodels(fit, observed):
    padded = np.pad(observed, ((0, 3), (0, 0)), constant_values=np.nan)
    theirs = statsmodels_smoother(fit.state_space, padded)
    count = len(fit.panel.maturities)
    variances = np.einsum("iit->ti", theirs.forecasts_error_cov)
    assert fit.llf == pytest.approx(theirs.llf, rel=1e-9)
    assert_allclose(fit.forecast(3).mean, theirs.forecasts.T[-3:, :count])
    assert_allclose(fit.forecast(3).std ** 2, variances[-3:, :count])


def stationary(transition, cov, walks=0):
    return lambda self, values: StateEquation.stationary(np.zeros(6), transition, cov, walks)


class Spread(PolicyRate):
    factors = ("level", "spread")


def differences(function, values):
    return [
        (function(values + h) - function(values - h)) / 2e-6 for h in 1e-6 * np.eye(len(values))
    ]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("preset", "dynamics", "yields"),
    [
        (dtsm.DNS("correlated"), Autoregression(correlated=True), NelsonSiegelYields()),
        (dtsm.BjorkChristensen(), Autoregression(), NelsonSiegelYields("bjork-christensen")),
        (dtsm.AFNS(), OrnsteinUhlenbeck(), ArbitrageFreeYields()),
    ],
    ids=repr,
)
def test_a_preset_is_its_parts(panel, preset, dynamics, yields):
    assert dtsm.Model(dynamics, [yields]).fit(panel).params.equals(preset.fit(panel).params)


def test_new_dynamics(world):
    fit = dtsm.DNS(SecondOrder(), noise="common").fit(world)
    assert fit.converged
    for kind, truth in (("first", 1.3), ("second", -0.4), ("shock", 0.2), ("decay", 0.6)):
        assert ((fit.params - truth).abs() < 3 * fit.bse).filter(like=kind).all()
    assert_forecasts_as_statsmodels(fit, world.frame)
    assert fit.summary().startswith("DNS: Nelson-Siegel curve, second-order factors")
    models = {"second": fit.model, "first": dtsm.DNS(noise="common")}
    scores = dtsm.backtest(world, models, 1, DATES[300], refit=50).scores()
    assert scores.loc["second"].rmse_bp.mean() < 0.95 * scores.loc["first"].rmse_bp.mean()


def test_a_new_measurement(world):
    model = dtsm.DNS(measurements=[PolicyRate()])
    fit = model.fit(world.between(end=DATES[389])).append(world.between(DATES[390]))
    assert fit.converged
    for name, truth in (("policy.spread", -0.25), ("noise.policy", 0.1)):
        assert abs(fit.params[name] - truth) < 3 * fit.bse[name]
    assert_forecasts_as_statsmodels(fit, world.frame.join(world.series))


def test_a_new_measurement_cannot_look_ahead(world):
    rates = world.series["policy"].dropna()
    changed = rates.where(rates.index <= DATES[395], rates + 0.5)
    other = dtsm.YieldPanel(world.frame).with_series(changed, lag=0)
    models = {"a": dtsm.DNS(measurements=[PolicyRate()])}
    tables = (
        dtsm.backtest(each, models, 1, DATES[389], refit=20).forecasts for each in (world, other)
    )
    ours, theirs = (each[each.model == "a"].set_index("origin").forecast for each in tables)
    assert ours[: DATES[395]].equals(theirs[: DATES[395]])
    assert not ours.equals(theirs)


@pytest.mark.parametrize("parts", [{"dynamics": SecondOrder()}, {"measurements": [PolicyRate()]}])
def test_everything_else_works_with_them(world, parts):
    fit = dtsm.DNS(**parts, errors="persistent", tails="student").fit(world.between(end="1979"))
    assert_allclose(fit.curve().zero(YEARS), fit.fittedvalues.iloc[-1])
    assert_allclose(fit.simulate(2, 20_000, 1).yields.mean(axis=0), fit.forecast(2).mean, atol=0.02)
    assert "reached it" in " ".join(fit.summary().split())
    book = dtsm.Portfolio({"bond": (dtsm.Bond(5, "5Y"), 1e6)})
    assert list(book.dv01(fit, "factor")) == ["level", "slope", "curvature"]
    assert book.value_at_risk(fit, paths=1000, seed=1).var > 0
    drawn = dtsm.plot.loadings(fit).axes[0].lines[0].get_xdata()
    assert len(dtsm.describe(fit)["responses"]) == len(drawn)


@pytest.mark.quick
def test_new_yields_name_the_factors_and_give_a_curve(panel):
    fit = dtsm.Model("correlated", [Line(noise="common")]).fit(panel)
    assert list(fit.factors.smoothed) == ["height", "tilt"]
    assert fit.summary().startswith("Model: Line curve, correlated factors")
    height, tilt = fit.factors.smoothed.iloc[-1]
    assert fit.curve().zero(7) == pytest.approx(height + tilt * np.log(7))
    assert fit.curve().forward(7) == pytest.approx(height + tilt * (1 + np.log(7)))
    assert_forecasts_as_statsmodels(fit, panel.frame)
    with pytest.raises(dtsm.InputError, match="pricing_measure"):
        fit.decompose("10Y")


def test_a_pricing_measure_gives_term_premia_and_risk_neutral_paths(panel):
    fit = dtsm.Model(OrnsteinUhlenbeck(), [Vasicek(noise="common")]).fit(panel)
    params, rate = fit.params, fit.factors.smoothed["rate"].iloc[-1]
    peer = ql.Vasicek(rate / 100, params.kappa, params.theta / 100, params["volatility.rate"] / 100)
    price = peer.discountBond(0, 5, rate / 100)
    split = fit.decompose("5Y").iloc[-1]
    mean, pull = params["mean.rate"], 5 * params["reversion.rate"]
    assert split["yield"] == pytest.approx(-100 * np.log(price) / 5)
    assert split.expected_short_rate == pytest.approx(mean - (rate - mean) * np.expm1(-pull) / pull)
    discounts = fit.simulate(60, 20_000, seed=1, measure="risk-neutral").discount_factors[:, -1]
    assert abs(discounts.mean() - price) < 4 * discounts.std() / np.sqrt(len(discounts))


@pytest.mark.parametrize("lag", [1, 5, 10])
@pytest.mark.filterwarnings("ignore:.*intervals and value at risk are too wide")
def test_any_number_of_states(panel, lag):
    model = dtsm.DNS(SharedRoot(lag), noise=0.2)
    values = np.array([1.2, 0.8, 9, -2, 0, 0.5, 0.6, 1])
    fit = model.filter(panel, values)
    assert fit.state_space.transition.shape == (3 * lag, 3 * lag)
    assert_forecasts_as_statsmodels(fit, panel.frame)
    slopes = differences(lambda each: model.loglike(panel, each), values)
    assert_allclose(model.score(panel, values), slopes, rtol=1e-4)  # the differences' own error
    assert np.isfinite(fit.simulate(3, 10, seed=1).yields).all()
    assert model.fit(panel).llf > fit.llf


def test_a_part_may_be_compiled(panel):
    @numba.njit
    def matrices(values):
        return values[1:4].copy(), values[0] * np.eye(3), np.diag(values[4:] ** 2)

    class Compiled(SharedRoot):
        def equation(self, values):
            return StateEquation.stationary(*matrices(values))

    compiled, plain = (dtsm.DNS(each(), noise=0.2).fit(panel) for each in (Compiled, SharedRoot))
    assert compiled.llf == pytest.approx(plain.llf, abs=1e-6)


def test_a_part_may_give_its_own_gradient(world):
    class Exact(PolicyRate):
        def gradient(self, values, d_equation):
            return d_equation.intercept

    exact, plain = (dtsm.DNS(measurements=[each()]) for each in (Exact, PolicyRate))
    values = 0.99 * plain.fit(world).params
    assert_allclose(exact.score(world, values), plain.score(world, values), rtol=1e-8)


def test_a_changed_equation_does_not_inherit_the_old_derivative(world):
    class Steeper(NelsonSiegelYields):
        def equation_at(self, values, maturities):
            return super().equation_at(values**2, maturities)

    plain, mine = (
        dtsm.Model("independent", [kind(noise=0.05)]).fit(world)
        for kind in (NelsonSiegelYields, Steeper)
    )
    assert mine.params["decay"] ** 2 == pytest.approx(plain.params["decay"], rel=1e-5)
    assert_allclose(mine.curve().zero(YEARS), plain.curve().zero(YEARS), rtol=1e-5)
    by_delta_method = 2 * mine.params["decay"] * mine.bse["decay"]
    assert by_delta_method == pytest.approx(plain.bse["decay"], rel=1e-3)


def test_kernels_give_way_to_a_mixins_equation_and_a_wrong_gradient_is_refused(panel):
    class Halved:
        def equation(self, values):
            return super().equation(values / 2)

    class Mixed(Halved, Autoregression):
        pass

    class Flat(Autoregression):
        def gradient(self, values, d_equation):
            return np.zeros(len(values))

    params = dtsm.DNS().fit(panel).params.to_numpy()
    doubled = params * np.r_[1, [2] * 9, np.ones(len(params) - 10)]
    expected = dtsm.DNS().loglike(panel, params)
    assert dtsm.DNS(Mixed()).loglike(panel, doubled) == pytest.approx(expected)
    with pytest.raises(dtsm.InputError, match=r"Entry 0 of Flat\.gradient is 0, but"):
        dtsm.DNS(Flat()).fit(panel)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dtsm.DNS(SecondOrder(), trend="integrated"), "does not take trend"),
        (lambda: dtsm.DNS(SecondOrder(), "two-step"), "first-order VAR alone"),
        (lambda: dtsm.DNS(method="two-step", measurements=[PolicyRate()]), "With series"),
        (lambda: dtsm.DNS(Autoregression(walks=3), trend="random-walk-level"), "not take trend"),
        (lambda: dtsm.DNS(measurements=[Spread()], trend="shifting-endpoint"), "state 'spread'"),
        (lambda: dtsm.AFNS(SecondOrder()), "AFNS needs Σ"),
        (lambda: dtsm.DNS(SecondOrder), "instance of Dynamics"),
        (lambda: dtsm.Model("independent", [PolicyRate()]), "first measurement"),
        (lambda: dtsm.Model("independent", [Line]), "must be instances"),
        (lambda: dtsm.Model("independent", [Line(), Vasicek()]), "already"),
        (lambda: dtsm.Model("independent", [Vasicek()]), "borrows 'volatility.rate'"),
        (lambda: dtsm.DNS(measurements=[PolicyRate(), PolicyRate()]), "observed twice"),
    ],
)
def test_parts_that_do_not_go_together_are_refused(world, make, words):
    with pytest.raises(dtsm.InputError, match=words):
        make().fit(world)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("kind", "member", "mistake", "words"),
    [
        (SecondOrder, "starts", lambda self, path: np.zeros(12), "must yield arrays of 12"),
        (SecondOrder, "equation", lambda self, values: np.eye(6), "must be a StateEquation"),
        (
            SecondOrder,
            "equation",
            lambda self, values: StateEquation.stationary(np.zeros(3), np.eye(3) / 2, np.eye(3)),
            r"call for \(6, 6\)",
        ),
        (SecondOrder, "states", ["lag", "level"], "must start with"),
        (PolicyRate, "equation", lambda self, v: MeasurementEquation(np.ones(2)), r"for \(1, 2\)"),
        (SecondOrder, "states", property(lambda self: self.panel), "once the model meets data"),
        (SecondOrder, "starts", [0.5], "must be a method"),
        (SecondOrder, "parameters", lambda self: [], "@property"),
        (SecondOrder, "walks", 1, "must start with so many ones"),
        (SecondOrder, "_packed", 3, "a name that dtsm uses"),
        (SecondOrder, "restarts", 3, "a name that dtsm uses"),
        (SecondOrder, "equation", stationary(np.eye(6), np.eye(6), 6), "has walks = 0"),
        (SecondOrder, "equation", stationary(np.tri(6), np.eye(6), 1), "those of the identity"),
        (SecondOrder, "equation", stationary(np.eye(6) / 2, np.tri(6)), "not symmetric"),
        (SecondOrder, "equation", stationary(np.eye(6), np.eye(6)), "unit root needs walks"),
        (SecondOrder, "equation", stationary(np.eye(6) / 2, 1.1 - np.eye(6)), "semi-definite"),
        (PolicyRate, "factors", ["level", "Slope"], "spell it the same way"),
        (PolicyRate, "borrowed", "decay", "must be a list"),
        (PolicyRate, "deviations", 0.1, "must be a list"),
        (PolicyRate, "series", "policy", "list of distinct names"),
        (PolicyRate, "series", ["polcy"], "polcy"),
        (PolicyRate, "parameters", ["spread"], "Parameter objects"),
        (PolicyRate, "parameters", [Parameter("decay")], "share the name 'decay'"),
        (PolicyRate, "deviations", [0.0], "positive numbers"),
    ],
)
def test_a_mistake_in_a_part_is_named(world, monkeypatch, kind, member, mistake, words):
    monkeypatch.setattr(kind, member, mistake, raising=False)
    with pytest.raises(dtsm.DtsmError, match=words):
        dtsm.DNS(SecondOrder(), measurements=[PolicyRate()]).fit(world)


@pytest.mark.quick
@pytest.mark.parametrize("hook", ["_noise", "_dynamics"])
def test_a_subclass_with_a_hook_that_is_never_called_is_refused(hook):
    with pytest.raises(dtsm.InputError, match=f"overrides {hook}.*parts instead"):
        type("Mine", (dtsm.DNS,), {hook: lambda self, panel: None})("correlated")


def test_other_maturities_leave_the_fitted_part_as_it_is(panel):
    class Relative(Line):
        def equation_at(self, values, maturities):
            return super().equation_at(values, maturities / self.panel.maturities.max())

    fit = dtsm.Model("correlated", [Relative(noise="common")]).fit(panel)
    wider = fit.forecast(3, maturities=["10Y", "15Y"])
    assert_allclose(wider.mean["10Y"], fit.forecast(3).mean["10Y"])
    assert_allclose(wider.mean["15Y"] - wider.mean["10Y"], np.log(1.5) * wider.factors["tilt"])


def test_yields_that_ignore_their_maturities_say_so(panel):
    class Own(Line):
        def equation_at(self, values, maturities):
            return super().equation_at(values, self.panel.maturities)

    fit = dtsm.Model("correlated", [Own(noise="common")]).fit(panel)
    for call in (lambda: fit.curve().zero(7), lambda: fit.forecast(1, maturities=["7Y"])):
        with pytest.raises(dtsm.InputError, match="a row for each of the maturities"):
            call()


def test_random_walks_of_ones_own_take_a_trend(panel):
    class Walks(Dynamics):
        parameters = tuple(Parameter(f"size.{i}", "log") for i in range(3))

        @property
        def walks(self):
            return len(self.factors)

        def equation(self, values):
            return StateEquation.stationary(np.zeros(3), np.eye(3), np.diag(values**2), self.walks)

    options = {"trend": "shifting-endpoint", "noise": 0.1}
    own, preset = dtsm.DNS(Walks(), **options).fit(panel), dtsm.DNS(**options).fit(panel)
    assert own.llf == pytest.approx(preset.llf, abs=1e-6)


def test_a_trend_keeps_a_subclasss_settings(panel):
    class Scaled(Autoregression):
        def __init__(self, scale):
            super().__init__()
            vars(self)["scale"] = scale

        def equation(self, values):
            return super().equation(values * np.r_[np.ones(6), [self.scale] * 3])

    plain, scaled = (
        dtsm.DNS(each, noise=0.1, trend="random-walk-level").fit(panel).params["shock.level"]
        for each in ("independent", Scaled(4.0))
    )
    assert 4 * scaled == pytest.approx(plain, rel=1e-4)  # where the two searches stop


def test_term_premia_under_dynamics_that_exist_in_discrete_time_alone(panel):
    class Yields(Vasicek):
        borrowed = ()

        def pricing_measure(self, values):
            return super().pricing_measure([*values, 2.0])

    model = dtsm.Model(SecondOrder(), [Yields(noise=1.0)])
    fit = model.filter(panel, [18, 0.06, 8, 1.2, -0.3, 0.6])
    rates = np.r_[fit.factors.smoothed["rate"].iloc[-1], fit.forecast(24).factors["rate"]]
    expected = fit.decompose("2Y")["expected_short_rate"].iloc[-1]
    assert expected == pytest.approx(np.trapezoid(rates) / 24)


def test_draws_stay_within_each_scales_range(panel):
    class Started(SharedRoot):
        def equation(self, values):
            root, centre, size = values[0], values[1:4], values[4:]
            unit = np.eye(3)
            return StateEquation(root * unit, centre, np.diag(size**2), np.zeros(3), 100 * unit)

    fit = dtsm.DNS(Started(), noise=0.1).fit(panel.between("1988"))
    assert fit.params["root"] + 3 * fit.bse["root"] > 1
    assert fit.draw_params(3000)["root"].max() <= 1


def test_a_part_may_have_slots(panel):
    @dataclass(frozen=True, slots=True)
    class Slotted(SharedRoot):
        lag: int = 2

    assert len(dtsm.DNS(Slotted()).resolved_specification.structure(panel).dynamics.states) == 6


def test_a_later_change_to_a_part_does_not_reach_the_model(world):
    part = PolicyRate()
    model = dtsm.DNS(measurements=[part])
    part.deviations = [0.5]
    assert "noise.policy" in model.fit(world).params


def test_what_a_subclass_of_a_built_in_part_cannot_change_is_refused():
    class Common(Line):
        noise = "common"

    class Shifted(ShadowRateYields):
        def pricing_measure(self, values):
            return replace(super().pricing_measure(values), intercept=3.0)

    with pytest.raises(dtsm.InputError, match="argument of the constructor"):
        dtsm.Model("independent", [Common()])
    with pytest.raises(dtsm.InputError, match="would ignore it"):
        dtsm.Model(OrnsteinUhlenbeck(), [Shifted(0.0)])


def test_a_trend_reaches_a_part_with_slots(panel):
    @dataclass(frozen=True, slots=True)
    class Tagged(Autoregression):
        tag: str = "a"

    own, preset = (
        dtsm.DNS(each, noise=0.1, trend="integrated") for each in (Tagged(), "independent")
    )
    assert own.fit(panel).llf == pytest.approx(preset.fit(panel).llf)


@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")  # so tight a bound fits badly
def test_a_subclass_keeps_the_bound_on_reversion_or_is_refused(panel):
    class Same(OrnsteinUhlenbeck):
        @property
        def parameters(self):
            return list(super().parameters)

    class More(OrnsteinUhlenbeck):
        @property
        def parameters(self):
            return [*super().parameters, Parameter("more")]

    fit = dtsm.AFNS(Same(correlated=True, max_reversion=1.0), noise=0.1).fit(panel)
    reversion = fit.params.filter(like="reversion").to_numpy().reshape(3, 3)
    assert np.linalg.eigvals(reversion).real.max() <= 1
    with pytest.raises(dtsm.InputError, match="Derive from Dynamics"):
        dtsm.AFNS(More()).fit(panel)


@pytest.mark.parametrize("scale", ["artanh", "linear"])
def test_an_exact_gradient_is_accepted_near_a_unit_root(panel, scale):
    class Exact(Dynamics):
        parameters = (Parameter("root", scale),)

        def equation(self, values):
            return StateEquation.stationary(np.zeros(3), values[0] * np.eye(3), np.eye(3))

        def gradient(self, values, d_equation):
            in_start = 2 * values / (1 - values**2) ** 2 * np.trace(d_equation.initial_cov)
            return np.trace(d_equation.transition) + in_start

    model = dtsm.DNS(Exact(), noise=0.1)
    values = np.array([0.7, 0.9999])
    step = np.array([0, 1e-8])
    change = model.loglike(panel, values + step) - model.loglike(panel, values - step)
    assert model.score(panel, values)[1] == pytest.approx(change / 2e-8, rel=1e-4)
