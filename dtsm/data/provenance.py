"""How data were read, kept with them for saved fits, manifests and reports."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

_CONVERTING = {"quote": "zero", "compounding": "continuous"}
"""The reader's options that convert rates, with the values at which they do not."""


class Reading(NamedTuple):
    """The options that were given, and the warnings that reading drew."""

    options: dict[str, Any]
    warnings: list[str]
    typed: bool = False
    """Whether the data came from Python, and not from a file."""
    since: str | None = None
    """The first day that appended quotes brought or changed."""
    chosen: bool = True
    """False if the sheet and columns were tried only because the user's latest did not suit."""

    @classmethod
    def of(
        cls, options: Mapping[str, Any], warnings: Iterable[str], typed: bool = False
    ) -> "Reading":
        """Options of None were not given. The others are kept as a stored file gives them back."""
        given = {name: each for name, each in options.items() if each is not None}
        return cls(json.loads(json.dumps(given, default=str)), list(dict.fromkeys(warnings)), typed)

    def without_warnings_about(self, words: list[str]) -> "Reading":
        """Less the warnings that hold any of the `words`."""
        kept = [text for text in self.warnings if not any(each in text for each in words)]
        return self._replace(warnings=kept)

    def spelt(self) -> str:
        """The options as in a call."""
        return ", ".join(f"{name}={each!r}" for name, each in self.options.items()) or "no options"


def followed_by(
    earlier: Iterable[Reading], new: Iterable[Reading], since: str
) -> tuple[Reading, ...]:
    """With the readings of quotes from the day `since`, but none that repeats its kind's last."""
    readings = list(earlier)
    for each in new:
        last = next((one for one in reversed(readings) if one.typed == each.typed), None)
        if last is None or last._replace(since=each.since) != each:
            readings.append(each._replace(since=since))
    return tuple(readings)


def file_options(readings: Iterable[Reading]) -> dict[str, Any] | None:
    """Those of the last file, if any was read. A conversion holds until another is stated."""
    files = [each.options for each in readings if not each.typed]
    stated = {name: each[name] for each in files for name in _CONVERTING if name in each}
    return files[-1] | stated if files else None


def conversions(options: Mapping[str, Any]) -> str:
    """Those of the reader's options that turn one kind of rate into another, as in a call."""
    given = Reading({k: v for k, v in sorted(options.items()) if _CONVERTING.get(k, v) != v}, [])
    return given.spelt() if given.options else "neither quote= nor compounding="


def encoded(readings: Iterable[Reading]) -> list[dict[str, Any]]:
    """For JSON. Only the readings of appended quotes need the last two fields."""
    needless = [("since", None), ("chosen", True)]
    return [
        dict(item for item in each._asdict().items() if item not in needless) for each in readings
    ]


def warnings_of(readings: Iterable[Reading]) -> list[str]:
    """The warnings that the readings drew, each once."""
    return list(dict.fromkeys(text for each in readings for text in each.warnings))


def how_read(subject: str, readings: Iterable[Reading]) -> str:
    """A sentence on the options; empty if the subject was not read."""
    options = list(
        dict.fromkeys(each.spelt() for each in readings if each.options or not each.typed)
    )
    return f"{subject} read with {'; later dates with '.join(options)}." if options else ""
