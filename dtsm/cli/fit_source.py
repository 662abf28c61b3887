"""Where a command gets its fit: from a model and yields, or from a file and any later yields."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dtsm
from dtsm.cli.options import ModelOptions
from dtsm.cli.series import SeriesSource
from dtsm.cli.source import Source
from dtsm.data.provenance import warnings_of
from dtsm.support.errors import (
    DtsmWarning,
    InputError,
    LeftOutWarning,
    ModelWarning,
    QuoteWarning,
    ReadingWarning,
    warn,
)

if TYPE_CHECKING:
    from dtsm.data.panel import YieldPanel

_RECALLED = 5


@dataclass(frozen=True)
class FitSource:
    """`data` reads the yields, given the panel of the `saved` fit. `files` are all that is read."""

    model: Any
    saved: Path | None
    data: "Callable[[YieldPanel | None], YieldPanel | None] | None"
    files: list[Path]

    @classmethod
    def of(
        cls,
        source: Source,
        further: SeriesSource,
        options: ModelOptions,
        name: str | None,
        default: str,
        saved: Path | None,
    ) -> "FitSource":
        """From a command's options. The model has the `name` given, or else the `default`."""
        if saved and (name or options != ModelOptions()):
            raise InputError(
                "A saved fit has its own model. Leave out --fit or the model's options."
            )
        files = further.files_beside(source)

        def data(earlier: "YieldPanel | None") -> "YieldPanel | None":
            if (panel := source.following(earlier)) is None:
                return None
            return further.beside(panel, None if saved else options)

        if not saved:
            return cls(options.build([name or default])[name or default], None, data, files)
        if source.files or source.sample:
            return cls(None, saved, data, [saved, *files])
        # Those two options also hold for other files than the yields.
        if replace(source, files=None, dayfirst=None, encoding=None) != Source():
            raise InputError(
                "Options for reading or cutting yields go with a yield file to append. To choose "
                "a forecast's maturities, use --at. To drop a saved fit's last dates, use "
                "dtsm risk --rewind."
            )
        if further != SeriesSource():
            raise InputError("New figures of series go with new dates. Give their yield file too.")
        return cls(None, saved, None, [saved])

    def fit(self, correct: bool = False, rewind: str | None = None) -> tuple[Any, list[str]]:
        """The fit, and the cautions about it and its data that earlier runs have already given."""
        from dtsm.risk.assessment import model_cautions

        if self.saved is None:
            if correct or rewind:
                raise InputError("--replace and --rewind correct a saved fit. Give one with --fit.")
            assert self.data
            return self.model.fit(self.data(None)), []
        fit: Any = dtsm.load(self.saved)
        if isinstance(fit, dtsm.Backtest | dtsm.Study):
            kind = type(fit).__name__
            raise InputError(f"{self.saved} holds a {kind}. Give a file from fit.save.")
        fit = fit.rewind(rewind) if rewind and isinstance(fit, dtsm.Fit) else fit
        known = warnings_of(fit.panel.readings) + model_cautions(fit)
        if self.data and (rows := self.data(fit.panel)) is not None:
            if (end := rows.dates[-1]) < (last := fit.panel.dates[-1]):
                message = (
                    f"The yields end on {end.date()}, but the saved fit runs to {last.date()}, and "
                    "the results are for that date. If it is wrong, drop it with "
                    "dtsm risk --rewind."
                )
                warn(QuoteWarning(message))
            fit = fit.append(rows, replace=correct)
        standing = warnings_of(fit.panel.readings) + model_cautions(fit)
        return fit, [each for each in standing if each in known]


def sorted_out(heard: list[DtsmWarning], known: list[str]) -> tuple[list[str], list[str]]:
    """Warnings as cautions and as mere notes, each once.

    What was left out is a note. So is what is `known` of a saved fit: a caution about its
    estimates, or about its history, which a new download raises again under another file's name.
    """
    of_history = {each.partition(": ")[2] for each in known} - {""}
    notes = [str(each) for each in heard if isinstance(each, LeftOutWarning)]
    cautions = [
        str(each)
        for each in heard
        if str(each) not in notes
        and not (isinstance(each, ModelWarning) and str(each) in known)
        and not (isinstance(each, ReadingWarning) and str(each).partition(": ")[2] in of_history)
    ]
    cautions, notes = list(dict.fromkeys(cautions)), list(dict.fromkeys(notes))
    # Estimation gives a model's cautions with its name before them.
    repeated = {one for one, other in permutations(cautions, 2) if other.endswith(one)}
    recalled = [f"Known from before: {each}" for each in known[-_RECALLED:] if each not in cautions]
    return [each for each in cautions if each not in repeated], notes + recalled
