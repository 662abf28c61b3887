"""The interface of a measurement: from parameters to the equation y_t = c + Z β_t + ε_t."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from dtsm.components.component import Component
from dtsm.components.parameters import Parameter, Scale
from dtsm.curves.curve import Curve
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError


class Measurement(Component):
    """Some observed series, and their mean given the states. The block leaves the variances zero.

    A model stacks several. The first measures the panel's yields, and is the one that is forecast.
    A new measurement needs `noise` and `block`, and `observed` unless it is the first.
    """

    noise: Sequence[Parameter | float]
    """Each series' standard deviation: a parameter, which series may share, or a number."""

    borrowed: Sequence[str] = ()
    """Other components' parameters that this one depends on. They follow its own in `values`."""

    @abstractmethod
    def block(self, values: Floats) -> Floats:
        """See `measurement_block`."""

    def observed(self, panel: YieldPanel) -> Floats:
        """The series on the panel's dates, T by n, with NaN where missing."""
        return panel.quotes

    def starts(self, years: Floats) -> Floats:
        """Values of its own parameters to search from, one set a row, given the maturities."""
        return np.array([[1.0 if each.scale == Scale.LOG else 0.0 for each in self.parameters]])

    def curve(self, values: Floats, states: Floats) -> Curve:
        """The yields at every maturity."""
        raise InputError(f"{type(self).__name__} gives no curve between the quoted maturities.")


def measurement_block(design: Floats, intercept: Floats, states: int) -> Floats:
    """The block of Z and c. Z may lack the last states' columns, which are then zero."""
    block = np.zeros((len(design), states + 2))
    block[:, : design.shape[1]], block[:, states] = design, intercept
    return block
