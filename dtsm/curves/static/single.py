"""One curve: fit_curve and its result."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dtsm.curves.arguments import Decays
from dtsm.curves.curve import Curve, FactorCurve
from dtsm.curves.families import LINEAR, SEPARATION, FamilyName
from dtsm.curves.static.method import ErrorModel, Method, checked_weights, numbers, whitened
from dtsm.curves.static.quotes import ByMaturity, quotes_table
from dtsm.data.plausibility import check_curve
from dtsm.support.arrays import Floats, frozen
from dtsm.support.chi_square import ChiSquareTest
from dtsm.support.errors import InputError
from dtsm.support.maturities import LONGEST, Maturities, label, to_years_array
from dtsm.support.text import number
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text, table


def fit_curve(
    maturities: Maturities,
    yields: ArrayLike,
    family: FamilyName = "nelson-siegel",
    *,
    decay: Decays | None = None,
    weights: ArrayLike | None = None,
    errors: ErrorModel = "iid",
    bounds: tuple[float, float] | None = None,
) -> "StaticFit":
    """Fit a Nelson-Siegel family to the yields of one date, by least squares.

    The curve is ``y(τ) = Σ β_j f_j(λτ)``, where the ``f_j`` are the family's loadings. For a given
    decay λ the betas are linear, so the search is over the decays alone, and it is global. A fit
    needs one distinct maturity for each beta and each estimated decay.

    Parameters
    ----------
    maturities
        The maturities in years or as labels, in any order.
    yields
        The zero rate at each, in percent a year and continuously compounded. NaN, or a masked
        value, is a missing quote.
    family
        "two-factor", "nelson-siegel", "bliss", "svensson", "adjusted-svensson",
        "bjork-christensen", "bjork-christensen-5" or "generalised".
    decay
        A decay per year at which to fix λ, or a pair for a family that has two. By default the
        decays are estimated.
    weights
        One weight for each maturity, inversely proportional to the variance of its error. A weight
        of zero leaves the quote out.
    errors
        "iid" takes the yields' errors as independent. "brownian" puts the noise in the forward
        rate, as Ubukata and Fukushige do, and takes no `weights`.
    bounds
        The least and the greatest decay to search, per year. The default is 0.05 to 5. If the
        maturities end before ten years, the upper bound rises to the lesser of 50 / longest
        maturity and 1.793 / shortest positive maturity, where that exceeds 5.

    Returns
    -------
    StaticFit
        The estimates, their standard errors and the fitted curve.

    References
    ----------
    Nelson, C. R. and A. F. Siegel (1987). "Parsimonious modeling of yield curves." *Journal of
    Business* 60, 473-489.

    Svensson, L. E. O. (1994). "Estimating and interpreting forward interest rates: Sweden
    1992-1994." NBER Working Paper 4871.

    Bliss, R. R. (1996). "Testing term structure estimation methods." Federal Reserve Bank of
    Atlanta Working Paper 96-12a.

    Björk, T. and B. J. Christensen (1999). "Interest rate dynamics and consistent forward rate
    curves." *Mathematical Finance* 9, 323-348.

    Ubukata, M. and M. Fukushige. "Instantaneous error term and yield curve estimation." Graduate
    School of Economics, Osaka University.

    Examples
    --------
    >>> maturities = ["3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "30Y"]
    >>> yields = [4.35, 4.27, 4.11, 3.98, 3.97, 4.07, 4.19, 4.33, 4.71]
    >>> fit = dtsm.fit_curve(maturities, yields)
    >>> fit.params.round(2).to_dict()
    {'level': 4.89, 'slope': -0.42, 'curvature': -2.39, 'decay': 0.51}
    >>> round(fit.curve.zero("15Y"), 2)
    4.52
    """
    years = np.atleast_1d(to_years_array(maturities)).ravel()
    method = Method.checked(family, decay, bounds, errors, weights is not None, years)
    quotes = numbers("yields", yields, len(years))
    weights = checked_weights(weights, len(years))
    for i in np.flatnonzero(np.isinf(quotes)):
        raise InputError(
            f"The yield at {label(years[i])} is infinite. Use NaN for a missing quote."
        )
    if years.max(initial=0) > LONGEST:
        raise InputError(
            f"Maturity {years.max():g} is beyond {LONGEST:g} years. Divide months by 12."
        )
    used = in_use(years, quotes, weights)
    if (distinct := len(np.unique(years[used]))) < method.parameters:
        remedy = "" if method.decays else ", or fix the decay"
        raise InputError(
            f"Too few maturities: {family} needs {method.parameters} distinct ones with quotes; "
            f"got {distinct}. Choose a smaller family{remedy}."
        )
    check_curve(maturities, years, quotes)
    solve = method.solver(years[used], method.mixing(years[used], weights[used]))
    decays, betas = solve(quotes[None, used])
    return StaticFit(frozen(betas[0]), frozen(decays[0]), method, years, quotes, weights)


def in_use(years: Floats, quotes: Floats, weights: Floats) -> Any:
    """The positions of the quotes that count, by ascending maturity."""
    order = np.argsort(years, kind="stable")
    return order[~np.isnan(quotes[order]) & (weights[order] > 0)]


@dataclass(frozen=True, eq=False, repr=False)
class StaticFit:
    """A family's fit to one curve, as `fit_curve` returns it.

    Attributes
    ----------
    betas
        An array of the factors in percent, in the order of the family's loadings. `params` has them
        by name.
    decays
        An array of the one or two decays, per year.

    Examples
    --------
    >>> quotes = dtsm.sample_yields().frame.loc["1990-12-31"]
    >>> fit = dtsm.fit_curve(quotes.index, quotes, decay=0.7308)
    >>> fit.betas.round(2).tolist(), round(fit.rmse_bp, 1)
    ([8.28, -2.06, 0.04], 16.8)
    >>> print(f"{fit.fittedvalues['10Y']:.2f}")
    8.00
    """

    betas: Floats
    decays: Floats
    _method: Method
    _years: Floats
    _quotes: Floats
    _weights: Floats

    @property
    def curve(self) -> Curve:
        """The fitted `Curve`, which can be read at any maturity."""
        return FactorCurve(self._method.family, self.decays, self.betas)

    @property
    def params(self) -> pd.Series:
        """A Series of the betas in percent and the decays per year, by name."""
        family = self._method.family
        params = pd.Series([*self.betas, *self.decays], family.factor_names + family.decay_names)
        return labelled(params, "Betas are in percent, and decays per year.")

    @property
    def observed(self) -> pd.Series:
        """The quotes in percent, by maturity in years and in the order given.

        :meta private:
        """
        return pd.Series(self._quotes, self._years, copy=True)

    @property
    def _fitted(self) -> Floats:
        return self._method.family.zero_loadings(self.decays, self._years) @ self.betas

    @property
    def fittedvalues(self) -> Floats:
        """An array of the fitted yields in percent, in the order of the maturities given.

        A label such as "10Y" selects from it, as a position does.
        """
        return ByMaturity.of(self._fitted, self._years)

    @property
    def resid(self) -> Floats:
        """An array of the quotes less `fittedvalues`, in percent, from which labels select too."""
        return ByMaturity.of(self._quotes - self._fitted, self._years)

    @property
    def rmse_bp(self) -> float:
        """The unweighted root mean squared error of the quotes that count, in basis points."""
        return 100 * math.sqrt(np.mean(self.resid[self._used] ** 2))

    @property
    def short_rate(self) -> float:
        """The fitted yield at maturity zero, in percent."""
        return self.curve.zero(0)

    @property
    def consol_rate(self) -> float:
        """The yield's limit at long maturities, in percent; NaN for a family with a linear term."""
        unbounded = any(each.shape == LINEAR for each in self._method.family.loadings)
        return math.nan if unbounded else float(self.betas[0])

    @cached_property
    def _used(self) -> Any:
        return in_use(self._years, self._quotes, self._weights)

    @cached_property
    def _mixing(self) -> Floats:
        return self._method.mixing(self._years[self._used], self._weights[self._used])

    def _whitened(self, values: Floats) -> Floats:
        return whitened(values[..., self._used], self._mixing)

    @cached_property
    def _squares(self) -> float:
        return float(np.sum(self._whitened(self.resid) ** 2))

    @property
    def _variance(self) -> float:
        spare = len(self._used) - self._method.parameters
        return self._squares / spare if spare else math.nan

    @property
    def _free_decays(self) -> list[int]:
        """The positions of the decays that were estimated and ended on no bound."""
        method, logs = self._method, np.log(self.decays)
        touching = method.family.twin_loadings and np.ptp(logs) < math.log(SEPARATION) + 1e-7
        inside = np.abs(logs[:, None] - np.log(method.bounds)).min(axis=1) > 1e-7
        return [] if method.decays or touching else np.flatnonzero(inside).tolist()

    @cached_property
    def _errors(self) -> Floats:
        """Standard errors of the betas and decays, from the Jacobian of the curve in them all."""
        family, free = self._method.family, self._free_decays
        loadings, slopes = family.loadings_and_slopes(self.decays, self._years)
        by_decay = [
            slopes @ (self.betas * (family.table[:, 1] == i)) / self.decays[i] for i in free
        ]
        jacobian = self._whitened(np.vstack((loadings.T, *by_decay)))
        scale = np.linalg.norm(jacobian, axis=1).clip(1e-300)
        axes, sizes, _ = np.linalg.svd(jacobian / scale[:, None], full_matrices=False)
        flat = sizes < 1e-9
        spread = np.sqrt(self._variance * axes[:, ~flat] ** 2 @ sizes[~flat] ** -2) / scale
        spread[(axes[:, flat] ** 2).sum(axis=1) > 1e-8] = math.nan
        errors, k = np.full(len(self.betas) + len(self.decays), math.nan), len(self.betas)
        errors[[*range(k), *(k + i for i in free)]] = spread
        return frozen(errors)

    @property
    def bse(self) -> Floats:
        """The betas' standard errors in percent, which allow for estimated decays.

        That of a beta which the quotes do not identify is NaN.
        """
        return self._errors[: len(self.betas)]

    @property
    def tvalues(self) -> Floats:
        """The ratio of each beta to its standard error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.betas / self.bse

    @property
    def rsquared(self) -> float:
        """The share of the variation explained, beyond a flat curve with the same weights."""
        quotes, ones = self._whitened(self._quotes), self._whitened(np.ones(len(self._years)))
        total = np.sum((quotes - ones * (quotes @ ones) / (ones @ ones)) ** 2)
        return float(1 - self._squares / total) if np.ptp(self._quotes[self._used]) else math.nan

    @property
    def rsquared_adj(self) -> float:
        """The same share as `rsquared`, adjusted for the betas and any estimated decays."""
        spare = len(self._used) - self._method.parameters
        return 1 - (1 - self.rsquared) * (len(self._used) - 1) / spare if spare else math.nan

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, at the variance that maximises it."""
        n = len(self._used)
        variance = max(self._squares / n, 1e-300)
        return float(
            np.log(self._mixing[:, 0]).sum() - n / 2 * math.log(2 * math.pi * math.e * variance)
        )

    def lr_test(self, restricted: Self) -> ChiSquareTest:
        """Test a fit that is nested in this one by the likelihood ratio.

        The statistic is only roughly χ² if a decay of this fit is not identified under the
        restriction, as when Nelson-Siegel is tested against Svensson.

        Parameters
        ----------
        restricted
            The fit of a smaller family, or of the same one with its decay fixed. It must have the
            same quotes, weights and errors.

        Returns
        -------
        tuple
            A named tuple of the ``statistic``, which is twice the gain in log-likelihood, its
            degrees of freedom ``df``, and its ``pvalue``.

        Examples
        --------
        >>> quotes = dtsm.sample_yields().frame.loc["1990-12-31"]
        >>> free = dtsm.fit_curve(quotes.index, quotes)
        >>> test = free.lr_test(dtsm.fit_curve(quotes.index, quotes, decay=0.7308))
        >>> test.df, round(test.pvalue, 2)
        (1, 0.96)
        """
        ours, theirs = self._method, restricted._method
        same = (
            np.array_equal(self._years, restricted._years)
            and np.array_equal(self._quotes, restricted._quotes, equal_nan=True)
            and np.array_equal(self._weights, restricted._weights)
        )
        if not same or ours.errors != theirs.errors:
            raise InputError("The two fits must share their quotes, weights and errors.")
        shared = ours.decays is None or ours.decays[: len(restricted.decays)] == theirs.decays
        df = ours.parameters - theirs.parameters
        if df < 1 or not shared or not ours.family.nests(theirs.family):
            raise InputError(
                f"The {theirs.family.name} fit is not nested in the {ours.family.name} fit. Call "
                "lr_test on the larger one, with any fixed decays the same in both."
            )
        statistic = max(2 * (self.llf - restricted.llf), 0.0)
        return ChiSquareTest.of(statistic, df)

    def summary(self) -> Text:
        """Describe the estimates, the quality of the fit, and the quotes beside the curve.

        Of more than 40 maturities it shows a spread of about a dozen.

        Returns
        -------
        Text
            A string that also shows as tables in a notebook, and has ``to_latex()``.
        """
        method, k = self._method, len(self.betas)
        estimates = []
        for i, ((name, value), error) in enumerate(
            zip(self.params.items(), self._errors, strict=True)
        ):
            held = i >= k and i - k not in self._free_decays
            shown = ("fixed" if method.decays else "on bound") if held else number(error, ".4f")
            estimates.append(
                (name, f"{value:.4f}", shown, number(self.tvalues[i], ".2f") if i < k else "")
            )
        sections = (
            f"{method.family.title} curve on {len(self._used)} quotes, {method.errors} errors\n"
            f"RMSE {self.rmse_bp:.2f} bp   R² {number(self.rsquared, '.4f')}   "
            f"adjusted R² {number(self.rsquared_adj, '.4f')}\n"
            f"Short rate {self.short_rate:.4f}   consol rate {number(self.consol_rate, '.4f')}",
            table(("Parameter", "Estimate", "Std error", "t"), estimates),
            quotes_table(self._years, self._quotes, self._fitted, self._used),
        )
        return Text.of(sections)

    def __repr__(self) -> str:
        return f"<StaticFit: {self._method.family.title}, RMSE {self.rmse_bp:.2f} bp>"
