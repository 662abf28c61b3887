"""A fit in words and tables."""

import math
from typing import TYPE_CHECKING

import numpy as np

from dtsm.data.maturities import label
from dtsm.support.text import Text, count, number, paragraph, table

if TYPE_CHECKING:
    from dtsm.models.fit import Fit


def summarise(fit: "Fit") -> Text:
    """The text of ``Fit.summary``."""
    sections = [_heading(fit), _estimates(fit), _errors_by_maturity(fit), *_notes(fit)]
    return Text("\n\n".join(sections))


def _heading(fit: "Fit") -> str:
    model, appended = fit.model, len(fit.panel) - fit._estimated
    how = "maximum likelihood" if model.method == "kalman" else f"{model.method} least squares"
    criteria = {"Log-likelihood": fit.llf, "AIC": fit.aic, "BIC": fit.bic}
    return "\n".join(
        [
            f"{type(model).__name__}: {model._family.title} curve, {model.dynamics} factors, {how}",
            *([paragraph(repr(model))] if model._two_stages or model.trend != "stationary" else []),
            fit.panel._description() + (f"; the last {appended} appended" if appended else ""),
            "   ".join(f"{name} {number(value, '.3f')}" for name, value in criteria.items()),
        ]
    )


def _estimates(fit: "Fit") -> str:
    rows = []
    for parameter, value, error in zip(
        fit._sample.parameters, fit._values, fit._errors, strict=True
    ):
        if parameter.fixed:
            shown = "fixed"
        elif value in (parameter.lower, parameter.upper):
            shown = "on bound"
        else:
            shown = "not identified" if math.isnan(error) else f"{error:.5f}"
        rows.append((parameter.name, f"{value:.5f}", shown))
    rows += [
        (name, f"{value:.5f}", "second stage") for name, value in fit._later_estimates().items()
    ]
    return table(("Parameter", "Estimate", "Std error"), rows)


def _errors_by_maturity(fit: "Fit") -> str:
    errors = 100 * fit.resid.to_numpy()
    columns = {label(years): errors[:, i] for i, years in enumerate(fit.panel.maturities)}
    rows = []
    for name, column in {**columns, "All": errors.ravel()}.items():
        known = column[~np.isnan(column)]
        moments = (known.mean(), np.sqrt(np.mean(known**2))) if len(known) else (math.nan,) * 2
        rows.append((name, str(len(known)), *(number(each, ".2f") for each in moments)))
    return table(("Maturity", "Quotes", "Mean error (bp)", "RMSE (bp)"), rows)


def _notes(fit: "Fit") -> list[str]:
    if fit._search is not None:
        notes = [f"Convergence: {fit._search.verdict} {fit._search.agreement}"]
    else:
        notes = [
            "Convergence: least squares needs no search. The standard errors take the factors as "
            "known, and the log-likelihood is not maximised."
        ]
    if thin := np.isnan(fit._states.filtered[:, 0]).sum():
        notes.append(f"Too few quotes for least squares, and so no factors: {count(thin, 'date')}.")
    if math.isnan(fit.llf):
        notes.append(
            "The estimated factors are not stationary, so there is no likelihood, and long "
            "forecasts diverge."
        )
    return [paragraph(note) for note in notes]
