"""Series that are states, observed without error (Diebold, Rudebusch and Aruoba, 2006)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from dtsm.components.component import Steps
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.measurements.moving_decay import LOG_DECAY
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_or_many
from dtsm.support.classes import declared, set_field
from dtsm.support.errors import InputError

_NOISE = 1e-6
"""It stands in for zero, by which the filter cannot divide."""

_FIGURES = (1e-3, 1e7)
"""Below, a series drowns in the noise that stands in for zero. Above, searches stall."""

_TRENDING, _FEWEST_CHANGES = 4.0, 10
"""The t-statistic from which a series' mean change counts as a trend, and the changes it needs."""

_SAME = 1 - 1e-8
"""The squared correlation from which two series are one."""


@dataclass(frozen=True, eq=False, repr=False)
class MacroSeries(Measurement):
    """Series that join the factors as states, and are observed without error.

    Parameters
    ----------
    names
        The panel's series, from ``panel.with_series``. They also name the states.

    Examples
    --------
    >>> dtsm.components.MacroSeries(["inflation"]).factors
    ('inflation',)

    References
    ----------
    Diebold, Rudebusch and Aruoba (2006).
    """

    names: Sequence[str]

    def __post_init__(self) -> None:
        set_field(self, "names", checked_names(self.names))

    @declared
    def series(self) -> Sequence[str]:
        return self.names

    @declared
    def factors(self) -> Sequence[str]:
        return self.names

    @declared
    def deviations(self) -> list[float]:
        return [_NOISE] * len(self.names)

    def check(self, integrated: bool) -> None:
        factors = [*self.measurements[0].factors, LOG_DECAY]
        if taken := [name for name in self.names if name in factors]:
            raise InputError(f"series has {taken[0]!r} twice, or as a factor's name. Rename it.")
        if not self.dynamics.correlated:
            raise InputError(
                "Independent dynamics keep the series and the factors apart, so the series would "
                "change nothing. Use dynamics='correlated'."
            )
        if integrated:
            raise InputError(
                "With this trend every factor is a random walk, which no series can help to "
                "predict. Use trend='stationary' or 'random-walk-level'."
            )

    def equation(self, values: Floats) -> MeasurementEquation:
        return MeasurementEquation(np.eye(len(self.names)))

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        block[:] = self.block(values)
        return Steps.none()

    def cautions(self, observed: Floats, quotes: Floats) -> list[str]:
        table = pd.DataFrame(observed, columns=list(self.names))
        faults = {name: _fault(figures.dropna().to_numpy()) for name, figures in table.items()}
        cautions = [f"The series {name!r} {fault}" for name, fault in faults.items() if fault]
        for first, second in combinations(self.names, 2):
            if table[first].corr(table[second], min_periods=3) ** 2 > _SAME:
                cautions.append(f"The series {first!r} and {second!r} are the same. Leave one out.")
        return cautions


def checked_names(series: Any) -> tuple[str, ...]:
    """One name or several, if they are distinct."""
    if isinstance(series, set | frozenset):
        raise InputError(f"The order of series matters, so give a list; got {series!r}.")
    names = () if series is None else tuple(one_or_many(series))
    for i, name in enumerate(names):
        if not isinstance(name, str):
            raise InputError(f"series must be names, such as ['CU', 'FFR']; got {series!r}.")
        if name in names[:i]:
            raise InputError(f"series has {name!r} twice, or as a factor's name. Rename it.")
    return tuple(map(str, names))


def _fault(figures: Floats) -> str:
    """What makes a series unfit to be a state, in words that follow its name."""
    if len(figures) < 2:
        return ""
    changes, largest = np.diff(figures), np.abs(figures).max()
    if not _FIGURES[0] < largest < _FIGURES[1]:
        return f"reaches {largest:.2g}, which is hard to estimate with. Rescale it to near 1."
    if len(changes) >= _FEWEST_CHANGES and abs(changes.sum()) > _TRENDING * np.linalg.norm(changes):
        return (
            f"{'rises' if changes.sum() > 0 else 'falls'} steadily, but the model takes it to "
            "revert, and will pass its trend on to expected yields. Use its changes or its growth."
        )
    return ""
