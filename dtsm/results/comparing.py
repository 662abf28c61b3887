"""Fits side by side."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from dtsm.results import continuous_time
from dtsm.results.fit import Fit
from dtsm.results.inference import CovType, errors_note
from dtsm.results.nesting import other_density, unmaximised
from dtsm.results.summary import errors_by_maturity
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError
from dtsm.tables.labelled import labelled


def compare(
    fits: Mapping[str, Fit],
    of: Literal["likelihoods", "estimates", "continuous-time", "errors"] = "likelihoods",
    *,
    cov_type: CovType = "observed",
    lags: int | None = None,
) -> pd.DataFrame:
    """Set fits side by side, and mark the likelihoods that cannot be compared.

    Likelihoods, and the AIC and BIC, can be compared only if each is a maximum, on the same data,
    of a model with the same random walks.

    Parameters
    ----------
    fits
        Names and fits of factor models.
    of
        "likelihoods", "estimates", "continuous-time" for the estimates as
        ``fit.continuous_time()`` gives them, or "errors" for the residuals by maturity.
    cov_type, lags
        The kind of standard errors beside the estimates, as in ``fit.cov_params``.

    Returns
    -------
    DataFrame
        For "likelihoods", a row for each fit: its dates with quotes (nobs), its free parameters,
        llf, aic, bic and rmse_bp. The rows where `comparable` is true can be ranked by their
        likelihoods, and `remark` says why another cannot. Otherwise, two columns for each fit.

    Examples
    --------
    >>> panel = dtsm.sample_yields().between("1981-03")
    >>> models = {"dns": dtsm.DNS(), "afns": dtsm.AFNS(), "ols": dtsm.DNS(method="two-step")}
    >>> table = dtsm.compare({name: model.fit(panel) for name, model in models.items()})
    >>> table["comparable"].to_dict()
    {'dns': True, 'afns': True, 'ols': False}
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError(f"compare takes names and fits, as in {{'dns': fit}}; got {fits!r}.")
    for name, fit in fits.items():
        if not isinstance(fit, Fit):
            raise InputError(f"{name!r} is not a factor model's fit; got {fit!r}.")
    tables: dict[str, Callable[[Fit], pd.DataFrame]] = {
        "estimates": lambda fit: fit.estimates(cov_type, lags)[["estimate", "std_error"]],
        "continuous-time": lambda fit: fit.continuous_time(cov_type, lags)[
            ["estimate", "std_error"]
        ],
        "errors": lambda fit: errors_by_maturity(fit.resid)[["mean_bp", "rmse_bp"]],
    }
    one_of("of", of, ["likelihoods", *tables])
    if of in ("likelihoods", "errors") and (cov_type, lags) != ("observed", None):
        raise InputError(f"cov_type and lags go with tables of estimates; got of={of!r}.")
    if of == "likelihoods":
        return _likelihoods(fits)
    parts = {name: tables[of](fit) for name, fit in fits.items()}
    table = pd.concat(parts, axis=1, names=["fit", None], sort=False)
    if of == "errors":
        return labelled(table.sort_index(), "Errors are quotes less fitted yields.")
    names = _interleaved([each.index.tolist() for each in parts.values()])
    kinds = {name: errors_note(fit.forecaster, cov_type, lags) for name, fit in fits.items()}
    notes = [f"{name}: {kind}" for name, kind in kinds.items()]
    notes = notes if len(set(kinds.values())) > 1 else [*kinds.values()][:1]
    units = [continuous_time.UNITS] if of == "continuous-time" else []
    return labelled(table.loc[names], " ".join(units + notes))


def _interleaved(lists: list[list[str]]) -> list[str]:
    """All the names. One that is new goes before the next of its own list that is there already."""
    merged: list[str] = []
    for names in lists:
        place = len(merged)
        for name in reversed(names):
            if name in merged:
                place = merged.index(name)
            else:
                merged.insert(place, name)
    return merged


def _likelihoods(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The yardstick is the first of the largest group of maxima that can be compared."""
    maxima = [name for name, fit in fits.items() if not unmaximised(fit)]
    yardstick = max(
        maxima,
        key=lambda name: sum(not other_density(fits[name], fits[other]) for other in maxima),
        default=None,
    )
    rows: dict[str, dict[str, Any]] = {}
    for name, fit in fits.items():
        obstacles = [unmaximised(fit)]
        if yardstick is not None and (reason := other_density(fit, fits[yardstick])):
            obstacles.append(f"against {yardstick!r}, {reason}")
        linear = fit.forecaster.structure.yields.linear
        caveats = {
            "the search did not converge": not fit.converged,
            "the extended filter approximates the likelihood": not linear,
            "the likelihood leaves out the second stage": fit.forecaster.second_stage.adjustments,
        }
        remarks = [*filter(None, obstacles), *(words for words, holds in caveats.items() if holds)]
        rows[name] = {
            "nobs": fit.nobs,
            "parameters": len(fit.forecaster.structure.free),
            "llf": fit.llf,
            "aic": fit.aic,
            "bic": fit.bic,
            "rmse_bp": 100 * np.sqrt(np.nanmean(fit.resid.to_numpy() ** 2)),
            "comparable": not any(obstacles),
            "remark": "; ".join(remarks),
        }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="fit"))
    reasons = (f"{name}: {row['remark']}." for name, row in rows.items() if row["remark"])
    return labelled(table, " ".join(["Rank only the rows that are comparable.", *reasons]))
