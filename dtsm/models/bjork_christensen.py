"""Björk and Christensen's four-factor model."""

from dataclasses import dataclass

from dtsm.components.measurements.base import Measurement
from dtsm.models.preset import Preset


@dataclass(frozen=True, repr=False)
class BjorkChristensen(Preset):
    """`DNS` with a fourth factor, slope2, whose loading is S(2λτ).

    Parameters
    ----------
    dynamics, method, decay, noise, noise_floor, series, measurements
        As in `DNS`.
    trend, errors, volatility, tails, parameter_risk, soft_floor, long_run_mean, pooled, fixed
        As in `Model`.

    Examples
    --------
    >>> fit = dtsm.BjorkChristensen("correlated", "two-step").fit(dtsm.sample_yields())
    >>> list(fit.factors.smoothed)
    ['level', 'slope', 'curvature', 'slope2']

    References
    ----------
    Björk and Christensen (1999).
    """

    def _own_measurements(self) -> list[Measurement]:
        return [self._family_yields("bjork-christensen")]
