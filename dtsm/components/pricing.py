"""From the states to the noiseless yields, at one set of parameters."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dtsm.components.structure import Structure
from dtsm.kalman.extended_filter import tabulated
from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.arrays import Floats, frozen


class Pricing:
    """`system` has the `values`' linear part. Covariates are as in `Nonlinear`."""

    def __init__(self, structure: Structure, values: Floats, system: SystemMatrices) -> None:
        self._system, self._count = system, len(structure.yields.deviations)
        self._nonlinear, self._values = structure.nonlinear, structure.of_yields(values)
        if self._nonlinear:
            self._tables = self._nonlinear.empty_tables()
            self._nonlinear.table_steps(self._values, np.empty(0), self._tables).fill()

    @property
    def linear(self) -> bool:
        return self._nonlinear is None

    def floor(self, covariate: Any) -> Any:
        """What no yield falls below, for one covariate or an array."""
        return self._nonlinear.floor(self._values, covariate) if self._nonlinear else -math.inf

    def yields(self, states: Floats, covariates: Floats | float) -> Floats:
        """For each row of `states`."""
        return self.with_jacobians(states, covariates)[0]

    def with_jacobians(
        self, states: Floats, covariates: Floats | float, bounded: bool = True
    ) -> tuple[Floats, Floats]:
        """The `yields` and their derivatives in the states; unless `bounded`, without any floor."""
        design, floors = self._system.design[: self._count], self.floor(covariates)
        yields = states @ design.T
        yields += self._system.obs_intercept[: self._count]
        if not self._nonlinear or (not bounded and np.isfinite(floors).all()):
            return yields, np.broadcast_to(design, (len(states), *design.shape))
        kernels = self._nonlinear.kernels
        added, jacobians = tabulated(kernels, self._tables, self._count, states, covariates)
        jacobians += design
        # Far below a bound, the error of the quadrature could take a yield just under it.
        return np.maximum(yields + added, np.reshape(floors, (-1, 1))), jacobians

    def system_at(self, state: Floats, covariate: float) -> SystemMatrices:
        """The state space, linearised at a state."""
        if not self._nonlinear:
            return self._system
        system, kernels = self._system, self._nonlinear.kernels
        series = len(system.design)
        (added,), (slopes,) = tabulated(kernels, self._tables, series, state[None], covariate)
        design, intercept = system.design + slopes, system.obs_intercept + added - slopes @ state
        return replace(system, design=frozen(design), obs_intercept=frozen(intercept))
