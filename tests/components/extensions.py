"""A new dynamics and a new measurement, written with no edit to the package."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import dtsm
from dtsm.components.dynamics.base import Dynamics, state_block
from dtsm.components.measurements.base import Measurement, measurement_block
from dtsm.components.noise import deviation
from dtsm.components.parameters import Parameter, Scale


class SecondOrder(Dynamics):
    """Each factor is an AR(2). The states are the factors, then their lags."""

    def __init__(self, factors):
        self.states = factors + [f"{name}_lag" for name in factors]
        kinds = {"mean": Scale.LINEAR, "first": Scale.LINEAR, "second": Scale.FISHER}
        self.parameters = [
            Parameter(f"{kind}.{name}", scale)
            for kind, scale in (kinds | {"shock": Scale.LOG}).items()
            for name in factors
        ]

    def block(self, values):
        mean, first, second, shock = values.reshape(4, -1)
        k = len(mean)
        transition = np.block([[np.diag(first), np.diag(second)], [np.eye(k, 2 * k)]])
        cov = np.diag(np.append(shock**2, np.zeros(k)))
        return state_block(np.tile(mean, 2), transition, cov, self.walks)

    def starts(self, path):
        factors = path[:, : len(self.states) // 2]
        first, shock = np.full(factors.shape[1], 0.9), np.diff(factors, axis=0).std(axis=0)
        yield np.concatenate((factors.mean(axis=0), first, np.zeros_like(first), shock))


class SecondOrderDNS(dtsm.DNS):
    def _dynamics(self, panel):
        return SecondOrder(self._family.factor_names)


class PolicyRate(Measurement):
    """A dated series that equals a spread plus the short rate, level + slope, plus noise."""

    parameters = (Parameter("policy.spread"),)
    noise = (deviation("noise.policy"),)

    def __init__(self, rates, states):
        self._rates, self._states = rates, states

    def observed(self, panel):
        return self._rates.reindex(panel.dates).to_numpy()[:, None]

    def block(self, values):
        return measurement_block(np.array([[1.0, 1.0]]), values, self._states)


@dataclass(frozen=True, repr=False)
class PolicyDNS(dtsm.DNS):
    rates: pd.Series = field(default=None, repr=False)

    def _measurements(self, panel, dynamics):
        policy = PolicyRate(self.rates, len(dynamics.states))
        return [*super()._measurements(panel, dynamics), policy]
