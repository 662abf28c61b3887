"""Plain text for terminals, which also knows how to show in a notebook and in LaTeX."""

import textwrap
from collections.abc import Iterable, Sequence

from dtsm.support.files import PathLike, write_text
from dtsm.tables import html, latex, plain
from dtsm.tables.cells import Cell
from dtsm.tables.table import Column, Table

WIDTH = 88


class Text(str):
    """A summary: a string that shows as itself at a prompt, and with true tables in a notebook.

    Examples
    --------
    >>> dtsm.DNS(method="two-step").fit(dtsm.sample_yields()).summary().startswith("DNS")
    True
    """

    blocks: Sequence[str | Table]
    """Its paragraphs and its tables, from which HTML and LaTeX are set.

    :meta private:
    """

    def __new__(cls, printed: str = "", blocks: Sequence[str | Table] = ()) -> "Text":
        text = super().__new__(cls, printed)
        text.blocks = blocks or [line for line in printed.split("\n") if line]
        return text

    @classmethod
    def of(cls, parts: Iterable[str], gap: str = "\n\n") -> "Text":
        """Headings, paragraphs and tables, one after another.

        :meta private:
        """
        texts = [part if isinstance(part, Text) else Text(part) for part in parts]
        return cls(gap.join(texts), [block for text in texts for block in text.blocks])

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
            latex.tabular(block) if isinstance(block, Table) else latex.paragraph(block)
            for block in self.blocks
        )
        if path is not None:
            write_text(path, source)
        return source

    def _repr_html_(self) -> str:
        return "\n".join(
            html.table(block) if isinstance(block, Table) else html.paragraph(block)
            for block in self.blocks
        )

    def __repr__(self) -> str:
        return str(self)


def table(
    header: Sequence[str | Column], rows: Iterable[Sequence[str | Cell]], left: int = 1
) -> Text:
    """Aligned columns under a rule; the first `left` are flush left, the others flush right."""
    made = Table.of_rows(header, rows, stubs=left)
    return Text(plain.aligned(made), [made])


def paragraph(text: str) -> Text:
    """Text wrapped to the usual width."""
    wrapped = textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False)
    return Text(wrapped, [text])
