"""Models by name, for the command line and study files."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, get_args

from dtsm.curves.families import FamilyName
from dtsm.models.afns import AFNS
from dtsm.models.benchmarks import Benchmark
from dtsm.models.bjork_christensen import BjorkChristensen
from dtsm.models.combination import Combination
from dtsm.models.dns import DNS
from dtsm.models.recommended import recommended_model
from dtsm.models.rules import RULES
from dtsm.support.checks import known_keys, one_of
from dtsm.support.errors import InputError

CATALOGUE: dict[str, Callable[..., Any]] = {
    "dns": DNS,
    "bc": BjorkChristensen,
    "afns": AFNS,
    "recommended": recommended_model,
    "combination": Combination,
    **{name: partial(DNS, family=name) for name in get_args(FamilyName)},
    **{kind: partial(Benchmark, kind) for kind in RULES},
}


def _maker(name: Any) -> Callable[..., Any]:
    """The entry for a name in any case, or for the name of the class."""
    key = name.casefold() if isinstance(name, str) else name
    key = "bc" if key == "bjorkchristensen" else key
    return CATALOGUE[one_of("model", key if key in list(CATALOGUE) else name, CATALOGUE)]


def options_of(name: str) -> list[str]:
    """The arguments that a named model takes, but for those that need Python's objects."""
    return [each for each in inspect.signature(_maker(name)).parameters if each != "measurements"]


def open_options_of(name: str) -> list[str]:
    """Those that its name does not settle, as "svensson" does the family."""
    options, settled = options_of(name), getattr(_maker(name), "keywords", ())
    return [each for each in options if each not in settled]


def build(name: str, options: dict[str, Any]) -> Any:
    """A named model with the given arguments."""
    known_keys(options, options_of(name), f"the options of {name!r}")
    if _maker(name) is Combination and "models" not in options:
        raise InputError("A combination needs its members: give it `models` in a study file.")
    if isinstance(options.get("fixed"), dict):
        options = options | {"fixed": dict(_dotted(options["fixed"]))}
    return _maker(name)(**options)


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Values by their whole names. TOML reads an unquoted mean.level as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
