"""The likelihood's kernels, bound to the memory that they work on.

An evaluation allocates nothing. It is a fixed list of steps, from the parameters to the blocks,
through the filter and the smoother, and back to the parameters.
"""

import math

import numpy as np

from dtsm.components.structure import Structure
from dtsm.kalman.filters import KalmanFilter
from dtsm.kalman.kernels.algebra import whiten
from dtsm.kalman.kernels.blocks import INITIAL_COV, INITIAL_MEAN
from dtsm.kalman.kernels.small import Size, matrix_at, outer, size_of, total, vector_at
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound, kernel


class Workspace:
    """Write the parameters into `values`, and evaluate. One workspace serves one thread."""

    def __init__(self, structure: Structure, kalman: KalmanFilter) -> None:
        self.structure, walks = structure, structure.dynamics.walks
        self.values, self.gradient = np.zeros((2, len(structure.names)))
        self.filter = kalman
        steps = structure.steps(self.values, self.gradient, kalman)
        self._fills = [each.fill for each in steps]
        self._pull_backs = [each.pull_back for each in reversed(steps)]
        self._forward, self._backward = kalman.forward, kalman.backward
        self._diffuse_term = (
            bound(_diffuse_term, kalman.gradients.state, size_of(walks)) if walks else None
        )

    def fill(self) -> None:
        """Put the state space at `values` into the filter's blocks."""
        for step in self._fills:
            step()

    def at(self, values: Floats) -> "Workspace":
        """Itself, with these parameters."""
        self.values[:] = values
        return self

    def filter_at(self, values: Floats) -> KalmanFilter:
        """The filter, ready for a pass."""
        self.at(values).fill()
        return self.filter

    def loglike(self) -> float:
        """The log-likelihood; NaN if `values` are not valid."""
        if self._diffuse_term:
            return self.score()
        self.fill()
        return self._forward()

    def score(self) -> float:
        """The log-likelihood. Unless it is NaN, `gradient` then holds its gradient."""
        self.fill()
        loglike = self._forward()
        if math.isnan(loglike):
            return loglike
        self._backward()
        if self._diffuse_term:
            loglike += self._diffuse_term()
        self.gradient.fill(0.0)
        for step in self._pull_backs:
            step()
        return loglike


@kernel
def _diffuse_term(d_state: Floats, walks: Size) -> float:
    """What turns the likelihood from a proper start into Durbin and Koopman's diffuse one.

    The log-likelihood is quadratic in the initial mean, with gradient r and curvature N, so that
    mean can be integrated out exactly. That adds (r′ N⁻¹ r − log det N) / 2, whatever variance
    the filter started with.
    """
    pull = vector_at(d_state, INITIAL_MEAN, walks)
    curvature = outer(pull, pull) - 2.0 * matrix_at(d_state, INITIAL_COV, walks)
    whitener, determinant = whiten(curvature, walks)
    white = whitener @ pull
    return 0.5 * (total(white * white) - math.log(determinant))
