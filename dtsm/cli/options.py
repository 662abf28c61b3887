"""Groups of options that several commands share."""

import csv
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, is_dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsm.support.errors import InputError, within


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """A command whose dataclass arguments appear to Typer as their fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {k: p.annotation for k, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def wrapper(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields[name]})
        command(**values)

    flat = [p for name in own for p in (fields[name].values() if name in groups else [own[name]])]
    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
    wrapper.__annotations__ = {each.name: each.annotation for each in flat}
    wrapper.__signature__ = signature  # type: ignore[attr-defined]
    return wrapper


def listed(text: str) -> list[str]:
    """The items of a comma-separated option."""
    return [item.strip() for item in text.split(",") if item.strip()]


def quoted_items(text: str) -> list[str]:
    """The same, where quotes protect a comma."""
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), [])]


def named(option: str, text: str, example: str) -> dict[str, str]:
    """The values of an option such as "A=1,B=2", by name."""
    pairs = [item.rpartition("=") for item in quoted_items(text)]
    values = {name.strip(): value.strip() for name, _, value in pairs if name}
    if len(values) < max(len(pairs), 1):
        raise InputError(f"{option} takes each name once, as in {example}; got {text!r}.")
    return values


def columns_of(text: str | None) -> Any:
    """``columns=`` from a flag such as "AG_*", "2Y,10Y" or "Price=10Y"."""
    if text is None:
        return None
    items = quoted_items(text)
    pairs = [item.rpartition("=") for item in items]
    if not any(sign for _, sign, _ in pairs):
        return items
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"Give every heading a meaning, as in Price=10Y, or none; got {text!r}.")
    return {heading.strip(): meaning.strip() for heading, _, meaning in pairs}


def numbers(option: str, text: str, kind: type = float) -> list[Any]:
    """The numbers of a comma-separated option."""
    try:
        return [kind(item) for item in listed(text)]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{option} takes {what}, separated by commas; got {text!r}.") from None


Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results to this folder.")]


def option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    """An option under a heading of --help, whose text gives any default."""
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


_model = partial(option, "Model")


@dataclass
class ModelOptions:
    """A model's arguments; None leaves the model's own default."""

    dynamics: Annotated[str | None, _model("independent (default) or correlated.")] = None
    method: Annotated[str | None, _model("kalman (default), two-step or two-step-direct.")] = None
    decay: Annotated[
        str | None, _model("Fix it, per year: 0.7308, a pair, or median. Or time-varying.")
    ] = None
    noise: Annotated[
        str | None, _model("per-maturity (default), common, or a standard deviation in percent.")
    ] = None
    noise_floor: Annotated[float | None, _model("Least noise, in percent (default 0.01).")] = None
    max_reversion: Annotated[
        float | None, _model("AFNS: the fastest that a mode may revert, per year.")
    ] = None
    trend: Annotated[
        str | None,
        _model("random-walk-level, integrated, shifting-endpoint or shrunk-changes."),
    ] = None
    errors: Annotated[str | None, _model("white (default) or persistent.")] = None
    volatility: Annotated[str | None, _model("constant (default), ewma or level-ewma.")] = None
    tails: Annotated[str | None, _model("normal (default) or student.")] = None
    parameter_risk: Annotated[bool | None, _model("Widen intervals for estimation error.")] = None
    soft_floor: Annotated[bool | None, _model("Bend forecasts at a lower bound.")] = None
    long_run_mean: Annotated[bool | None, _model("Let random walks revert over decades.")] = None
    family: Annotated[str | None, _model("Other loadings; for AFNS, generalised.")] = None
    lower_bound: Annotated[
        str | None, _model("AFNS: a shadow rate's bound in percent, estimated, or a series' name.")
    ] = None
    series: Annotated[str | None, _model("Series that join the factors, such as CU,FFR.")] = None
    surveys: Annotated[
        str | None, _model("AFNS: series that forecast the short rate: TBILL6=1Y,BILL10=0:10Y.")
    ] = None
    fixed: Annotated[
        list[str] | None, _model("A parameter to hold, as mean.level=5. Give several, or repeat.")
    ] = None

    def build(self, names: list[str]) -> dict[str, Any]:
        """The named models. Each gets the options that it takes, and none may go unused."""
        from dtsm.models.catalogue import build, open_options_of

        given = self._arguments()
        if not names:
            raise InputError("Name at least one model, such as dns.")
        taken = {name: {k: given[k] for k in open_options_of(name) if k in given} for name in names}
        for key in given.keys() - {key for options in taken.values() for key in options}:
            raise InputError(f"--{key.replace('_', '-')} does not apply to {', '.join(names)}.")
        return {name: build(name, options) for name, options in taken.items()}

    def _arguments(self) -> dict[str, Any]:
        """Those that were given, as Python takes them."""
        given = {key: value for key, value in asdict(self).items() if value is not None}
        if self.decay is not None and self.decay not in ("median", "time-varying"):
            decays = numbers("--decay", self.decay)
            given["decay"] = decays[0] if len(decays) == 1 else tuple(decays)
        if self.noise is not None and not self.noise[:1].isalpha():
            given["noise"] = (
                numbers("--noise", self.noise)[0] if "," not in self.noise else self.noise
            )
        if self.lower_bound is not None:
            with suppress(ValueError):
                given["lower_bound"] = float(self.lower_bound)
        if self.series is not None:
            given["series"] = quoted_items(self.series)
        if self.surveys is not None:
            spans = named("--surveys", self.surveys, "TBILL6=1Y,BILL10=0:10Y")
            given["surveys"] = {k: v.split(":") if ":" in v else v for k, v in spans.items()}
        if given.pop("fixed", None):
            values = named("--fixed", ",".join(self.fixed or ()), "mean.level=5,decay=0.7")
            with within("--fixed"):
                given["fixed"] = {name: _number(name, text) for name, text in values.items()}
        return given


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} must be a number; got {text!r}.") from None
