"""The equation that a measurement gives."""

from typing import NamedTuple

from dtsm.support.arrays import UserFloats


class MeasurementEquation(NamedTuple):
    """y_t = c + Z β_t + ε_t, for n series. The measurement's ``deviations`` are those of ε.

    Parameters
    ----------
    design
        Z, with a row for each series and a column for each of the measurement's ``factors``.
    intercept
        c, with an entry for each series; or one number for all.

    Examples
    --------
    >>> dtsm.components.MeasurementEquation(np.array([[1.0, 1.0]])).intercept
    0.0
    """

    design: UserFloats
    intercept: UserFloats | float = 0.0
