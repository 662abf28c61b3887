"""The other markets that a pooled model learns from, as they were known on its last date."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import Parameter, signature
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.prediction.adjustments.history import Market
from dtsm.support.errors import InputError, LeftOutWarning, is_quiet, warn, within
from dtsm.support.text import day

Peers: TypeAlias = Iterable[YieldPanel] | Mapping[str, YieldPanel]

_FEWEST_QUOTES, _FEWEST_DATES = 3, 12


def _arguments(model: Any) -> Mapping[str, Parameter]:
    try:
        return signature(model.fit).parameters
    except ValueError:  # compiled code may have no signature
        return {}


def takes_peers(model: Any) -> bool:
    """Whether its ``fit`` can take them, and it wants them.

    A model says so by `pooled`, or else by naming the argument with no default, or an empty one.
    """
    arguments, pooled = _arguments(model), getattr(model, "pooled", None)
    own = arguments.get("peers")
    if isinstance(pooled, bool | np.bool_):
        return bool(pooled and (own or any(p.kind is p.VAR_KEYWORD for p in arguments.values())))
    return own is not None and repr(own.default) in (repr(own.empty), "None", "()", "[]")


def peers_argument(model: Any, peers: Sequence[YieldPanel]) -> dict[str, list[YieldPanel]]:
    """What to pass to its ``fit``. If there are none, a default of its own stands."""
    own = _arguments(model).get("peers")
    needed = own is not None and own.default is own.empty
    return {"peers": list(peers)} if needed or (peers and takes_peers(model)) else {}


def check_frequency(peer: YieldPanel, panel: YieldPanel) -> None:
    """Refuse a peer whose changes are over another period than the panel's."""
    if peer.frequency != panel.frequency:
        raise InputError(
            f"Its dates are {peer.frequency}, and cannot be pooled with {panel.frequency} ones. "
            "Resample the markets to one frequency."
        )


def known_between(
    peers: Iterable[YieldPanel], first: pd.Timestamp | None, last: pd.Timestamp
) -> list[YieldPanel]:
    """The peers as known on the date `last`, from any `first` on; but only those with enough."""
    known = []
    for peer in peers:
        start = 0 if first is None else int(peer.date_index.searchsorted(first))
        stop = int(peer.date_index.searchsorted(last, side="right"))
        quotes = np.count_nonzero(~np.isnan(peer.quotes[start:stop]), axis=1)
        if np.count_nonzero(quotes >= _FEWEST_QUOTES) >= _FEWEST_DATES:
            known.append(peer.known_on(stop - 1, since=start))
    return known


def checked_peers(peers: Any, panel: YieldPanel, pooled: bool) -> list[YieldPanel]:
    """A user's `peers`, cut at the panel's last date."""
    named, last, usable = _named(peers), panel.date_index[-1], []
    if named and not pooled:
        raise InputError(
            "Only a pooled model learns from peers. Use dtsm.recommended_model(pooled=True), or "
            "leave them out."
        )
    for name, each in named.items():
        with within(name):
            check_frequency(peer := as_panel(each), panel)
        usable += (known := known_between([peer], None, last))
        if not known:
            message = (
                f"{name} is left out, since it lacks {_FEWEST_DATES} dates with {_FEWEST_QUOTES} "
                f"quotes or more up to {day(last)}. It has {peer.description()}."
            )
            warn(LeftOutWarning(message))
        elif not is_quiet():
            check_scale(known[0])
    return usable


def as_markets(peers: list[YieldPanel], panel: YieldPanel) -> tuple[Market, ...]:
    """In plain values."""
    return tuple(
        Market(
            each.maturities, each.quotes, (panel.date_index[-1] - each.date_index[-1]).days / 365.25
        )
        for each in peers
    )


def _named(peers: Any) -> dict[str, Any]:
    """By what a message calls each."""
    if isinstance(peers, Mapping):
        return {f"Peer {name!r}": each for name, each in peers.items()}
    if isinstance(peers, YieldPanel | pd.DataFrame):
        return {"The peer": peers}
    if isinstance(peers, str) or not isinstance(peers, Iterable | None):
        raise InputError(f"peers must be a list of panels; got {peers!r}.")
    return {f"Peer {i}": each for i, each in enumerate(() if peers is None else peers, 1)}
