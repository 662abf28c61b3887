"""A model's three parts joined to one panel: from parameters to likelihood and score."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.yields import Loadings, measurement_block
from dtsm.components.noise import Noise, fill_variances
from dtsm.components.parameters import Scale
from dtsm.data.panel import YieldPanel
from dtsm.kalman.forward import forward
from dtsm.kalman.passes import Smoother, States
from dtsm.kalman.passes import loglike as filter_loglike
from dtsm.kalman.stack import Size
from dtsm.kalman.system import INITIAL_COV, INITIAL_MEAN, Observations, lay_out
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel
from dtsm.support.errors import InputError


def observations(panel: YieldPanel) -> Observations:
    """A panel's quotes, laid out for the filter once."""
    if "observations" not in panel._prepared:
        panel._prepared["observations"] = lay_out(panel._values)
    return panel._prepared["observations"]


class Likelihood:
    """`values` are the parameters in their own units: decays, then dynamics, then noise."""

    def __init__(
        self, data: Observations, loadings: Loadings, dynamics: Dynamics, noise: Noise
    ) -> None:
        self.data, self.loadings, self.dynamics, self.noise = data, loadings, dynamics, noise
        self.parameters = loadings.parameters + dynamics.parameters + noise.parameters
        first = len(loadings.parameters)
        self.decay_part = slice(0, first)
        self.dynamics_part = slice(first, first + len(dynamics.parameters))
        self.noise_part = slice(self.dynamics_part.stop, None)
        table = loadings.family.table
        self._constants = table, loadings.years, noise.owners, noise.fixed, (0,) * len(table)
        self._shape = (len(self.parameters),)

    @cached_property
    def names(self) -> pd.Index:
        return pd.Index([each.name for each in self.parameters])

    def on(self, data: Observations) -> "Likelihood":
        """The same parameters, for other dates."""
        moved = copy.copy(self)
        moved.data = data
        return moved

    def blocks(self, values: Floats) -> tuple[Floats, Floats]:
        """The measurement and state blocks."""
        own = values[self.dynamics_part]
        measurement = self.loadings.measurement(values)
        self.noise.fill(values, measurement)
        self.dynamics.fill_intercept(own, values, self.loadings.years, measurement)
        return measurement, self.dynamics.state(own)

    def loglike(self, values: Floats) -> float:
        """The log-likelihood; NaN if `values` are not valid."""
        if self.dynamics.diffuse:
            return self.score(values, self.smoother())[0]
        if not self.dynamics.has_intercept:
            state = self.dynamics.state(values[self.dynamics_part])
            return _loglike(values, state, *self._constants, *self.data)
        return filter_loglike(self.data, *self.blocks(values))

    def smoother(self) -> Smoother:
        """Working memory for `score`."""
        return Smoother(self.data, len(self.loadings.family.loadings))

    def score(self, values: Floats, smoother: Smoother) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        measurement, state = self.blocks(values)
        loglike, d_measurement, d_state = smoother.gradient(measurement, state)
        gradient = np.zeros(self._shape)
        if math.isnan(loglike):
            return loglike, gradient
        if self.dynamics.diffuse:
            loglike += _diffuse_term(d_state, self.dynamics.diffuse)
        own, d_own = values[self.dynamics_part], gradient[self.dynamics_part]
        self.loadings.pull_back(values, d_measurement, gradient)
        self.noise.pull_back(values, d_measurement, gradient)
        self.dynamics.pull_back(own, state, d_state, d_own)
        self.dynamics.pull_back_intercept(
            own, values, self.loadings.years, d_measurement, d_own, gradient
        )
        return loglike, gradient

    def states(self, values: Floats) -> States:
        """Filtered and smoothed factors."""
        return self.smoother().states(*self.blocks(values))

    def restarts(self, values: Floats) -> list[Floats]:
        """`values` with each of the dynamics' restarts in place."""
        decays, noise = values[self.decay_part], values[self.noise_part]
        restarts = self.dynamics.restarts(values[self.dynamics_part])
        return [np.concatenate((decays, each, noise)) for each in restarts]

    def spurious(self, values: Floats) -> bool:
        """Whether a maximum at `values` is an artefact of the dynamics."""
        return self.dynamics.spurious(values[self.dynamics_part])

    def vector(self, params: Any) -> Floats:
        """A user's Series, matched by name, or array, taken in order."""
        if isinstance(params, pd.Series):
            known = params.index.is_(self.names)
            params = (params if known else self._by_name(params)).values
        try:
            values = np.array(params, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"params must be a Series or an array of numbers: {params!r}"
            ) from None
        if values.shape != self._shape:
            raise InputError(
                f"params has shape {values.shape}, but this model has {len(self.names)} "
                f"parameters on this panel: {', '.join(self.names)}."
            )
        return values

    def _by_name(self, params: pd.Series) -> pd.Series:
        if params.index.tolist() == self.names.tolist():
            return params
        missing = [name for name in self.names if name not in params.index]
        unknown = [name for name in params.index if name not in self.names]
        if missing or unknown:
            raise InputError(
                f"params does not match this model and panel: missing {missing}, unknown {unknown}."
            )
        return params[self.names]

    def invalid(self, values: Floats) -> InputError:
        """Why `values` have no likelihood."""
        for parameter, value in zip(self.parameters, values, strict=True):
            if not math.isfinite(value) or (parameter.scale == Scale.LOG and value <= 0):
                needed = "positive" if parameter.scale == Scale.LOG else "finite"
                return InputError(f"Parameter {parameter.name!r} must be {needed}; got {value}.")
        if np.isnan(self.blocks(values)[1][INITIAL_COV]).any():
            return InputError(
                "These parameters make the factors non-stationary, so the first state has no "
                "distribution. Every eigenvalue of the transition must lie inside the unit circle."
            )
        return InputError("The likelihood overflows at these parameters. Check their units.")


@kernel
def _loglike(
    values: Floats,
    state: Floats,
    table: Integers,
    years: Floats,
    owners: Integers,
    fixed: float,
    size: Size,
    quotes: Floats,
    runs: Integers,
) -> float:
    """Loadings, noise and filter in one call, since each call from Python costs a microsecond."""
    measurement = measurement_block(table, values, years)
    fill_variances(values, owners, fixed, measurement)
    return forward(
        quotes,
        runs,
        measurement,
        state,
        size,
        state[:0],
        state.reshape((1, *state.shape))[:0],
        runs[:0],
    )


def _diffuse_term(d_state: Floats, walks: int) -> float:
    """What turns the likelihood from a proper start into Durbin and Koopman's diffuse one.

    The log-likelihood is quadratic in the initial mean, with gradient r and curvature N, so that
    mean can be integrated out exactly, whatever variance the filter started with.
    """
    pull = d_state[INITIAL_MEAN, 0, :walks]
    curvature = np.outer(pull, pull) - 2 * d_state[INITIAL_COV, :walks, :walks]
    sign, log_det = np.linalg.slogdet(curvature)
    return float(pull @ np.linalg.solve(curvature, pull) - log_det) / 2 if sign > 0 else math.nan
