"""Parts as a user writes them, on public names alone, and a world in which they are the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from oracles import YEARS, nelson_siegel
from scipy import signal

import dtsm
from dtsm.components import (
    Dynamics,
    Measurement,
    MeasurementEquation,
    Parameter,
    ShortRate,
    StateEquation,
    Yields,
)

DATES = pd.date_range("1970", periods=400, freq="ME")


def world():
    """AR(2) factors with coefficients 1.3 and −0.4, and a policy rate 0.25 under the short rate."""
    rng = np.random.default_rng(0)
    factors = signal.lfilter([0.2], [1, -1.3, 0.4], rng.normal(size=(400, 3)), axis=0)
    factors += np.array([5, -1, 0])
    yields = factors @ nelson_siegel(0.6, YEARS).T + rng.normal(0, 0.05, (400, 8))
    rates = pd.Series(factors[:, :2].sum(axis=1) - 0.25 + rng.normal(0, 0.1, 400), DATES)
    policy = rates.drop(DATES[5:400:7]).rename("policy")
    return dtsm.YieldPanel(pd.DataFrame(yields, DATES, YEARS)).with_series(policy, lag=0)


class SecondOrder(Dynamics):
    """Each factor is an AR(2). The states are the factors, then their lags."""

    title = "second-order"

    @property
    def states(self):
        return [*self.factors, *(f"{name}_lag" for name in self.factors)]

    @property
    def parameters(self):
        scales = {"mean": "linear", "first": "linear", "second": "artanh", "shock": "log"}
        return [
            Parameter(f"{kind}.{name}", scale)
            for kind, scale in scales.items()
            for name in self.factors
        ]

    def equation(self, values):
        mean, first, second, shock = values.reshape(4, -1)
        k = len(mean)
        transition = np.block([[np.diag(first), np.diag(second)], [np.eye(k, 2 * k)]])
        cov = np.diag(np.append(shock**2, np.zeros(k)))
        return StateEquation.stationary(np.tile(mean, 2), transition, cov)

    def starts(self, path):
        factors = path[:, : len(self.factors)]
        first = np.full(factors.shape[1], 0.9)
        shock = np.diff(factors, axis=0).std(axis=0)
        yield np.concatenate((factors.mean(axis=0), first, np.zeros_like(first), shock))


@dataclass(frozen=True)
class SharedRoot(Dynamics):
    """Every factor depends on its own value `lag` periods ago, with one coefficient for all."""

    lag: int = 1

    @property
    def states(self):
        lags = (f"{name}_{lag}" for lag in range(1, self.lag) for name in self.factors)
        return [*self.factors, *lags]

    @property
    def parameters(self):
        return [
            Parameter("root", "artanh", start=0.9),
            *(Parameter(f"centre.{name}") for name in self.factors),
            *(Parameter(f"size.{name}", "log") for name in self.factors),
        ]

    def equation(self, values):
        (root,), centre, size = np.split(values, [1, 1 + len(self.factors)])
        k, states = len(centre), len(self.states)
        transition = np.eye(states, k=-k)
        transition[:k, -k:] = root * np.eye(k)
        cov = np.diag(np.append(size**2, np.zeros(states - k)))
        return StateEquation.stationary(np.tile(centre, self.lag), transition, cov)


class PolicyRate(Measurement):
    """A series that equals a spread plus the short rate, level + slope, plus noise."""

    series = ("policy",)
    factors = ("level", "slope")
    parameters = (Parameter("policy.spread"),)

    def equation(self, values):
        return MeasurementEquation(np.array([[1.0, 1.0]]), values)


class Vasicek(Yields):
    """One factor, which is the short rate."""

    factors = ("rate",)
    parameters = (Parameter("theta", start=10.0), Parameter("kappa", "log", start=0.1))
    borrowed = ("volatility.rate",)

    def pricing_measure(self, values):
        theta, kappa, sigma = values
        return ShortRate([1.0], [theta], [[kappa]], [[sigma]])


class Line(Yields):
    """Yields on a straight line in the logarithm of maturity."""

    factors = ("height", "tilt")

    def equation_at(self, values, maturities):
        return MeasurementEquation(np.column_stack((np.ones(len(maturities)), np.log(maturities))))
