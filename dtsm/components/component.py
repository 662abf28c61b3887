"""What dynamics and measurements share: a map from parameters to a block of the state space."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.support.arrays import Floats
from dtsm.support.classes import overridden_after
from dtsm.support.errors import InputError


class Steps(NamedTuple):
    """A map and its derivative, each bound to the arrays that it reads and writes."""

    fill: Callable[[], Any]
    pull_back: Callable[[], Any]

    @classmethod
    def none(cls) -> "Steps":
        """For what no parameter changes."""
        return cls(lambda: None, lambda: None)

    def then(self, other: "Steps") -> "Steps":
        """Both: these, then the `other`. The pull-backs keep that order, so must not interact."""
        return Steps(
            lambda: (self.fill(), other.fill()), lambda: (self.pull_back(), other.pull_back())
        )


class Component(ABC):
    """`values` are this component's parameters, in their own units and in order."""

    parameters: Sequence[Parameter] = ()

    def __init_subclass__(cls) -> None:
        # What was written for another block, or beside another derivative, would mislead a search.
        if overridden_after(cls, "block", "steps") or overridden_after(cls, "pull_back", "steps"):
            cls.steps = Component.steps  # type: ignore[method-assign]
        if overridden_after(cls, "block", "pull_back") and cls.pull_back is not Component.pull_back:
            cls.pull_back = Component.pull_back  # type: ignore[method-assign]

    @abstractmethod
    def block(self, values: Floats) -> Floats:
        """A new block for the kernels, with NaN if `values` are invalid."""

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

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        """`block` and `pull_back` for a search, which changes these arrays in place.

        A component that must be quick gives bound kernels instead.
        """

        def fill() -> None:
            block[:] = self.checked_block(values, block.shape)

        return Steps(fill, lambda: self.pull_back(values, block, d_block, gradient))

    def checked_block(self, values: Floats, shape: tuple[int, ...]) -> Floats:
        """`block`, if it has the shape that the model's states and series call for."""
        if (block := self.block(values)).shape != shape:
            raise InputError(
                f"{type(self).__name__}'s block has shape {block.shape}, but the states and series "
                f"that the model names call for {shape}."
            )
        return block
