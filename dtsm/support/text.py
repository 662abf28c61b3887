"""Numbers, counts and dates as they stand in messages."""

import math
from collections.abc import Sequence
from datetime import datetime

MISSING = "-"
"""What stands for a number that is missing."""


def number(value: float, form: str) -> str:
    """A number in the given format, or a dash for NaN."""
    return MISSING if math.isnan(value) else format(value, form)


def amount(value: float) -> str:
    """Money: in whole units, or to three digits if it is little."""
    return format(value, "z,.0f" if abs(value) >= 100 else "z.3g")


def pvalue(value: float) -> str:
    """A p-value to three decimals, or "<0.001"."""
    return "<0.001" if value < 0.001 else number(value, ".3f")


def count(amount: int, noun: str, plural: str = "") -> str:
    """An amount with its noun: "1 date", "2,000 dates"."""
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def excerpt(texts: Sequence[str], most: int = 4) -> str:
    """A few texts for a message."""
    shown = ", ".join(repr(text if len(text) <= 50 else text[:47] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def day(date: datetime) -> str:
    """A date for a message."""
    return date.date().isoformat()
