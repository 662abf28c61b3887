"""The noise part of a model: from standard deviations to the diagonal of H."""

import math

import numpy as np

from dtsm.components.parameters import Parameter, Scale
from dtsm.data.maturities import label
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel

SMALLEST = 1e-5
"""Percent. The floor when none is asked for, since a variance of zero has no likelihood."""


class Noise:
    """Independent measurement errors, whose standard deviations close the parameter vector.

    Under "per-maturity", a maturity without any quote borrows its nearest neighbour's noise.
    """

    def __init__(self, choice: str | float, floor: float, years: Floats, counts: Integers) -> None:
        self.floor = max(floor, SMALLEST)
        self.counts, self.fixed = counts, 0.0
        self.quoted = np.flatnonzero(counts)
        self.owners = np.zeros(len(years), dtype=np.int64)
        if choice == "per-maturity":
            names = [f"noise.{label(each)}" for each in years[self.quoted]]
            self.owners[:] = np.abs(years[:, None] - years[self.quoted]).argmin(axis=1)
        elif choice == "common":
            names = ["noise"]
        else:
            names, self.fixed = [], float(choice)
        self.parameters = [Parameter(name, Scale.LOG, self.floor) for name in names]
        self.owners -= len(names)  # counted from the end of the vector

    def fill(self, values: Floats, measurement: Floats) -> None:
        """Write the variances into a measurement block."""
        fill_variances(values, self.owners, self.fixed, measurement)

    def pull_back(self, values: Floats, d_measurement: Floats, gradient: Floats) -> None:
        """Add the gradient in the standard deviations."""
        if self.parameters:
            _pull_back(values, self.owners, d_measurement, gradient)

    def estimate(self, variances: Floats) -> Floats:
        """The parameters that match each maturity's mean squared error."""
        return np.maximum(np.sqrt(self.pooled(variances * self.counts) / self.sizes), self.floor)

    def pooled(self, by_maturity: Floats) -> Floats:
        """Sums over the quoted maturities that share each parameter."""
        count, quoted = len(self.parameters), self.quoted
        return np.bincount(self.owners[quoted] + count, by_maturity[quoted])[:count].astype(float)

    @property
    def sizes(self) -> Floats:
        """The number of quotes behind each parameter."""
        return self.pooled(self.counts.astype(float))


@kernel
def fill_variances(values: Floats, owners: Integers, fixed: float, measurement: Floats) -> None:
    for i in range(len(owners)):
        deviation = fixed if fixed else values[owners[i]]
        measurement[i, -1] = deviation**2 if deviation > 0.0 else math.nan


@kernel
def _pull_back(values: Floats, owners: Integers, d_measurement: Floats, gradient: Floats) -> None:
    for i in range(len(owners)):
        gradient[owners[i]] += 2.0 * values[owners[i]] * d_measurement[i, -1]
