"""What a bond has left to pay, and the arithmetic of its yield."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Payments:
    """Positive amounts per 100, in order of time, as seen from one settlement date."""

    amounts: Floats
    years: Floats
    """Curve time."""
    yield_years: Floats
    """Time by the bond's own day count, over which its yield compounds."""
    frequency: int
    accrued: float
    dates: tuple[datetime.date, ...] | None = None

    def value(self, rate: float) -> float:
        """The dirty price Σ c_i (1 + y / 100f)^(−f t_i) at a yield y."""
        return float(self._present_values(rate).sum())

    def modified_duration(self, rate: float) -> float:
        """−(dP/dy) / P in years, at a yield y."""
        values = self._present_values(rate)
        return float(values @ self.yield_years / values.sum()) / (1 + rate / (100 * self.frequency))

    def _present_values(self, rate: float) -> Floats:
        growth = 1 + rate / (100 * self.frequency)
        return self.amounts * growth ** (-self.frequency * self.yield_years)

    def rate(self, dirty: float) -> float:
        """The yield at a dirty price.

        The log of the price is convex in the continuous yield, so Newton's method cannot miss.
        """
        times, continuous = self.yield_years, 0.0
        if dirty > self.amounts[times <= 0].sum() and times[-1] > 0:
            for _ in range(100):
                logs = np.log(self.amounts) - continuous * times
                shares = np.exp(logs - logs.max())
                excess = logs.max() + math.log(shares.sum() / dirty)
                continuous += excess * shares.sum() / (shares @ times)
                if abs(continuous) > 30:
                    break
                if abs(excess) < 1e-13:
                    return 100 * self.frequency * math.expm1(continuous / self.frequency)
        raise InputError(
            f"No yield gives the dirty price {dirty:g}. Check that it is per 100 of face value, "
            "and that by its day count the bond has time left to run."
        )
