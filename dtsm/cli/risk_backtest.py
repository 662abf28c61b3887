"""dtsm backtest-var."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import dtsm
from dtsm.cli.backtesting import Checkpoint, Workers
from dtsm.cli.fit_source import sorted_out
from dtsm.cli.options import ModelOptions, Out
from dtsm.cli.positions import PositionOptions
from dtsm.cli.series import SeriesSource
from dtsm.cli.source import Source
from dtsm.support.errors import collected
from dtsm.support.files import writable_folder

if TYPE_CHECKING:
    from dtsm.data.panel import YieldPanel
    from dtsm.risk.portfolio import Portfolio


def _with_groups(whole: "Portfolio", panel: "YieldPanel") -> dict[str, "Portfolio"]:
    """The whole, and then each of its groups that has a position left."""
    groups = whole.groups.drop(whole.matured(panel))
    members = groups.groupby(groups).groups if groups.nunique() > 1 else {}
    positions = whole.positions
    parts = {
        f"group {group or '(none)'}": whole.with_positions({n: positions[n] for n in names})
        for group, names in members.items()
    }
    return {"whole": whole} | parts


def backtest_var(
    source: Source,
    further: SeriesSource,
    held: PositionOptions,
    options: ModelOptions,
    model: Annotated[str, typer.Option(help="recommended, dns, bc, afns or a family.")] = (
        "recommended"
    ),
    first_origin: Annotated[
        str | None, typer.Option(help="The first date to predict from (default: the middle).")
    ] = None,
    level: Annotated[float, typer.Option(help="Of the value at risk.")] = 0.99,
    horizon: Annotated[int, typer.Option(help="Periods of the panel.")] = 1,
    refit: Annotated[int, typer.Option(help="Periods between estimates.")] = 21,
    window: Annotated[
        int | None, typer.Option(help="Periods in a rolling window (default: expanding).")
    ] = None,
    history: Annotated[int, typer.Option(help="Changes in the historical simulation.")] = 250,
    paths: Annotated[int, typer.Option(help="Scenarios a date.")] = 10_000,
    seed: Annotated[int, typer.Option(help="Of the scenarios.")] = 0,
    as_of: Annotated[
        str | None, typer.Option(help="The date that the positions are of (default: the last).")
    ] = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
    out: Out = None,
) -> None:
    """Test a portfolio's value at risk out of sample, against historical simulation."""
    from dtsm.report.manifest import file_hashes
    from dtsm.report.risk.backtest import verdict, write_var_backtest

    positions, chosen = held.positions(source), options.build([model])[model]
    if out:
        writable_folder(out)
    with collected() as heard:
        panel, whole = further.beside(source.panel(), options), positions.portfolio()
        inputs = file_hashes([*positions.files, *further.files_beside(source)])
        middle = min(max(len(panel) // 2, history + horizon - 1), len(panel) - 1)
        settings: dict[str, Any] = {
            "first_origin": first_origin or str(panel.dates[middle].date()),
            "as_of": as_of or str(panel.dates[-1].date()),
            **{"level": level, "horizon": horizon, "refit": refit, "window": window},
            **{"history": history, "paths": paths, "seed": seed},
        }
        portfolios = _with_groups(whole, panel.between(end=as_of))
        running: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint}
        result = dtsm.backtest_var(panel, chosen, portfolios, **settings, **running)
    cautions, notes = sorted_out(heard, [])
    found = verdict(result, panel, cautions + notes)
    print(f"{result.summary()}\n\n{found.text()}")
    if out:
        write_var_backtest(result, panel, found, settings | {"model": repr(chosen)}, inputs, out)
        print(f"\nThe report is {out / 'report.html'}")
