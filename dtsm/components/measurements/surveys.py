"""Survey forecasts as the real-world expected short rate plus noise (Kim and Orphanides, 2012).

With d for the short rate's loadings, the rate expected h years ahead is d′θ + d′e^−Kh (β − θ). Let
M = [[K, 0], [−d′, 0]]. Then e^−Mh holds e^−Kh, and in its last row the integral of d′e^−Ks up to h.
So a horizon, and the mean over a range, are each a sum of terms w′e^−Mh.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.layout import add_to_gradient, matrices
from dtsm.components.linalg import exponential
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.noise import checked_floor, deviation
from dtsm.components.parameters import Parameter
from dtsm.kalman.kernels.small import (
    Size,
    add_to,
    matrix_at,
    outer,
    put,
    size_of,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.classes import HashableDict, declared, set_field
from dtsm.support.compiled import bound, kernel
from dtsm.support.errors import InputError, within
from dtsm.support.maturities import LONGEST, Maturity, to_years

Horizons: TypeAlias = Mapping[str, Maturity | Sequence[Maturity]]


class _Terms(NamedTuple):
    """Two terms a survey. A weight of zero fills the second of a single horizon."""

    years: Floats
    weights: Floats
    """w, surveys by 2 by k + 1."""
    drift: Floats
    """M. The kernels write K into it."""
    spare: Floats
    size: Size
    larger: Size


@dataclass(frozen=True, eq=False, repr=False)
class Surveys(Measurement):
    """Series that are forecasts of the short rate: its real-world expectation, plus noise.

    They go with `ArbitrageFreeYields` or `ShadowRateYields`, and with `OrnsteinUhlenbeck`.

    Parameters
    ----------
    horizons
        Names of the panel's series, and the short rate that each forecasts: at a horizon, as in
        ``{"TBILL6": "1Y"}``, or its mean over a range, as in ``{"BILL10": (0, "10Y")}``.
    noise_floor
        The least that a survey's noise may be, in percent.

    Examples
    --------
    >>> dtsm.components.Surveys({"BILL10": (0, "10Y")})
    Surveys(horizons={'BILL10': (0.0, 10.0)})

    References
    ----------
    Kim and Orphanides (2012).
    """

    horizons: Horizons
    noise_floor: float = 0.01

    def __post_init__(self) -> None:
        set_field(self, "horizons", _checked_horizons(self.horizons))
        set_field(self, "noise_floor", checked_floor(self.noise_floor))

    def check(self, integrated: bool) -> None:
        if self.measurements[0].short_rate_loadings is None:
            raise InputError(
                f"Surveys need AFNS's short rate, which {self.measurements[0]!r} does not have."
            )
        if not (self.dynamics.layout and self.dynamics.layout.continuous):
            raise InputError(f"Surveys need K and θ, which {type(self.dynamics).__name__} lacks.")
        if integrated:
            raise InputError(
                "With this trend no factor reverts, so surveys have no reversion to measure. Use "
                "trend='stationary' or 'random-walk-level'."
            )

    @declared
    def series(self) -> Sequence[str]:
        return list(self.horizons)

    @declared
    def deviations(self) -> list[Parameter]:
        return [deviation(f"survey_noise.{name}", self.noise_floor) for name in self.horizons]

    @declared
    def borrowed(self) -> Sequence[str]:
        return [each.name for each in self.dynamics.parameters]

    @declared
    def short_rate_spans(self) -> Floats:
        return np.array([_span(each) for each in self.horizons.values()])

    def _terms(self) -> _Terms:
        k, spans = len(self.dynamics.states), self.short_rate_spans
        short_rate = short_rate_in_states(self.measurements[0], k)
        weights = np.zeros((len(spans), 2, k + 1))
        for own, (first, last) in zip(weights, spans, strict=True):
            if first == last:
                own[0, :-1] = short_rate
            else:
                own[:, -1] = np.array([-1, 1]) / (last - first)
        drift = np.zeros((k + 1, k + 1))
        drift[k, :k] = -short_rate
        return _Terms(spans, weights, drift, 0 * drift, size_of(k), size_of(k + 1))

    def equation(self, values: Floats) -> MeasurementEquation:
        block = np.zeros((len(self.horizons), len(self.dynamics.states) + 2))
        _fill(np.array(values), self._terms(), block)
        return self._unpacked(block)

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        inputs = values, self._terms(), block
        return Steps(bound(_fill, *inputs), bound(_pull_back, *inputs, d_block, gradient))

    def cautions(self, observed: Floats, quotes: Floats) -> list[str]:
        highest, cautions = np.abs(zeroed(quotes)).max(), []
        for name, figures in zip(self.horizons, observed.T, strict=True):
            largest = np.abs(zeroed(figures)).max()
            if np.isfinite(figures).sum() > 1 and not highest / 50 < largest < 10 * highest:
                cautions.append(
                    f"The series {name!r} reaches {largest:.3g}, and the yields {highest:.3g}. "
                    "A survey must be in percent."
                )
        return cautions


def short_rate_in_states(yields: Measurement, states: int) -> Floats:
    """The short rate's loadings on the yields' factors, with zeros for the states that follow."""
    assert yields.short_rate_loadings is not None, "Surveys.check refuses yields without them."
    return np.pad(yields.short_rate_loadings, (0, states - len(yields.factors)))


def _checked_horizons(surveys: Any) -> HashableDict[Any]:
    """Each survey's horizon, or pair of them, in years."""
    if not isinstance(surveys, Mapping) or not surveys:
        raise InputError(
            "surveys must give each series its horizon or range, as in "
            f"{{'TBILL6': '1Y', 'BILL10': (0, '10Y')}}; got {surveys!r}."
        )
    horizons = {}
    for name, given in surveys.items():
        if not isinstance(name, str):
            raise InputError(f"A survey needs a name that is not also in series; got {name!r}.")
        with within(f"The survey {name!r}"):
            first, last = _span(given)
        horizons[name] = first if first == last else (first, last)
    return HashableDict(horizons)


def _span(horizon: Any) -> tuple[float, float]:
    """The first and the last horizon of a survey, in years."""
    ends = [*map(to_years, horizon if isinstance(horizon, list | tuple) else [horizon] * 2)]
    if len(ends) != 2 or not ends[0] <= ends[1] <= LONGEST:
        raise InputError(
            f"Give one horizon, or a first and a later one, within {LONGEST:g} years; "
            f"got {horizon!r}."
        )
    return ends[0], ends[1]


@kernel
def _fill(values: Floats, terms: _Terms, block: Floats) -> None:
    size, larger, k = terms.size, terms.larger, len(terms.size)
    put(terms.drift, 0, matrices(values, size)[0])
    drift = matrix_at(terms.drift, 0, larger)
    for i in range(len(block)):
        row = zero_vector(larger)
        for j in range(2):
            moved, _ = exponential(-terms.years[i, j] * drift, drift, larger)
            row += vector_at(terms.weights, (i, j), larger) @ moved
        put(block, i, row)  # its last entry stands where the intercept goes
        pulled = vector_at(block, i, size) + vector_at(terms.drift, k, size)
        block[i, k] = -(pulled @ vector_at(values, 0, size))


@kernel
def _pull_back(
    values: Floats, terms: _Terms, block: Floats, d_block: Floats, gradient: Floats
) -> None:
    size, larger, k = terms.size, terms.larger, len(terms.size)
    drift, d_drift = matrix_at(terms.drift, 0, larger), zero_matrix(larger, larger)
    for i in range(len(block)):
        d_intercept, d_block[i, k] = d_block[i, k], 0.0
        add_to(
            gradient,
            0,
            -d_intercept * (vector_at(block, i, size) + vector_at(terms.drift, k, size)),
        )
        add_to(d_block, i, -d_intercept * vector_at(values, 0, size))
        for j in range(2):
            d_moved = outer(vector_at(terms.weights, (i, j), larger), vector_at(d_block, i, larger))
            _, slope = exponential(-terms.years[i, j] * drift.T, d_moved, larger)
            d_drift = d_drift - terms.years[i, j] * slope
    put(terms.spare, 0, d_drift)
    add_to_gradient(gradient, matrix_at(terms.spare, 0, size), zero_matrix(size, size), size)
