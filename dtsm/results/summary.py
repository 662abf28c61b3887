"""A fit in words and tables."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.provenance import warnings_of
from dtsm.estimation.estimator import Estimate
from dtsm.prediction.adjustments.pooling import PEERS, SHARE
from dtsm.prediction.forecaster import Forecaster
from dtsm.support.arrays import Floats, average
from dtsm.support.classes import is_built_in
from dtsm.support.maturities import MANY, in_summary, label
from dtsm.support.text import count, day, number
from dtsm.tables.text import Text, paragraph, table


def summarise(
    model: object,
    forecaster: Forecaster,
    panel: YieldPanel,
    *,
    criteria: list[float],
    inference: pd.DataFrame,
    kind_of_errors: str | None,
    resid: pd.DataFrame,
    cautions: list[str],
) -> Text:
    """`criteria` are the log-likelihood, AIC and BIC, and `inference` is the table of estimates."""
    estimate = forecaster.estimate
    appended = len(panel) - estimate.sample.dates
    data = panel.description() + (f"; the last {appended} appended" if appended else "")
    data += _series(panel, estimate.structure.parts.series)
    data += _pooling(forecaster.second_stage.values)
    thin = int(np.isnan(forecaster.states.filtered[:, 0]).sum())
    thin_dates = count(thin, "date") if thin else ""
    sections = [
        _heading(model, forecaster, data, criteria),
        _estimates(estimate, inference, forecaster.adjustment_values),
        *([kind_of_errors] if kind_of_errors else []),
        *_errors(resid),
        *_notes(estimate, forecaster.loglike, thin_dates, cautions + warnings_of(panel.readings)),
    ]
    return Text.of(sections)


def _heading(model: object, forecaster: Forecaster, data: str, criteria: list[float]) -> str:
    """The title comes from the parts that were estimated. `data` describes the panel."""
    estimate, parts = forecaster.estimate, forecaster.structure.parts
    how = "given parameters" if estimate.given else estimate.estimator.title
    names = ("Log-likelihood", "AIC", "BIC")
    if estimate.structure.dynamics.walks:
        names = ("Diffuse log-likelihood", "Diffuse AIC", "Diffuse BIC")
    figures = (f"{name} {number(each, '.3f')}" for name, each in zip(names, criteria, strict=True))
    title = (
        f"{type(model).__name__}: {parts.yields.title} curve, {parts.dynamics.title} factors, {how}"
    )
    adjusted = parts.dynamics.walks or forecaster.second_stage.adjustments
    own = not all(map(is_built_in, (parts.dynamics, parts.yields)))
    beyond_title = adjusted or own or parts.further or not parts.yields.linear
    spelt_out = [paragraph(repr(model))] if beyond_title else []
    return Text.of([title, *spelt_out, data, "   ".join(figures)], gap="\n")


def _series(panel: YieldPanel, names: list[str]) -> str:
    """A line on each series that the model names."""
    lines = []
    for name in names:
        dates = panel.dates[~np.isnan(panel.figures([name])[:, 0])]
        extent = f", {day(dates[0])} to {day(dates[-1])}" if len(dates) else ""
        lines.append(
            f"\n{name}: {count(len(dates), 'figure')}{extent}; lag {panel.dated_series[name].lag}"
        )
    return "".join(lines)


def _pooling(second_stage: Mapping[str, float]) -> str:
    """A line on what a pooled model had to learn from."""
    if PEERS not in second_stage:
        return ""
    if not second_stage[SHARE]:
        return "\nNot pooled with any other market, so the drift is this one's own"
    if not second_stage[PEERS]:
        return "\nThe pooled slopes were given"
    return f"\nPooled with {count(int(second_stage[PEERS]), 'other market')}"


def _estimates(
    estimate: Estimate, inference: pd.DataFrame, second_stage: Mapping[str, float]
) -> str:
    """Each parameter with its standard error, or the reason why it has none."""
    structure, rows = estimate.structure, []
    bound, noises = structure.on_bound(estimate.values), estimate.values[structure.noise_part]
    stop = structure.noise_part.start if len(noises) > MANY else None
    for i, row in enumerate(inference.iloc[:stop].itertuples()):
        if structure.parameters[i].fixed:
            shown = ["fixed", "", ""]
        elif estimate.given:
            shown = ["given", "", ""]
        elif math.isnan(row.std_error):
            shown = ["on bound" if bound[i] else "not identified", "", ""]
        else:
            shown = [f"{row.std_error:.5f}", f"{row.t:z.2f}", f"{row.pvalue:.3f}"]
        rows.append((row.Index, f"{row.estimate:z.5f}", *shown))
    if stop is not None:
        spread = zip(("least", "median", "greatest"), np.quantile(noises, [0, 0.5, 1]), strict=True)
        rows += [(f"noise, {name} of {len(noises)}", f"{v:.5f}", "", "", "") for name, v in spread]
    rows += [
        (name, f"{value:z.5f}", "second stage", "", "")
        for name, value in second_stage.items()
        if not 0 < abs(value) < 1e-12  # what is zero but for rounding
    ]
    return table(("Parameter", "Estimate", "Std error", "t", "p-value"), rows)


def errors_by_maturity(resid: pd.DataFrame) -> pd.DataFrame:
    """The count, the mean and the root mean square of the residuals."""
    return pd.DataFrame(_moments(100 * resid.to_numpy()), resid.columns)


def _moments(errors: Floats) -> dict[str, Floats]:
    counts = np.count_nonzero(~np.isnan(errors), axis=0)
    return {"count": counts, "mean_bp": average(errors), "rmse_bp": np.sqrt(average(errors**2))}


def _errors(resid: pd.DataFrame) -> list[str]:
    """The table of `errors_by_maturity`, which is cut short if they are many, and a note on it."""
    years, note = resid.columns.to_numpy(), "An error is the quote less the fitted yield."
    shown = years[in_summary(years)]
    by_maturity = errors_by_maturity(resid).loc[shown].rename(label)
    overall = pd.DataFrame(_moments(100 * resid.to_numpy().reshape(-1, 1)), ["All"])
    rows = [
        (name, str(quotes), number(mean, "z.2f"), number(rmse, ".2f"))
        for name, quotes, mean, rmse in pd.concat([by_maturity, overall]).itertuples()
    ]
    if len(shown) < len(years):
        note += (
            f" The table shows {len(shown)} of the {len(years)} maturities; fit.params and "
            "fit.resid have all. So many usually come from one smoothed curve, and are not the "
            "independent quotes that the model and its standard errors take them for. Consider "
            f"fitting panel.select({[*map(label, shown)]})."
        )
    return [table(("Maturity", "Quotes", "Mean error (bp)", "RMSE (bp)"), rows), paragraph(note)]


def _notes(estimate: Estimate, llf: float, thin_dates: str, cautions: list[str]) -> list[str]:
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
