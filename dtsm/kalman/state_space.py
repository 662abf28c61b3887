"""The public filter. It checks what it is given, and chooses the kernels that suit it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dtsm.kalman.checks import checked_data, checked_matrices, numbers
from dtsm.kalman.general import GeneralPass
from dtsm.kalman.matrices import DatedMatrices, SystemMatrices
from dtsm.kalman.specialised import (
    SpecialisedPass,
    nearly_exact,
    precision_sample,
    specialised_pass,
)
from dtsm.kalman.wide_start import refined
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.checks import whole_number
from dtsm.support.errors import InputError
from dtsm.support.memory import check_memory

_NAMES = DatedMatrices._fields


@dataclass(frozen=True, eq=False)
class StateMoments:
    """The normal distribution of the state on each date, from `StateSpace.filter` or `smooth`.

    Attributes
    ----------
    mean
        The means, dates by states.
    cov
        The covariances, dates by states by states.

    Examples
    --------
    >>> from dtsm.kalman import StateSpace
    >>> space = StateSpace([[1]], [0], [[1]], [[1]], [0], [[1]], [0], [[1]])
    >>> moments = space.smooth([1.0, np.nan, 3.0])
    >>> moments.mean.shape, moments.cov.shape
    ((3, 1), (3, 1, 1))
    """

    mean: UserFloats
    cov: UserFloats


@dataclass(frozen=True, eq=False)
class Score(SystemMatrices):
    """The gradient of the log-likelihood in each matrix, from `StateSpace.score`.

    Each has the shape of its matrix, with the axis of dates if that has one. A small change in the
    matrices changes the log-likelihood by the sum of ``(gradient * change).sum()`` over them.

    The gradient in a covariance is symmetric, and that sum holds for symmetric changes. So the
    derivative in a variance is the entry on the diagonal, and the derivative in a covariance that
    stands at both [i, j] and [j, i] is twice the entry at [i, j].

    Attributes
    ----------
    design, obs_intercept, obs_cov
        The gradients in Z, c and H.
    transition, state_intercept, state_cov
        The gradients in A, d and Q. On an axis of dates, row 0 is zero.
    initial_mean, initial_cov
        The gradients in the distribution of the first state.

    Examples
    --------
    >>> from dtsm.kalman import StateSpace
    >>> space = StateSpace([[1]], [0], [[1]], [[1]], [0], [[1]], [0], [[1]])
    >>> space.score([1.0, np.nan, 3.0]).state_cov.round(3)
    array([[0.224]])
    """


@dataclass(frozen=True, eq=False, init=False)
class StateSpace(SystemMatrices):
    """A linear Gaussian state space of N series and k states, with its filter and smoother.

    The model is y_t = c + Z β_t + ε_t and β_t = d + A β_{t−1} + η_t, where ε_t and η_t are
    independent and normal, with covariances H and Q.

    Each of the first six matrices may vary in time: give it a leading axis with a row for every
    date of y. Row t of A, d and Q leads into date t, so their row 0 is never read. Any covariance
    may be singular, as long as the series of each date have a regular covariance given the past.

    The matrices are copied, and become read-only attributes of the same names.
    ``dataclasses.replace`` gives a state space with others. Threads may share one.

    Parameters
    ----------
    design, obs_intercept, obs_cov
        Z (N by k), c (N) and H (N by N).
    transition, state_intercept, state_cov
        A (k by k), d (k) and Q (k by k).
    initial_mean, initial_cov
        The mean (k) and covariance (k by k) of the first state, before the first date is seen.

    Raises
    ------
    InputError
        If the shapes disagree, an entry is not finite, or a covariance is not symmetric and
        positive semi-definite.

    Examples
    --------
    A random walk is observed with noise, and not at all on the second date.

    >>> from dtsm.kalman import StateSpace
    >>> space = StateSpace(
    ...     design=[[1.0]], obs_intercept=[0.0], obs_cov=[[1.0]],
    ...     transition=[[1.0]], state_intercept=[0.0], state_cov=[[1.0]],
    ...     initial_mean=[0.0], initial_cov=[[1.0]],
    ... )
    >>> y = [1.0, np.nan, 3.0]
    >>> round(space.loglike(y), 3)
    -3.954
    >>> space.smooth(y).mean[:, 0].round(3)
    array([0.857, 1.571, 2.286])
    >>> space.sample_states(y, draws=100, seed=1).shape
    (100, 3, 1)
    """

    __slots__ = ("_checked",)  # which leaves the eight matrices alone in vars(space)

    def __init__(
        self,
        design: ArrayLike,
        obs_intercept: ArrayLike,
        obs_cov: ArrayLike,
        transition: ArrayLike,
        state_intercept: ArrayLike,
        state_cov: ArrayLike,
        initial_mean: ArrayLike,
        initial_cov: ArrayLike,
    ) -> None:
        measurement = design, obs_intercept, obs_cov
        state = transition, state_intercept, state_cov, initial_mean, initial_cov
        vars(self).update(zip(_NAMES, map(numbers, _NAMES, measurement + state), strict=True))
        object.__setattr__(self, "_checked", checked_matrices(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return of_model, (SystemMatrices(*(getattr(self, name) for name in _NAMES)),)

    def loglike(self, y: ArrayLike) -> float:
        """Compute the Gaussian log-likelihood of the data, with its 2π constant.

        Parameters
        ----------
        y
            The data, dates by series, with NaN for gaps. A single series may be a vector. Of a
            DataFrame only the values are read, so its columns must be in the order of the design.

        Returns
        -------
        float
            The log density of all the values that are observed.

        Raises
        ------
        InputError
            If y has the wrong shape or an infinite value, or if on some date its series have a
            singular covariance given the past. The other methods raise the same.
        """
        return _forward(*self._with(y), keep=False).loglike

    def score(self, y: ArrayLike) -> Score:
        """Compute the exact gradient of the log-likelihood in each of the eight matrices.

        Parameters
        ----------
        y
            The data, as for `loglike`.

        Returns
        -------
        Score
            The gradients, each with the name and the shape of its matrix. Those in covariances are
            symmetric, so a covariance that stands at [i, j] and [j, i] has twice the entry.
        """
        system, table = self._with(y)
        forward = (_general_pass if nearly_exact(system) else _forward)(system, table)
        gradients = zip(_NAMES, forward.score(), strict=True)
        return Score(*(each.reshape(getattr(self, name).shape) for name, each in gradients))

    def filter(self, y: ArrayLike) -> StateMoments:
        """Estimate the state on each date from the data up to and including that date.

        Parameters
        ----------
        y
            The data, as for `loglike`. Further dates that are all NaN give forecasts.

        Returns
        -------
        StateMoments
            The filtered means and covariances.
        """
        return StateMoments(*_forward(*self._with(y)).filtered())

    def smooth(self, y: ArrayLike) -> StateMoments:
        """Estimate the state on each date from all the data.

        Parameters
        ----------
        y
            The data, as for `loglike`.

        Returns
        -------
        StateMoments
            The smoothed means and covariances.
        """
        system, table = self._with(y)
        forward = _forward(system, table)
        means, covs = forward.smoothed()
        return StateMoments(means, refined(system, forward.filtered()[1], covs))

    def sample_states(
        self, y: ArrayLike, draws: int = 1, seed: int | np.random.Generator | None = None
    ) -> UserFloats:
        """Draw independent paths of the states from their joint distribution given all the data.

        Parameters
        ----------
        y
            The data, as for `loglike`.
        draws
            The number of paths.
        seed
            A whole number gives the same paths every time, and None fresh ones. A NumPy generator
            is advanced, which suits a Gibbs sampler and spares the time of seeding one.

        Returns
        -------
        ndarray
            The paths, draws by dates by states.
        """
        system, table = self._with(y)
        draws = whole_number("draws", draws)
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
        check_memory(8 * draws * len(table) * len(system.initial_mean), "These draws")
        paths = precision_sample(system, table, draws, seed)
        return _general_pass(system, table).sample(draws, seed) if paths is None else paths

    def _with(self, y: ArrayLike) -> tuple[DatedMatrices, Floats]:
        """Give the matrices and the data, both checked, as the kernels take them."""
        if (checked := getattr(self, "_checked", None)) is None:
            object.__setattr__(self, "_checked", checked := checked_matrices(self))
        system, varying = checked
        return system, checked_data(y, system.design.shape[1], varying)


def of_model(matrices: SystemMatrices) -> StateSpace:
    """Wrap a model's matrices, which are checked only when a method is called.

    A fit with explosive dynamics has NaN for its initial covariance, and can still be read.
    """
    space = object.__new__(StateSpace)
    vars(space).update({name: numbers(name, getattr(matrices, name)) for name in _NAMES})
    return space


def _forward(system: DatedMatrices, y: Floats, keep: bool = True) -> SpecialisedPass | GeneralPass:
    return specialised_pass(system, y) or _general_pass(system, y, keep)


def _general_pass(system: DatedMatrices, y: Floats, keep: bool = True) -> GeneralPass:
    made = GeneralPass(system, y, keep)
    if made.failed_on >= 0:
        raise InputError(
            f"On date {made.failed_on} (counted from 0), the covariance of the series given the "
            "past is singular to working precision, or overflows, so y has no density. Give the "
            "series more noise in obs_cov, drop one that the others determine, or make a huge "
            "initial_cov or an explosive transition smaller."
        )
    if math.isnan(made.loglike):
        raise InputError(
            "The filter overflows: y is too far from what the matrices predict. "
            "Check the units of y, and whether the transition is explosive."
        )
    return made
