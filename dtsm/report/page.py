"""A self-contained page that opens with a verdict, and the files of its tables and figures."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from dtsm.report.captioned import CaptionedTable
from dtsm.report.figures.files import save_figures
from dtsm.support.files import write_text
from dtsm.support.version import VERSION
from dtsm.tables import html
from dtsm.tables.text import Text, paragraph

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Verdict:
    """The finding in a sentence, the points behind it, and what weakens it."""

    tone: Literal["good", "doubtful", "plain"]
    headline: str
    points: Sequence[str] = ()
    cautions: Sequence[str] = ()

    def text(self) -> Text:
        """The same for a terminal."""
        parts = [self.headline, *self.points, *(f"Caution: {each}" for each in self.cautions)]
        return Text.of(map(paragraph, parts))


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when the page is written. `stem` must be safe as a file name."""

    stem: str
    caption: str
    draw: Callable[[], "Figure"]
    note: str = ""


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables and figures."""

    title: str
    blocks: Sequence[str | CaptionedTable | Picture]


def write_page(
    path: Path,
    title: str,
    subtitle: str,
    verdict: Verdict,
    sections: Sequence[Section],
    processes: int = 1,
) -> list[str]:
    """Write the page, with tables/ and figures/ beside it; give the names of the files in those."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    folder = path.parent
    drawings = {}
    files = []
    numbers = {}
    blocks = [block for section in sections for block in section.blocks]
    for number, table in enumerate(
        (each for each in blocks if isinstance(each, CaptionedTable)), 1
    ):
        table.write(folder / "tables")
        files += [f"tables/{table.stem}.{kind}" for kind in ("csv", "tex")]
        numbers[id(table)] = number
    for number, picture in enumerate((each for each in blocks if isinstance(each, Picture)), 1):
        drawings[picture.stem] = picture.draw
        files += [f"figures/{picture.stem}.{kind}" for kind in ("png", "pdf")]
        numbers[id(picture)] = number
    pngs = save_figures(drawings, folder / "figures", processes)
    images = {stem: [base64.b64encode(e).decode() for e in both] for stem, both in pngs.items()}
    environment = Environment(
        loader=PackageLoader("dtsm.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, CaptionedTable)
    environment.filters["html"] = partial(html.table, classes=True)
    environment.filters["number"] = lambda block: numbers[id(block)]
    words = {"title": title, "subtitle": subtitle, "version": VERSION}
    template = environment.get_template("page.html")
    write_text(path, template.render(verdict=verdict, sections=sections, images=images, **words))
    return files
