"""What only an AFNS fit has: a risk-neutral measure, term premia and, with a bound, a lift-off."""

from functools import partial

import numpy as np

from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.components.measurements.shadow_rate import ShadowRateYields
from dtsm.curves.convexity import AdjustedCurve
from dtsm.curves.exposures import pricing_reversion, short_rate_loadings
from dtsm.estimation.estimator import Estimate
from dtsm.prediction.simulation.short_rate import ShortRate
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, quietly
from dtsm.support.memory import check_memory


class ArbitrageFree:
    """An estimate's short rate under both measures. `model` is named if it has none.

    Arrays run along the dates of a likelihood, which has the `covariates`.
    """

    def __init__(self, estimate: Estimate, covariates: Floats, model: object) -> None:
        structure, values = estimate.structure, estimate.structure.of_yields(estimate.values)
        dynamics, yields = structure.dynamics, structure.measurements[0]
        if isinstance(yields, ShadowRateYields):
            values, yields = yields.shadow_values(values), yields.shadow
        if not (
            isinstance(dynamics, OrnsteinUhlenbeck) and isinstance(yields, ArbitrageFreeYields)
        ):
            raise InputError(
                f"Only AFNS has a risk-neutral measure and term premia; got {model!r}."
            )
        self._estimate, self._covariates = estimate, covariates
        self.bounds = np.broadcast_to(estimate.pricing.floor(covariates), len(covariates))
        self.adjustment: AdjustedCurve = yields.curve(values, np.zeros(len(dynamics.states)))
        """The curve without a bound, where all factors are zero."""
        family, (decays, volatility) = yields.family, yields.split(values)
        loadings, k = short_rate_loadings(family, len(dynamics.states)), len(volatility)
        self._real = ShortRate(loadings, *dynamics.split(estimate.values[structure.dynamics_part]))
        reversion = pricing_reversion(family, decays)
        self.neutral = ShortRate(loadings[:k], np.zeros(k), reversion, volatility)

    def yields(self, states: Floats) -> Floats:
        """At the panel's maturities, under today's bound."""
        return self._estimate.pricing.yields(states, self._covariates[-1])

    def decomposition(self, states: Floats, years: float) -> dict[str, Floats]:
        """The columns of ``Fit.decompose``."""
        estimate, factors = self._estimate, states[:, : len(self.neutral.mean)]
        expected = self._real.expected(states, self.bounds, years)
        priced = self.neutral.expected(factors, self.bounds, years)
        fitted = priced + self.adjustment.zero(years)
        if not estimate.pricing.linear:
            with quietly():
                curves = map(
                    partial(estimate.structure.curve, estimate.values), states, self._covariates
                )
                fitted = np.array([each.zero(years) for each in curves])
        return {
            "yield": fitted,
            "expected_short_rate": expected,
            "term_premium": priced - expected,
            "convexity": fitted - priced,
        }

    def shadow_rate(self, states: Floats) -> Floats:
        return states @ self._real.loadings

    def shadow_rate_error(self, covs: Floats) -> Floats:
        """Its standard deviation, from the states' covariances."""
        return np.sqrt((covs @ self._real.loadings @ self._real.loadings).clip(0))

    def lift_off(self, states: Floats, margin: float, count: int, seed: int) -> Floats:
        """Dates by the mean, the median and the 10% and 90% quantiles."""
        check_memory(8 * 800 * count, f"{count:,} paths")
        waits = self._real.lift_off(states, self.bounds + margin, count, seed)
        return np.array([[each.mean(), *np.quantile(each, [0.5, 0.1, 0.9])] for each in waits])
