"""Current curves from their publishers, saved as they are served."""

import http.client
import tempfile
import time
import urllib.request
from itertools import pairwise
from pathlib import Path

from dtsm.data.panel import YieldPanel
from dtsm.data.reader.findings import Options
from dtsm.data.reader.reading import read
from dtsm.data.spacing import LONGEST_CLOSURE
from dtsm.data.tables.limits import check_size
from dtsm.support.checks import one_of, positive
from dtsm.support.errors import DtsmError, InputError
from dtsm.support.files import replacing
from dtsm.support.text import day
from dtsm.support.version import VERSION

_ECB_SERIES = "SR_3M+SR_6M+SR_1Y+SR_2Y+SR_3Y+SR_5Y+SR_7Y+SR_10Y+SR_15Y+SR_20Y+SR_30Y"
_MOF = "https://www.mof.go.jp/english/policy/jgbs/reference/interest_rate"

ADDRESSES = {
    "fed": ["https://www.federalreserve.gov/data/yield-curve-tables/feds200628.csv"],
    "ecb": [
        "https://data-api.ecb.europa.eu/service/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM."
        f"{_ECB_SERIES}?format=csvdata&detail=dataonly"
    ],
    # The history ends with the last whole month, and the second file has the present one.
    "mof": [f"{_MOF}/historical/jgbcme_all.csv", f"{_MOF}/jgbcme.csv"],
}


def download(source: str, target: Path, timeout: float, url: str | None = None) -> YieldPanel:
    """Fetch a source into `target`, which is replaced only by a complete file that reads."""
    addresses = ADDRESSES[one_of("source", source, ADDRESSES)]
    deadline = time.monotonic() + positive("timeout", timeout, "in seconds")
    if url is not None and not url.startswith(("https://", "http://")):
        raise InputError(f"url must start with https:// or http://; got {url!r}.")
    parts = {each: _fetch(each, deadline) for each in ([url] if url else addresses)}
    panels = {address: _panel(content, address) for address, content in parts.items()}
    for (_, before), (address, after) in pairwise(panels.items()):
        if (after.dates[0] - before.dates[-1]).days > LONGEST_CLOSURE:
            raise DtsmError(
                f"Dates are missing: the history ends on {day(before.dates[-1])}, and {address} "
                f"starts on {day(after.dates[0])}. Nothing was saved; try again later."
            )
    content = b"\n".join(parts.values())
    panel = _panel(content, "the parts together") if len(parts) > 1 else panels.popitem()[1]
    with replacing(target) as stream:
        stream.write(content)
    return panel


def _panel(content: bytes, origin: str) -> YieldPanel:
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / "download"
        trial.write_bytes(content)
        try:
            return read(trial, Options())[0]
        except InputError as error:
            cause = str(error).replace(f"{trial}: ", "").replace(str(trial), "it")
            raise DtsmError(
                f"What came from {origin} is not a yield file, so nothing was saved. {cause}"
            ) from error


def _fetch(address: str, deadline: float) -> bytes:
    content = bytearray()
    try:
        request = urllib.request.Request(address, headers={"User-Agent": f"dtsm/{VERSION}"})
        with urllib.request.urlopen(
            request, timeout=max(deadline - time.monotonic(), 0.01)
        ) as reply:
            while chunk := reply.read1(1 << 16):
                content += chunk
                check_size(len(content), "bytes")
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
            if reply.length:
                raise http.client.IncompleteRead(b"", reply.length)
    except InputError:
        raise
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = "the answer broke off" if isinstance(error, http.client.IncompleteRead) else error
        raise DtsmError(f"Cannot download {address}: {cause}. Nothing was saved.") from error
    return bytes(content)
