"""Dynamic Nelson-Siegel with a restricted VAR, written as a part of one's own.

    python examples/restricted_var.py

Each factor depends on its own lag, and on another's only where a link allows it. The script tests
one such VAR against the full one, and races both against the random walk.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import dtsm
from dtsm.components import Dynamics, NelsonSiegelYields, Parameter, StateEquation

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class RestrictedVar(Dynamics):
    """β_t − μ = A (β_{t−1} − μ) + η_t, with independent shocks.

    A is zero off its diagonal, but for the `links`: ("slope", "level") lets the slope respond to
    the level of the period before.
    """

    links: Sequence[tuple[str, str]] = ()

    @property
    def parameters(self) -> list[Parameter]:
        return [
            *(Parameter(f"mean.{name}") for name in self.factors),
            *(Parameter(f"own_lag.{name}") for name in self.factors),
            *(Parameter(f"shock.{name}", "log") for name in self.factors),
            *(Parameter(f"link.{to}.{source}") for to, source in self.links),
        ]

    def equation(self, values: Array) -> StateEquation:
        k = len(self.factors)
        mean, own_lags, shocks, links = np.split(values, [k, 2 * k, 3 * k])
        transition = np.diag(own_lags)
        for (to, source), value in zip(self.links, links, strict=True):
            transition[self.factors.index(to), self.factors.index(source)] = value
        return StateEquation.stationary(mean, transition, np.diag(shocks**2))

    def starts(self, path: Array) -> Iterator[Array]:
        own_lags = np.full(len(self.factors), 0.9)
        shocks = np.diff(path, axis=0).std(axis=0)
        yield np.concatenate((path.mean(axis=0), own_lags, shocks, np.zeros(len(self.links))))


MODEL = dtsm.Model(RestrictedVar([("slope", "curvature")]), [NelsonSiegelYields(noise="common")])
FULL = dtsm.DNS("correlated", noise="common")


def main() -> None:
    panel = dtsm.sample_yields().between("1972-01")
    fit = MODEL.fit(panel)
    print(fit.summary())
    print("\nAgainst the full VAR:", FULL.fit(panel).lr_test(fit))
    race = dtsm.backtest(panel, {"restricted": MODEL, "full": FULL}, 6, "1984-12", refit=12)
    print(race.summary())


if __name__ == "__main__":
    main()
