"""A constant linear Gaussian state space, in two blocks for the kernels.

The blocks are:

``measurement``, N by k + 2
    One row a series: its row of Z, then c, then its variance.
``state``, 5 by k by k
    A, Q and the initial covariance; then d and the initial mean, each in the first row of its
    matrix. The constants below index it.

Gradients come in the same two blocks.
"""

from typing import NamedTuple

import numpy as np

from dtsm.kalman.matrices import DatedMatrices, SystemMatrices
from dtsm.support.arrays import Floats, Integers, frozen

TRANSITION, STATE_COV, INITIAL_COV, INTERCEPT, INITIAL_MEAN = range(5)

STRIP = 16
"""The most dates that a kernel reads at once."""


class Blocks(NamedTuple):
    """A system, or the gradient in one, laid out as above."""

    measurement: Floats
    state: Floats

    @classmethod
    def zeros(cls, series: int, states: int) -> "Blocks":
        return cls(np.zeros((series, states + 2)), empty_state(states))


def empty_state(states: int) -> Floats:
    """Give a state block of zeros."""
    return np.zeros((5, states, states))


def unpack(measurement: Floats, state: Floats) -> SystemMatrices:
    """Name the parts of the two blocks."""
    return SystemMatrices(
        design=frozen(measurement[:, :-2]),
        obs_intercept=frozen(measurement[:, -2]),
        obs_cov=frozen(np.diag(measurement[:, -1])),
        transition=frozen(state[TRANSITION]),
        state_intercept=frozen(state[INTERCEPT, 0]),
        state_cov=frozen(state[STATE_COV]),
        initial_mean=frozen(state[INITIAL_MEAN, 0]),
        initial_cov=frozen(state[INITIAL_COV]),
    )


def pack(system: DatedMatrices, blocks: Blocks) -> None:
    """Write a constant system into the two blocks. Of H, only the diagonal is kept."""
    measurement, state = blocks
    measurement[:, :-2] = system.design[0]
    measurement[:, -2] = system.obs_intercept[0]
    measurement[:, -1] = system.obs_cov[0].diagonal()
    state[TRANSITION] = system.transition[0]
    state[INTERCEPT, 0] = system.state_intercept[0]
    state[STATE_COV] = system.state_cov[0]
    state[INITIAL_MEAN, 0] = system.initial_mean
    state[INITIAL_COV] = system.initial_cov


class Observations(NamedTuple):
    """Data laid out so that the kernels vectorise along time.

    Dates from ``runs[i]`` up to ``runs[i + 1]`` miss the same series. `padded` is `values` with
    zeros after the last date, so that a whole strip can be read from any date.
    """

    padded: Floats
    runs: Integers

    @property
    def values(self) -> Floats:
        """The data, N by T, with NaN where missing."""
        return self.padded[:, :-STRIP]

    def last_with(self, count: int) -> int:
        """Give the last date on which at least `count` series are observed, or −1 if none."""
        for stop in self.runs[:0:-1]:
            if np.count_nonzero(~np.isnan(self.values[:, stop - 1])) >= count:
                return int(stop) - 1
        return -1


def lay_out(table: Floats) -> Observations:
    """Prepare a table of T dates by N series."""
    missing = np.isnan(table)
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    runs = np.concatenate(([0], changes, [len(table)])).astype(np.int64)
    padded = np.zeros((table.shape[1], len(table) + STRIP))
    padded[:, :-STRIP] = table.T
    return Observations(padded, runs)


def extended(data: Observations, table: Floats) -> Observations:
    """Give `data` followed by a table's dates, without going through the earlier ones again."""
    later = lay_out(np.vstack((data.values[:, -1], table)))
    runs = np.concatenate((data.runs[:-1], later.runs[1:] + data.runs[-1] - 1))
    return Observations(np.concatenate((data.values, later.padded[:, 1:]), axis=1), runs)
