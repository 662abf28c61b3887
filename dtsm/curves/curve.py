"""One yield curve, however it was obtained."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtsm.curves.families import Family
from dtsm.data.compounding import Compounding, from_continuous
from dtsm.data.maturities import Maturities, Maturity, to_years, to_years_array
from dtsm.data.spacing import payment_times
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.errors import InputError


class Curve(ABC):
    """A zero-coupon curve y(τ). Rates are in percent a year.

    Each method takes maturities in years or as labels, and returns a float for one maturity and
    an array for several.
    """

    @abstractmethod
    def _zero(self, years: Floats) -> Floats:
        """Continuously compounded zero rates."""

    @abstractmethod
    def _forward(self, years: Floats) -> Floats:
        """Instantaneous forward rates."""

    def _discount(self, years: Floats) -> Floats:
        return np.exp(-years * self._zero(years) / 100)

    def zero(self, maturity: Maturities, compounding: Compounding = "continuous") -> Any:
        """The zero rate y(τ).

        `compounding` is "continuous", "simple", "annual", "semiannual", "quarterly", "monthly",
        a number of times a year, or "simple-annual" (simple below one year, annual above).
        """
        years = to_years_array(maturity)
        return _unwrapped(from_continuous(self._zero(years), years, compounding))

    def forward(
        self,
        maturity: Maturities,
        end: Maturities | None = None,
        compounding: Compounding = "continuous",
    ) -> Any:
        """The instantaneous forward rate d(τy)/dτ, or the rate from `maturity` to `end`."""
        start = to_years_array(maturity)
        if end is None:
            return _unwrapped(from_continuous(self._forward(start), 0.0, compounding))
        stop = to_years_array(end)
        if np.any(stop <= start):
            raise InputError(f"end must come after maturity; got {maturity!r} and {end!r}.")
        rate = (stop * self._zero(stop) - start * self._zero(start)) / (stop - start)
        return _unwrapped(from_continuous(rate, stop - start, compounding))

    def discount(self, maturity: Maturities) -> Any:
        """The discount factor D(τ) = exp(−τ y(τ) / 100)."""
        return _unwrapped(self._discount(to_years_array(maturity)))

    def par(self, maturity: Maturities, frequency: int = 2) -> Any:
        """The coupon at which a bond paying `frequency` times a year is worth 100.

        Coupons are counted back from maturity, and a short first period pays pro rata.
        """
        return self.swap(maturity, frequency)

    def swap(self, maturity: Maturities, frequency: int = 1, start: Maturity = 0.0) -> Any:
        """The fixed rate of a swap from `start` to `maturity`, both counted from today.

        It is 100 (D(start) − D(maturity)) / Σ δ_i D(t_i), where payments t_i are counted back
        from maturity, `frequency` a year, and δ_i are the periods' lengths.
        """
        frequency, first = whole_number("frequency", frequency), to_years(start)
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


def _unwrapped(values: Floats) -> Any:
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

    def __repr__(self) -> str:
        names = self._family.factor_names + self._family.decay_names
        pairs = zip(names, [*self._factors, *self._decays], strict=True)
        listed = ", ".join(f"{name} {value:.4g}" for name, value in pairs)
        return f"<Curve: {self._family.title}; {listed}>"
