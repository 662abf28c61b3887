"""The dynamic Nelson-Siegel model."""

from dataclasses import dataclass

from dtsm.components.measurements.base import Measurement
from dtsm.curves.families import FamilyName
from dtsm.models.preset import Preset


@dataclass(frozen=True, repr=False)
class DNS(Preset):
    """Diebold and Li's dynamic Nelson-Siegel model.

    y_t(τ) = level_t + slope_t S(λτ) + curvature_t C(λτ) + ε_t(τ), where S(x) = (1 − e^−x)/x and
    C(x) = S(x) − e^−x. The factors follow β_t − μ = A (β_{t−1} − μ) + L e_t.

    Parameters
    ----------
    dynamics
        "independent" (A and L diagonal), "correlated", or a `Dynamics` of your own.
    method
        "kalman" is maximum likelihood. The others fit each date by least squares and then regress
        the factors: "two-step" on the period before, "two-step-direct" once for each horizon.
    decay
        λ, per year; a pair if the family has two. None estimates it, or takes 0.7308 (and 0.18) in
        the two-step methods. "median" takes the median of static fits to the panel's dates.
        "time-varying" makes log λ a fourth state, named log_decay.
    noise
        The standard deviation of ε: "per-maturity", "common", or a number in percent.
    noise_floor
        The least that an estimated noise may be, in percent.
    family
        Other loadings, named as in `fit_curve`.
    trend, errors, volatility, tails, parameter_risk, soft_floor, long_run_mean, pooled, fixed
        As in `Model`.
    series
        Names of the panel's series, from ``panel.with_series``, that join the factors in their
        VAR. They are observed without error, and yields do not load on them.
    measurements
        Further ones from ``dtsm.components``, to observe beside the yields.

    Examples
    --------
    >>> fit = dtsm.DNS("correlated").fit(dtsm.sample_yields().between("1981-03"))
    >>> round(float(fit.params["decay"]), 1)
    1.5

    References
    ----------
    Diebold and Li (2006), and Diebold, Rudebusch and Aruoba (2006).
    """

    family: FamilyName = "nelson-siegel"

    def _own_measurements(self) -> list[Measurement]:
        return [self._family_yields(self.family)]
