"""A structure joined to data: from parameters to likelihood and score."""

import math
from functools import cached_property

import numpy as np

from dtsm.components.linalg import cholesky
from dtsm.components.measurements.yields import Yields, loadings_block
from dtsm.components.noise import fill_variances, pull_back_variances
from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel
from dtsm.kalman.backward import backward
from dtsm.kalman.forward import forward
from dtsm.kalman.passes import Smoother
from dtsm.kalman.passes import loglike as filter_loglike
from dtsm.kalman.stack import Size
from dtsm.kalman.system import INITIAL_COV, INITIAL_MEAN, Observations, extended, lay_out
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel
from dtsm.support.errors import InputError


class Likelihood:
    """The first series of `data` are yields, at the maturities `years`."""

    def __init__(self, structure: Structure, data: Observations, years: Floats) -> None:
        self.structure, self.data, self.years = structure, data, years
        self.dates, self.states = data.values.shape[1], len(structure.dynamics.states)
        self._noise, size = (structure.noise.owners, structure.noise.known), (0,) * self.states
        self._dynamics_block, self._own = structure.dynamics.block, structure.dynamics_part
        yields, *others = structure.measurements
        self._plain_yields = None
        if type(yields) is Yields and not others and not structure.dynamics.walks:
            self._plain_yields = yields.family.table, yields.years, *self._noise, size, *data

    @classmethod
    def of(cls, structure: Structure, panel: YieldPanel) -> "Likelihood":
        return cls(structure, lay_out(structure.observed(panel)), panel.maturities)

    def through(self, panel: YieldPanel) -> "Likelihood":
        """The likelihood of a longer panel that starts with this one's dates."""
        later = self.structure.observed(panel)[self.dates :]
        return Likelihood(self.structure, extended(self.data, later), self.years)

    @property
    def quotes(self) -> Floats:
        """The yields, dates by maturities."""
        return self.data.values[: len(self.years)].T

    @cached_property
    def counts(self) -> Floats:
        """How often each series is observed."""
        return np.count_nonzero(~np.isnan(self.data.values), axis=1).astype(float)

    def loglike(self, values: Floats) -> float:
        """The log-likelihood; NaN if `values` are not valid."""
        if self.structure.dynamics.walks:
            return self.score(values, self.smoother())[0]
        return filter_loglike(self.data, *self.structure.blocks(values))

    def quick_loglike(self, values: Floats) -> float:
        """`loglike` for a caller who wants many, and so gains by one more kernel to compile."""
        if not self._plain_yields:
            return self.loglike(values)
        state = self._dynamics_block(values[self._own])
        return _yields_loglike(values, state, *self._plain_yields)

    def smoother(self) -> Smoother:
        """Working memory for `score`."""
        return Smoother(self.data, self.states)

    def score(self, values: Floats, smoother: Smoother) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        structure, own, gradient = self.structure, values[self._own], np.zeros(len(values))
        measurement, state = structure.noiseless_block(values), self._dynamics_block(own)
        owners, known = self._noise
        loglike, d_measurement, d_state = _score(
            values, gradient, owners, known, measurement, state, *smoother.arguments
        )
        if math.isnan(loglike):
            return loglike, gradient
        if walks := structure.dynamics.walks:
            loglike += _diffuse_term(d_state, walks)
        structure.dynamics.pull_back(own, state, d_state, gradient[self._own])
        structure.pull_back_measurements(values, measurement, d_measurement, gradient)
        return loglike, gradient

    def invalid(self, values: Floats) -> InputError:
        """Why `values` have no likelihood."""
        for parameter, value in zip(self.structure.parameters, values.tolist(), strict=True):
            parameter.check(value)
        if not self.structure.has_start(values):
            return InputError(
                "These parameters make the factors non-stationary, so the first state has no "
                "distribution. Every eigenvalue of the transition must lie inside the unit circle."
            )
        return InputError("The likelihood overflows at these parameters. Check their units.")


# Each call from Python costs a microsecond or more, so these two join what usually goes together.


@kernel
def _yields_loglike(
    values: Floats,
    state: Floats,
    table: Integers,
    years: Floats,
    owners: Integers,
    known: Floats,
    size: Size,
    quotes: Floats,
    runs: Integers,
) -> float:
    """A family's loadings, the noise and the filter."""
    measurement = loadings_block(table, values, years, len(size))
    fill_variances(values, owners, known, measurement)
    no_means, no_records, no_sources = state[:0], state.reshape((1, *state.shape))[:0], runs[:0]
    return forward(quotes, runs, measurement, state, size, no_means, no_records, no_sources)


@kernel
def _score(
    values: Floats,
    gradient: Floats,
    owners: Integers,
    known: Floats,
    measurement: Floats,
    state: Floats,
    observed: Floats,
    runs: Integers,
    size: Size,
    means: Floats,
    records: Floats,
    sources: Integers,
    smoothed: Floats,
) -> tuple[float, Floats, Floats]:
    """The noise, the filter, the smoother and the noise's part of the `gradient`."""
    fill_variances(values, owners, known, measurement)
    arguments = (observed, runs, measurement, state, size, means, records, sources)
    loglike = forward(*arguments)
    if math.isnan(loglike):
        return loglike, measurement, state
    d_measurement, d_state = backward(*arguments, smoothed, state[:0])
    pull_back_variances(values, owners, d_measurement, gradient)
    return loglike, d_measurement, d_state


@kernel
def _diffuse_term(d_state: Floats, walks: int) -> float:
    """What turns the likelihood from a proper start into Durbin and Koopman's diffuse one.

    The log-likelihood is quadratic in the initial mean, with gradient r and curvature N, so that
    mean can be integrated out exactly. That adds (r′ N⁻¹ r − log det N) / 2, whatever variance
    the filter started with.
    """
    pull, root = d_state[INITIAL_MEAN, 0].copy(), np.empty((walks, walks))
    for i in range(walks):
        for j in range(walks):
            root[i, j] = pull[i] * pull[j] - 2.0 * d_state[INITIAL_COV, i, j]
    if not cholesky(root, walks):
        return math.nan
    term = 0.0
    for i in range(walks):
        for j in range(i):
            pull[i] -= root[i, j] * pull[j]
        pull[i] /= root[i, i]
        term += 0.5 * pull[i] ** 2 - math.log(root[i, i])
    return term
