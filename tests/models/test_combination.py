"""Mixtures of models."""

from types import SimpleNamespace

import numpy as np
import pytest
from conftest import LINEAR_RECOMMENDED
from numpy.testing import assert_allclose
from oracles import crps_by_quadrature, student_law

import dtsm

TWO_STEP = dtsm.DNS(method="two-step")


PAIR = {"a": TWO_STEP, "b": dtsm.Benchmark("drift")}


def test_combinations_average_and_learn(panel):
    members = [model.fit(panel).forecast(6) for model in PAIR.values()]
    forecast = dtsm.Combination(PAIR).fit(panel).forecast(6)
    assert_allclose(forecast.mean, (members[0].mean + members[1].mean) / 2)
    second_moment = sum(each.std**2 + each.mean**2 for each in members) / 2
    assert_allclose(forecast.std**2, second_moment - forecast.mean**2)
    past = dtsm.backtest(panel, PAIR, 3, panel.dates[-41], refit=99).scores()
    merits = 1 / (past.rmse_bp**2).groupby("model").mean()[["a", "b"]]
    weights = dtsm.Combination(PAIR, "learned").fit(panel).params
    assert weights["weight.a.3"] == pytest.approx(merits["a"] / merits.sum())


class Shifted:
    """The last quotes plus a shift, with a deviation of 0.1, and no append."""

    def __init__(self, shift, last=None):
        self.shift, self.last = shift, last

    def fit(self, panel):
        return Shifted(self.shift, panel.frame.to_numpy()[-1])

    def forecast(self, horizon):
        mean = np.tile(self.last + self.shift, (horizon, 1))
        return SimpleNamespace(mean=mean, std=np.full(mean.shape, 0.1))


def test_an_interval_is_the_mixtures(panel):
    fit = dtsm.Combination({"up": Shifted(1), "down": Shifted(-1)}).fit(panel)
    lower, upper = fit.forecast(1).interval(0.5)  # each quartile is one member's median
    assert_allclose(upper.loc[1], panel.frame.iloc[-1] + 1)
    assert_allclose(lower.loc[1], panel.frame.iloc[-1] - 1)


def test_a_backtest_scores_and_stores_the_mixture(panel, tmp_path):
    members = {"heavy": LINEAR_RECOMMENDED, "inner": dtsm.Combination(PAIR)}
    arguments = panel, {"mix": dtsm.Combination(members)}, 2, "1990-12"
    dtsm.backtest(*arguments, checkpoint=tmp_path / "c")
    dtsm.backtest(*arguments, checkpoint=tmp_path / "c").save(tmp_path / "result.npz")
    result, window = dtsm.load(tmp_path / "result.npz"), panel.between(end="1990-12")
    fits = [model.fit(window) for model in (members["heavy"], *PAIR.values())]
    moments = [(f.forecast(2).mean.at[2, 5.0], f.forecast(2).std.at[2, 5.0]) for f in fits]
    degrees = fits[0].forecast_params["tails.degrees"], np.inf, np.inf
    laws = [student_law(*each, tails) for each, tails in zip(moments, degrees, strict=True)]
    actual = panel.frame.iloc[-1][5.0]

    def mixed(x, function="cdf"):
        return np.dot([0.5, 0.25, 0.25], [getattr(law, function)(x) for law in laws])

    assert result.pit.query("model == 'mix' & maturity == 5").pit.item() == pytest.approx(
        mixed(actual)
    )
    assert result.scores().crps_bp["mix", 2, 5.0] == pytest.approx(
        100 * crps_by_quadrature(mixed, actual), rel=1e-5
    )
    assert result.diagnostics().log_score["mix", 2, 5.0] == pytest.approx(
        np.log(mixed(actual, "pdf"))
    )


def test_weights_are_learned_for_a_member_without_append(panel):
    fit = dtsm.Combination({"near": Shifted(0), "far": Shifted(3)}, "learned").fit(panel)
    assert fit.params["weight.near.1"] > 0.95
    assert isinstance(fit.members["near"], Shifted)
    with pytest.raises(dtsm.InputError, match=r"member 'near'.*cannot be simulated"):
        fit.simulate()
