"""Figures of a backtest."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from dtsm.forecasting.evaluation.scores import Sample
from dtsm.forecasting.result import Backtest
from dtsm.forecasting.summary import marks
from dtsm.models.user_models import RANDOM_WALK
from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas, is_narrow
from dtsm.report.words import ahead
from dtsm.support.arrays import average, spread_over
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, Maturity, label, position
from dtsm.tables.cells import BETTER, WORSE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Horizons: TypeAlias = int | Iterable[int] | None


def check_backtest(result: Any) -> None:
    """Refuse anything but one market's."""
    if not isinstance(result, Backtest):
        raise InputError(
            f"This figure takes one Backtest; got {type(result).__name__}. "
            "Of a study, give one market: study['us']."
        )


def default_horizons(result: Backtest) -> list[int]:
    """At most four, from the first to the last."""
    return [int(each) for each in spread_over(np.array(result.record.plan.horizons), 4)]


def _named(benchmark: str) -> str:
    return "the random walk" if benchmark == RANDOM_WALK else style.short(benchmark, 18)


def _samples(result: Backtest, horizons: Horizons, benchmark: str = RANDOM_WALK) -> list[Sample]:
    """The samples of the horizons asked for, or of at most four."""
    check_backtest(result)
    samples = {each.horizon: each for each in result.record.samples(benchmark=benchmark)}
    if horizons is None:
        horizons = default_horizons(result)
    wanted = list(horizons) if isinstance(horizons, Iterable) else [horizons]
    if not wanted or any(each not in samples for each in wanted):
        raise InputError(f"horizons must be among {list(samples)}; got {horizons!r}.")
    return [samples[each] for each in wanted]


def _empty(ax: Any, words: str = "no forecasts scored") -> None:
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", size=style.SIZE, color="#666666")


def rmse_ratios(
    result: Backtest,
    horizons: Horizons = None,
    *,
    maturities: Maturities | None = None,
    benchmark: str = RANDOM_WALK,
    ax: Ax = None,
) -> "Figure":
    """A heat map of RMSE over the benchmark's, by model and maturity; blue wins.

    A star is significantly better and a dagger significantly worse, by a two-sided Diebold-Mariano
    test at 5% that is not adjusted for the number of tests.

    Parameters
    ----------
    result
        One market's backtest.
    horizons
        With a plot for each; by default at most four.
    maturities
        By default all.
    benchmark
        The name of the model to measure the others against.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, [1, 6], refit=12, workers=1)
    >>> dtsm.plot.rmse_ratios(result).savefig("ratios.png")
    """
    steps = [each.horizon for each in _samples(result, horizons, benchmark)]
    scores = result.scores(benchmark=benchmark)
    years = (result.panel if maturities is None else result.panel.select(maturities)).maturities
    names = [name for name in result.record.models if name != benchmark] or [benchmark]
    canvas = Canvas(len(steps), height=0.45 + 0.21 * max(len(names), 2), ax=ax)
    for own, horizon in zip(canvas.axes, steps, strict=True):
        part = scores.xs(horizon, level="horizon")
        ratios, marked = (
            each.unstack().loc[names, years].rename(columns=label)
            for each in (part["rmse_ratio"], marks(part))
        )
        mesh = _heat_map(own, ratios, marked.to_numpy())
        style.name(own, f"{ahead(result.panel, horizon)} ahead")
    if ax is None:
        canvas.figure.set_figheight(canvas.figure.get_figheight() + 0.4)
    look = {"location": "bottom", "shrink": 1 if is_narrow() else 0.55, "aspect": 35}
    bar = own.figure.colorbar(mesh, ax=canvas.axes, extend="both", **look)
    ticks = [0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4]
    bar.set_ticks(ticks, labels=[f"{each:g}" for each in ticks], size=style.SIZE - 1)
    bar.minorticks_off()
    bar.ax.spines[:].set_visible(False)
    key = f"RMSE over {_named(benchmark)}'s\n{BETTER} significantly better, {WORSE} worse"
    bar.set_label(key, size=style.SIZE, **style.LITERAL)
    return canvas.finished()


def _heat_map(ax: Any, table: pd.DataFrame, marked: Any) -> Any:
    """Models by maturities. Where the figures would not fit, a cell has its mark alone."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    ratios, (rows, columns) = table.to_numpy(), table.shape
    room, letters = (6, 12) if is_narrow() else (18, 24)
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    look = {"cmap": colormaps["RdBu_r"].with_extremes(bad="#dddddd"), "norm": LogNorm(1 / 1.5, 1.5)}
    gaps = {"edgecolors": "white", "linewidth": 0.5 * (columns <= 3 * room)}
    mesh = ax.pcolormesh(*edges, ratios.clip(1e-9), **look, **gaps)
    for (i, j), ratio in np.ndenumerate(ratios):
        figures = f"{ratio:.{2 if ratio < 10 else 0}f}" if columns <= room else ""
        if np.isfinite(ratio) and columns <= 5 * room and (words := figures + marked[i, j]):
            ink = style.INK if 0.79 < ratio < 1.27 else "white"
            size = 6 if columns > 12 and figures else 7.5
            ax.text(j, i, words, ha="center", va="center", size=size, c=ink, in_layout=False)
    for i in np.flatnonzero(np.isnan(ratios).all(axis=1)):
        ax.text(edges[0].mean(), i, "not scored", ha="center", va="center", size=7)
    ticks = np.arange(0, columns, -(-columns // room))
    ax.set_xticks(ticks, table.columns[ticks])
    ax.set_yticks(
        range(rows), [style.short(name, letters) for name in table.index], **style.LITERAL
    )
    ax.tick_params(length=0)
    ax.tick_params(axis="x", labelsize=7)
    ax.grid(False)
    ax.set_ylim(rows - 0.5, -0.5)
    ax.spines[:].set_visible(False)
    return mesh


def cumulative_errors(
    result: Backtest,
    horizons: Horizons = None,
    maturity: Maturity | None = None,
    *,
    benchmark: str = RANDOM_WALK,
    ax: Ax = None,
) -> "Figure":
    """The running sum of the benchmark's squared errors less each model's; a rise is a win.

    Parameters
    ----------
    result
        One market's backtest.
    horizons
        With a plot for each; by default at most four.
    maturity
        Whose errors to take. By default the squares are averaged over all maturities.
    benchmark
        The name of the model to measure the others against.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, [1, 6], refit=12, workers=1)
    >>> dtsm.plot.cumulative_errors(result, 6, "10Y").savefig("gains.png")
    """
    samples = _samples(result, horizons, benchmark)
    years = result.panel.maturities
    columns = list(range(len(years))) if maturity is None else [position(years, maturity)]
    canvas = Canvas(len(samples), height=1.8 if len(samples) > 1 else 3.2, ax=ax)
    origins = np.array(result.record.plan.origins)
    entries = {}
    for own, sample in zip(canvas.axes, samples, strict=True):
        inside = origins + sample.horizon < len(result.panel)
        targets = result.panel.dates[origins[inside] + sample.horizon]
        losses = average((sample.errors[inside][:, :, columns] ** 2).transpose(2, 0, 1))
        gains = pd.DataFrame(
            sample.of_benchmark(losses) - losses, targets, list(result.record.models)
        )
        gains = gains.drop(columns=benchmark).cumsum()
        for i, model in enumerate(gains):
            if gains[model].notna().any():
                (entries[model],) = own.plot(gains[model], **style.line(i))
        if gains.notna().any(axis=None):
            style.dated(own)
        else:
            _empty(own)
        own.axhline(0, color=style.INK, linewidth=0.7)
        style.name(own, f"{ahead(result.panel, sample.horizon)} ahead")
    where = "mean over maturities" if maturity is None else label(years[columns[0]])
    canvas.name(f"Target date ({where})", f"Gain over {_named(benchmark)} (%²)")
    return canvas.finished(entries)


def pit(
    result: Backtest, horizons: Horizons = None, maturity: Maturity | None = None, *, ax: Ax = None
) -> "Figure":
    """Histograms of the forecast probability of an outcome up to the actual one, by model.

    A calibrated forecast is flat at 1. A U means intervals that are too narrow, a hump intervals
    that are too wide, and a slope bias.

    Parameters
    ----------
    result
        One market's backtest.
    horizons
        With a line for each; by default at most four.
    maturity
        Whose forecasts to take. By default all maturities are pooled.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, [1, 6], refit=12, workers=1)
    >>> dtsm.plot.pit(result).savefig("pit.png")
    """
    samples = _samples(result, horizons)
    years = result.panel.maturities
    columns = list(range(len(years))) if maturity is None else [position(years, maturity)]
    amount = len(result.record.models)
    across = 4 if is_narrow() else {4: 2, 5: 3, 6: 3}.get(amount, 4)
    canvas = Canvas(amount, across, 1.6, sharey=True, ax=ax)
    edges = np.linspace(0, 1, 11)
    entries = {}
    pits = [each.pit()[:, :, columns] for each in samples]
    for m, (own, model) in enumerate(zip(canvas.axes, result.record.models, strict=True)):
        for i, (sample, values) in enumerate(zip(samples, pits, strict=True)):
            if (known := values[:, m][~np.isnan(values[:, m])]).size:
                density = np.histogram(known, edges, density=True)[0]
                drawn = own.stairs(density, edges, baseline=None, **style.line(i))
                entries[f"{ahead(result.panel, sample.horizon)} ahead"] = drawn
        if own.patches:
            own.axhline(1, color=style.INK, linewidth=0.7, linestyle=":")
        else:
            _empty(own, "no intervals")
        own.set(xlim=(0, 1), xticks=[0, 0.5, 1])
        style.name(own, style.short(model, 18))
    canvas.axes[0].set_ylim(bottom=0)
    canvas.name("Probability of an outcome up to the actual", "Density")
    return canvas.finished(entries)
