"""dtsm fit and dtsm forecast."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dtsm
from dtsm.cli.options import ModelOptions, Out
from dtsm.cli.source import Source
from dtsm.support.checks import probability, whole_number
from dtsm.support.errors import InputError
from dtsm.support.files import writable_folder
from dtsm.support.text import table

ModelName = Annotated[str, typer.Option(help="dns, bc, afns, or a family such as svensson.")]


def _fitted(source: Source, options: ModelOptions, name: str, out: Path | None) -> Any:
    model, panel = options.build([name])[name], source.panel()
    if out:
        writable_folder(out)
    return model.fit(panel)


def fit(
    source: Source,
    options: ModelOptions,
    model: ModelName = "dns",
    describe: Annotated[bool, typer.Option("--describe", help="Add descriptive tables.")] = False,
    out: Out = None,
) -> None:
    """Estimate a model and print its summary."""
    result = _fitted(source, options, model, out)
    if isinstance(result.model, dtsm.Benchmark):
        raise InputError(f"{model!r} only forecasts. Use it with dtsm forecast or dtsm backtest.")
    print(result.summary())
    subject = result if isinstance(result, dtsm.Fit) else result.panel
    tables = dtsm.describe(subject) if describe else {}
    if tables:
        print(f"\n{tables}")
    if out:
        from dtsm.report.folders import write_fit, write_tables

        write_fit(result, out)
        write_tables(tables, out)
        print(f"\nWritten to {out}")


def forecast(
    source: Source,
    options: ModelOptions,
    model: ModelName = "dns",
    horizon: Annotated[int, typer.Option(help="Periods ahead.")] = 12,
    level: Annotated[float, typer.Option(help="Probability of the intervals.")] = 0.9,
    out: Out = None,
) -> None:
    """Estimate a model and forecast the curve."""
    from dtsm.data.maturities import label

    whole_number("--horizon", horizon)
    probability("--level", level)
    fitted = _fitted(source, options, model, out)
    result = fitted.forecast(horizon)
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
        from dtsm.report.folders import write_forecast

        write_forecast(result, fitted.panel, level, out)
        print(
            f"\nEvery horizon is in {out / 'forecast.csv'}, and the fan chart in {out / 'figures'}"
        )
