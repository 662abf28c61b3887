"""Which column of a table of records holds which field."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dtsm.data.tables.grid import Grid
from dtsm.data.tables.money import CURRENCY, SCALES
from dtsm.data.tables.picks import IGNORE, OPTION, Picks
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError
from dtsm.support.text import excerpt
from dtsm.support.vocabulary import EDGE, folded, pattern, spaced, unaccented

HEADER_ROWS = 200
"""How far down a sheet the header is looked for."""

_ASIDE = r"[(\[].*?[)\]]|\bin\s*%|(?<=[\W_])(pct|percent)$"
_UNIT = rf"{EDGE}(?:in|en|в|m|{CURRENCY}|{pattern(*SCALES)}){EDGE}"


class Layout(NamedTuple):
    """What a kind of table holds."""

    title: str
    headings: Mapping[str, Sequence[str]]
    """For each field, regular expressions for its headings, the preferred first.

    They are matched in lower case, with neither accents, spaces nor punctuation: first as they
    stand, then without what is in brackets, and then also without a currency or a scale.
    """
    required: Sequence[Sequence[str]]
    """The table has at least one field of each group."""
    option: str = OPTION
    """How messages name ``columns=``."""

    def meaning(self, cell: str) -> tuple[str, int] | None:
        """The field, and the heading's rank. One that matches only without its unit ranks last."""
        if len(re.findall(r"[^\W\d]", cell[:100])) < 2:
            return None
        shorter = re.sub(_ASIDE, "", spaced(cell))
        for spelling, handicap in (
            (folded(cell), 0),
            (shorter, 0),
            (re.sub(_UNIT, "", shorter), 9),
        ):
            word = re.sub(r"[\W_]", "", spelling)
            for field, patterns in self.headings.items():
                for rank, each in enumerate(patterns):
                    if re.fullmatch(unaccented(each), word):
                        return field, rank + handicap
        return None


class Headings:
    """A layout, as far as the user's `picks` do not overrule it."""

    def __init__(self, layout: Layout, picks: Picks) -> None:
        self.layout, self.picks = layout, picks
        self._fields = {field.replace(" ", "_"): field for field in layout.headings}
        for key, said in picks.meanings.items():
            if said is not None:
                name = f"What columns= says that {key!r} holds"
                one_of(name, said.replace(" ", "_"), [*self._fields, IGNORE])

    def header_row(self, grid: Grid) -> int | None:
        """The first row that names all that is required."""
        rows = range(min(grid.shape[0], HEADER_ROWS))
        return next((row for row in rows if not self._lacking(grid.row(row))), None)

    def columns(self, grid: Grid, header: int) -> dict[str, int]:
        """The one column of each field that the header names."""
        candidates = self._candidates(grid.row(header))
        self.picks.check_matched()
        for field, matches in candidates.items():
            if len(matches) > 1:
                both = (f"{grid.at(header, i)!r} in {grid.column_name(i)}" for i in matches[:2])
                raise InputError(
                    f"{' and '.join(both)} both give the {field}. Choose one with "
                    f"{self.layout.option}, as in "
                    f"{{'column {matches[0] + 1}': {field!r}}}."
                )
        return {field: matches[0] for field, matches in candidates.items()}

    def left_out(self, cell: str, column: int) -> bool:
        """Whether the user said not to read this column."""
        key, meanings = self.picks.key_of([cell, f"column {column + 1}"]), self.picks.meanings
        return None in meanings.values() if key is None else meanings[key] == IGNORE

    def none_found(self, grids: list[Grid]) -> InputError:
        """The error for sheets without a header."""
        title = self.layout.title
        rows = [grid.row(row) for grid in grids for row in range(min(grid.shape[0], HEADER_ROWS))]
        if sum(map(any, rows)) < 2:
            return InputError(f"There are no {title}: a table needs a header and rows under it.")
        self.picks.check_matched()
        nearest = min(
            filter(any, rows), key=lambda row: (len(self._lacking(row)), sum(map(bool, row)) < 2)
        )
        lacking = [group[0] for group in self._lacking(nearest)]
        garbled = any(grid.encoding and not grid.encoding.likely for grid in grids)
        return InputError(
            f"No header of a table of {title} was found. The nearest row, "
            f"{excerpt([cell for cell in nearest if cell], 12)}, lacks "
            f"{' and '.join(map(repr, lacking))}. Say which is which with {self.layout.option}, "
            "as in "
            f"{{'Heading': {lacking[0]!r}}}." + " If it is garbled, give encoding=." * garbled
        )

    def _candidates(self, cells: list[str]) -> dict[str, list[int]]:
        """For each field that a row names, the columns with its most preferred heading."""
        ranked: dict[str, dict[int, list[int]]] = {}
        for column, cell in enumerate(cells):
            if not self.left_out(cell, column):
                key = self.picks.key_of([cell, f"column {column + 1}"])
                said = self.picks.meanings[key] if key else None
                found = (
                    (self._fields[said.replace(" ", "_")], -1)
                    if said
                    else self.layout.meaning(cell)
                )
                if found:
                    ranked.setdefault(found[0], {}).setdefault(found[1], []).append(column)
        return {field: ranks[min(ranks)] for field, ranks in ranked.items()}

    def _lacking(self, cells: list[str]) -> list[Sequence[str]]:
        named = self._candidates(cells)
        return [group for group in self.layout.required if named.keys().isdisjoint(group)]
