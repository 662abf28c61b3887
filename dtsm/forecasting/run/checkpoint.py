"""Finished refits on disk.

The file only ever grows, by whole lines. The first is a JSON header. Each other is the CRC-32 of a
JSON record, a space, and the record, so a line that a crash cut short spoils nothing else.

A record holds one segment: the outcome at its first origin, any `later` ones with their distance
from it, and its answers as `forecasts`.
"""

import base64
import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.fingerprint import Unidentifiable, fingerprint
from dtsm.forecasting.run.keys import WindowKeys
from dtsm.forecasting.run.outcomes import FAILED, Outcome
from dtsm.forecasting.run.refits import Refit, stacked
from dtsm.forecasting.run.scheduling import Job
from dtsm.support.errors import CheckpointWarning, InputError, warn
from dtsm.support.files import PathLike, writable_folder
from dtsm.support.formats import check_stamp, opening, stamp
from dtsm.support.text import count


class Checkpoint:
    """The stored refits of some jobs.

    A segment with a failure is not stored, so a rerun tries it again. Nor is any of a model whose
    identity is in doubt.
    """

    def __init__(self, path: PathLike, panels: dict[str, YieldPanel], jobs: list[Job]) -> None:
        given = Path(path)
        self._path = given / "checkpoint.jsonl" if given.is_dir() else given
        writable_folder(self._path.parent)
        plans = {job.market: job.plan for job in jobs}
        windows = {market: WindowKeys(panels[market], plan) for market, plan in plans.items()}
        models = _fingerprints({job.name: job.model for job in jobs})
        self._keys = {
            (job, segment.origins): windows[job.market].key(
                models[job.name], segment, [windows[name] for name in job.peers]
            )
            for job in jobs
            for segment in job.segments
            if job.name in models
        }
        self._opening = json.dumps(stamp("checkpoint")).encode() + b"\n"
        self._writable = True
        with opening(self._path):
            self._records = self._read(set(self._keys.values())) if self._path.exists() else {}

    def _read(self, wanted: set[str]) -> dict[str, dict[str, Any]]:
        records, damaged = {}, 0
        with self._path.open("rb") as stream:
            header = stream.readline(1000)
            if not header.endswith(b"\n") and self._opening.startswith(header[:30]):
                if header:
                    os.truncate(self._path, 0)  # cut short inside the header: nothing is lost
                return {}
            if not header.startswith(self._opening[:30]):
                raise InputError(f"{self._path} is not a checkpoint of dtsm's. Name another file.")
            check_stamp(json.loads(header), "checkpoint", self._path)
            line = header
            for line in stream:
                if line[:8] != b"%08x" % zlib.crc32(body := line[9:].rstrip()):
                    damaged += 1
                elif (record := json.loads(body)).get("key") in wanted:
                    records[record["key"]] = record
        self._opening = b"" if line.endswith(b"\n") else b"\n"
        if damaged and any(key not in records for key in wanted):
            lines = count(damaged, "damaged line")
            warn(CheckpointWarning(f"{self._path} has {lines}; what is missing is done again."))
        return records

    def restore(self, job: Job) -> list[Refit]:
        """The job's stored refits, which leave its list of segments to do."""
        refits, missing = [], []
        for segment in job.segments:
            if record := self._records.get(self._keys.get((job, segment.origins), "")):
                refits.append(_refit(segment.origins, record))
            else:
                missing.append(segment)
        job.segments = missing
        return refits

    def store(self, job: Job, refits: list[Refit]) -> None:
        """Add refits. If the disk refuses them, the backtest goes on without a checkpoint."""
        if not self._writable:
            return
        lines = [
            _line(key, refit)
            for refit in refits
            if (key := self._keys.get((job, refit.origins)))
            and all(each.status != FAILED for each in refit.outcomes)
        ]
        try:
            with self._path.open("ab") as stream:
                stream.write(self._opening + b"".join(lines))
            self._opening = b""
        except OSError as error:
            self._writable = False
            problem = f"Cannot write to {self._path}: {error.strerror}."
            warn(CheckpointWarning(f"{problem} The backtest goes on, but stores no more."))


def _fingerprints(models: dict[str, Any]) -> dict[str, str]:
    """Of those models that have one."""
    found = {}
    for name, model in models.items():
        try:
            found[name] = fingerprint(model)
        except Unidentifiable as reason:
            problem = f"A checkpoint cannot tell {name!r} from another model: {reason}."
            warn(CheckpointWarning(f"{problem} It is estimated afresh, and not stored."))
    return found


def _line(key: str, refit: Refit) -> bytes:
    (first, *later), start = refit.outcomes, refit.origins.start
    shape = next((each.shape for each in refit.answers if each is not None), (0,))
    answers = stacked(refit.answers, shape)
    record = {
        "key": key,
        "status": first.status,
        "message": first.message,
        "params": first.params,
        "later": [each._replace(origin=each.origin - start) for each in later],
        "shape": answers.shape,
        "forecasts": base64.b64encode(answers.astype("<f8").tobytes()).decode(),
    }
    body = json.dumps(record).encode()
    return b"%08x %s\n" % (zlib.crc32(body), body)


def _refit(origins: range, record: dict[str, Any]) -> Refit:
    first = 0, record["status"], record["message"], record["params"]
    outcomes = [Outcome(origins[at], *rest) for at, *rest in (first, *record.get("later", ()))]
    answers = np.frombuffer(base64.b64decode(record["forecasts"]), "<f8").reshape(record["shape"])
    return Refit(origins, outcomes, list(answers.swapaxes(0, 1)))
