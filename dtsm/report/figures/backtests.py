"""Figures of a backtest."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from dtsm.data.maturities import Maturity, label, position
from dtsm.forecasting.evaluation.scores import Sample
from dtsm.forecasting.result import Backtest
from dtsm.report.figures import style
from dtsm.report.words import ahead
from dtsm.support.arrays import average, spread_over
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Horizons: TypeAlias = int | Iterable[int] | None

_UNITS = {
    "decay": "Per year",
    "reversion": "Per year",
    "mean": "Percent",
    "noise": "Percent",
    "shock": "Percent",
    "volatility": "Percent per √year",
    "transition": "Per period",
}


def _check(result: Any) -> None:
    if not isinstance(result, Backtest):
        raise InputError(
            f"This figure takes one Backtest; got {type(result).__name__}. "
            "Of a study, give one market: study['us']."
        )


def _samples(result: Backtest, horizons: Horizons) -> list[Sample]:
    """The samples of the horizons asked for, or of at most four."""
    _check(result)
    samples = {each.horizon: each for each in result._samples()}
    if horizons is None:
        horizons = spread_over(np.array(list(samples)), 4).tolist()
    wanted = list(horizons) if isinstance(horizons, Iterable) else [horizons]
    if not wanted or any(each not in samples for each in wanted):
        raise InputError(f"horizons must be among {list(samples)}; got {horizons!r}.")
    return [samples[each] for each in wanted]


def _empty(ax: Any, words: str = "no forecasts scored") -> None:
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", size=style.SIZE, color="#666666")


def rmse_ratios(result: Backtest, horizons: Horizons = None) -> "Figure":
    """A heat map of RMSE over the random walk's, by model and maturity; blue wins.

    A star marks a two-sided Diebold-Mariano p-value under 0.05, not adjusted for their number.
    """
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    steps = [each.horizon for each in _samples(result, horizons)]
    scores, years = result.scores(), result.panel.maturities
    names = list(result._models)[1:] or list(result._models)
    figure, axes = style.panels(len(steps), height=0.45 + 0.21 * max(len(names), 2))
    colours, limit = colormaps["RdBu_r"].with_extremes(bad="#dddddd"), 1.5
    for ax, horizon in zip(axes, steps, strict=True):
        part = scores.xs(horizon, level="horizon")
        ratios, pvalues = (
            part[key].unstack().loc[names].to_numpy() for key in ("rmse_ratio", "dm_pvalue")
        )
        edges = np.arange(len(years) + 1) - 0.5, np.arange(len(names) + 1) - 0.5
        look = {"cmap": colours, "norm": LogNorm(1 / limit, limit), "edgecolors": "white"}
        mesh = ax.pcolormesh(*edges, ratios.clip(1e-9), linewidth=0.5, **look)
        for (i, j), ratio in np.ndenumerate(ratios):
            figures = f"{ratio:.{2 if ratio < 10 else 0}f}" if len(years) <= 18 else ""
            if np.isfinite(ratio) and (words := figures + "*" * bool(pvalues[i, j] < 0.05)):
                ink = style.INK if 0.79 < ratio < 1.27 else "white"
                size = 6 if len(years) > 12 and figures else 7.5
                ax.text(j, i, words, ha="center", va="center", size=size, c=ink, in_layout=False)
        for i in np.flatnonzero(np.isnan(ratios).all(axis=1)):
            ax.text(edges[0].mean(), i, "not scored", ha="center", va="center", size=7)
        ticks = np.arange(0, len(years), -(-len(years) // 18))
        ax.set_xticks(ticks, [label(years[j]) for j in ticks])
        ax.set_yticks(range(len(names)), [style.short(n, 24) for n in names], **style.LITERAL)
        ax.tick_params(length=0)
        ax.tick_params(axis="x", labelsize=7)
        ax.grid(False)
        ax.invert_yaxis()
        ax.spines[:].set_visible(False)
        style.name(ax, f"{ahead(result.panel, horizon)} ahead", x="Maturity" * (ax is axes[-1]))
    figure.set_figheight(figure.get_figheight() + 0.4)
    bar = figure.colorbar(mesh, ax=axes, location="bottom", shrink=0.55, aspect=35, extend="both")
    marks = [0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4]
    bar.set_ticks(marks, labels=[f"{each:g}" for each in marks], size=style.SIZE - 1)
    bar.minorticks_off()
    bar.ax.spines[:].set_visible(False)
    bar.set_label("RMSE over the random walk's (below 1 wins; * p < 0.05)", size=style.SIZE)
    return figure


def cumulative_errors(
    result: Backtest, horizons: Horizons = None, maturity: Maturity | None = None
) -> "Figure":
    """The running sum of the random walk's squared errors less each model's; a rise is a win.

    The errors are those of one maturity, or by default the squares are averaged over all.
    """
    samples, years = _samples(result, horizons), result.panel.maturities
    columns = list(range(len(years))) if maturity is None else [position(years, maturity)]
    figure, axes = style.panels(len(samples), height=1.8 if len(samples) > 1 else 3.2)
    origins, entries = np.array(result._plan.origins), {}
    for ax, sample in zip(axes, samples, strict=True):
        inside = origins + sample.horizon < len(result.panel)
        targets = result.panel.dates[origins[inside] + sample.horizon]
        losses = average((sample.errors[inside][:, :, columns] ** 2).transpose(2, 0, 1))
        gains = pd.DataFrame(losses[:, :1] - losses[:, 1:], targets).cumsum()
        for i, model in enumerate(list(result._models)[1:]):
            if gains[i].notna().any():
                (entries[model],) = ax.plot(gains[i], **style.line(i))
        if ax.lines:
            style.dated(ax)
        else:
            _empty(ax)
        ax.axhline(0, color=style.INK, linewidth=0.7)
        style.name(ax, f"{ahead(result.panel, sample.horizon)} ahead")
    where = "mean over maturities" if maturity is None else label(years[columns[0]])
    style.name_all(figure, f"Target date ({where})", "Gain over the random walk (percent squared)")
    style.legend(figure, entries)
    return figure


def parameter_paths(result: Backtest, model: str) -> "Figure":
    """A model's estimates at each refit, one panel a kind of parameter.

    A failed refit leaves a gap, and a tick at the foot marks one that failed or did not converge.
    """
    _check(result)
    one_of("model", model, result._models)
    own = result._outcomes.get(model, [])
    dates = result.panel.dates[[each.origin for each in own]]
    paths = pd.DataFrame([each.params for each in own], dates)
    if paths.empty:
        raise InputError(
            f"{model!r} has no estimates: it reports no parameters, or every refit failed."
        )
    kinds: dict[str, list[str]] = {}
    for key in paths.columns:
        kinds.setdefault("decay" if key == "decay2" else key.partition(".")[0], []).append(key)
    troubled = dates[[each.status != "converged" for each in own]]
    figure, axes = style.panels(len(kinds), 2, 1.9)
    for ax, (kind, keys) in zip(axes, kinds.items(), strict=True):
        entries = _paths(ax, paths[keys])
        if len(troubled):
            foot = {"transform": ax.get_xaxis_transform(), "color": style.INK}
            (ticks,) = ax.plot(troubled, [0.02] * len(troubled), "|", **foot)
        if len(keys) > 1:
            beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.1}
            style.legend(ax, entries, 1, fontsize=7, borderaxespad=0.1, **beside)
        style.dated(ax, 5)
        ax.ticklabel_format(axis="y", useOffset=False)
        style.name(ax, style.short(kind), y=_UNITS.get(kind, "Estimate"))
    if len(troubled):
        style.legend(figure, {"Refit failed or did not converge": ticks})
    style.name_all(figure, "Date of the refit")
    return figure


def _paths(ax: Any, paths: pd.DataFrame) -> dict[str, Any]:
    """Draw one kind of parameter. A matrix's off-diagonal is grey, and a long series a ramp."""
    from matplotlib import colormaps

    parts = {key: key.split(".")[1:] or [key] for key in paths.columns}
    crossed = [key for key, words in parts.items() if len(set(words)) > 1]
    main = [key for key in parts if key not in crossed]
    named = set(spread_over(np.array(main), 6)) if main else set()
    dots, entries = {"marker": "o" if len(paths) < 40 else "", "markersize": 2}, {}
    for i, key in enumerate(main):
        look = style.line(i) | dots
        if len(main) > len(style.COLOURS):
            look |= {"color": colormaps["viridis"](0.9 * i / len(main)), "linestyle": "-"}
        (drawn,) = ax.plot(paths[key], **look | {"linewidth": 1})
        if key in named:
            entries[parts[key][0]] = drawn
    for key in crossed:
        look = {"color": "#bbbbbb", "linewidth": 0.7, "zorder": 1.9}
        (entries["cross terms"],) = ax.plot(paths[key], **look | dots)
    return entries


def pit(result: Backtest, horizons: Horizons = None, maturity: Maturity | None = None) -> "Figure":
    """Histograms of the forecast probability of an outcome up to the actual one, by model.

    A calibrated forecast is flat at 1; a U means intervals too narrow, a hump too wide, and a
    slope bias. By default all maturities are pooled.
    """
    samples, years = _samples(result, horizons), result.panel.maturities
    columns = list(range(len(years))) if maturity is None else [position(years, maturity)]
    amount = len(result._models)
    figure, axes = style.panels(amount, {4: 2, 5: 3, 6: 3}.get(amount, 4), 1.6, sharey=True)
    edges, entries = np.linspace(0, 1, 11), {}
    pits = [each.pit()[:, :, columns] for each in samples]
    for m, (ax, model) in enumerate(zip(axes, result._models, strict=True)):
        for i, (sample, values) in enumerate(zip(samples, pits, strict=True)):
            if (known := values[:, m][~np.isnan(values[:, m])]).size:
                density = np.histogram(known, edges, density=True)[0]
                drawn = ax.stairs(density, edges, baseline=None, **style.line(i))
                entries[f"{ahead(result.panel, sample.horizon)} ahead"] = drawn
        if ax.patches:
            ax.axhline(1, color=style.INK, linewidth=0.7, linestyle=":")
        else:
            _empty(ax, "no intervals")
        ax.set(xlim=(0, 1), xticks=[0, 0.5, 1])
        style.name(ax, style.short(model, 18))
    axes[0].set_ylim(bottom=0)
    style.name_all(figure, "Forecast probability of an outcome up to the actual one", "Density")
    style.legend(figure, entries)
    return figure
