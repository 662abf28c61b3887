"""The errors and warnings that dtsm raises."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class DtsmError(Exception):
    """Base of every error that dtsm raises."""


class InputError(DtsmError, ValueError):
    """Bad data or a bad argument. The message gives the value, where it was and the remedy."""


class NotAvailable(InputError, AttributeError):
    """An attribute that this object does not have, with the reason. ``hasattr`` gives False."""


class NoQuotes(InputError):
    """A file has dates and maturities, but no quote."""


class EstimationError(DtsmError):
    """The input is well formed, but no estimate could be computed from it."""


class DtsmWarning(UserWarning):
    """Base of every warning that dtsm gives."""


class ConvergenceWarning(DtsmWarning):
    """The optimiser stopped before it reached a maximum."""


class ModelWarning(DtsmWarning):
    """A fit was made as asked, but something about it would mislead if taken at face value."""


class ScaleWarning(DtsmWarning):
    """The yields do not look like percent."""


class ReadingWarning(DtsmWarning):
    """A file was read, but perhaps not as was meant."""


class CheckpointWarning(DtsmWarning):
    """A checkpoint was damaged, or cannot keep some refits. The results are unaffected."""


class RefitWarning(DtsmWarning):
    """Some refits of a backtest failed, or did not go as planned."""


class ExtrapolationWarning(DtsmWarning):
    """A curve was read outside the maturities that it was made from, where it cannot be trusted."""


class QuoteWarning(DtsmWarning):
    """A new quote, its date, or a position's fixing may be wrong or stale."""


class LeftOutWarning(DtsmWarning):
    """A matured position, a maturity that a fit does not have, or too short a peer was left out."""


_quiet = ContextVar("quiet", default=False)
_heard: ContextVar[list[DtsmWarning] | None] = ContextVar("heard", default=None)


def warn(warning: DtsmWarning) -> None:
    """Warn, pointing at the line that called dtsm."""
    if _quiet.get():
        return
    if (heard := _heard.get()) is not None:
        heard.append(warning)
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_back and _is_dtsm(frame):
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


def _is_dtsm(frame: FrameType) -> bool:
    module: str = frame.f_globals.get("__name__", "")
    return module.partition(".")[0] == "dtsm"


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back this thread's warnings, for a caller that reports the same facts itself."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def is_quiet() -> bool:
    """Whether a warning would go unheard, so that a costly check can be spared."""
    return _quiet.get()


@contextmanager
def collected() -> Iterator[list[DtsmWarning]]:
    """Put this thread's warnings in a list, for a caller that reports them itself."""
    token = _heard.set(heard := list[DtsmWarning]())
    try:
        try:
            yield heard
        finally:
            _heard.reset(token)
    except DtsmError:
        for each in heard:  # no report will follow, and they may explain the error
            warn(each)
        raise


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say in which file or table bad input stood."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


@contextmanager
def as_attribute() -> Iterator[None]:
    """Turn an error in a property into `NotAvailable`, so that ``hasattr`` does not raise."""
    try:
        yield
    except InputError as error:
        raise NotAvailable(*error.args) from None
