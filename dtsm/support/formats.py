"""What every stored file starts with: its kind and its format version."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile
from zlib import error as ZlibError

from dtsm.support.errors import InputError
from dtsm.support.files import PathLike
from dtsm.support.version import VERSION

VERSIONS = {"backtest": 3, "checkpoint": 1, "fit": 5, "manifest": 1}
"""The version that each kind is written in. Every earlier one must go on opening."""


def stamp(kind: str) -> dict[str, Any]:
    """The first keys of a file's header."""
    return {"format": f"dtsm-{kind}", "version": VERSIONS[kind], "written_by": VERSION}


def check_stamp(header: Any, kind: str, path: PathLike) -> None:
    """Refuse a file of another kind, or from a later release."""
    if not isinstance(header, dict) or header.get("format") != f"dtsm-{kind}":
        raise InputError(f"{path} is not a {kind} saved by dtsm.")
    if header["version"] > VERSIONS[kind]:
        raise InputError(
            f"{path} has format version {header['version']}, which is newer than the "
            f"{VERSIONS[kind]} that dtsm {VERSION} reads. Upgrade dtsm."
        )


@contextmanager
def opening(path: PathLike) -> Iterator[None]:
    """Report whatever goes wrong in decoding a stored file as damage to it."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (RecursionError, MemoryError):
        raise InputError(
            f"{path} is nested too deeply or is too large to open. It may not have been saved by "
            "dtsm, or be damaged."
        ) from None
    except (ValueError, LookupError, TypeError, EOFError, BadZipFile, ZlibError) as error:
        raise InputError(
            f"{path} is damaged, or was not saved by dtsm ({type(error).__name__}: {error}). "
            "Restore it from a copy."
        ) from error
