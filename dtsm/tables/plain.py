"""A table as plain text, for a terminal."""

from dtsm.tables.table import Column, Table


def aligned(table: Table) -> str:
    """The headings, a rule and the rows, in columns that are two spaces apart."""
    columns = []
    for j, column in enumerate(table.columns):
        heading = _with_mark(column.heading, "", column)
        body = [_with_mark(row.cells[j].text, row.cells[j].mark, column) for row in table.rows]
        width = max(map(len, [heading, *body]))
        pad = str.rjust if column.numeric else str.ljust
        columns.append([pad(each, width) for each in (heading, "-" * width, *body)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _with_mark(text: str, mark: str, column: Column) -> str:
    return text + (mark.ljust(1) if column.marked else mark)
