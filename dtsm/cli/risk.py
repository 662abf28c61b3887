"""dtsm risk."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import dtsm
from dtsm.cli.options import ModelOptions, Out, columns_of, numbers, option
from dtsm.cli.series import SeriesSource
from dtsm.cli.source import Source
from dtsm.support.errors import InputError
from dtsm.support.files import writable_folder

if TYPE_CHECKING:
    from dtsm.cli.risk_file import Job


def _risk(text: str, metavar: str | None = None) -> Any:
    return option("Risk", text, metavar=metavar)


@dataclass
class RiskOptions:
    """None leaves the default."""

    portfolio: Annotated[Path | None, _risk("The positions, one a row.", "FILE")] = None
    portfolio_columns: Annotated[
        str | None, _risk("What its headings hold, such as Qty=notional,Factor=ignore.")
    ] = None
    portfolio_sheet: Annotated[str | None, _risk("Its sheet, in a workbook.")] = None
    portfolio_units: Annotated[str | None, _risk("Of its rates: percent or decimal.")] = None
    fit: Annotated[Path | None, _risk("A saved fit; yield files are appended.", "FILE")] = None
    save: Annotated[Path | None, _risk("Save the fit for the next run.", "FILE")] = None
    model: Annotated[str | None, _risk("recommended (default), dns, bc, afns or a family.")] = None
    level: Annotated[float | None, _risk("Of the value at risk (default 0.99).")] = None
    horizon: Annotated[int | None, _risk("Periods of the panel (default 1).")] = None
    paths: Annotated[int | None, _risk("Scenarios (default 100000).")] = None
    seed: Annotated[int | None, _risk("Of the scenarios (default 0).")] = None
    basel: Annotated[
        str | None, _risk("Basel shocks: a currency of the 2016 table, or sizes as 200,300,150.")
    ] = None
    floor: Annotated[str | None, _risk("Under those shocks: eu, or percent (default none).")] = None

    def settings(self, defaults: dict[str, Any]) -> dict[str, Any]:
        """The tables of the same run in a TOML file."""
        given = {key: value for key in defaults if (value := getattr(self, key)) is not None}
        settings = {"value_at_risk": defaults | given}
        if self.basel is None:
            if self.floor is not None:
                raise InputError("--floor applies only together with --basel.")
            return settings
        basel: dict[str, Any] = {"currency": self.basel}
        if not self.basel.isalpha():
            basel = {"sizes_bp": numbers("--basel", self.basel)}
        if self.floor is not None:
            floors = [self.floor] if self.floor.isalpha() else numbers("--floor", self.floor)
            basel["floor"] = floors[0] if len(floors) == 1 else self.floor
        return settings | {"basel": basel}


def _job(
    source: Source, further: SeriesSource, own: RiskOptions, options: ModelOptions, out: Path | None
) -> "Job":
    from dtsm.cli.risk_file import DEFAULTS, Job, read_job

    files = source.files or []
    if any(each.suffix.lower() == ".toml" for each in files):
        defaults = Source(files[:1]), SeriesSource(), RiskOptions(), ModelOptions()
        if (source, further, own, options) != defaults:
            raise InputError("A TOML file describes the whole run. Give only --out beside it.")
        job = read_job(files[0])
        return replace(job, out=out or job.out)
    if own.portfolio is None:
        raise InputError("Give the positions with --portfolio FILE, or a TOML file of the run.")
    if own.fit and (own.model or options != ModelOptions()):
        raise InputError("A saved fit has its own model. Leave out --fit or the model's options.")
    name, settings = own.model or "recommended", own.settings(DEFAULTS)
    model, panel = options.build([name])[name], None
    # These hold for the yields and for the positions.
    shared: dict[str, Any] = {"dayfirst": source.dayfirst, "encoding": source.encoding}
    if not own.fit or files or replace(source, files=None) != Source(**shared):
        panel = further.beside(source.panel(), None if own.fit else options)
    elif further != SeriesSource():
        raise InputError("New figures of series go with new dates. Give their yield file too.")
    files = [*files, *(further.series_file or ())]
    reading = {"sheet": own.portfolio_sheet, "units": own.portfolio_units, **shared}
    reading["columns"] = columns_of(own.portfolio_columns)
    return Job(own.portfolio, reading, panel, model, settings, files, own.fit, own.save, out)


def _fitted(job: "Job") -> Any:
    if job.fit is None:
        return job.model.fit(job.panel)
    fit = dtsm.load(job.fit)
    if isinstance(fit, dtsm.Backtest | dtsm.Study):
        raise InputError(f"{job.fit} holds a {type(fit).__name__}. Give a file from fit.save.")
    return fit if job.panel is None else fit.append(job.panel)


def risk(
    source: Source, further: SeriesSource, own: RiskOptions, options: ModelOptions, out: Out = None
) -> None:
    """Value a portfolio and measure its rate risk. FILE is yields, or a TOML file of the run."""
    from dtsm.report.risk import file_hash, verdict, write_risk_report
    from dtsm.risk.assessment import assess

    job = _job(source, further, own, options, out)
    portfolio = dtsm.Portfolio.read(job.portfolio, **job.reading)
    read = (job.portfolio, job.fit, *job.sources)
    inputs = {str(each): file_hash(each) for each in read if each}
    if job.out:
        writable_folder(job.out)
    found = assess(portfolio, _fitted(job), job.settings)
    print(verdict(found).text())
    if job.out:
        write_risk_report(found, job.settings, inputs, job.out)
        print(f"\nThe report is {job.out / 'report.html'}")
    if job.save:  # last, so that a run that fails can be repeated from the same fit
        found.fit.save(job.save)
