"""What only an AFNS fit has: a risk-neutral measure and term premia."""

import numpy as np

from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.curves.families import NELSON_SIEGEL
from dtsm.estimation.estimator import Estimate
from dtsm.prediction import paths as sampling
from dtsm.prediction.process import Process
from dtsm.prediction.risk_neutral import expected_short_rate, risk_neutral
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError


class ArbitrageFree:
    """An estimate's λ, and its real-world θ, K and Σ. `model` is named if it has none."""

    def __init__(self, estimate: Estimate, model: object) -> None:
        structure, values = estimate.structure, estimate.values
        dynamics, yields = structure.dynamics, structure.measurements[0]
        if not (
            isinstance(dynamics, OrnsteinUhlenbeck) and isinstance(yields, ArbitrageFreeYields)
        ):
            raise InputError(
                f"Only AFNS has a risk-neutral measure and term premia; got {model!r}."
            )
        self._decay, self._curve = values[0], structure.curve(values, np.zeros(3))
        self._mean, self._reversion, self._volatility = dynamics.split(
            values[structure.dynamics_part]
        )

    def paths(
        self, today: Process, step: float, horizon: int, count: int, seed: int
    ) -> tuple[Floats, Floats, Floats]:
        """Risk-neutral yields, factors and discount factors."""
        self._curve.zero(horizon * step)  # the discount factors extrapolate as the curve does
        process = risk_neutral(today, self._decay, self._volatility, step)
        yields, states = sampling.draw(process, horizon, count, seed)
        return yields, states[..., :3], np.exp(-states[..., 3] / 100)

    def decomposition(self, factors: Floats, years: float) -> dict[str, Floats]:
        """The columns of ``Fit.decompose``."""
        expected = expected_short_rate(factors, self._mean, self._reversion, years)
        priced = factors @ NELSON_SIEGEL.zero_loadings(np.array([self._decay]), np.array(years))
        convexity = self._curve.zero(years)
        return {
            "yield": priced + convexity,
            "expected_short_rate": expected,
            "term_premium": priced - expected,
            "convexity": convexity,
        }
