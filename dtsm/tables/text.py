"""Plain text for terminals, which also knows how to show in a notebook and in LaTeX."""

import html
import textwrap
from collections.abc import Iterable, Sequence

from dtsm.support.files import PathLike, write_text
from dtsm.tables import latex
from dtsm.tables.cells import BETTER, MISSING, WORSE, Cell, Cells, Row, signed

WIDTH = 88


class Text(str):
    """A summary: a string that shows as itself at a prompt, and with true tables in a notebook."""

    _parts: Sequence[str | Cells] = ()
    """Its lines of prose and its tables, if it is more than the lines that it prints."""

    @classmethod
    def of(cls, parts: Iterable[str], gap: str = "\n\n") -> "Text":
        """Headings, paragraphs and tables, one after another."""
        parts = list(parts)
        return cls._made(gap.join(parts), [each for part in parts for each in _parts_of(part)])

    @classmethod
    def _made(cls, printed: str, parts: Sequence[str | Cells]) -> "Text":
        text = cls(printed)
        text._parts = parts
        return text

    def to_latex(self, path: PathLike | None = None) -> str:
        """The same as LaTeX, which needs the package booktabs and fits an article's page.

        Parameters
        ----------
        path
            A file to write it to as well.

        Returns
        -------
        str
            Paragraphs and tabulars, for ``\\input``.

        Examples
        --------
        >>> summary = dtsm.DNS(method="two-step").fit(dtsm.sample_yields()).summary()
        >>> "toprule" in summary.to_latex("summary.tex")
        True
        """
        source = "\\par\\medskip\n".join(
            latex.tabular(part) if isinstance(part, Cells) else latex.paragraph(part)
            for part in _parts_of(self)
        )
        if path is not None:
            write_text(path, source)
        return source

    def _repr_html_(self) -> str:
        return "\n".join(
            part.html() if isinstance(part, Cells) else f"<p>{html.escape(part)}</p>"
            for part in _parts_of(self)
        )

    def __repr__(self) -> str:
        return str(self)


def _parts_of(text: str) -> Sequence[str | Cells]:
    return (isinstance(text, Text) and text._parts) or [line for line in text.split("\n") if line]


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Text:
    """Aligned columns under a rule; the first `left` are flush left, the others flush right."""
    lines = [header, *rows]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    head, *body = ([_cell(text, i >= left) for i, text in enumerate(line)] for line in lines)
    grouped = any(not cells[0].text for cells in body)
    typeset = [
        Row(cells, grouped and i > 0 and bool(cells[0].text)) for i, cells in enumerate(body)
    ]
    lines.insert(1, ["-" * width for width in widths])
    printed = "\n".join(
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
    return Text._made(printed, [Cells(head, typeset, left)])


def _cell(text: str, numeric: bool) -> Cell:
    if not numeric:
        return Cell(text)
    text = text.strip()
    figure = text.rstrip(BETTER + WORSE)
    return Cell(MISSING if figure == "-" else signed(figure), True, mark=text[len(figure) :])


def paragraph(text: str) -> Text:
    """Text wrapped to the usual width."""
    wrapped = textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False)
    return Text._made(wrapped, [text])
