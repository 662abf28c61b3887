"""A model's parts put together: each learns of the others, and says if it can work with them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dtsm.components.conformity import check_conformity
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.yields import Yields
from dtsm.data.panel import YieldPanel
from dtsm.support.errors import InputError


class Parts(NamedTuple):
    """Dynamics, the measurement of the panel's yields, and any further measurements."""

    dynamics: Dynamics
    yields: Yields
    further: tuple[Measurement, ...]

    @classmethod
    def of(cls, dynamics: Dynamics, measurements: Sequence[Any]) -> "Parts":
        """From what a user gives, if each is of the kind that its place calls for."""
        for each in measurements:
            if not isinstance(each, Measurement):
                raise InputError(
                    "measurements must be instances of the classes in dtsm.components, such as "
                    f"[NelsonSiegelYields()]; got {each!r}."
                )
        if not measurements or not isinstance(measurements[0], Yields):
            raise InputError(
                "The first measurement must be that of the panel's yields, such as "
                f"dtsm.components.NelsonSiegelYields(); got {list(measurements)!r}."
            )
        yields, *further = measurements
        if again := [each for each in further if isinstance(each, Yields)]:
            raise InputError(
                f"{yields!r} observes the panel's yields already, so {again[0]!r} cannot. For "
                "another curve, add it with panel.with_series and subclass Measurement."
            )
        check_conformity(dynamics, {"panel", "factors"})
        for each in measurements:
            check_conformity(each, {"panel", "dynamics", "measurements"})
        return cls(dynamics, yields, tuple(further))

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return self.yields, *self.further

    @property
    def series(self) -> list[str]:
        """The panel's series that the likelihood includes."""
        return [name for each in self.further for name in each.series]

    @property
    def integrated(self) -> bool:
        """Whether every factor of the curve is a random walk."""
        return self.dynamics.walks >= len(self.yields.betas)

    def with_walks(self, count: int, reason: str) -> "Parts":
        """The same parts, with dynamics that have so many random walks, as a `reason` needs."""
        declared = self._joined().dynamics.walks
        dynamics = self.dynamics if declared == count else self.dynamics.with_walks(count)
        if dynamics is None or declared not in (0, count):
            raise InputError(
                f"{self.dynamics!r} does not take {reason}, which needs dynamics with "
                f"walks = {count}."
            )
        return self._replace(dynamics=dynamics)

    def on(self, panel: YieldPanel) -> "Parts":
        """Copies that know each other and a panel."""
        return self._joined(panel=panel)

    def _joined(self, **context: YieldPanel) -> "Parts":
        """A measurement sees the others as they were given, so that no two refer to each other."""
        given = self.measurements
        factors = list(dict.fromkeys(name for each in given for name in each.factors))
        dynamics = self.dynamics.in_context(factors=factors, **context)
        shared = {"dynamics": dynamics, "measurements": given, **context}
        further = tuple(each.in_context(**shared) for each in self.further)
        return Parts(dynamics, self.yields.in_context(**shared), further)

    def checked(self) -> "Parts":
        """Copies that know each other, if every one has what it needs of the rest."""
        for each in self.measurements:
            _check_names(each, "factors", each.factors)
            _check_names(each, "series", each.series)
        if not self.yields.factors:
            raise InputError(f"{self.yields!r} must name its factors, as in factors = ['level'].")
        joined = self._joined()
        dynamics, series = joined.dynamics, joined.series
        _check_names(dynamics, "states", states := dynamics.states)
        leading = list(self.yields.factors)
        if list(states[: len(leading)]) != leading or set(dynamics.factors) - set(states):
            raise InputError(
                f"The states of {dynamics!r} must start with {leading}, and include all of "
                f"{dynamics.factors}; got {states}."
            )
        spellings = {name.casefold(): name for name in states}
        if odd := [name for name in states if spellings[name.casefold()] != name]:
            raise InputError(
                f"The model would have the states {odd[0]!r} and {spellings[odd[0].casefold()]!r}. "
                "If they are one, spell it the same way in every part's factors."
            )
        if not 0 <= dynamics.walks <= len(states):
            raise InputError(f"{dynamics!r} has more random walks than the {len(states)} states.")
        if twice := [name for i, name in enumerate(series) if name in series[:i]]:
            raise InputError(
                f"The series {twice[0]!r} is observed twice. A survey, or any other measurement, "
                "needs a name that is not also in series."
            )
        for each in joined.measurements:
            each.check(joined.integrated)
        return joined


def _check_names(part: object, attribute: str, names: Any) -> None:
    listed = isinstance(names, Sequence) and not isinstance(names, str)
    if not listed or not all(isinstance(each, str) for each in names) or len({*names}) < len(names):
        raise InputError(
            f"The {attribute} of {part!r} must be a list of distinct names; got {names!r}."
        )
