"""Independent measurement errors: from standard deviations to the diagonal of H."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.parameters import Parameter
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import is_number
from dtsm.support.compiled import bound, kernel
from dtsm.support.errors import InputError
from dtsm.support.maturities import label

SMALLEST = 1e-5
"""Percent. The floor when none is asked for, since a variance of zero has no likelihood."""


def checked_floor(floor: float) -> float:
    """A user's ``noise_floor``."""
    if not is_number(floor) or floor < 0:
        raise InputError(f"noise_floor must be zero or more, in percent; got {floor!r}.")
    return float(floor)


def deviation(name: str, floor: float = SMALLEST) -> Parameter:
    """A standard deviation to be estimated."""
    return Parameter(name, "log", max(floor, SMALLEST))


def common(years: Floats, quoted: Floats, floor: float) -> list[Parameter]:
    """One deviation for all maturities."""
    return [deviation("noise", floor)] * len(years)


def per_maturity(years: Floats, quoted: Floats, floor: float) -> list[Parameter]:
    """A deviation for each `quoted` maturity. Any other borrows its nearest neighbour's."""
    own = _one_each(tuple(quoted.tolist()), floor)
    return [own[i] for i in np.abs(years[:, None] - quoted).argmin(axis=1)]


@lru_cache
def _one_each(years: tuple[float, ...], floor: float) -> tuple[Parameter, ...]:
    return tuple(deviation(f"noise.{label(each)}", floor) for each in years)


class Noise:
    """Every series' standard deviation. The estimated ones close the parameter vector.

    `owners` counts each series' parameter from the end of that vector, and is 0 where the
    deviation is the number in `known`. `floors` are the least that each series' may be.
    """

    def __init__(self, sources: Sequence[Parameter | float]) -> None:
        for each in dict.fromkeys(sources):
            if not (
                each.scale == "log" if isinstance(each, Parameter) else is_number(each) and each > 0
            ):
                raise InputError(
                    "A measurement's deviations must be positive numbers, or parameters on the "
                    f"log scale; got {each!r}."
                )
        self.parameters = list(
            dict.fromkeys(each for each in sources if isinstance(each, Parameter))
        )
        places = {each: i - len(self.parameters) for i, each in enumerate(self.parameters)}
        pairs = [
            (places[e], max(e.lower, 0.0)) if isinstance(e, Parameter) else (0, e) for e in sources
        ]
        self.owners, self.floors = (np.array(each) for each in zip(*pairs, strict=True))
        self.known = np.where(self.owners, 0.0, self.floors)
        self._lower = np.array([max(each.lower, 0.0) for each in self.parameters])

    def variances(self, values: Floats) -> Floats:
        """Each series'; NaN where a deviation is not positive."""
        deviations = np.where(self.owners, values[self.owners], self.known)
        return np.where(deviations > 0, deviations, np.nan) ** 2

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        """From all the model's `values` to the variances of its measurement block."""
        return Steps(
            bound(_fill, values, self.owners, self.known, block),
            bound(_pull_back, values, self.owners, d_block, gradient),
        )

    def pooled(self, by_series: Floats) -> Floats:
        """Sums over the series that share each parameter."""
        count = len(self.parameters)
        return np.bincount(self.owners + count, by_series, count)[:count].astype(float)

    def matching(self, variances: Floats, counts: Floats) -> Floats:
        """The parameters that match each series' mean squared error over `counts` quotes."""
        pooled = self.pooled(variances * counts) / np.maximum(self.pooled(counts), 1)
        deviations: Floats = np.maximum(np.sqrt(pooled), self._lower)
        return deviations


@kernel
def _fill(values: Floats, owners: Integers, known: Floats, measurement: Floats) -> None:
    for i in range(len(owners)):
        deviation = values[owners[i]] if owners[i] else known[i]
        measurement[i, -1] = deviation * deviation if deviation > 0.0 else math.nan


@kernel
def _pull_back(values: Floats, owners: Integers, d_measurement: Floats, gradient: Floats) -> None:
    for i in range(len(owners)):
        if owners[i]:
            gradient[owners[i]] += 2.0 * values[owners[i]] * d_measurement[i, -1]
