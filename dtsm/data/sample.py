"""The built-in sample."""

from pathlib import Path

import pandas as pd

from dtsm.data.panel import YieldPanel

SAMPLE = Path(__file__).with_name("mcculloch_kwon.csv")


def sample_yields() -> YieldPanel:
    """Monthly US zero-coupon yields, 1946-12 to 1991-02, at 10 maturities from 1M to 10Y.

    The figures are McCulloch and Kwon's, by way of the data set Irates in the R package Ecdat. They
    come with dtsm, so nothing is downloaded.

    Returns
    -------
    YieldPanel
        The month-end yields in percent a year, continuously compounded.

    References
    ----------
    McCulloch, J. H. and H.-C. Kwon (1993). *U.S. Term Structure Data, 1947-1991*. Ohio State
    University Working Paper 93-6.

    Examples
    --------
    >>> panel = dtsm.sample_yields()
    >>> panel
    <YieldPanel: 531 monthly dates, 1946-12-31 to 1991-02-28; 10 maturities, 1M to 10Y>
    >>> panel.frame["10Y"].tail(3).tolist()
    [8.103, 8.069, 8.069]
    """
    return YieldPanel.unchecked(
        pd.read_csv(SAMPLE, comment="#", index_col="date", parse_dates=True)
    )
