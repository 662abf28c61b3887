"""dtsm simulate."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dtsm
from dtsm.cli.fit_source import FitSource, sorted_out
from dtsm.cli.options import ModelOptions, named, option
from dtsm.cli.series import SeriesSource
from dtsm.cli.source import Source
from dtsm.support.checks import known_keys, one_of
from dtsm.support.errors import InputError, collected
from dtsm.support.files import writable_folder

if TYPE_CHECKING:
    from dtsm.data.panel import YieldPanel

_READING = ("units", "maturity_unit", "compounding", "quote", "sheet", "columns", "encoding")

_curve = partial(option, "The curve that risk-neutral paths match")


@dataclass
class MatchOptions:
    """By default it is the fitted curve."""

    match: Annotated[str | None, _curve("observed, or a file with one curve of zero rates.")] = None
    match_options: Annotated[
        str | None, _curve("How to read that file, such as compounding=annual,units=decimal.")
    ] = None
    ultimate_rate: Annotated[
        float | None, _curve("Extend it by Smith-Wilson to this continuous rate, in percent.")
    ] = None
    alpha: Annotated[float | None, _curve("Its speed (default: by EIOPA's rule).")] = None
    last_liquid: Annotated[str | None, _curve("Use the quotes up to this, such as 20Y.")] = None

    @property
    def file(self) -> Path | None:
        return None if self.match in (None, "observed") else Path(str(self.match))

    def curve(self, panel: "YieldPanel") -> "dtsm.Curve | None":
        from dtsm.support.maturities import SAME, to_years

        if self.match is None:
            if self != MatchOptions():
                raise InputError("Say which curve to match, as in --match observed.")
            return None
        if self.alpha is not None and self.ultimate_rate is None:
            raise InputError("--alpha applies only together with --ultimate-rate.")
        if self.match_options and not self.file:
            raise InputError("--match-options applies only to a file.")
        quotes = (self._read(self.file, panel) if self.file else panel).frame.iloc[-1].dropna()
        if self.last_liquid is not None:
            quotes = quotes[quotes.index <= to_years(self.last_liquid) + SAME]
        method: Any = "linear" if self.ultimate_rate is None else "smith-wilson"
        extension = {"ultimate_rate": self.ultimate_rate, "alpha": self.alpha}
        return dtsm.interpolate(quotes.index.to_numpy(), quotes.to_numpy(), method, **extension)

    def _read(self, file: Path, panel: "YieldPanel") -> "YieldPanel":
        """Of a file with dates, the curve of the fit's last date."""
        from dtsm.data.reader.reading import NoDates

        given: dict[str, Any] = {}
        if self.match_options:
            given = named("--match-options", self.match_options, "compounding=annual,units=decimal")
            known_keys(given, _READING, "--match-options")
        source, last = Source([file], **given), str(panel.dates[-1].date())
        try:
            try:
                return source.panel().between(last, last)
            except NoDates:
                return source.panel(dated=False)
        except InputError as error:
            raise InputError(
                f"--match: {error} That file takes its options from --match-options. It must hold "
                f"one curve or the date {last}, and no maturity beyond 100 years."
            ) from None


def simulate(
    source: Source,
    further: SeriesSource,
    options: ModelOptions,
    matching: MatchOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the scenarios to this folder.")],
    fit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A saved fit; yields are appended.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(help="afns (default), dns, bc, recommended or a family.")
    ] = None,
    horizon: Annotated[int, typer.Option(help="Periods ahead.")] = 12,
    paths: Annotated[int, typer.Option(help="How many.")] = 10_000,
    seed: Annotated[int, typer.Option(help="Of the paths.")] = 0,
    measure: Annotated[str, typer.Option(help="real-world or risk-neutral.")] = "real-world",
    form: Annotated[str, typer.Option("--format", help="parquet or csv.")] = "parquet",
) -> None:
    """Write a set of scenarios of the curve, with a test of it and a figure."""
    from dtsm.report.manifest import file_hashes
    from dtsm.report.page import Verdict
    from dtsm.report.risk.scenarios import FORMATS, verdict, write_scenarios
    from dtsm.risk.scenario_set import ScenarioSet

    one_of("--format", form, FORMATS)
    origin = FitSource.of(source, further, options, model, "afns", fit)
    writable_folder(out)
    with collected() as heard:
        fitted, known = origin.fit()
        scenarios = ScenarioSet(fitted, horizon, paths, seed, measure, matching.curve(fitted.panel))
        inputs = file_hashes([*origin.files, matching.file])

        def judged() -> Verdict:
            cautions, notes = sorted_out(heard, known)
            return verdict(scenarios, cautions + notes)

        write_scenarios(scenarios, form, inputs, out, judged)
    print(judged().text())
    print(f"\nThe scenarios are in {out / f'scenarios.{form}'}")
