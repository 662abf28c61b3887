"""The interface of a measurement: from parameters to the equation y_t = c + Z β_t + ε_t."""

from collections.abc import Sequence

import numpy as np

from dtsm.components.component import Component
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.noise import deviation
from dtsm.components.parameters import Parameter, starting_value
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.classes import declared, supplied
from dtsm.support.errors import InputError


class Measurement(Component[MeasurementEquation]):
    """Series that are linear in the states, plus noise. A subclass gives `series` and `equation`.

    A model's first measurement is its `Yields`, and any others follow. Their `values` are their
    own `parameters`, and then those that are `borrowed`.

    Any attribute may be given as a class attribute, a field or a property. A property can read the
    two attributes below, which the model supplies.

    Attributes
    ----------
    dynamics
        The model's, with the names of its ``states`` and ``parameters``.
    panel
        The panel that the model is estimated on. `factors` and `series` can read neither.

    Examples
    --------
    >>> from dtsm.components import Measurement, MeasurementEquation, Parameter
    >>> class PolicyRate(Measurement):
    ...     series = ["policy"]
    ...     factors = ["level", "slope"]
    ...     parameters = [Parameter("spread")]
    ...     def equation(self, values):
    ...         return MeasurementEquation(np.array([[1.0, 1.0]]), intercept=values)
    >>> panel = dtsm.sample_yields().between("1981-03")
    >>> rounded = panel.frame["3M"].round().rename("policy")
    >>> fit = dtsm.DNS(measurements=[PolicyRate()]).fit(panel.with_series(rounded, lag=0))
    >>> list(fit.params.index[[1, -1]])
    ['spread', 'noise.policy']
    """

    dynamics: Dynamics = supplied("in a model, and after its factors and series have been read")
    measurements: Sequence["Measurement"]

    @declared
    def series(self) -> Sequence[str]:
        """The names of the series that it observes, which ``panel.with_series`` supplies."""
        return ()

    @declared
    def factors(self) -> Sequence[str]:
        """The states that it loads on. A name that is new adds a state to the model.

        If it names none, its design has a column for each of the model's states.
        """
        return ()

    @declared
    def borrowed(self) -> Sequence[str]:
        """The names of other parts' parameters that it depends on.

        While starting values are made, those of the dynamics are zero.
        """
        return ()

    @declared
    def deviations(self) -> Sequence[Parameter | float]:
        """Each series' noise, as a standard deviation: a number, or a parameter on the log scale.

        Series may share a parameter. By default each has its own, named "noise.NAME".
        """
        return [deviation(f"noise.{name}") for name in self.series]

    def observed(self, panel: YieldPanel) -> UserFloats:
        """Its data. By default they are the figures of `series` that are out by the last date.

        Parameters
        ----------
        panel
            The panel of the estimation, or that panel with dates appended.

        Returns
        -------
        ndarray
            Dates by series, with NaN where a figure is missing.
        """
        return panel.figures(self.series)

    def starts(self) -> UserFloats:
        """Values of its own parameters from which to search; by default each one's ``start``.

        Returns
        -------
        ndarray
            One set a row. The search tries the best few of the yields' rows, beside the first row
            of each other measurement.
        """
        return np.array([[starting_value(each) for each in self.parameters]])

    @declared
    def _columns(self) -> slice | list[int]:
        """Where its factors stand among the states."""
        states = list(self.dynamics.states)
        if (named := list(self.factors or states)) == states[: len(named)]:
            return slice(len(named))
        return [states.index(name) for name in named]

    def _packed(self, equation: MeasurementEquation) -> Floats:
        """The last column is for the variances, and is left at zero."""
        if not isinstance(equation, MeasurementEquation):
            raise InputError(
                f"{self.title}'s equation must be a MeasurementEquation; got {equation!r}."
            )
        (design, intercept), k = equation, len(self.dynamics.states)
        block = np.zeros((len(self.deviations), k + 2))
        block[:, self._columns] = self._shaped(
            "design", design, (len(block), len(self.factors) or k)
        )
        shape = (len(block),) if np.size(intercept) != 1 else np.shape(intercept)
        block[:, k] = self._shaped("intercept", intercept, shape)
        return block

    def _unpacked(self, block: Floats) -> MeasurementEquation:
        return MeasurementEquation(block[:, self._columns], block[:, -2])

    # What the other parts ask

    @declared
    def short_rate_loadings(self) -> Floats | None:
        """The short rate's loadings on its `factors`, if it has ones that no parameter changes.

        :meta private:
        """
        return None

    @declared
    def short_rate_spans(self) -> Floats | None:
        """If its series are forecasts of the short rate, the first and last horizon of each.

        :meta private:
        """
        return None

    def check(self, integrated: bool) -> None:
        """Refuse dynamics or other measurements that lack what it needs. There is no panel yet.

        The dynamics are `integrated` if every factor of the curve is a random walk.

        :meta private:
        """

    def cautions(self, observed: Floats, quotes: Floats) -> list[str]:
        """What is amiss with its data, beside the yields' `quotes`.

        :meta private:
        """
        return []
