"""dtsm fit and dtsm forecast."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import dtsm
from dtsm.cli.fit_source import FitSource
from dtsm.cli.options import ModelOptions, Out, listed
from dtsm.cli.series import SeriesSource
from dtsm.cli.source import Source
from dtsm.support.checks import probability, whole_number
from dtsm.support.errors import InputError, collected, warn
from dtsm.support.files import writable_folder
from dtsm.support.text import count

_MODELS = "dns, bc, afns, recommended, or a family such as svensson, in any case."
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
        with collected() as cautions:
            panel = Source([path], resample=source.resample, how=source.how).panel()
    except InputError as error:
        raise InputError(_of_peer(error)) from error
    for caution in cautions:
        warn(type(caution)(_of_peer(caution)))
    return panel


def _of_peer(trouble: Exception) -> str:
    remedy = " No flag applies to a --peer, so convert the file, or pool in Python."
    return f"--peer: {trouble}" + remedy * ("(--" in str(trouble))


def fit(
    source: Source,
    further: SeriesSource,
    options: ModelOptions,
    model: Annotated[str, typer.Option(help=_MODELS)] = "dns",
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
    model: Annotated[str | None, typer.Option(help=f"{_MODELS} The default is dns.")] = None,
    saved: Annotated[
        Path | None,
        typer.Option(
            "--fit", metavar="FILE", help="Forecast from this saved fit, and append any yields."
        ),
    ] = None,
    peer: PeerFiles = None,
    horizon: Annotated[int, typer.Option(help="Periods ahead.")] = 12,
    at: Annotated[
        str | None, typer.Option(help="Forecast these maturities, quoted or not, such as 4Y,7Y.")
    ] = None,
    level: Annotated[float, typer.Option(help="Probability of the intervals.")] = 0.9,
    parameter_draws: Annotated[
        int | None, typer.Option(min=1, help="Average over so many draws of the parameters.")
    ] = None,
    out: Out = None,
) -> None:
    """Forecast the curve, from a model that is estimated now or from a saved fit."""
    whole_number("--horizon", horizon)
    probability("--level", level)
    if saved and peer:
        raise InputError("A saved fit has been estimated already. Leave out --fit or --peer.")
    origin = FitSource.of(source, further, options, model, "dns", saved)
    fitted = (
        origin.fit()[0] if saved else _fitted(origin.model, source, further, options, peer, out)
    )
    arguments: dict[str, Any] = {"maturities": None if at is None else listed(at)}
    if parameter_draws is not None:
        if not isinstance(fitted, dtsm.Fit):
            raise InputError(f"--parameter-draws does not apply to {model or saved}.")
        arguments["parameter_draws"] = parameter_draws
    result = fitted.forecast(horizon, **arguments)
    name = repr(fitted.model) if saved else model or "dns"
    print(f"{name} from {result.origin.date()}: mean and {100 * level:g}% interval, in percent\n")
    print(_intervals(result, level, every=at is not None))
    if out:
        from dtsm.report.folders import of_earlier_forecast, write_forecast
        from dtsm.report.renewal import renewing

        with renewing(out, of_earlier_forecast(out), [*origin.files, *(peer or ())]) as scratch:
            write_forecast(result, fitted.panel, level, scratch)
        print(
            f"\nEvery horizon is in {out / 'forecast.csv'}, and the fan chart in {out / 'figures'}"
        )


def _intervals(forecast: "dtsm.Forecast", level: float, every: bool) -> str:
    """At the first, the middle and the last horizon; at `every` maturity, or a few of many."""
    from dtsm.support.maturities import in_summary, label
    from dtsm.tables.text import table

    mean, (lower, upper) = forecast.mean, forecast.interval(level)
    horizons, years = sorted({1, (len(mean) + 1) // 2, len(mean)}), mean.columns.to_numpy()
    shown = years if every else years[in_summary(years)]
    rows = [
        [label(m)]
        + [f"{mean.at[h, m]:.2f} [{lower.at[h, m]:.2f}, {upper.at[h, m]:.2f}]" for h in horizons]
        for m in shown
    ]
    period, dates = forecast.spacing.period, forecast.dates
    header = [f"{count(h, period)}, {dates[h - 1].date()}" for h in horizons]
    cut = f"\n\nThese are {len(shown)} of {len(years)} maturities. Choose others with --at."
    return table(["Maturity", *header], rows) + cut * (len(shown) < len(years))
