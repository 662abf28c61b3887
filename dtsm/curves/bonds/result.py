"""A curve obtained from bond prices, and how well it prices them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from dtsm.curves.bonds.quotes import UNITS, BondQuotes
from dtsm.curves.curve import Curve
from dtsm.curves.families import FAMILIES, SEPARATION, Family
from dtsm.support import text
from dtsm.support.arrays import Floats
from dtsm.support.errors import EstimationError, InputError, NotAvailable
from dtsm.support.maturities import label
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text, paragraph, table

_TITLES = {
    "bootstrap": "Bootstrapped",
    "carleton-cooper": "Carleton-Cooper",
    "mcculloch": "McCulloch spline",
}
_SHOWN = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30, 50)
_SIGN = "An error is the quoted price or yield less the fitted one."


class NoFittedPrices(EstimationError, AttributeError):
    """The curve cannot price the bonds. As with `NotAvailable`, ``hasattr`` gives False."""


class FamilyEstimate(NamedTuple):
    """The parameters of a Nelson-Siegel family that was fitted to bonds."""

    family: Family
    decays: Floats
    betas: Floats
    bounds: tuple[float, float] | None
    """The range in which the decays were searched, or None if they were given."""


@dataclass(frozen=True, eq=False, repr=False)
class BondFit:
    """A curve obtained from bond prices, as `fit_bonds` returns it.

    Attributes
    ----------
    method
        The name of the family or the method that gave the curve.
    curve
        The zero `Curve`, whose maturities count from settlement.
    quotes
        The `BondQuotes` that were fitted.
    knots
        The knots of McCulloch's spline in years, or None for the other methods.

    Examples
    --------
    >>> bonds = [dtsm.Bond(4, years) for years in (1, 2, 3, 5, 7, 10)]
    >>> prices = [100.5, 100.4, 100.1, 99.1, 98.0, 96.3]
    >>> fit = dtsm.fit_bonds(bonds, prices, method="nelson-siegel", decay=0.7308)
    >>> fit.betas.round(2).to_dict()
    {'level': 4.71, 'slope': -1.65, 'curvature': -0.35}
    >>> fit.errors["yield_error_bp"].round(1).tolist()
    [-0.6, 1.7, -0.5, -0.9, -0.9, 1.2]
    """

    method: str
    curve: Curve
    quotes: BondQuotes
    knots: Floats | None = None
    _estimate: FamilyEstimate | None = None

    @property
    def betas(self) -> pd.Series | None:
        """A Series of a family's factors in percent, or None for the other methods."""
        if self._estimate is None:
            return None
        betas = pd.Series(self._estimate.betas, self._estimate.family.factor_names, copy=True)
        return labelled(betas, "In percent.")

    @property
    def decays(self) -> pd.Series | None:
        """A Series of a family's decays per year, or None for the other methods."""
        if self._estimate is None:
            return None
        decays = pd.Series(self._estimate.decays, self._estimate.family.decay_names, copy=True)
        return labelled(decays, "Per year.")

    @property
    def errors(self) -> pd.DataFrame:
        """A table of the quoted and the fitted price and yield, with one row for each bond.

        It adds ``fitted_price``, ``price_error``, ``fitted_yield`` and ``yield_error_bp`` to the
        columns of `BondQuotes.frame`. An error is the quoted figure less the fitted one.
        """
        return labelled(self._errors.copy(), f"{UNITS} {_SIGN}")

    @cached_property
    def _errors(self) -> pd.DataFrame:
        market = self.quotes.market
        table = pd.DataFrame(self.quotes.frame)
        try:
            dirty = market.flows @ self.curve.discount(market.times)
            yields = market.yields_at(dirty)
        except EstimationError as error:  # a spline's discount factor is not positive
            raise NoFittedPrices(str(error)) from None
        except InputError as error:  # no yield gives a fitted price
            raise NotAvailable(str(error)) from None
        table["fitted_price"] = dirty - market.accrued
        table["price_error"] = market.dirty - dirty
        table["fitted_yield"] = yields
        table["yield_error_bp"] = 100 * (table["yield"] - table["fitted_yield"])
        return table

    @property
    def rmse_bp(self) -> float:
        """The root mean square of the errors in yield to maturity, in basis points."""
        return float(np.sqrt(np.mean(self._errors["yield_error_bp"] ** 2)))

    @property
    def rmse_price(self) -> float:
        """The root mean square of the price errors, per 100."""
        return float(np.sqrt(np.mean(self._errors["price_error"] ** 2)))

    def summary(self) -> Text:
        """Describe the parameters, the curve at the usual maturities and the worst-priced bonds.

        Returns
        -------
        Text
            A string that also shows as tables in a notebook, and has ``to_latex()``.
        """
        title = _TITLES.get(self.method) or FAMILIES[self.method].title
        when = f", settled on {self.quotes.settlement}" if self.quotes.settlement else ""
        parts = [
            f"{title[0].upper()}{title[1:]} curve from {text.count(len(self.quotes), 'bond')}{when}"
            f"\nRMSE {self.rmse_bp:.2f} bp in yield, {self.rmse_price:.4f} in price per 100"
        ]
        if self.betas is not None:
            estimates = pd.concat([self.betas, self.decays]).items()
            rows = [[name, f"{value:.4f}"] for name, value in estimates]
            parts.append(table(["parameter", "value"], rows))
        if self.knots is not None:
            listed = ", ".join(f"{knot:.2f}" for knot in self.knots) or "none"
            parts.append(paragraph(f"Knots in years: {listed}"))
        parts.append(self._rates_table())
        if self.rmse_bp >= 0.005:
            parts += [self._worst_table(), _SIGN]
        if notes := [*self._limits_reached(), *self.quotes.notes]:
            parts.append(Text.of(map(paragraph, notes), gap="\n"))
        return Text.of(parts)

    def _rates_table(self) -> str:
        longest = self.quotes.market.years.max()
        rows = [
            [
                label(years),
                f"{self.curve.zero(years):.3f}",
                f"{self.curve.forward(years):.3f}",
                f"{self.curve.discount(years):.5f}",
            ]
            for years in [each for each in _SHOWN if each <= longest] or [longest]
        ]
        return table(["maturity", "zero %", "forward %", "discount"], rows)

    def _worst_table(self) -> str:
        worst = self._errors.sort_values("yield_error_bp", key=abs, ascending=False).head(5)
        rows = [
            [name, f"{row.years:.2f}", f"{row.price_error:.4f}", f"{row.yield_error_bp:.2f}"]
            for name, row in worst.iterrows()
        ]
        return table(["largest errors", "years", "price", "yield, bp"], rows)

    def _limits_reached(self) -> list[str]:
        """A sentence on each limit of the search that the decays have reached."""
        bounds = self._estimate.bounds if self._estimate else None
        if bounds is None or (decays := self.decays) is None:
            return []
        notes = [
            f"The {name} is at the search's bound of {bound:g} a year."
            for name, value in decays.items()
            for bound in bounds
            if abs(value / bound - 1) < 1e-3
        ]
        if self.method == "svensson" and decays.max() / decays.min() < SEPARATION * 1.001:
            notes.append(f"The decays are as close as the search allows, a factor {SEPARATION:g}.")
        return notes

    def __repr__(self) -> str:
        bonds = text.count(len(self.quotes), "bond")
        return f"<BondFit: {self.method}, {bonds}, RMSE {self.rmse_bp:.2f} bp>"
