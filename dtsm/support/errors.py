"""The errors and warnings that dtsm raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class DtsmError(Exception):
    """Base of every error that dtsm raises."""


class InputError(DtsmError, ValueError):
    """Bad data or a bad argument. The message gives the value, where it was and the remedy."""


class EstimationError(DtsmError):
    """The input is well formed, but no estimate could be computed from it."""


class DtsmWarning(UserWarning):
    """Base of every warning that dtsm gives."""


class ConvergenceWarning(DtsmWarning):
    """The optimiser stopped before it reached a maximum."""


class ScaleWarning(DtsmWarning):
    """The yields do not look like percent."""


class ReadingWarning(DtsmWarning):
    """A file was read, but perhaps not as was meant."""


class CheckpointWarning(DtsmWarning):
    """A checkpoint was damaged or could not be written. The results are unaffected."""


class RefitWarning(DtsmWarning):
    """Some refits of a backtest failed."""


class ExtrapolationWarning(DtsmWarning):
    """An interpolated curve or a spline was read outside the maturities that it was made from."""


_quiet = ContextVar("quiet", default=False)


def warn(warning: DtsmWarning, depth: int = 1) -> None:
    """Warn, pointing at the user's line `depth` calls above the caller."""
    if not _quiet.get():
        warnings.warn(warning, stacklevel=depth + 2)


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back this thread's warnings, for a caller that reports the same facts itself."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say in which file or table bad input stood."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__
