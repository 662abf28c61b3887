"""How sure a fit's estimates are, and tests of hypotheses about them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dtsm.tables.labelled import labelled
from dtsm.estimation.draws import draw_values
from dtsm.estimation.sandwich import andrews_lags, sandwich
from dtsm.results.cautions import unlikely_draws
from dtsm.results.continuous_time import in_continuous_time
from dtsm.results.estimated import Estimated
from dtsm.results.hypotheses import wald
from dtsm.results.nesting import restrictions
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, one_of, whole_number
from dtsm.support.chi_square import ChiSquareTest
from dtsm.support.errors import InputError, ModelWarning, warn

_COVARIANCES = "observed", "robust", "hac"
CONTINUOUS_UNITS = "Reversion is per year, and volatility in percent per root year."


@dataclass(frozen=True, eq=False, repr=False)
class Inference(Estimated):
    """The part of `Fit` that rests on the sampling distribution of its estimates."""

    @property
    def bse(self) -> pd.Series:
        """The standard errors. One is NaN if its parameter is fixed, on a bound or unidentified."""
        errors = np.sqrt(self._estimate.covariance.diagonal())
        return labelled(pd.Series(errors, self._names, name="std error"))

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return labelled(self.estimates()["t"])

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of `tvalues`, from the normal distribution."""
        return labelled(self.estimates()["pvalue"])

    def cov_params(self, cov_type: str = "observed", lags: int | None = None) -> pd.DataFrame:
        """The covariance of the estimates.

        Parameters
        ----------
        cov_type
            "observed" is the inverse of the observed information, or for a two-step fit the
            textbook covariance of least squares. "robust" is White's sandwich, which allows for
            heavy tails and changing volatility. "hac" is Newey and West's, which also allows for
            autocorrelation that the model misses.
        lags
            The periods that "hac" spans. By default Andrews' rule chooses them.

        Returns
        -------
        DataFrame
            Parameters by parameters, with NaN wherever `bse` has it.

        Examples
        --------
        >>> fit = dtsm.DNS().fit(dtsm.sample_yields().between("1981-03"))
        >>> bool(fit.cov_params("hac").loc["decay", "decay"] > fit.bse["decay"] ** 2)
        True

        References
        ----------
        White (1982), Newey and West (1987), and Andrews (1991).
        """
        cov = self._covariance(cov_type, lags)
        return labelled(pd.DataFrame(cov, self._names, self._names, copy=True))

    def estimates(
        self, cov_type: str = "observed", lags: int | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The table of estimates that a paper prints.

        Parameters
        ----------
        cov_type, lags
            As in `cov_params`.
        alpha
            The probability that a confidence interval misses.

        Returns
        -------
        DataFrame
            For each parameter, the columns estimate, std_error, t, pvalue, lower and upper.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> fit.estimates("robust").loc["transition.slope", ["estimate", "std_error"]].round(2)
        estimate     0.92
        std_error    0.03
        Name: transition.slope, dtype: float64
        """
        errors = np.sqrt(self._covariance(cov_type, lags).diagonal())
        note = self._errors_are(cov_type, lags)
        if self._second_stage.parts:
            note += " The forecasting parts' estimates are in forecast_params."
        return _table(self._names, self._estimate.values, errors, alpha, note)

    def conf_int(
        self, alpha: float = 0.05, *, cov_type: str = "observed", lags: int | None = None
    ) -> pd.DataFrame:
        """Confidence intervals from the normal distribution, which may cross a bound.

        Parameters
        ----------
        alpha
            The probability that an interval misses, as in statsmodels: 0.05 gives 95% intervals.
        cov_type, lags
            As in `cov_params`.

        Returns
        -------
        DataFrame
            For each parameter, the columns lower and upper.
        """
        return self.estimates(cov_type, lags, alpha=alpha)[["lower", "upper"]]

    def continuous_time(
        self, cov_type: str = "observed", lags: int | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The estimates with the dynamics written as dβ = K (θ − β) dt + Σ dW, as AFNS has them.

        The conversion is exact, and the standard errors come by the delta method.

        Parameters
        ----------
        cov_type, lags, alpha
            As in `estimates`.

        Returns
        -------
        DataFrame
            As from `estimates`, with the rows reversion (K, per year) and volatility (Σ, in
            percent per root year) in place of transition and shock.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> round(float(fit.continuous_time().loc["reversion.slope", "estimate"]), 1)
        0.9
        """
        estimate, step = self._estimate, self.panel.spacing.step
        cov = self._covariance(cov_type, lags)
        rows = in_continuous_time(estimate.structure, estimate.values, cov, step)
        return _table(*rows, alpha, f"{CONTINUOUS_UNITS} {self._errors_are(cov_type, lags)}")

    def wald_test(
        self,
        restrictions: Any,
        values: Any = None,
        *,
        cov_type: str = "observed",
        lags: int | None = None,
    ) -> ChiSquareTest:
        """Wald's test of linear restrictions on the parameters.

        Parameters
        ----------
        restrictions
            A dict of parameters and their values under the hypothesis; or a list with one entry
            for each restriction, which is a parameter's name, a dict of weights by name, or a row
            of weights in the order of `params`.
        values
            What each entry of that list equals; zero by default.
        cov_type, lags
            As in `cov_params`.

        Returns
        -------
        tuple
            The named fields statistic, df and pvalue.

        Examples
        --------
        >>> fit = dtsm.DNS("correlated", "two-step").fit(dtsm.sample_yields())
        >>> fit.wald_test(["transition.level.slope", "transition.level.curvature"]).df
        2
        >>> fit.wald_test([{"transition.slope.slope": 1, "transition.level.level": -1}]).df
        1
        """
        return wald(restrictions, values, self.params, self._covariance(cov_type, lags))

    def lr_test(self, restricted: "Inference") -> ChiSquareTest:
        """The likelihood-ratio test of a model that is this one with some parameters held.

        Both must be maximum-likelihood fits to the same data. Models that do not nest are refused.

        Parameters
        ----------
        restricted
            A fit with, for example, independent dynamics, a common noise, a given decay, or
            values that were ``fixed``.

        Returns
        -------
        tuple
            The named fields statistic, df and pvalue.

        Examples
        --------
        >>> panel = dtsm.sample_yields().between("1981-03")
        >>> dtsm.DNS("correlated").fit(panel).lr_test(dtsm.DNS().fit(panel)).df
        9
        """
        if not isinstance(restricted, Estimated):
            raise InputError(f"lr_test takes a factor model's fit; got {restricted!r}.")
        count = restrictions(self, restricted)
        return ChiSquareTest.of(max(2 * (self.llf - restricted.llf), 0.0), count)

    def draw_params(self, draws: int = 1000, seed: int = 0) -> pd.DataFrame:
        """Draws of `params` from the normal distribution that `cov_params` describes.

        It is the intercept (I − A) μ that is normal, so near a unit root a mean μ can lie very far
        out. Each draw is within the bounds, stationary and free of aliases. A parameter without a
        standard error stays at its estimate.

        Parameters
        ----------
        draws, seed
            How many to make, and the seed of the random numbers.

        Returns
        -------
        DataFrame
            Draws by parameters.
        """
        seed = whole_number("seed", seed, 0)
        values = draw_values(self._estimate, whole_number("draws", draws), seed)
        for caution in unlikely_draws(self._estimate, values):
            warn(ModelWarning(f"{self.model!r}: {caution}"))
        return labelled(pd.DataFrame(values, columns=self._names).rename_axis("draw"))

    # What the above rests on

    @cached_property
    def _influence(self) -> Floats:
        estimate = self._estimate
        if estimate.given:
            return np.full((estimate.sample.dates, len(estimate.values)), np.nan)
        if estimate.corrected:
            raise InputError(
                "Robust standard errors need the quotes that the model was estimated on, and some "
                "have since been corrected. Estimate it again with fit.model.fit(fit.panel)."
            )
        return estimate.estimator.influence(estimate.sample, estimate.values)

    def _lags(self, cov_type: str, lags: int | None) -> int:
        if one_of("cov_type", cov_type, _COVARIANCES) == "hac":
            if lags is None:
                return andrews_lags(self._influence)
            if whole_number("lags", lags, 0) >= (dates := self._estimate.sample.dates):
                raise InputError(f"lags must be fewer than the {dates} dates; got {lags}.")
        elif lags is not None:
            raise InputError(f"lags goes with cov_type='hac'; got cov_type={cov_type!r}.")
        return lags or 0

    def _covariance(self, cov_type: str, lags: int | None) -> Floats:
        lags, observed = self._lags(cov_type, lags), self._estimate.covariance
        if cov_type == "observed":
            return observed
        return np.where(np.isnan(observed), np.nan, sandwich(self._influence, lags))

    def _errors_are(self, cov_type: str, lags: int | None) -> str:
        """A sentence on the kind of standard errors."""
        usual = "from the observed information" if self._estimate.search else "of least squares"
        kinds = {
            "observed": f"those {usual}",
            "robust": "White's robust ones",
            "hac": f"Newey and West's, over {self._lags(cov_type, lags)} lags",
        }
        dates = self._estimate.sample.dates
        sample = f" They rest on the first {dates} dates." if dates < len(self.panel) else ""
        return f"The standard errors are {kinds[cov_type]}.{sample}"


def _table(names: Any, values: Floats, errors: Floats, alpha: float, note: str) -> pd.DataFrame:
    from scipy.special import ndtr, ndtri

    if not is_number(alpha) or not 0 < alpha <= 0.5:
        raise InputError(
            f"alpha is the probability that an interval misses, such as 0.05; got {alpha!r}."
        )
    ratios, margins = values / errors, -ndtri(alpha / 2) * errors
    columns = {
        "estimate": values,
        "std_error": errors,
        "t": ratios,
        "pvalue": 2 * ndtr(-np.abs(ratios)),
        "lower": values - margins,
        "upper": values + margins,
    }
    table = pd.DataFrame(columns, pd.Index(list(names), name="parameter"), copy=True)
    return labelled(table, f"{note} The intervals have {100 * (1 - alpha):g}% confidence.")
