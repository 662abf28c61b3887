"""The columns that only some portfolio files have: those of options, and of groups."""

import re
from dataclasses import replace
from typing import Any

from dtsm.data.tables.records import Records
from dtsm.risk.files.columns import OF_OPTIONS, is_tenor, word
from dtsm.support.checks import suggestion
from dtsm.support.errors import InputError
from dtsm.support.text import excerpt

_GROUPS = ("desk", "book", "group")


def _headed(records: Records, columns: Any, headings: Any) -> int | None:
    """The first of the columns to have the first of the headings."""
    header = records.grid.row(records.header)
    return next((i for each in headings for i in columns if word(header[i]) == each), None)


def with_group(records: Records, heading: Any) -> Records:
    """With the field "group". Its column may hold another field too, such as the type."""
    if heading is None:
        column = _headed(records, records.unread, _GROUPS)
    else:
        header = records.grid.row(records.header)
        if (column := _headed(records, range(len(header)), [word(str(heading))])) is None:
            hint = suggestion(heading, header) or f" The headings are {[*filter(None, header)]}."
            raise InputError(f"There is no column {heading!r} to group by.{hint}")
    return records if column is None else _with(records, "group", column)


def _with(records: Records, field: str, column: int) -> Records:
    unread = [each for each in records.unread if each != column]
    return replace(records, columns=records.columns | {field: column}, unread=unread)


def for_options(records: Records, has_options: bool) -> Records:
    """In a file without options, a column such as "Expiry" or "Volatility" stays unread."""
    if has_options:
        header = records.grid.row(records.header)
        tenors = [i for i in records.unread if is_tenor(header[i])]
        return _with(records, "tenor", tenors[0]) if tenors and "tenor" not in records else records
    unused = {
        k: i for k, i in records.columns.items() if k in OF_OPTIONS and k not in records.named
    }
    columns = {field: i for field, i in records.columns.items() if field not in unused}
    return replace(records, columns=columns, unread=sorted([*records.unread, *unused.values()]))


def check_options(records: Records, options: list[int], volatilities: list[Any] | None) -> None:
    """Warn of a volatility left by a failed lookup, and of a name that tells of early exercise."""
    if volatilities:
        cells = records.cells("volatility_bp").to_pylist()
        if failed := [i for i in options if volatilities[i] is None and word(cells[i])]:
            records.cautions.append(
                f"{cells[failed[0]]!r} in {records.place('volatility_bp', failed[0])} is no "
                "volatility, so AFNS's stands in. If that is meant, leave the cell blank."
            )
    names = records.text("name") if "name" in records else []
    if early := [names[i] for i in options if names and re.search("(?i)bermud|american", names[i])]:
        records.cautions.append(
            f"{excerpt(early)} were read as European, with one day of exercise."
        )
