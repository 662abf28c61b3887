"""How sure estimates are: their covariance of each kind, and the table that a paper prints."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from dtsm.estimation.estimator import Estimate
from dtsm.estimation.sandwich import andrews_lags, sandwich
from dtsm.prediction.forecaster import Forecaster
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, one_of, whole_number
from dtsm.support.errors import InputError
from dtsm.tables.labelled import labelled

CovType: TypeAlias = Literal["observed", "robust", "hac"]


def checked_lags(estimate: Estimate, cov_type: CovType, lags: int | None) -> int:
    """The periods that a kind of covariance spans: those given, or Andrews', or none."""
    if one_of("cov_type", cov_type, get_args(CovType)) == "hac":
        if lags is None:
            return andrews_lags(estimate.influence)
        if whole_number("lags", lags, 0) >= (dates := estimate.sample.dates):
            raise InputError(f"lags must be fewer than the {dates} dates; got {lags}.")
    elif lags is not None:
        raise InputError(f"lags goes with cov_type='hac'; got cov_type={cov_type!r}.")
    return lags or 0


def covariance(estimate: Estimate, cov_type: CovType, lags: int | None) -> Floats:
    """Every kind is NaN for a parameter that is held, on a bound or not identified."""
    lags, observed = checked_lags(estimate, cov_type, lags), estimate.covariance
    if cov_type == "observed":
        return observed
    return np.where(np.isnan(observed), np.nan, sandwich(estimate.influence, lags))


def errors_note(forecaster: Forecaster, cov_type: CovType, lags: int | None) -> str:
    """A sentence on the kind of standard errors, and one on their sample if dates came later."""
    estimate = forecaster.estimate
    usual = "from the observed information" if estimate.search else "of least squares"
    kinds = {
        "observed": f"those {usual}",
        "robust": "White's robust ones",
        "hac": f"Newey and West's, over {checked_lags(estimate, cov_type, lags)} lags",
    }
    dates = estimate.sample.dates
    sample = (
        f" They rest on the first {dates} dates." if dates < forecaster.likelihood.dates else ""
    )
    return f"The standard errors are {kinds[cov_type]}.{sample}"


def estimates_table(
    names: Any, values: Floats, errors: Floats, alpha: float, note: str
) -> pd.DataFrame:
    """Each estimate with its standard error, t-value, p-value and confidence interval."""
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
