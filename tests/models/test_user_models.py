"""Users' models that are built on dtsm's own fits."""

from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose

import dtsm

MODEL = dtsm.DNS("correlated", "two-step")


class Proxy:
    def __init__(self, fit):
        self.fit = fit

    def __getattr__(self, name):
        return getattr(self.fit, name)


PROXIED = SimpleNamespace(fit=lambda panel: Proxy(MODEL.fit(panel)))


def test_a_proxy_serves_where_a_fit_does(panel):
    book, fit = dtsm.Portfolio({"bond": dtsm.CashFlows({"5Y": 100})}), MODEL.fit(panel)
    ours, theirs = (book.value_at_risk(each, seed=1) for each in (fit, Proxy(fit)))
    assert repr(theirs) == repr(ours)
    assert len(dtsm.plot.loadings(Proxy(fit)).axes[0].lines) > 3
    ours, theirs = (
        dtsm.backtest_var(panel, each, {"book": book}, "1990-09", history=100, seed=1)
        for each in (MODEL, PROXIED)
    )
    assert theirs.forecasts.equals(ours.forecasts)


def test_a_combination_saves_the_fit_behind_a_proxy(panel, tmp_path):
    fit = dtsm.Combination({"a": PROXIED, "b": dtsm.Benchmark("ar1")}).fit(panel)
    with pytest.warns(dtsm.ModelWarning, match="Of a Proxy, only <Fit"):
        fit.save(tmp_path / "fit.json")
    assert_allclose(dtsm.load(tmp_path / "fit.json").forecast(3).mean, fit.forecast(3).mean)


def test_a_member_keeps_a_window_of_its_own(panel, tmp_path):
    recent = SimpleNamespace(fit=lambda panel: dtsm.Benchmark("ar1").fit(panel.between("1988")))
    fit = dtsm.Combination({"a": recent, "b": MODEL}).fit(panel)
    fit.save(tmp_path / "fit.json")
    assert_allclose(dtsm.load(tmp_path / "fit.json").forecast(3).mean, fit.forecast(3).mean)
