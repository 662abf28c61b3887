"""The figure of a backtest's estimates, refit by refit."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dtsm.forecasting.result import Backtest
from dtsm.forecasting.run.outcomes import CONVERGED
from dtsm.report.figures import style
from dtsm.report.figures.backtests import check_backtest
from dtsm.report.figures.canvas import Ax, Canvas
from dtsm.support.arrays import spread_over
from dtsm.support.checks import known_keys, one_of, one_or_many
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = {
    "decay": "Per year",
    "reversion": "Per year",
    "mean": "Percent",
    "noise": "Percent",
    "shock": "Percent",
    "volatility": "Percent per √year",
    "transition": "Per period",
}


def estimates_by_refit(result: Backtest, model: str) -> pd.DataFrame:
    """Dates by parameters; NaN where a refit failed."""
    own = result.record.outcomes.get(model, [])
    dates = result.panel.dates[[each.origin for each in own]]
    return pd.DataFrame([each.params for each in own], dates)


def changing(estimates: pd.DataFrame) -> pd.DataFrame:
    """Without the parameters that have one value at every refit, as fixed ones do."""
    return estimates.loc[:, estimates.max() - estimates.min() > 1e-12]


def parameter_paths(
    result: Backtest,
    model: str | Iterable[str],
    parameters: str | Iterable[str] | None = None,
    *,
    ax: Ax = None,
) -> "Figure":
    """A model's estimates at each refit, with a plot for each kind of parameter.

    Parameters that never change, such as fixed ones, are left out. A failed refit leaves a gap,
    and a tick at the foot marks one that failed or did not converge.

    Parameters
    ----------
    result
        One market's backtest.
    model
        A model's name, or several to overlay, with a plot for each parameter.
    parameters
        Names, with a plot for each. For several models, the default is those that they share,
        apart from the noise.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, 1, refit=12, workers=1)
    >>> dtsm.plot.parameter_paths(result, "dns").savefig("paths.png")
    """
    check_backtest(result)
    names = [one_of("model", each, result.record.models) for each in _listed(model, "model")]
    tables = {name: estimates_by_refit(result, name) for name in names}
    for name, table in tables.items():
        if table.empty:
            raise InputError(
                f"{name!r} has no estimates: it reports no parameters, or every refit failed."
            )
    entries: dict[str, Any] = {}
    if len(tables) == 1 and parameters is None:
        canvas = _by_kind(tables[names[0]], ax)
    else:
        canvas, entries = _by_parameter(tables, parameters, ax)
    rows = [
        e.origin for name in names for e in result.record.outcomes[name] if e.status != CONVERGED
    ]
    for own in canvas.axes:
        if rows:
            foot = {"transform": own.get_xaxis_transform(), "color": style.INK}
            ticks = own.plot(result.panel.dates[rows], [0.02] * len(rows), "|", **foot)
            entries["Refit failed or did not converge"] = ticks[0]
        style.dated(own, 5)
        own.ticklabel_format(axis="y", useOffset=False)
    canvas.name("Date of the refit")
    return canvas.finished(entries)


def _listed(names: Any, argument: str) -> list[Any]:
    many = one_or_many(names)
    if not many:
        raise InputError(f"{argument} is empty. Give at least one name.")
    return many


def _kind(parameter: str) -> str:
    return "decay" if parameter == "decay2" else parameter.partition(".")[0]


def _dots(table: pd.DataFrame) -> dict[str, Any]:
    return {"marker": "o" if len(table) < 40 else "", "markersize": 2}


def _by_kind(estimates: pd.DataFrame, ax: Ax) -> Canvas:
    paths = changing(estimates) if len(estimates.dropna(how="all")) > 1 else estimates
    if paths.empty:
        raise InputError("No parameter changes from one refit to the next, so there is no path.")
    kinds: dict[str, list[str]] = {}
    for key in paths.columns:
        kinds.setdefault(_kind(key), []).append(key)
    canvas = Canvas(len(kinds), 2, 1.9, ax=ax)
    for own, (kind, keys) in zip(canvas.axes, kinds.items(), strict=True):
        entries = _paths(own, paths[keys])
        if len(keys) > 1:
            beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.1}
            style.legend(own, entries, 1, fontsize=7, borderaxespad=0.1, **beside)
        title = kind if len(keys) > 1 else keys[0]
        style.name(own, style.short(title), y=_UNITS.get(kind, "Estimate"))
    return canvas


def _by_parameter(
    tables: dict[str, pd.DataFrame], parameters: Any, ax: Ax
) -> tuple[Canvas, dict[str, Any]]:
    every = pd.concat(tables.values())
    if parameters is None:
        shared = [key for key in changing(every) if all(key in each for each in tables.values())]
        if not (parameters := [key for key in shared if _kind(key) != "noise"]):
            raise InputError("The models share no parameter that changes. Name the parameters.")
    known_keys(keys := _listed(parameters, "parameters"), every.columns, "parameters")
    canvas, entries = Canvas(len(keys), 2, 1.7 if len(keys) > 1 else 3.0, ax=ax), {}
    for own, key in zip(canvas.axes, keys, strict=True):
        for n, (name, table) in enumerate(tables.items()):
            if key in table:
                (entries[name],) = own.plot(table[key], **style.line(n, 1), **_dots(table))
        style.name(own, style.short(key), y=_UNITS.get(_kind(key), "Estimate"))
    return canvas, entries


def _paths(ax: Any, paths: pd.DataFrame) -> dict[str, Any]:
    """Draw one kind of parameter. A matrix's off-diagonal is grey, and a long series a ramp."""
    from matplotlib import colormaps

    parts = {key: key.split(".")[1:] or [key] for key in paths.columns}
    crossed = [key for key, words in parts.items() if len(set(words)) > 1]
    main = [key for key in parts if key not in crossed]
    named, entries = set(spread_over(np.array(main), 6)) if main else set(), {}
    for i, key in enumerate(main):
        look = style.line(i, 1) | _dots(paths)
        if len(main) > len(style.COLOURS):
            look |= {"color": colormaps["viridis"](0.9 * i / len(main)), "linestyle": "-"}
        (drawn,) = ax.plot(paths[key], **look)
        if key in named:
            entries[parts[key][0]] = drawn
    for key in crossed:
        look = {"color": "#bbbbbb", "linewidth": 0.7, "zorder": 1.9}
        (entries["cross terms"],) = ax.plot(paths[key], **look | _dots(paths))
    return entries
