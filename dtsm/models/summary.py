"""A fit in words and tables."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dtsm.data.maturities import label
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import day
from dtsm.estimation.estimator import Estimate
from dtsm.models.specification import Specification
from dtsm.prediction.pooling import PEERS, SHARE
from dtsm.support.text import count, number, paragraph, table


def heading(model: Specification, estimate: Estimate, data: str, criteria: list[float]) -> str:
    """`data` describes the panel, and `criteria` are the log-likelihood, AIC and BIC."""
    how = "given parameters" if estimate.given else estimate.estimator.title
    how = f"{model.method} least squares" if model._method.direct and not estimate.given else how
    names = ("Log-likelihood", "AIC", "BIC")
    if estimate.structure.dynamics.walks:
        names = ("Diffuse log-likelihood", "Diffuse AIC", "Diffuse BIC")
    figures = (f"{name} {number(each, '.3f')}" for name, each in zip(names, criteria, strict=True))
    title = f"{type(model).__name__}: {model._family.title} curve, {model.dynamics} factors, {how}"
    further = estimate.structure.nonlinear or model._named_series
    spelt_out = [paragraph(repr(model))] if model._parts or model._walks or further else []
    return "\n".join([title, *spelt_out, data, "   ".join(figures)])


def series(panel: YieldPanel, names: list[str]) -> str:
    """A line on each series that the model names."""
    lines = []
    for name in names:
        dates = panel.dates[~np.isnan(panel._figures([name])[:, 0])]
        extent = f", {day(dates[0])} to {day(dates[-1])}" if len(dates) else ""
        lines.append(
            f"\n{name}: {count(len(dates), 'figure')}{extent}; lag {panel._series[name].lag}"
        )
    return "".join(lines)


def pooling(second_stage: Mapping[str, float]) -> str:
    """A line on what a pooled model had to learn from."""
    if PEERS not in second_stage:
        return ""
    if not second_stage[SHARE]:
        return "\nNot pooled with any other market, so the drift is this one's own"
    if not second_stage[PEERS]:
        return "\nThe pooled slopes were given"
    return f"\nPooled with {count(int(second_stage[PEERS]), 'other market')}"


def estimates(estimate: Estimate, second_stage: Mapping[str, float]) -> str:
    """Each parameter with its standard error, or the reason why it has none."""
    structure, rows = estimate.structure, []
    errors, bound = np.sqrt(estimate.covariance.diagonal()), structure.on_bound(estimate.values)
    for i, parameter in enumerate(structure.parameters):
        if parameter.fixed:
            shown = "fixed"
        elif estimate.given:
            shown = "given"
        elif bound[i]:
            shown = "on bound"
        else:
            shown = "not identified" if math.isnan(errors[i]) else f"{errors[i]:.5f}"
        rows.append((parameter.name, f"{estimate.values[i]:.5f}", shown))
    rows += [(name, f"{value:.5f}", "second stage") for name, value in second_stage.items()]
    return table(("Parameter", "Estimate", "Std error"), rows)


def errors_by_maturity(resid: pd.DataFrame) -> str:
    """The mean and the root mean square of the residuals."""
    errors = 100 * resid.to_numpy()
    columns = {label(years): errors[:, i] for i, years in enumerate(resid.columns)}
    rows = []
    for name, column in {**columns, "All": errors.ravel()}.items():
        known = column[~np.isnan(column)]
        moments = (known.mean(), np.sqrt(np.mean(known**2))) if len(known) else (math.nan,) * 2
        rows.append((name, str(len(known)), *(number(each, ".2f") for each in moments)))
    return table(("Maturity", "Quotes", "Mean error (bp)", "RMSE (bp)"), rows)


def notes(estimate: Estimate, llf: float, thin_dates: str, cautions: list[str]) -> list[str]:
    """How the estimation went, and what its figures do not mean."""
    if estimate.search is not None:
        found = [f"Convergence: {estimate.search.verdict} {estimate.search.agreement}"]
    elif estimate.given:
        found = ["The parameters were given, so the log-likelihood is not maximised."]
    else:
        found = [
            "Convergence: least squares needs no search. The standard errors take the factors as "
            "known, and the log-likelihood is not maximised."
        ]
    if estimate.structure.dynamics.walks:
        found.append(
            "The likelihood is diffuse: random walks have no starting distribution. Compare it, "
            "and the AIC and BIC, only with those of models that have the same random walks."
        )
    if thin_dates:
        found.append(f"Too few quotes for least squares, and so no factors: {thin_dates}.")
    if math.isnan(llf):
        found.append(
            "The estimated factors are not stationary, so there is no likelihood, and long "
            "forecasts diverge."
        )
    return [paragraph(each) for each in (*found, *(f"Caution: {each}" for each in cautions))]
