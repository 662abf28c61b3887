"""Random walks, as a restriction of either dynamics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import simulated, with_gaps
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dtsm


@pytest.mark.parametrize("kind", [dtsm.DNS, dtsm.AFNS])
@pytest.mark.parametrize("dynamics", ["independent", "correlated"])
@pytest.mark.parametrize(("trend", "walks"), [("random-walk-level", 1), ("integrated", 3)])
def test_unit_roots_match_the_exact_diffuse_filter_of_statsmodels(kind, dynamics, trend, walks):
    panel, model = with_gaps(simulated(1)), kind(dynamics, noise="common", trend=trend)
    fit = model.fit(panel)
    system, start, theirs = fit.state_space, Initialization(3), KalmanSmoother(8, 3, tolerance=0)
    start.set((0, walks), "diffuse")
    if walks < 3:
        start.set((walks, 3), "stationary")
    theirs.bind(np.array(panel.frame, order="C"))
    for name in (
        "design",
        "obs_intercept",
        "obs_cov",
        "transition",
        "state_intercept",
        "state_cov",
    ):
        theirs[name] = np.array(getattr(system, name))
    theirs["selection"] = np.eye(3)
    theirs.initialize(start)
    smoothed = theirs.smooth()
    assert_allclose(system.transition[:walks], np.eye(3)[:walks])
    assert fit.llf == pytest.approx(smoothed.llf, rel=1e-8)
    assert_allclose(fit.factors.smoothed[1:], smoothed.smoothed_state.T[1:], atol=1e-5)
    params, free = fit.params.to_numpy(), fit.bse.notna().to_numpy()
    params = np.where(free, 0.97 * params, params)
    steps = 1e-5 * np.eye(len(params))[free]
    slopes = [
        (model.loglike(panel, params + s) - model.loglike(panel, params - s)) / 2e-5 for s in steps
    ]
    assert_allclose(model.score(panel, params)[free], slopes, rtol=1e-4, atol=2e-3)
