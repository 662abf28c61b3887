"""An output folder whose files are all from one run."""

import json
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dtsm.support.errors import InputError
from dtsm.support.files import writable_folder
from dtsm.support.formats import check_stamp

MANIFEST = "manifest.json"

_REMOVABLE = re.compile(r"(?!scenarios\.)((tables|figures)/)?\w[\w-]*\.(csv|tex|png|pdf|html|txt)")
"""Nothing outside the folder, and no stored result or scenario set, whatever a manifest lists."""


def earlier_manifest(folder: Path) -> dict[str, Any]:
    """The one in a folder; empty if there is none of dtsm's that can be read."""
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        check_stamp(manifest, "manifest", folder)
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}
    return manifest


def listed(folder: Path) -> list[str]:
    """The files of the report that is in a folder."""
    files = earlier_manifest(folder).get("files")
    names = files if isinstance(files, list | dict) else ()
    return [name for name in names if isinstance(name, str) and _REMOVABLE.fullmatch(name)]


@contextmanager
def renewing(folder: Path, earlier: Iterable[str], inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder, whose files take the place of the `earlier` ones if the block succeeds.

    Other files stay, and so do the run's own `inputs`. A manifest comes last.
    """
    scratch = writable_folder(writable_folder(folder) / f".{secrets.token_hex(6)}.partial")
    try:
        yield scratch
        new = {folder / each.relative_to(scratch): each for each in scratch.rglob("*.*")}
        kept = {each.resolve() for each in inputs}
        for target in (each for each in new if each.resolve() in kept):
            raise InputError(
                f"The results would overwrite {target}, an input. Give another folder."
            )
        for target in filter(Path.is_dir, new):
            raise InputError(f"Cannot write {target}, which is a folder. Move it away.")
        stale = {folder / name for name in earlier} - new.keys()
        for target in sorted(new, key=lambda each: each.name == MANIFEST):
            target.parent.mkdir(exist_ok=True)
            new[target].replace(target)
        for each in stale:
            if each.is_file() and each.resolve() not in kept:
                each.unlink()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
