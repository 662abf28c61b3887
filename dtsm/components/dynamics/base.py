"""The interface of dynamics: from parameters to the state equation β_t = d + A β_{t−1} + η_t."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtsm.components.component import SHORTCUTS, Component
from dtsm.components.diffusion import Diffusion, embedded
from dtsm.components.dynamics.initial import DIFFUSE_VARIANCE, state_block
from dtsm.components.dynamics.layout import Layout
from dtsm.components.parameters import starting_value
from dtsm.kalman.kernels.blocks import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    empty_state,
)
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.classes import declared, is_built_in
from dtsm.support.errors import EstimationError, InputError


class StateEquation(NamedTuple):
    """β_t = d + A β_{t−1} + η_t with η ~ N(0, Q), for k states. Most dynamics use `stationary`.

    Parameters
    ----------
    transition, intercept, cov
        A (k by k), d (k) and Q (k by k), which may be singular.
    initial_mean, initial_cov
        The distribution of the first date's states, before anything is observed.

    Examples
    --------
    >>> equation = dtsm.components.StateEquation.stationary([5.0], [[0.8]], [[0.36]])
    >>> equation.intercept.round(6).tolist(), equation.initial_cov.round(6).tolist()
    ([1.0], [[1.0]])
    """

    transition: UserFloats
    intercept: UserFloats
    cov: UserFloats
    initial_mean: UserFloats
    initial_cov: UserFloats

    @classmethod
    def stationary(
        cls, mean: ArrayLike, transition: ArrayLike, cov: ArrayLike, walks: int = 0
    ) -> "StateEquation":
        """β_t − μ = A (β_{t−1} − μ) + η_t, started from its stationary distribution.

        Where A is not stable there is none. The start is then NaN, and a search backs away.

        Parameters
        ----------
        mean, transition, cov
            μ, A and Q.
        walks
            How many leading states are random walks, as the dynamics declare. Their rows and
            columns of A must be those of the identity.

        Returns
        -------
        StateEquation
        """
        mean, transition, cov = (np.asarray(each, dtype=float) for each in (mean, transition, cov))
        if mean.ndim != 1 or not transition.shape == cov.shape == mean.shape * 2:
            raise InputError(
                "For k states, the mean must have k entries, and the transition and the covariance "
                f"be k by k; got {mean.shape}, {transition.shape} and {cov.shape}."
            )
        if walks:
            moved = np.abs(transition - np.eye(len(mean))) > 0
            if moved[:walks].any() or moved[:, :walks].any():
                raise InputError(
                    f"With walks={walks}, so many leading rows and columns of the transition must "
                    f"be those of the identity; got {transition.tolist()}. For a walk that moves "
                    "another state, give all five matrices to StateEquation."
                )
        return equation_in(state_block(mean, transition, cov, walks))


def equation_in(block: Floats) -> StateEquation:
    """Views of a state block."""
    return StateEquation(
        transition=block[TRANSITION],
        intercept=block[INTERCEPT, 0],
        cov=block[STATE_COV],
        initial_mean=block[INITIAL_MEAN, 0],
        initial_cov=block[INITIAL_COV],
    )


def _indefinite(cov: Floats) -> bool:
    """Whether a finite matrix has a negative eigenvalue that rounding does not explain."""
    least, most = np.linalg.eigvalsh(cov)[[0, -1]]
    return bool(least < -1e-10 * most)


class Dynamics(Component[StateEquation]):
    """How a model's states move. A subclass gives `parameters` and `equation`.

    Any attribute may be given as a class attribute, a field or a property. A property can read the
    two attributes below, which the model supplies.

    Attributes
    ----------
    factors
        The names of the states that the measurements load on, the yields' first.
    panel
        The panel that the model is estimated on. Its ``step`` is the period in years. `states` and
        `walks` cannot read it.

    Examples
    --------
    >>> from dtsm.components import Dynamics, Parameter, StateEquation
    >>> class SharedRoot(Dynamics):
    ...     parameters = [Parameter("root", "artanh", start=0.9), Parameter("shock", "log")]
    ...     def equation(self, values):
    ...         root, shock = values
    ...         unit = np.eye(len(self.states))
    ...         return StateEquation.stationary(np.zeros(len(unit)), root * unit, shock**2 * unit)
    >>> fit = dtsm.DNS(SharedRoot(), noise=0.1).fit(dtsm.sample_yields().between("1981-03"))
    >>> list(fit.params.index)
    ['decay', 'root', 'shock']
    """

    factors: Sequence[str]

    _shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **SHORTCUTS,
        "layout": ("equation", "parameters"),
        "diffusion": ("equation",),
    }

    @declared
    def states(self) -> Sequence[str]:
        """The names of all states: the `factors`, and then any of its own, such as lags."""
        return self.factors

    @declared
    def walks(self) -> int:
        """How many leading states are random walks, which start from no knowledge at all."""
        return 0

    def starts(self, path: UserFloats) -> Iterable[UserFloats]:
        """Values from which to search. By default they are each parameter's own ``start``.

        Parameters
        ----------
        path
            A rough estimate of the states, dates by states. One that no measurement loads on is
            zero throughout.

        Returns
        -------
        iterable of ndarray
            The first that has a likelihood is used.
        """
        return [np.array([starting_value(each) for each in self.parameters])]

    def _packed(self, equation: StateEquation) -> Floats:
        if not isinstance(equation, StateEquation):
            raise InputError(f"{self.title}'s equation must be a StateEquation; got {equation!r}.")
        block = empty_state(len(self.states))
        for name, given, place in zip(equation._fields, equation, equation_in(block), strict=True):
            place[:] = self._shaped(name, given, place.shape)
        return block

    def block(self, values: Floats) -> Floats:
        """The `equation` as the filter reads it, with a start of NaN if a covariance is indefinite.

        :meta private:
        """
        block = super().block(values)
        if not is_built_in(self) and np.isfinite(block).all():
            _refuse_mistakes(self, equation_in(block))
            if _indefinite(block[STATE_COV]) or _indefinite(block[INITIAL_COV]):
                block[INITIAL_COV] = np.nan
        return block

    def flaw(self, values: Floats) -> str:
        """What makes the `equation` invalid at some values, in words that follow "it has".

        :meta private:
        """
        equation = equation_in(self._packed(self.equation(values)))
        for name in ("transition", "intercept", "cov", "initial_mean"):
            if not np.isfinite(getattr(equation, name)).all():
                return f"a {name} that is not finite."
        if _indefinite(equation.cov):
            return f"a covariance that is not positive semi-definite: {equation.cov.tolist()}."
        if not np.isfinite(equation.initial_cov).all():
            return (
                "no stationary distribution to start from. Its transition must be stable, and "
                "every state have some variance. A unit root needs walks, both as an attribute "
                "and in StateEquation.stationary."
            )
        indefinite = _indefinite(equation.initial_cov)
        return "an initial_cov that is not positive semi-definite." if indefinite else ""

    def _unpacked(self, block: Floats) -> StateEquation:
        return equation_in(block)

    # What the other parts ask

    @declared
    def correlated(self) -> bool:
        """Whether one state may help to predict another.

        :meta private:
        """
        return True

    @declared
    def layout(self) -> Layout | None:
        """How to read its values, if they are a mean, a drift matrix and a shock matrix.

        :meta private:
        """
        return None

    def check(self) -> None:
        """Refuse to work, on its panel, if a subclass has changed what cannot be.

        :meta private:
        """

    def with_walks(self, count: int) -> "Dynamics | None":
        """The same dynamics with so many leading random walks, if they have such a form.

        :meta private:
        """
        return None

    def diffusion(self, values: Floats) -> Diffusion:
        """The process in continuous time that has the same distribution on the panel's dates.

        :meta private:
        """
        transition, intercept, cov, mean, _ = equation_in(self.block(values))
        pull = np.eye(len(mean)) - transition
        mean = mean + np.linalg.lstsq(pull, intercept - pull @ mean)[0]
        if not np.allclose(pull @ mean, intercept):
            raise EstimationError(f"{self.title} drifts for ever, so it has no mean to revert to.")
        return embedded(mean, transition, cov, self.panel.step)

    # What guards the search, where the likelihood has maxima that are no estimates

    def restarts(self, values: Floats) -> list[Floats]:
        """Points from which the search may reach a different maximum than `values`.

        :meta private:
        """
        return []

    def objection(self, values: Floats) -> str:
        """Why the search must keep away from `values`, although they have a likelihood.

        :meta private:
        """
        return ""

    def barrier(self, values: Floats) -> tuple[float, Floats] | None:
        """A function that is smooth inside what is allowed and infinite on its edge, and its
        gradient; or None if no maximum can lie on that edge.

        :meta private:
        """
        return None

    def on_edge(self, values: Floats) -> list[str]:
        """The parameters that the barrier holds back.

        :meta private:
        """
        return []

    def spurious(self, values: Floats) -> bool:
        """Whether a maximum at `values` should give way to any other.

        :meta private:
        """
        return False

    def cautions(self, values: Floats) -> list[str]:
        """What a user must know before relying on `values`.

        :meta private:
        """
        return []


def _refuse_mistakes(dynamics: Dynamics, equation: StateEquation) -> None:
    """Refuse what is a mistake whatever the values."""
    name, walks = type(dynamics).__name__, dynamics.walks
    cov = equation.cov
    if np.abs(cov - cov.T).max() > 1e-6 * np.abs(cov).max():
        raise InputError(
            f"{name}'s covariance is not symmetric: {cov.tolist()}. If that is its root L, "
            "give L @ L.T."
        )
    roots = equation.transition.diagonal()
    if (roots[:walks] != 1).any():
        raise InputError(
            f"{name} has walks = {walks}, so its transition's diagonal must start with so many "
            f"ones; got {roots.tolist()}."
        )
    diffuse = (roots == 1) & (equation.initial_cov.diagonal() == DIFFUSE_VARIANCE)
    if diffuse[walks : walks + 1].any():
        raise InputError(
            f"{name} starts {dynamics.states[walks]!r} as a random walk, but has walks = {walks}. "
            "Set that attribute to the number of walks, so that the likelihood is diffuse."
        )
