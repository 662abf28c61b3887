"""The interface of a model's first measurement: the panel's yields, and the curve through them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias, final

import numpy as np

from dtsm.components import noise as noises
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.measurements.nonlinear import Nonlinear
from dtsm.components.measurements.short_rate import ShortRate
from dtsm.components.parameters import Parameter
from dtsm.curves.curve import Curve
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.checks import one_of, positive
from dtsm.support.classes import declared, set_field
from dtsm.support.errors import InputError
from dtsm.support.maturities import INSTANT

YieldNoise: TypeAlias = Literal["per-maturity", "common"] | float

_NOISES = {"per-maturity": noises.per_maturity, "common": noises.common}


_HALF_STEP = 1e-5
"""Years on either side of a maturity, between which a forward rate is taken."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Yields(Measurement):
    """The measurement of the panel's yields, which are what a model forecasts.

    A subclass gives `factors` and `parameters`, and then `equation_at` or `pricing_measure`. With
    the latter, a fit also has term premia, risk-neutral paths and options' prices.

    Parameters
    ----------
    noise
        The standard deviation of the pricing errors: "per-maturity", "common", or a number in
        percent.
    noise_floor
        The least that an estimated noise may be, in percent.

    Examples
    --------
    >>> from dtsm.components import OrnsteinUhlenbeck, Parameter, ShortRate, Yields
    >>> class Vasicek(Yields):
    ...     factors = ["rate"]
    ...     parameters = [Parameter("theta", start=10.0), Parameter("kappa", "log", start=0.1)]
    ...     borrowed = ["volatility.rate"]
    ...     def pricing_measure(self, values):
    ...         theta, kappa, sigma = values
    ...         return ShortRate([1.0], [theta], [[kappa]], [[sigma]])
    >>> model = dtsm.Model(OrnsteinUhlenbeck(), [Vasicek(noise="common")])
    >>> list(model.fit(dtsm.sample_yields().between("1981-03")).decompose("10Y"))
    ['yield', 'expected_short_rate', 'term_premium', 'convexity']
    """

    noise: YieldNoise = "per-maturity"
    noise_floor: float = 0.01

    _shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "steps": ("equation_at", "pricing_measure", "gradient"),
        "gradient": ("equation_at", "pricing_measure"),
        "equation_at": ("pricing_measure",),
        "curve": ("equation_at", "pricing_measure"),
        "suits_least_squares": ("equation_at", "pricing_measure", "parameters"),
        "short_rate_loadings": ("equation_at", "pricing_measure"),
    }

    def __init_subclass__(cls, **options: Any) -> None:
        if "equation" in vars(cls):
            raise InputError(
                f"{cls.__name__} overrides equation, but a curve needs yields at any maturity. "
                "Override equation_at(values, maturities)."
            )
        super().__init_subclass__(**options)

    def __post_init__(self) -> None:
        if isinstance(self.noise, str):
            one_of("noise, unless a number,", self.noise, _NOISES)
        else:
            set_field(
                self, "noise", positive("noise", self.noise, "a standard deviation in percent")
            )
        set_field(self, "noise_floor", noises.checked_floor(self.noise_floor))

    def equation_at(self, values: UserFloats, maturities: UserFloats) -> MeasurementEquation:
        """The yields' loadings and intercepts; by default those of the `pricing_measure`.

        Parameters
        ----------
        values
            Its own parameters, and then those that are borrowed.
        maturities
            An array of years, which need not be the panel's.

        Returns
        -------
        MeasurementEquation
            With a row for each maturity.
        """
        if (measure := self.pricing_measure(values)) is None:
            raise InputError(f"{type(self).__name__} must define equation_at or pricing_measure.")
        return measure.yields(maturities)

    def pricing_measure(self, values: UserFloats) -> ShortRate | None:
        """The short rate and the `factors` under the pricing measure, if the yields have one.

        Parameters
        ----------
        values
            As in `equation_at`.

        Returns
        -------
        ShortRate or None
            By default there is none.
        """
        return None

    @final
    def equation(self, values: Floats) -> MeasurementEquation:
        """`equation_at` the panel's maturities.

        :meta private:
        """
        return self.equation_at(values, self.panel.maturities)

    def observed(self, panel: YieldPanel) -> Floats:
        """The panel's quotes.

        :meta private:
        """
        return panel.quotes

    @declared
    def deviations(self) -> Sequence[Parameter | float]:
        """Each maturity's noise, as `noise` and `noise_floor` call for."""
        years = self.panel.maturities
        if not isinstance(self.noise, str):
            return [self.noise] * len(years)
        return _NOISES[self.noise](years, self.quoted, self.noise_floor)

    # What the other parts ask

    @declared
    def linear(self) -> bool:
        """Whether the yields are linear in the factors.

        :meta private:
        """
        return True

    @declared
    def nonlinear(self) -> Nonlinear | None:
        """If they are not, what they have beyond `equation`, on its panel.

        :meta private:
        """
        return None

    @declared
    def quoted(self) -> Floats:
        """The maturities that have a quote; or all of them, if none has.

        :meta private:
        """
        quoted = self.panel.maturities[~np.isnan(self.panel.quotes).all(axis=0)]
        return quoted if len(quoted) else self.panel.maturities

    @declared
    def betas(self) -> Sequence[str]:
        """The leading `factors` that weigh a loading. Any others change the loadings themselves.

        :meta private:
        """
        return self.factors

    @declared
    def suits_least_squares(self) -> bool:
        """Whether it has no intercept, and loadings that `settled` values fix.

        :meta private:
        """
        return False

    def settled(self, searches: bool) -> list[str]:
        """Parameters that are chosen before an estimator runs, which may be one that `searches`.

        :meta private:
        """
        return []

    def settled_values(self) -> Sequence[float]:
        """The values of those, on its panel.

        :meta private:
        """
        return ()

    def fewest_maturities(self, free: Collection[str], searches: bool) -> int:
        """How many must have quotes, if the parameters named `free` are to be estimated.

        :meta private:
        """
        return len(self.factors)

    def shaped_equation(self, values: Floats, years: Floats) -> tuple[Floats, Floats]:
        """The design and the intercepts of `equation_at`, if they have a row for each of `years`.

        :meta private:
        """
        design, intercept = map(np.asarray, self.equation_at(values, years))
        if design.shape != (len(years), len(self.factors)) or intercept.size not in (1, len(years)):
            raise InputError(
                f"{type(self).__name__}.equation_at must give a row for each of the maturities "
                f"that it is given, here {len(years)}; got a design of shape {design.shape} and "
                f"{intercept.size} intercepts."
            )
        return design, np.broadcast_to(intercept.ravel(), len(years))

    def curve(self, values: Floats, factors: Floats) -> Curve:
        """The yields at every maturity, without anything that is `nonlinear`.

        :meta private:
        """

        def rates(years: Floats) -> Floats:
            design, intercept = self.shaped_equation(values, years)
            return intercept + design @ factors

        return _EquationCurve(self.title, rates)


@dataclass(frozen=True, eq=False, repr=False)
class _EquationCurve(Curve):
    """A curve whose `_rates` are known at any positive maturities."""

    _title: str
    _rates: Callable[[Floats], Floats]

    def _zero(self, years: Floats) -> Floats:
        return self._rates(np.ravel(years).clip(INSTANT)).reshape(np.shape(years))

    def _forward(self, years: Floats) -> Floats:
        near, far = np.maximum(years - _HALF_STEP, 0.0), years + _HALF_STEP
        forwards: Floats = (far * self._zero(far) - near * self._zero(near)) / (far - near)
        return forwards

    def __repr__(self) -> str:
        return f"<Curve: {self._title}>"
