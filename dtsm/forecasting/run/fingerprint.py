"""What must be unchanged for a stored refit to be reused: its model and its data."""

import hashlib
import inspect
import sys
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan

_PLAIN = (str, bytes, int, float, complex, type(None))


class WindowKeys:
    """Keys for one market's refits. They depend on dates and values, not on positions."""

    def __init__(self, panel: YieldPanel, plan: Plan) -> None:
        days = panel.dates.to_numpy().astype("datetime64[D]").astype(float)
        rows = np.column_stack((days, np.nan_to_num(panel._values, nan=np.inf) + 0.0)).astype("<f8")
        self._rows = b"".join(
            hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in rows
        )
        self._design = repr((panel.maturities.tolist(), panel._spacing.step, plan.horizons))
        self._plan = plan

    def key(self, model: str, spell: range) -> str:
        """For the model with this fingerprint, estimated at the spell's first origin."""
        digest = hashlib.sha256(f"{model} {self._design} {len(spell)}".encode())
        digest.update(self._rows[16 * self._plan.window_start(spell[0]) : 16 * spell.stop])
        return digest.hexdigest()[:32]


def fingerprint(model: Any) -> str:
    """The same in every run for the same model.

    One of dtsm's is its arguments. A user's is the code of its class and all of its attributes.
    """
    return hashlib.sha256(_spelt(model, ()).encode(errors="replace")).hexdigest()


def _spelt(item: Any, above: tuple[int, ...]) -> str:
    if id(item) in above:
        return "again"
    spelt, kind = partial(_spelt, above=(*above, id(item))), type(item)
    if isinstance(item, _PLAIN):
        return repr(item)
    if isinstance(item, np.ndarray | pd.DataFrame | pd.Series | pd.Index | YieldPanel):
        from joblib import hash as hashed

        return str(hashed(item))
    if isinstance(item, list | tuple | set | frozenset | dict):
        parts = map(spelt, item.items() if isinstance(item, dict) else item)
        return repr(sorted(parts) if isinstance(item, set | frozenset) else list(parts))
    if isinstance(item, type | FunctionType | ModuleType):
        return spelt(_definition(item))
    if isinstance(item, CodeType):
        return spelt((item.co_code, item.co_names, item.co_consts))
    if isinstance(item, MethodType):
        return spelt((item.__func__, item.__self__))
    if isinstance(item, partial):
        return spelt((item.func, item.args, item.keywords))
    if kind.__module__.startswith("dtsm."):
        return spelt(item._identity()) if hasattr(item, "_identity") else repr(item)
    try:
        return spelt((kind, item.__reduce_ex__(4)[1:3]))
    except TypeError:  # a lock or an open file, which holds no setting
        return kind.__qualname__


def _definition(item: Any) -> Any:
    """The name of a library's class or function; the code of a user's."""
    module = getattr(item, "__module__", None) or item.__name__
    name = getattr(item, "__qualname__", module)
    if isinstance(item, ModuleType) or module.split(".")[0] in (*sys.stdlib_module_names, "dtsm"):
        return name
    if isinstance(item, FunctionType):
        seen = inspect.getclosurevars(item)
        settings = {**seen.globals, **seen.nonlocals}
        kept = {key: each for key, each in settings.items() if isinstance(each, (*_PLAIN, tuple))}
        return name, item.__code__, item.__defaults__, sorted(kept.items())
    members = {key: each for key, each in vars(item).items() if isinstance(each, FunctionType)}
    try:
        source = inspect.getsource(item)
    except (OSError, TypeError):  # typed at a prompt
        source = repr([each for each in vars(item).values() if isinstance(each, _PLAIN)])
    return name, source, members, item.__bases__
