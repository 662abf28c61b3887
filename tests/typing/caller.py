"""What a type checker tells a caller. `make lint` checks this file, and nothing runs it.

Under ``--strict`` a needless ignore is an error, so each one marks a mistake that is caught.
"""

from typing import assert_type

import dtsm
from dtsm.components import Autoregression, NelsonSiegelYields, Parameter
from dtsm.kalman import StateMoments, StateSpace

panel = dtsm.sample_yields()
fit = dtsm.AFNS("correlated").fit(panel)

assert_type(fit.model, dtsm.AFNS)
assert_type(fit.append(panel).forecast(12), dtsm.Forecast)
assert_type(fit.state_space, StateSpace)
assert_type(fit.state_space.smooth([[1.0]]), StateMoments)
assert_type(dtsm.load_fit("fit.json"), dtsm.Fit[dtsm.Model])
assert_type(dtsm.Model(Autoregression(), [NelsonSiegelYields()]).fit(panel).model, dtsm.Model)

dtsm.DNS("corelated")  # type: ignore[arg-type]
dtsm.DNS(trend="integrate")  # type: ignore[arg-type]
dtsm.DNS(family="svenson")  # type: ignore[arg-type]
dtsm.AFNS(method="two-step")  # type: ignore[arg-type]
dtsm.Benchmark("walk")  # type: ignore[arg-type]
Parameter("decay", "positive")  # type: ignore[arg-type]
fit.summary("robost")  # type: ignore[arg-type]
fit.simulate(measure="neutral")  # type: ignore[arg-type]
panel.resample("montly")  # type: ignore[arg-type]
dtsm.read_yields("curve.csv", compounding="yearly")  # type: ignore[arg-type]
dtsm.fit_curves(panel, "svenson")  # type: ignore[arg-type]
