"""Phrases and file names."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from dtsm.data.panel import YieldPanel
from dtsm.support.maturities import label
from dtsm.support.text import count


def ahead(panel: YieldPanel, horizon: int) -> str:
    """A horizon with its unit: "6 months"."""
    return count(int(horizon), panel.spacing.period)


def joined(items: Iterable[str], most: int = 8) -> str:
    """A list in a sentence: "a, b and c"."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def stretches(years: Sequence[float], chosen: Sequence[bool]) -> str:
    """The chosen maturities, with neighbours run together: "3M to 2Y and 10Y"."""
    runs: list[list[str]] = []
    for i, each in enumerate(years):
        if chosen[i] and i and chosen[i - 1]:
            runs[-1].append(label(each))
        elif chosen[i]:
            runs.append([label(each)])
    pieces = [run if len(run) < 3 else [f"{run[0]} to {run[-1]}"] for run in runs]
    return joined(each for piece in pieces for each in piece)


def p_is(value: float) -> str:
    """A p-value for a sentence."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def slugs(names: Iterable[str]) -> dict[str, str]:
    """For each name, a distinct piece of a file name: short, and only a-z, 0-9 and hyphens."""
    taken: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        slug = stem = "-".join(re.findall("[a-z0-9]+", plain))[:40] or "unnamed"
        number = 1
        while slug in taken.values():
            number += 1
            slug = f"{stem}-{number}"
        taken[name] = slug
    return taken
