"""Everything that one run of ``dtsm risk`` finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.results.fit import Fit
from dtsm.results.new_quotes import quote_cautions
from dtsm.risk.portfolio import Portfolio
from dtsm.risk.value_at_risk import ValueAtRisk
from dtsm.support.errors import ModelWarning, QuoteWarning, warn
from dtsm.support.maturities import labels


@dataclass(frozen=True, eq=False)
class Assessment:
    """A portfolio's values and risks on a fit's last date.

    `positions` has each one's value, DV01, and parts of "var" and "es"; and its group, vega and
    volatility if any has one. `stresses` are profits by kind and scenario, and by position; None if
    none was asked for. `basel` names the edition and sizes of those shocks.
    """

    fit: Any
    portfolio: Portfolio
    positions: pd.DataFrame
    key_rates: pd.DataFrame
    factors: pd.DataFrame
    risk: ValueAtRisk
    stresses: pd.DataFrame | None
    basel: dict[str, Any]

    @property
    def groups(self) -> pd.DataFrame | None:
        """The totals of `positions`."""
        if "group" not in self.positions:
            return None
        return self.positions.drop(columns="volatility_bp", errors="ignore").groupby("group").sum()


def assess(portfolio: Portfolio, fit: Any, settings: dict[str, Any]) -> Assessment:
    """`settings` has the arguments of "value_at_risk", and any of "basel", "shocks", "replays".

    Each caution is given as a warning, perhaps more than once.
    """
    methods: dict[str, Any] = {
        "basel": lambda arguments: portfolio.basel(fit, **arguments),
        "shocks": lambda shocks: portfolio.stress(fit, shocks),
        "replays": lambda episodes: portfolio.replay(fit, episodes),
    }
    stresses = {kind: run(settings[kind]) for kind, run in methods.items() if kind in settings}
    risk = portfolio.value_at_risk(fit, **settings["value_at_risk"])
    _warn_of_cautions(fit)
    key_rates = portfolio.dv01(fit)
    positions = pd.DataFrame({"value": portfolio.values(fit), "dv01": key_rates.sum(axis=1)})
    positions = positions.join(risk.contributions)
    if (vega := portfolio.vega(fit)).any():
        positions["vega"] = vega
        positions["volatility_bp"] = portfolio.implied_volatility(fit)
    if (groups := portfolio.groups).any():
        positions["group"] = groups.replace("", "(none)")
    every = pd.concat(stresses, names=["kind"]) if stresses else None
    basel = stresses["basel"].attrs if "basel" in stresses else {}
    factors = portfolio.dv01(fit, "factor")
    return Assessment(fit, portfolio, positions, key_rates, factors, risk, every, basel)


def _warn_of_cautions(fit: Any) -> None:
    """Warn of gaps in the last curve, and of the cautions about the new quotes and the fit.

    A maturity that has not been quoted for a month does not count as a gap.
    """
    quoted = ~np.isnan(fit.panel.quotes)
    years = fit.panel.maturities
    lately = quoted[-1 - max(1, round(1 / 12 / fit.panel.spacing.step)) : -1].any(axis=0)
    if len(missing := years[lately & ~quoted[-1]]):
        warn(QuoteWarning(f"The last curve lacks {labels(missing)}; the other quotes stand in."))
    for caution in quote_cautions(fit.forecaster, fit.panel, max(fit.new_dates, 1)):
        warn(QuoteWarning(caution))
    for caution in model_cautions(fit):
        warn(ModelWarning(caution))


def model_cautions(fit: Fit) -> list[str]:
    """The cautions about a fit itself, as opposed to its latest quotes."""
    unconverged = [] if fit.converged else ["The model's estimation did not converge."]
    return unconverged + [str(each) for each in fit.cautions]
