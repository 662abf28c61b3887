"""One yield curve, however it was obtained."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dtsm.curves.arguments import Decays, SeveralMaturities
from dtsm.curves.families import Family, FamilyName, family_named
from dtsm.data.compounding import Compounding, from_continuous
from dtsm.data.spacing import payment_times
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import known_keys, whole_number
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, Maturity, to_years, to_years_array


class Curve(ABC):
    """A zero-coupon curve y(τ), from which any rate or discount factor can be read.

    Curves come from fits, from `interpolate` and from `Curve.from_betas`. Rates are in percent a
    year. Each method takes maturities in years or as labels such as "10Y", and returns a float for
    one maturity and an array for several.

    Examples
    --------
    >>> curve = dtsm.Curve.from_betas([5, -2, 1], decay=0.7308)
    >>> round(curve.zero("10Y"), 3), round(curve.discount("10Y"), 4)
    (4.863, 0.6149)
    >>> curve.forward([1, 5, 10]).round(3).tolist()
    [4.389, 5.043, 5.004]
    """

    @staticmethod
    def from_betas(
        betas: ArrayLike | Mapping[str, float],
        decay: Decays | Mapping[str, float],
        family: FamilyName = "nelson-siegel",
    ) -> "Curve":
        """The curve of a family with given parameters, such as those a central bank publishes.

        Parameters
        ----------
        betas
            The factors in percent. Give a dict or a Series by factor name ("level", "slope",
            "curvature" and so on), or a sequence in the order of the family's loadings.
        decay
            The decay λ per year. A family with two takes a pair, or a dict or a Series with the
            names "decay" and "decay2". A time constant in years, which publishers often call τ, is
            1 / λ.
        family
            The name of a family, as in `fit_curve`.

        Returns
        -------
        Curve
            The curve whose continuously compounded zero rates are the betas times their loadings.

        Examples
        --------
        >>> curve = dtsm.Curve.from_betas({"level": 5, "slope": -2, "curvature": 1}, 0.7308)
        >>> curve.zero([0, "2Y", "10Y"]).round(3).tolist()
        [3.0, 4.243, 4.863]
        >>> dtsm.Curve.from_betas([4, -1, 2, 3], (1 / 2, 1 / 10), "svensson")
        <Curve: Svensson; level 4, slope -1, curvature 2, curvature2 3, decay 0.5, decay2 0.1>
        """
        named = family_named(family)
        factors = named.checked_betas(_in_order(betas, named.factor_names, f"{family}'s betas"))
        decays = _in_order(decay, named.decay_names, f"{family}'s decays")
        return FactorCurve(named, frozen(named.checked_decays(decays, distinct=False)), factors)

    @abstractmethod
    def _zero(self, years: Floats) -> Floats:
        """Continuously compounded zero rates in percent, in the shape of `years`.

        This and `_forward` are all that a subclass needs to define.
        """

    @abstractmethod
    def _forward(self, years: Floats) -> Floats:
        """Instantaneous forward rates in percent, in the shape of `years`."""

    def _discount(self, years: Floats) -> Floats:
        return np.exp(-years * self._zero(years) / 100)

    @overload
    def zero(self, maturity: Maturity, compounding: Compounding = ...) -> float: ...
    @overload
    def zero(self, maturity: SeveralMaturities, compounding: Compounding = ...) -> Floats: ...
    @overload
    def zero(self, maturity: Maturities, compounding: Compounding = ...) -> float | Floats: ...
    def zero(self, maturity: Maturities, compounding: Compounding = "continuous") -> float | Floats:
        """The zero-coupon rate y(τ).

        Parameters
        ----------
        maturity
            One or several maturities, in years or as labels.
        compounding
            "continuous", "simple", "annual", "semiannual", "quarterly", "monthly", a number of
            times a year, or "simple-annual" (simple below one year, annual above).

        Returns
        -------
        float or numpy.ndarray
            The rate at each maturity, in percent a year.

        Examples
        --------
        >>> flat = dtsm.Curve.from_betas([5, 0, 0], decay=0.7308)
        >>> round(flat.zero("10Y", compounding="annual"), 3)
        5.127
        """
        years = to_years_array(maturity)
        return _unwrapped(from_continuous(self._zero(years), years, compounding))

    @overload
    def forward(
        self, maturity: Maturity, end: Maturity | None = ..., compounding: Compounding = ...
    ) -> float: ...
    @overload
    def forward(
        self,
        maturity: SeveralMaturities,
        end: Maturities | None = ...,
        compounding: Compounding = ...,
    ) -> Floats: ...
    @overload
    def forward(
        self, maturity: Maturity, end: SeveralMaturities, compounding: Compounding = ...
    ) -> Floats: ...
    @overload
    def forward(
        self, maturity: Maturities, end: Maturities | None = ..., compounding: Compounding = ...
    ) -> float | Floats: ...
    def forward(
        self,
        maturity: Maturities,
        end: Maturities | None = None,
        compounding: Compounding = "continuous",
    ) -> float | Floats:
        """The instantaneous forward rate d(τy)/dτ, or the forward rate for a period.

        Parameters
        ----------
        maturity
            When the period begins, in years from today or as a label; one or several.
        end
            When it ends, also counted from today. Without it the rate is instantaneous.
        compounding
            The compounding of the result, as in `zero`.

        Returns
        -------
        float or numpy.ndarray
            Each forward rate, in percent a year.

        Examples
        --------
        >>> curve = dtsm.interpolate([1, 2], [3, 4])
        >>> round(curve.forward("1Y", "2Y"), 3)
        5.0
        """
        start = to_years_array(maturity)
        if end is None:
            return _unwrapped(from_continuous(self._forward(start), 0.0, compounding))
        stop = to_years_array(end)
        if np.any(stop <= start):
            raise InputError(f"end must come after maturity; got {maturity!r} and {end!r}.")
        rate = (stop * self._zero(stop) - start * self._zero(start)) / (stop - start)
        return _unwrapped(from_continuous(rate, stop - start, compounding))

    @overload
    def discount(self, maturity: Maturity) -> float: ...
    @overload
    def discount(self, maturity: SeveralMaturities) -> Floats: ...
    @overload
    def discount(self, maturity: Maturities) -> float | Floats: ...
    def discount(self, maturity: Maturities) -> float | Floats:
        """The discount factor D(τ) = exp(−τ y(τ) / 100).

        Parameters
        ----------
        maturity
            One or several maturities, in years or as labels.

        Returns
        -------
        float or numpy.ndarray
            Today's value of 1 paid at each maturity.
        """
        return _unwrapped(self._discount(to_years_array(maturity)))

    @overload
    def par(self, maturity: Maturity, frequency: int = ...) -> float: ...
    @overload
    def par(self, maturity: SeveralMaturities, frequency: int = ...) -> Floats: ...
    @overload
    def par(self, maturity: Maturities, frequency: int = ...) -> float | Floats: ...
    def par(self, maturity: Maturities, frequency: int = 2) -> float | Floats:
        """The coupon at which a bond is worth 100.

        Coupons are counted back from maturity, and a short first period pays pro rata.

        Parameters
        ----------
        maturity
            One or several maturities, in years or as labels.
        frequency
            How many coupons the bond pays a year.

        Returns
        -------
        float or numpy.ndarray
            The par yield at each maturity, in percent a year.
        """
        return self.swap(maturity, frequency)

    @overload
    def swap(self, maturity: Maturity, frequency: int = ..., start: Maturity = ...) -> float: ...
    @overload
    def swap(
        self, maturity: SeveralMaturities, frequency: int = ..., start: Maturity = ...
    ) -> Floats: ...
    @overload
    def swap(
        self, maturity: Maturities, frequency: int = ..., start: Maturity = ...
    ) -> float | Floats: ...
    def swap(
        self, maturity: Maturities, frequency: int = 1, start: Maturity = 0.0
    ) -> float | Floats:
        """The fixed rate at which a swap is worth nothing.

        It is ``100 (D(start) − D(maturity)) / Σ δ_i D(t_i)``, where the payment times ``t_i`` are
        counted back from maturity and the ``δ_i`` are the periods' lengths in years.

        Parameters
        ----------
        maturity
            When the swap ends, in years from today or as a label; one or several.
        frequency
            How many fixed payments it makes a year.
        start
            When it begins, also counted from today.

        Returns
        -------
        float or numpy.ndarray
            The swap rate for each maturity, in percent a year.

        Examples
        --------
        >>> curve = dtsm.Curve.from_betas([5, -2, 1], decay=0.7308)
        >>> round(curve.swap("10Y"), 3), round(curve.swap("10Y", start="5Y"), 3)
        (4.947, 5.146)
        """
        frequency = whole_number("frequency", frequency)
        first = to_years(start)
        years = to_years_array(maturity)
        if np.any(years < first):
            raise InputError(f"maturity must not come before start; got {maturity!r}, {start!r}.")
        rates = [self._swap(first, last, frequency) for last in years.ravel().tolist()]
        return _unwrapped(np.reshape(rates, years.shape))

    def _swap(self, start: float, end: float, frequency: int) -> float:
        if end == start:
            return float(self._forward(np.array(start)))
        times = np.concatenate(([start], payment_times(start, end, frequency)))
        factors = self._discount(times)
        return float(100 * (factors[0] - factors[-1]) / (np.diff(times) @ factors[1:]))


def _in_order(given: Any, names: list[str], what: str) -> Any:
    """Values by name as a list in the order of `names`; anything else as it is."""
    by_name = isinstance(given, pd.Series) and given.index.dtype.kind not in "iu"
    if not by_name and not isinstance(given, Mapping):
        return given
    known_keys(keys := list(given.keys()), names, what)
    if sorted(keys) != sorted(names):
        raise InputError(f"{what} must name each of {', '.join(names)} once; got {keys}.")
    return [given[name] for name in names]


def _unwrapped(values: Floats) -> float | Floats:
    return float(values) if np.ndim(values) == 0 else values


@dataclass(frozen=True, eq=False, repr=False)
class FactorCurve(Curve):
    """A family's loadings times their factors."""

    _family: Family
    _decays: Floats
    _factors: Floats

    def _zero(self, years: Floats) -> Floats:
        return self._family.zero_loadings(self._decays, years) @ self._factors

    def _forward(self, years: Floats) -> Floats:
        return self._family.forward_loadings(self._decays, years) @ self._factors

    def loadings(self, years: Floats) -> pd.DataFrame:
        """The zero rates' loadings, with a row for each of `years` and a column for each factor.

        :meta private:
        """
        design = self._family.zero_loadings(self._decays, years)
        return pd.DataFrame(design, years, self._family.factor_names)

    def __repr__(self) -> str:
        names = self._family.factor_names + self._family.decay_names
        pairs = zip(names, [*self._factors, *self._decays], strict=True)
        listed = ", ".join(f"{name} {value:.4g}" for name, value in pairs)
        return f"<Curve: {self._family.title}; {listed}>"
