"""From par yields to zero yields."""

import numpy as np
import pandas as pd

from dtsm.data.compounding import UncheckedCompounding, times_a_year
from dtsm.data.spacing import payment_times
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.maturities import label
from dtsm.support.text import day


def par_to_zero(frame: pd.DataFrame, compounding: UncheckedCompounding) -> Floats:
    """Continuous zero yields at the quoted maturities, each date from its own quotes.

    A bond is worth par at each coupon date's yield, interpolated by a monotone cubic and flat
    below the first quote. Coupons are counted back from maturity, and a short first period pays
    pro rata, so a maturity within one period is a simple rate.
    """
    frequency = 1 if compounding == "simple-annual" else times_a_year(compounding)
    values, years = frame.to_numpy(), frame.columns.to_numpy()
    zeros, quoted = np.full(values.shape, np.nan), ~np.isnan(values)
    patterns = pd.Series([row.tobytes() for row in np.packbits(quoted, axis=1)])
    for rows in patterns.groupby(patterns).indices.values():
        if len(columns := np.flatnonzero(quoted[rows[0]])):
            cells = np.ix_(rows, columns)
            zeros[cells] = _bootstrap(values[cells], years[columns], frequency)
    for row, column in np.argwhere(quoted & ~np.isfinite(zeros)):
        raise InputError(
            f"The par yields of {day(frame.index[row])} give no positive discount factor at "
            f"{label(years[column])}. Check that day's quotes and the units."
        )
    return zeros


def _bootstrap(par: Floats, years: Floats, frequency: int) -> Floats:
    from scipy.interpolate import PchipInterpolator

    between = PchipInterpolator(years, par, axis=1) if len(years) > 1 else None
    zeros = par.copy()
    for j in np.flatnonzero(years):
        times = payment_times(0.0, years[j], frequency)
        coupons = between(np.maximum(times, years[0])) if between else par.repeat(len(times), 1)
        annuity = np.zeros(len(par))
        for coupon, period in zip(coupons.T / 100, np.diff(times, prepend=0), strict=True):
            discount = (1 - coupon * annuity) / (1 + coupon * period)
            annuity += period * discount
        with np.errstate(invalid="ignore", divide="ignore"):
            zeros[:, j] = -100 * np.log(discount) / years[j]
    return zeros
