"""Where a figure's panels go: on a new figure for a page or a phone, or on a user's axes."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dtsm.report.figures import style
from dtsm.support.errors import InputError
from dtsm.support.text import count

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Ax: TypeAlias = "Axes | Iterable[Axes] | None"

_PAGE_WIDTH, _PHONE_WIDTH = 7.2, 3.5
"""Inches. Either shows the same fonts at about their true size."""

_narrow = ContextVar("narrow", default=False)


def for_phone(draw: Callable[[], "Figure"]) -> "Figure":
    """The same figure, half as wide."""
    token = _narrow.set(True)
    try:
        return draw()
    finally:
        _narrow.reset(token)


def is_narrow() -> bool:
    """Whether the figure being drawn is `for_phone`."""
    return _narrow.get()


def blank(height: float) -> "Figure":
    """A figure that belongs to no window."""
    from matplotlib.figure import Figure

    width = _PHONE_WIDTH if is_narrow() else _PAGE_WIDTH
    return Figure((width, height), facecolor="white", layout="constrained")


def users_axes(ax: Any) -> list[Any]:
    """One or several, as a list."""
    from matplotlib.axes import Axes

    axes = list(np.array(list(ax) if isinstance(ax, Iterable) else ax, dtype=object).ravel())
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be matplotlib Axes, one or a list; got {ax!r}.")
    return axes


def share_y(ax: Any, other: Any) -> None:
    """Give a panel the vertical scale of another, unless its user has tied it already."""
    if len(ax.get_shared_y_axes().get_siblings(ax)) == 1:
        ax.sharey(other)


class Canvas:
    """So many panels in `columns`. On a new figure, each row is `height` inches."""

    axes: list[Any]

    def __init__(
        self,
        amount: int = 1,
        columns: int = 1,
        height: float = 3.4,
        sharey: bool = False,
        ax: Ax = None,
    ) -> None:
        self._own = ax is None
        columns = min(max(columns // 2, 1) if is_narrow() else columns, amount)
        rows = math.ceil(amount / columns)
        if self._own:
            self.figure = blank(rows * (min(height, 2.4) if is_narrow() else height) + 0.5)
            self.axes = [self.figure.add_subplot(rows, columns, i + 1) for i in range(amount)]
            for each in self.axes:
                style.dress(each)
        else:
            self.axes = _divided(users_axes(ax), amount, rows, columns)
            self.figure = self.axes[0].figure.figure  # that of a subfigure is the whole
        for each in self.axes[1:] if sharey else ():
            share_y(each, self.axes[0])

    def name(self, x: str = "", y: str = "") -> None:
        """Axis labels that all panels share."""
        text = {"fontsize": style.SIZE, "color": style.INK, **style.LITERAL}
        if self._own:
            for words, setter in ((x, self.figure.supxlabel), (y, self.figure.supylabel)):
                if words:
                    setter(words, **text)
            return
        boxes = {each: each.get_position() for each in self.axes}
        lowest, leftmost = min(b.y1 for b in boxes.values()), min(b.x1 for b in boxes.values())
        bottom = [each for each, box in boxes.items() if box.y0 < lowest]
        left = [each for each, box in boxes.items() if box.x0 < leftmost and not each.get_ylabel()]
        for words, edge, method in ((x, bottom, "set_xlabel"), (y, left, "set_ylabel")):
            if words and edge:  # once, in the middle, since small panels' labels would overlap
                getattr(edge[(len(edge) - 1) // 2], method)(words, **text)

    def finished(self, entries: Mapping[str, Any] | None = None) -> "Figure":
        """The figure, with a legend of names and artists: above it, or in a user's first axes."""
        if entries and self._own:
            letters = 48 if is_narrow() else 96
            columns = max(1, min(6, letters // (8 + max(map(len, entries)))))
            style.legend(self.figure, entries, columns, loc="outside upper center")
        elif entries:
            style.legend(self.axes[0], entries, 1 + len(entries) // 5, loc="best")
        return self.figure


def _divided(axes: list[Any], amount: int, rows: int, columns: int) -> list[Any]:
    """A user's axes. A single one makes room for the other panels, and becomes the first."""
    if len(axes) == amount:
        return axes
    first = axes[0]
    if len(axes) > 1 or first.get_subplotspec() is None:
        raise InputError(
            f"This figure has {count(amount, 'panel')}, so ax must be as many Axes, or one subplot "
            f"to divide; got {len(axes)}."
        )
    spaces = {} if first.figure.figure.get_layout_engine() else {"hspace": 0.55, "wspace": 0.3}
    grid = first.get_subplotspec().subgridspec(rows, columns, **spaces)
    first.set_subplotspec(grid[0])
    return [first, *(first.figure.add_subplot(grid[i]) for i in range(1, amount))]
