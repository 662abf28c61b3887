"""The second of the two steps: β_t − μ = A (β_{t−1} − μ) + L e_t, with the factors as data."""

import numpy as np

from dtsm.components.dynamics.first_order import SMALLEST_SHOCK
from dtsm.components.structure import Structure
from dtsm.estimation.regression import pairs_apart, regress
from dtsm.support.arrays import Floats


class FactorRegression:
    """`values` are the dynamics' own. The coefficients are those of μ and A, which lead them."""

    def __init__(self, structure: Structure, factors: Floats) -> None:
        dynamics, own = structure.dynamics, structure.dynamics_part
        assert dynamics.layout, "TwoStep.check_parts refuses dynamics without one."
        self._dynamics = dynamics
        self._layout = dynamics.layout
        self._factors = factors
        self._lower, self._held = structure.lower[own], (structure.lower == structure.upper)[own]
        k = factors.shape[1]
        self._coefficients = k + (k * k if dynamics.correlated else k)
        self._free = np.flatnonzero(~self._held[: self._coefficients])

    def estimate(self) -> Floats:
        """Least squares, subject to any coefficient that is held."""
        dynamics = self._dynamics
        line = regress(self._factors, 1, dynamics.correlated, dynamics.walks)
        pull, mean = np.eye(len(line.cov)) - line.transition, line.intercept
        if pull.any():  # random walks have neither a pull nor an intercept
            mean = np.linalg.lstsq(pull, mean, 1e-15)[0]
        values = self._layout.joined(mean, line.transition, _root(line.cov))
        unrestricted = sum(not each.fixed for each in dynamics.parameters[: self._coefficients])
        if len(self._free) == unrestricted:
            return values
        return self._restricted(np.where(self._held, self._lower, values))

    def _restricted(self, values: Floats) -> Floats:
        """μ and A enter as a product, so a restriction makes the problem non-linear."""
        from scipy.optimize import least_squares

        def placed(free: Floats) -> Floats:
            values[self._free] = free
            return values

        if len(self._free):
            solution = least_squares(
                lambda free: self._errors(placed(free)).ravel(),
                values[self._free],
                lambda free: self._slopes(placed(free)).reshape(-1, len(free)),
                method="lm",
                ftol=1e-15,
            )
            placed(solution.x)
        errors = self._errors(values)
        cov = errors.T @ errors / (len(errors) - len(self._free) / errors.shape[1])
        cov = cov if self._dynamics.correlated else np.diag(cov.diagonal())
        return self._layout.joined(*self._layout.split(values)[:2], _root(cov))

    def _errors(self, values: Floats) -> Floats:
        """Dates by factors."""
        mean, transition, _ = self._layout.split(values)
        earlier, later = pairs_apart(self._factors, 1)
        return later - mean - (earlier - mean) @ transition.T

    def _slopes(self, values: Floats) -> Floats:
        """The errors' derivatives: dates by factors by free coefficients."""
        mean, transition, _ = self._layout.split(values)
        centred, slopes = pairs_apart(self._factors, 1)[0] - mean, []
        for direction in np.eye(len(values))[self._free]:
            d_mean, d_transition, _ = self._layout.split(direction)
            slopes.append((transition @ d_mean - d_mean) - centred @ d_transition.T)
        return np.reshape(slopes, (len(slopes), *centred.shape)).transpose(1, 2, 0)

    def covariance(self, values: Floats) -> Floats:
        """With J for the slopes, the coefficients' is (J′J)⁻¹ J′ (I ⊗ L L′) J (J′J)⁻¹.

        By Bartlett's decomposition, L's error is L E / √n for a lower-triangular E of independent
        entries, whose variances are 1, and ½ on the diagonal.
        """
        shock, slopes = self._layout.split(values)[2], self._slopes(values)
        dates, k, count = slopes.shape
        influence = np.linalg.pinv(slopes.reshape(dates * k, count)).reshape(count, dates, k)
        spread = (influence @ shock).reshape(count, dates * k)
        cov = np.zeros((len(values), len(values)))
        cov[np.ix_(self._free, self._free)] = spread @ spread.T
        for direction in np.eye(len(values))[self._coefficients :]:
            entry = self._layout.split(direction)[2]
            moved = self._layout.joined(np.zeros(k), np.zeros((k, k)), shock @ entry)
            cov += np.outer(moved, moved) / (dates * (1 + entry.trace()))
        return cov

    def influence(self, values: Floats) -> Floats:
        """Each date's errors e move the coefficients by −(J′J)⁻¹ J_t′ e.

        They move Q by (e e′ − Q) / n, and so L by L times the lower triangle of
        (L⁻¹ e e′ L⁻ᵀ − I) / n, with its diagonal halved.
        """
        slopes, errors = self._slopes(values), self._errors(values)
        (pairs, k, count), shock = slopes.shape, self._layout.split(values)[2]
        white = np.linalg.solve(shock, errors.T).T
        triangles = (white[:, :, None] * white[:, None] - np.eye(k)) * (np.tri(k) - np.eye(k) / 2)
        moves = np.array(
            [self._layout.joined(np.zeros(k), np.zeros((k, k)), shock @ each) for each in triangles]
        )
        moves /= pairs
        weights = np.linalg.pinv(slopes.reshape(pairs * k, count)).reshape(count, pairs, k)
        moves[:, self._free] = -np.einsum("ctk,tk->tc", weights, errors)
        known = ~np.isnan(self._factors[:, 0])
        influence = np.zeros((len(known), len(values)))
        influence[1:][known[1:] & known[:-1]] = moves
        return influence


def _root(cov: Floats) -> Floats:
    if np.linalg.eigvalsh(cov)[0] < SMALLEST_SHOCK**2:  # a factor never moves
        cov = cov + SMALLEST_SHOCK**2 * np.eye(len(cov))
    return np.linalg.cholesky(cov)
