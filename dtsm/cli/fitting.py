"""dtsm fit and dtsm forecast."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import dtsm
from dtsm.cli.options import ModelOptions, Out
from dtsm.cli.series import SeriesSource
from dtsm.cli.source import Source
from dtsm.support.checks import probability, whole_number
from dtsm.support.errors import InputError, collected, warn
from dtsm.support.files import writable_folder
from dtsm.support.text import table

ModelName = Annotated[
    str, typer.Option(help="dns, bc, afns, recommended, or a family such as svensson.")
]
PeerFiles = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Pool the drift with this market's yields; repeatable."),
]


def _fitted(
    model: Any,
    source: Source,
    further: SeriesSource,
    options: ModelOptions,
    peer: list[Path] | None,
    out: Path | None,
) -> Any:
    if peer and isinstance(model, dtsm.Benchmark):
        raise InputError("--peer needs a model with a drift to pool: --model recommended.")
    model = replace(model, pooled=True) if peer else model
    panel = further.beside(source.panel(), options)
    peers = {str(each): _peer(each, source) for each in peer or ()}
    if out:
        writable_folder(out)
    return model.fit(panel, peers=peers) if peers else model.fit(panel)


def _peer(path: Path, source: Source) -> "dtsm.YieldPanel":
    """Resampled as the panel is. Options for reading one file would be wrong for another."""
    try:
        with collected() as doubts:
            panel = Source([path], resample=source.resample, how=source.how).panel()
    except InputError as error:
        raise InputError(_of_peer(error)) from error
    for doubt in doubts:
        warn(type(doubt)(_of_peer(doubt)))
    return panel


def _of_peer(trouble: Exception) -> str:
    remedy = " No flag applies to a --peer, so convert the file, or pool in Python."
    return f"--peer: {trouble}" + remedy * ("(--" in str(trouble))


def fit(
    source: Source,
    further: SeriesSource,
    options: ModelOptions,
    model: ModelName = "dns",
    peer: PeerFiles = None,
    describe: Annotated[bool, typer.Option("--describe", help="Add descriptive tables.")] = False,
    out: Out = None,
) -> None:
    """Estimate a model and print its summary."""
    result = _fitted(options.build([model])[model], source, further, options, peer, out)
    if isinstance(result.model, dtsm.Benchmark):
        raise InputError(f"{model!r} only forecasts. Use it with dtsm forecast or dtsm backtest.")
    print(result.summary())
    subject = result if isinstance(result, dtsm.Fit) else result.panel
    tables = dtsm.describe(subject) if describe else {}
    if tables:
        print(f"\n{tables}")
    if out:
        from dtsm.report.folders import of_earlier_fit, write_fit, write_tables
        from dtsm.report.renewal import renewing

        with renewing(
            out, of_earlier_fit(out), [*further.files_beside(source), *(peer or ())]
        ) as scratch:
            write_fit(result, scratch)
            write_tables(tables, scratch)
        print(f"\nWritten to {out}")


def forecast(
    source: Source,
    further: SeriesSource,
    options: ModelOptions,
    model: ModelName = "dns",
    peer: PeerFiles = None,
    horizon: Annotated[int, typer.Option(help="Periods ahead.")] = 12,
    level: Annotated[float, typer.Option(help="Probability of the intervals.")] = 0.9,
    parameter_draws: Annotated[
        int | None, typer.Option(min=1, help="Average over so many draws of the parameters.")
    ] = None,
    out: Out = None,
) -> None:
    """Estimate a model and forecast the curve."""
    from dtsm.data.maturities import label

    whole_number("--horizon", horizon)
    probability("--level", level)
    chosen, draws = options.build([model])[model], {}
    if parameter_draws is not None:
        if isinstance(chosen, dtsm.Benchmark):
            raise InputError(f"--parameter-draws does not apply to {model}.")
        draws["parameter_draws"] = parameter_draws
    fitted = _fitted(chosen, source, further, options, peer, out)
    result = fitted.forecast(horizon, **draws)
    mean, (lower, upper) = result.mean, result.interval(level)
    shown = sorted({1, (horizon + 1) // 2, horizon})
    rows = [
        [label(m)]
        + [f"{mean.at[h, m]:.2f} [{lower.at[h, m]:.2f}, {upper.at[h, m]:.2f}]" for h in shown]
        for m in mean.columns
    ]
    print(f"{model} from {result.origin.date()}: mean and {100 * level:g}% interval, in percent\n")
    print(table(["Maturity", *(f"Horizon {h}" for h in shown)], rows))
    if out:
        from dtsm.report.folders import of_earlier_forecast, write_forecast
        from dtsm.report.renewal import renewing

        with renewing(
            out, of_earlier_forecast(out), [*further.files_beside(source), *(peer or ())]
        ) as scratch:
            write_forecast(result, fitted.panel, level, scratch)
        print(
            f"\nEvery horizon is in {out / 'forecast.csv'}, and the fan chart in {out / 'figures'}"
        )
