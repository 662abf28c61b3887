"""dtsm curve."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import dtsm
from dtsm.cli.options import Out, listed, numbers, option
from dtsm.cli.source import Source
from dtsm.support.errors import InputError

_USUAL = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50)


@dataclass
class YieldOptions:
    date: Annotated[str | None, option("Yield files", "The date to fit (default: the last).")] = (
        None
    )
    every_date: Annotated[bool, option("Yield files", "Fit every date.", "--all")] = False
    smooth: Annotated[
        float | None, option("Yield files", "With --all: resist jumps, in bp, such as 3.")
    ] = None
    errors: Annotated[str | None, option("Yield files", "iid (default) or brownian.")] = None


@dataclass
class BondOptions:
    settlement: Annotated[
        str | None, option("Bond files", "A date, or business days after the quote date.")
    ] = None
    frequency: Annotated[int | None, option("Bond files", "Coupons a year.")] = None
    day_count: Annotated[str | None, option("Bond files", "Such as ACT/ACT or 30E/360.")] = None
    ex_dividend_days: Annotated[
        int | None, option("Bond files", "Business days before a coupon that settle without it.")
    ] = None
    cash_flows: Annotated[Path | None, option("Bond files", "A file of the bonds' payments.")] = (
        None
    )
    weights: Annotated[str | None, option("Bond files", "duration or equal.")] = None
    knots: Annotated[str | None, option("Bond files", "For mcculloch, such as 2,5,10.")] = None
    money_market: Annotated[
        str | None, option("Bond files", "For bootstrap: simple rates, such as 2M=4.6,9M=5.")
    ] = None


def curve(
    source: Source,
    for_yields: YieldOptions,
    for_bonds: BondOptions,
    family: Annotated[
        str,
        typer.Option(
            "--family",
            "--method",
            help="A family such as svensson; for bonds also bootstrap, carleton-cooper, mcculloch.",
        ),
    ] = "nelson-siegel",
    decay: Annotated[str | None, typer.Option(help="Fix the decay or decays, per year.")] = None,
    bounds: Annotated[
        str | None,
        typer.Option(
            help="The least and greatest decay to search (default: 0.05,5; more for short curves)."
        ),
    ] = None,
    out: Out = None,
) -> None:
    """Fit a curve to the yields of one date or of every date, or to bond prices."""
    from dtsm.curves.bonds.reading import is_bond_file

    given = {"decay": decay, "bounds": bounds}
    decays = {name: numbers(f"--{name}", text) for name, text in given.items() if text is not None}
    columns = source.reader_options().get("columns")
    if source.files and is_bond_file(source.files[0], source.sheet, columns, source.encoding):
        taken = ("files", "sheet", "dayfirst", "quote", "units", "columns", "encoding")
        _refuse(
            {k: v for k, v in asdict(source).items() if k not in taken} | asdict(for_yields), "bond"
        )
        tables = _from_bonds(source, for_bonds, family, decays)
    else:
        _refuse(asdict(for_bonds), "yield")
        tables = _from_yields(source, for_yields, family, decays)
    if out:
        from dtsm.report.renewal import renewing
        from dtsm.report.spreadsheet import write_csv

        with renewing(out, (), source.files or ()) as scratch:
            for name, frame in tables.items():
                write_csv(frame, scratch / f"{name}.csv")
        print(f"\nWritten to {out}")


def _refuse(options: dict[str, Any], kind: str) -> None:
    for name, value in options.items():
        if value is not None and value is not False:
            flag = "all" if name == "every_date" else name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to a {kind} file.")


def _from_yields(source: Source, options: YieldOptions, family: Any, decays: Any) -> dict[str, Any]:
    from dtsm.curves.families import default_bounds
    from dtsm.data.reader.reading import NoDates

    arguments, dated = decays | {"errors": options.errors or "iid"}, True
    try:
        panel = source.panel()
    except NoDates:
        if options.date or options.every_date or source.start or source.end or source.resample:
            raise
        panel, dated = source.panel(dated=False), False
    if options.every_date and options.date is None:
        fits = dtsm.fit_curves(panel, family, smooth=options.smooth or False, **arguments)
        print(fits.summary())
        return {"params": fits.betas.join([fits.decays, fits.rmse_bp])}
    if options.every_date or options.smooth is not None:
        raise InputError("Give --date for one curve, or --all, with or without --smooth.")
    row = -1 if options.date is None else panel.row_of("--date", options.date)
    quotes = panel.frame.iloc[row].dropna()
    # With their unit, so that nothing takes them for months; in full, as a usual label is rounded.
    maturities = [f"{years!r}Y" for years in quotes.index.tolist()]
    arguments.setdefault("bounds", default_bounds(panel.maturities))  # as with --all
    fit = dtsm.fit_curve(maturities, quotes, family, **arguments)
    print(f"{quotes.name.date()}: {fit.summary()}" if dated else fit.summary())
    params = fit.params.rename_axis("parameter").to_frame("estimate")
    return {"params": params, "curve": _show(fit.curve, quotes.index[-1])}


def _from_bonds(source: Source, options: BondOptions, method: Any, decays: Any) -> dict[str, Any]:
    path, *others = source.files or []
    if others:
        raise InputError("Give one bond file. Payments go after --cash-flows.")
    settlement: Any = options.settlement
    quotes = dtsm.read_bonds(
        path,
        int(settlement)
        if settlement and settlement.isdecimal() and len(settlement) < 3
        else settlement,
        options.frequency,
        options.day_count,
        options.cash_flows,
        ex_dividend_days=options.ex_dividend_days or 0,
        **source.reader_options(),
    )
    pairs = [item.partition("=") for item in listed(options.money_market or "")]
    rates = numbers("--money-market", ",".join(rate or "?" for _, _, rate in pairs))
    weights: Any = options.weights
    fit = dtsm.fit_bonds(
        quotes,
        method=method,
        **decays,
        weights=weights,
        knots=listed(options.knots) if options.knots else None,
        money_market={term: rate for (term, _, _), rate in zip(pairs, rates, strict=True)} or None,
    )
    print(fit.summary())
    return {"errors": fit.errors, "curve": _show(fit.curve, quotes.market.years.max())}


def _show(fitted: Any, longest: float) -> Any:
    """Print the curve at the usual maturities, and give it as a table."""
    import pandas as pd

    from dtsm.support.maturities import label
    from dtsm.tables.text import table

    years = [each for each in _USUAL if each <= longest] or [longest]
    columns = {
        name: getattr(fitted, name)(years) for name in ("zero", "forward", "par", "discount")
    }
    frame = pd.DataFrame(columns, pd.Index(years, name="maturity"))
    rows = [(label(each), *(f"{value:.4f}" for value in row)) for each, row in frame.iterrows()]
    print("\n" + table(("Maturity", "Zero", "Forward", "Par", "Discount"), rows))
    return frame
