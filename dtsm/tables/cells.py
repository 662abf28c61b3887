"""A value in a table, and the one set of rules by which values become text."""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dtsm.support.text import MISSING, day

DASH = "–"
"""A missing value in HTML and LaTeX. Plain text has a hyphen."""

BETTER = "*"
WORSE = "†"
"""The marks of a significant result. Each has this one meaning in every table and figure."""

Format: TypeAlias = str | Callable[[Any], str]
"""How to write a number: a specification such as ".3f", or a function."""


class Cell(NamedTuple):
    """A value as a terminal prints it.

    A `figure` is a number, or the hyphen for a missing one. Other text, such as a user's name for
    a model, is never changed. A `strong` cell is bold, and a `mark` stands after the text, outside
    the column's alignment.
    """

    text: str
    figure: bool = False
    strong: bool = False
    mark: str = ""

    @classmethod
    def of(cls, value: object, form: Format = "", strong: bool = False, mark: str = "") -> "Cell":
        """Any value. `form` applies to numbers only; without one, a float has six digits."""
        if pd.isna(value) is True:
            return cls(MISSING, True, strong, mark)
        if isinstance(value, bool | np.bool_):
            return cls("yes" if value else "no", False, strong, mark)
        if isinstance(value, Real):
            return cls(_written(value, form), True, strong, mark)
        text = day(value) if isinstance(value, pd.Timestamp) else str(value)
        return cls(text, False, strong, mark)

    @property
    def typeset(self) -> str:
        """The text for HTML and LaTeX, in which a figure has a true minus sign or dash."""
        if not self.figure or not self.text.startswith("-"):
            return self.text
        return DASH if self.text == MISSING else f"−{self.text[1:]}"


def _written(number: object, form: Format) -> str:
    if callable(form):
        return form(number)
    if form:
        return format(number, form)
    return format(number, "g") if isinstance(number, float | np.floating) else str(number)
