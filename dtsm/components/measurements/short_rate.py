"""A short rate that is affine in Gaussian factors, and the yields that it implies.

Let the integral of δ′(β − θ) be one more state. The larger process is again Ornstein-Uhlenbeck, so
its exact discretisation over τ years gives the mean m and the variance v of ∫ r dt. A bond's price
is E exp(−∫ r dt / 100), and so its yield is (m − v / 200) / τ.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dtsm.components.diffusion import discretised
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.classes import set_field
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, to_years_array
from dtsm.support.text import count

_INSTANT = 1e-100
"""Years that stand in for a maturity of zero."""


@dataclass(frozen=True, eq=False, init=False)
class ShortRate:
    """r = δ₀ + δ′β, where dβ = K (θ − β) dt + Σ dW. Under the pricing measure it gives yields.

    Parameters
    ----------
    loadings
        δ, with an entry for each of k factors.
    mean, reversion, volatility
        θ (k) in percent, K (k by k) per year, and Σ (k by k) in percent per root year.
    intercept
        δ₀, in percent.

    Examples
    --------
    Vasicek's ten-year yield is 3.99 + 0.2 r at these parameters:

    >>> vasicek = dtsm.components.ShortRate([1.0], [5.0], [[0.5]], [[1.0]])
    >>> design, intercept = vasicek.yields(["10Y"])
    >>> intercept.round(2).tolist(), design.round(2).tolist()
    ([3.99], [[0.2]])
    """

    loadings: UserFloats
    mean: UserFloats
    reversion: UserFloats
    volatility: UserFloats
    intercept: float

    def __init__(
        self,
        loadings: ArrayLike,
        mean: ArrayLike,
        reversion: ArrayLike,
        volatility: ArrayLike,
        intercept: float = 0.0,
    ) -> None:
        set_field(self, "intercept", intercept)
        k = np.size(loadings)
        for name, matrix, shape in (
            ("loadings", loadings, (k,)),
            ("mean", mean, (k,)),
            ("reversion", reversion, (k, k)),
            ("volatility", volatility, (k, k)),
        ):
            set_field(self, name, given := np.array(matrix, dtype=float))
            if given.shape != shape:
                raise InputError(
                    f"The {name} of a ShortRate in {count(k, 'factor')} must be an array of shape "
                    f"{shape}; got {matrix!r}."
                )

    def yields(self, maturities: Maturities) -> MeasurementEquation:
        """The zero-coupon yields that leave no arbitrage, if this is the pricing measure.

        Parameters
        ----------
        maturities
            In years, or as labels.

        Returns
        -------
        MeasurementEquation
            Each yield's loadings on the factors, and its intercept, which includes convexity.
        """
        years = to_years_array(maturities).ravel().clip(_INSTANT)
        transitions, covs = discretised(*with_integral(self), years)
        design = transitions[:, -1, :-1] / years[:, None]
        expected = self.intercept + (self.loadings - design) @ self.mean
        return MeasurementEquation(design, expected - covs[:, -1, -1] / (200 * years))


def with_integral(rate: ShortRate) -> tuple[Floats, Floats]:
    """K and Σ Σ′ of the states β − θ and ∫ δ′(β − θ) dt."""
    k = len(rate.loadings)
    reversion, cov = np.zeros((2, k + 1, k + 1))
    reversion[:k, :k] = rate.reversion
    reversion[k, :k] = -rate.loadings
    cov[:k, :k] = rate.volatility @ rate.volatility.T
    return reversion, cov
