"""What dynamics and measurements share: a map from parameters to a block of the state space."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.support.arrays import Floats


class Component(ABC):
    """`values` are this component's parameters, in their own units and in order."""

    parameters: Sequence[Parameter] = ()

    def __init_subclass__(cls) -> None:
        # An inherited derivative is that of another block, and would mislead the search.
        if "block" in vars(cls) and "pull_back" not in vars(cls):
            cls.pull_back = Component.pull_back  # type: ignore[method-assign]

    @abstractmethod
    def block(self, values: Floats) -> Floats:
        """A new block in the layout of ``dtsm.kalman.system``, with NaN if `values` are invalid."""

    def pull_back(self, values: Floats, block: Floats, d_block: Floats, gradient: Floats) -> None:
        """Add the gradient in `values`, from that in the block, which may be overwritten.

        This one takes central differences, in shorter steps near the edge of what is valid.
        """
        for i, direction in enumerate(np.diag(np.maximum(np.abs(values), 0.1))):
            for length in (1e-5, 1e-8, 1e-11):
                step = length * direction
                change = self.block(values + step) - self.block(values - step)
                if math.isfinite(slope := np.vdot(change, d_block) / (2 * step[i])):
                    break
            gradient[i] += slope
