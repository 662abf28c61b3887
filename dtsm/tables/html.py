"""Tables and paragraphs as HTML, in which all text stays text."""

from html import escape

from dtsm.tables.cells import Cell
from dtsm.tables.table import Column, Row, Table

_LONG = 30
"""Characters. A page lets a longer text wrap."""


def paragraph(text: str) -> str:
    """Running text."""
    return f"<p>{escape(text)}</p>"


def table(table: Table, *, classes: bool = False) -> str:
    """A table element.

    With `classes` it takes its look from a report's style sheet. Without, it carries its own
    styles, as it must in a notebook.
    """
    head = "".join(_heading(column, classes) for column in table.columns)
    body = [_row(row, table.columns, classes) for row in table.rows]
    lines = ["<table>", f"<thead><tr>{head}</tr></thead>", "<tbody>", *body, "</tbody>", "</table>"]
    return ("\n" if classes else "").join(lines)


def _heading(column: Column, classes: bool) -> str:
    look = ' scope="col"' + ' class="n"' * column.numeric if classes else _alignment(column)
    return f"<th{look}>{escape(column.heading)}</th>"


def _row(row: Row, columns: list[Column], classes: bool) -> str:
    look = ' class="opens"' if classes and row.opens else ""
    cells = (_cell(cell, column, classes) for cell, column in zip(row.cells, columns, strict=True))
    return f"<tr{look}>{''.join(cells)}</tr>"


def _cell(cell: Cell, column: Column, classes: bool) -> str:
    if classes:
        kind = "n" if column.numeric else "long" if len(cell.text) > _LONG else "t"
        look = f' class="{kind} strong"' if cell.strong else f' class="{kind}"'
        mark_look = ' class="mark"'
    else:
        look = _alignment(column)
        mark_look = ' style="display:inline-block;width:0"'
    mark = f"<span{mark_look}>{escape(cell.mark)}</span>" if cell.mark else ""
    return f"<td{look}>{escape(cell.typeset)}{mark}</td>"


def _alignment(column: Column) -> str:
    return f' style="text-align:{"right" if column.numeric else "left"}"'
