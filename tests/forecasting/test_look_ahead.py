"""No kind of model sees past its origin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import simulated, with_gaps

import dtsm

TWO_STEP = dtsm.DNS(method="two-step")


PAIR = {"a": TWO_STEP, "b": dtsm.Benchmark("drift")}


NEW_MODELS = {
    "level": dtsm.DNS(trend="random-walk-level", noise=0.1),
    "integrated": dtsm.AFNS("correlated", trend="integrated", noise=0.1),
    "endpoint": dtsm.BjorkChristensen(method="two-step", trend="shifting-endpoint"),
    "shrunk": dtsm.DNS(method="two-step", trend="shrunk-changes", family="svensson"),
    "median": dtsm.DNS(method="two-step", decay="median", trend="random-walk-level"),
    "persistent": dtsm.AFNS(noise=0.1, errors="persistent", volatility="ewma", tails="student"),
    "recommended": dtsm.recommended_model(),
    "equal": dtsm.Combination(PAIR),
    "learned": dtsm.Combination(PAIR, "learned"),
}


@pytest.mark.parametrize("name", NEW_MODELS)
@pytest.mark.parametrize("refit", [1, 3])
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_no_new_model_looks_ahead(name, refit):
    frame, models = with_gaps(simulated(3, 90)).frame, {name: NEW_MODELS[name]}
    changed = frame.copy()
    changed.iloc[86:] += np.random.default_rng(0).normal(0, 0.5, (4, 8))
    ours, other = (
        dtsm.backtest(each, models, [1, 2], frame.index[84], refit=refit, workers=1).forecasts
        for each in (frame, changed)
    )
    own, early = ours.model == name, ours.origin <= frame.index[85]
    columns = ["forecast", "std"]
    assert ours[own & early][columns].equals(other[own & early][columns])
    assert (ours[own & ~early].forecast != other[own & ~early].forecast).all()
    fresh = NEW_MODELS[name].fit(frame[:85]).forecast(1)
    assert_allclose(ours[own].forecast[:8], fresh.mean.loc[1], rtol=1e-10)
    assert_allclose(ours[own]["std"][:8], fresh.std.loc[1], rtol=1e-10)
