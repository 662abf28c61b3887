"""A fit on disk: strict JSON with a format version and a checksum."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from dtsm.support.errors import InputError
from dtsm.support.files import PathLike, write_text
from dtsm.support.formats import check_stamp, stamp


def _plain(item: Any) -> Any:
    """Lists for arrays, and null for what is not finite."""
    if isinstance(item, np.ndarray):
        return np.where(np.isfinite(item), item, None).tolist()  # type: ignore[call-overload]
    if isinstance(item, dict):
        return {key: _plain(each) for key, each in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(each) for each in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _checksum(record: Any) -> str:
    return hashlib.sha256(json.dumps(record, allow_nan=False).encode()).hexdigest()


def write_record(record: dict[str, Any], path: PathLike) -> None:
    """Write a fit's record atomically."""
    plain = _plain(record)
    write_text(path, json.dumps(stamp("fit") | {"sha256": _checksum(plain), "fit": plain}) + "\n")


def read_record(path: PathLike) -> tuple[dict[str, Any], int]:
    """The record in a file, if it is whole, and its format version."""
    content = json.loads(Path(path).read_bytes())
    check_stamp(content, "fit", path)
    if _checksum(content["fit"]) != content["sha256"]:
        raise InputError(f"{path} is damaged or was edited: its checksum is wrong. Restore a copy.")
    return content["fit"], content["version"]
