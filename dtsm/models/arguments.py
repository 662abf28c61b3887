"""A model's series, lower bound and surveys, checked and put in the form that it keeps."""

from collections.abc import Mapping, Sequence
from typing import Any

from dtsm.components.parameters import Parameter
from dtsm.support.checks import is_number, one_or_many
from dtsm.support.errors import InputError, within
from dtsm.support.maturities import LONGEST, to_years

ESTIMATED = "estimated"

_BOUND_RANGE = (-5.0, 1.0)
"""Where an estimated bound may lie, in percent from the lowest quote."""


def checked_series(series: Any, taken: list[str]) -> tuple[str, ...]:
    """Distinct names, none of them `taken`."""
    if isinstance(series, set | frozenset):
        raise InputError(f"The order of series matters, so give a list; got {series!r}.")
    names = () if series is None else tuple(one_or_many(series))
    for i, name in enumerate(names):
        if not isinstance(name, str):
            raise InputError(f"series must be names, such as ['CU', 'FFR']; got {series!r}.")
        if name in taken or name in names[:i]:
            raise InputError(f"series has {name!r} twice, or as a factor's name. Rename it.")
    return tuple(map(str, names))


def checked_bound(bound: Any) -> float | str:
    if isinstance(bound, str) and bound.strip():
        return bound
    if not is_number(bound):
        raise InputError(
            f"lower_bound must be a number in percent, {ESTIMATED!r} or the name of a series; got "
            f"{bound!r}. To give it by date, add it to the panel with with_series."
        )
    return float(bound)


def bound_for(bound: float | str, lowest: float) -> float | str | Parameter:
    """A checked bound, with a parameter for one that is estimated beside the `lowest` quote."""
    if bound != ESTIMATED:
        return bound
    return Parameter("lower_bound", lower=lowest + _BOUND_RANGE[0], upper=lowest + _BOUND_RANGE[1])


class _Horizons(dict[str, Any]):
    """A dict that a frozen model can hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(sorted(self.items())))


def checked_surveys(surveys: Any, series: Sequence[str]) -> Mapping[str, Any]:
    """Each survey's horizon, or pair of them, in years."""
    if not isinstance(surveys, Mapping) or not surveys:
        raise InputError(
            "surveys must give each series its horizon or range, as in "
            f"{{'TBILL6': '1Y', 'BILL10': (0, '10Y')}}; got {surveys!r}."
        )
    horizons = _Horizons()
    for name, given in surveys.items():
        if not isinstance(name, str) or name in series:
            raise InputError(f"A survey needs a name that is not also in series; got {name!r}.")
        with within(f"The survey {name!r}"):
            first, last = span_of(given)
        horizons[name] = first if first == last else (first, last)
    return horizons


def span_of(horizon: Any) -> tuple[float, float]:
    """The first and the last horizon of a survey, in years."""
    ends = [*map(to_years, horizon if isinstance(horizon, list | tuple) else [horizon] * 2)]
    if len(ends) != 2 or not ends[0] <= ends[1] <= LONGEST:
        raise InputError(
            f"Give one horizon, or a first and a later one, within {LONGEST:g} years; "
            f"got {horizon!r}."
        )
    return ends[0], ends[1]
