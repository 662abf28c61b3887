"""dtsm inspect and dtsm download."""

from pathlib import Path
from typing import Annotated

import typer

from dtsm.cli.source import Source


def inspect(source: Source) -> None:
    """Show how a yield file is read: what was understood and passed over, gaps, suspect values."""
    from dtsm.data.inspection import account

    print(account(*source.read()))


def download(
    source: Annotated[
        str, typer.Argument(help="fed (Gürkaynak-Sack-Wright), ecb (AAA) or mof (Japan).")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to save (default: SOURCE.csv).")
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds to allow.")] = 120,
    url: Annotated[str | None, typer.Option(help="Another address, such as a mirror.")] = None,
) -> None:
    """Download a publisher's current yield curves."""
    from dtsm.data.download import download as fetch

    target = out or Path()
    target = target / f"{source}.csv" if target.is_dir() else target
    panel = fetch(source, target, timeout, url)
    print(f"{target}: {panel.description()}")
