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


@pytest.mark.parametrize("name", ["parts", "estimator", "structure", "record", "identity"])
def test_a_subclass_may_have_attributes_of_any_name(panel, name):
    class Mine(dtsm.DNS):
        pass

    setattr(Mine, name, "desk")
    for decay in (0.5, 1.5):
        fit = dtsm.DNS(method="two-step", decay=decay).fit(panel)
        assert Mine(method="two-step", decay=decay).loglike(panel, fit.params) == pytest.approx(
            fit.llf
        )


def test_a_subclass_may_settle_its_arguments_after_the_checks(panel):
    class Mine(dtsm.DNS):
        def __post_init__(self):
            super().__post_init__()
            object.__setattr__(self, "decay", 0.897)

    assert (model := Mine(method="two-step")).fit(panel).params["decay"] == 0.897
    assert dtsm.DNS(**vars(model)).decay == 0.897


@pytest.mark.parametrize("name", ["forecaster", "original"])
def test_a_proxy_may_keep_its_fit_under_any_name(fits, name):
    class Proxy:
        def __getattr__(self, attribute):
            return fits["afns"] if attribute == name else getattr(fits["afns"], attribute)

    book = dtsm.Portfolio({"bond": (dtsm.Bond(5, "5Y"), 1e6)})
    risks = [book.value_at_risk(each, paths=1000, seed=1).var for each in (Proxy(), fits["afns"])]
    assert risks[0] == risks[1]
    assert book.dv01(Proxy(), "factor").equals(book.dv01(fits["afns"], "factor"))
