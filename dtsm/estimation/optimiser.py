"""A quasi-Newton descent within bounds that can be paused, so that starts can race.

SciPy's optimisers spend longer on one iteration than the likelihood takes, cannot be resumed, and
accept no starting Hessian. With one, BFGS needs a few dozen steps rather than hundreds.
"""

import math

import numpy as np

from dtsm.components.linalg import cholesky
from dtsm.estimation.objective import Objective
from dtsm.support.arrays import Floats, Index
from dtsm.support.compiled import inner_kernel, kernel


class Descent:
    """One start's progress. `gain` is what the next step is expected to win."""

    def __init__(self, objective: Objective, point: Floats) -> None:
        self._objective, self.point = objective, point
        self.value, self.gradient = objective(point)
        self.hessian: Floats = np.empty((0, 0))
        self.gain, self.stalled = math.inf, False

    def measure_hessian(self) -> None:
        """Replace the running estimate of the Hessian with a measured, definite one."""
        self._measure(np.empty(0))

    def borrow_hessian(self, other: "Descent") -> None:
        """Start from another's curvature in all but the noise, which spares measuring it."""
        known = self._objective.noise_curvatures
        shared = len(self.point) - len(known)
        self.hessian = np.diag(np.concatenate((np.zeros(shared), known)))
        self.hessian[:shared, :shared] = other.hessian[:shared, :shared]

    def _measure(self, known: Floats) -> None:
        self.hessian = definite(forward_hessian(self._objective, self.point, self.gradient, known))
        self.stalled = False

    def advance(self, iterations: int, tolerance: float) -> None:
        """Take up to `iterations` steps, stopping when `gain` is below `tolerance`."""
        objective = self._objective
        if not self.hessian.size:
            self._measure(objective.noise_curvatures)
        bounds = objective.lower, objective.upper, objective.reach
        for taken in range(iterations + 1):
            trial, slope = _propose(self.hessian, self.gradient, self.point, *bounds)
            self.gain = -0.5 * slope
            if self.gain < tolerance or taken == iterations:
                return
            self.stalled = not (slope < 0 and self._search_line(trial, slope))
            if self.stalled:
                return

    def _search_line(self, trial: Floats, slope: float) -> bool:
        """Move toward `trial`, backing off from points that are worse or not stationary."""
        for _ in range(25):
            value, gradient = self._objective(trial)
            if value <= self.value + 1e-4 * slope:
                _update(self.hessian, self.point, trial, self.gradient, gradient)
                self.point, self.value, self.gradient = trial, value, gradient
                return True
            parabola = -0.5 * slope / (value - self.value - slope)
            shrink = 0.4 if math.isnan(parabola) else min(max(parabola, 0.1), 0.5)
            trial, slope = self.point + shrink * (trial - self.point), shrink * slope
            if -slope < 1e-14 * abs(self.value):
                break
        return False


def forward_hessian(objective: Objective, point: Floats, gradient: Floats, known: Floats) -> Floats:
    """Differences of the exact gradient, stepping backward where forward is not stationary.

    The last coordinates are not moved, but given the `known` curvatures.
    """
    moved_count, moved = len(point) - len(known), point.copy()
    gradients, steps = np.tile(gradient, (len(point), 1)), np.ones((len(point), 1))
    for i, coordinate in enumerate(point[:moved_count].tolist()):
        for step in (1e-6, -1e-6, 1e-9):
            moved[i] = coordinate + step
            value, changed = objective(moved)
            if math.isfinite(value):
                gradients[i], steps[i] = changed, step
                break
        moved[i] = coordinate
    rows = (gradients - gradient) / steps
    rows[moved_count:, moved_count:] += np.diag(known)
    return 0.5 * (rows + rows.T)


def definite(hessian: Floats) -> Floats:
    """The same curvatures, each made positive."""
    if _is_definite(hessian):
        return hessian
    scale = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-6))
    scales = np.outer(scale, scale)
    curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian / scales))
    return (axes * np.maximum(np.abs(curvatures), 1e-8)) @ axes.T * scales


@kernel
def _is_definite(hessian: Floats) -> bool:
    return cholesky(hessian.copy(), len(hessian))


@kernel
def _propose(
    hessian: Floats, gradient: Floats, point: Floats, lower: Floats, upper: Floats, reach: Floats
) -> tuple[Floats, float]:
    """The next point to try, and the slope of the objective along the step to it.

    Follows Newton's direction on the quadratic model; a coordinate that meets a bound stays
    there, and the others go on.
    """
    n = len(point)
    trial, direction, factor = point.copy(), np.empty(n), np.empty((n, n))
    free, count = np.empty(n, np.int64), np.int64(0)
    for i in range(n):
        if not (point[i] <= lower[i] if gradient[i] > 0.0 else point[i] >= upper[i]):
            free[count] = i
            count += 1
    while count > 0:
        for a in range(count):
            direction[a] = -gradient[free[a]]
            for j in range(n):
                direction[a] -= hessian[free[a], j] * (trial[j] - point[j])
            for b in range(a + 1):
                factor[a, b] = hessian[free[a], free[b]]
        if not cholesky(factor, count):
            return trial, math.nan
        _solve(factor, direction, count)
        length, blocked, wall = 1.0, -1, 0.0
        for a in range(count):
            i = free[a]
            if direction[a] > 0.0:
                limit = min(upper[i], point[i] + reach[i])
            else:
                limit = max(lower[i], point[i] - reach[i])
            if abs(limit - trial[i]) < length * abs(direction[a]):
                length, blocked, wall = abs((limit - trial[i]) / direction[a]), a, limit
        for a in range(count):
            trial[free[a]] += length * direction[a]
        if blocked < 0:
            break
        trial[free[blocked]] = wall
        count -= 1
        free[blocked] = free[count]
    slope = 0.0
    for i in range(n):
        slope += gradient[i] * (trial[i] - point[i])
    return trial, slope


@inner_kernel
def _solve(factor: Floats, vector: Floats, order: Index) -> None:
    """Overwrite `vector` with (L L′)⁻¹ vector."""
    for i in range(order):
        total = vector[i]
        for j in range(i):
            total -= factor[i, j] * vector[j]
        vector[i] = total / factor[i, i]
    for i in range(order - 1, -1, -1):
        solved = vector[i] = vector[i] / factor[i, i]
        for j in range(i):
            vector[j] -= factor[i, j] * solved


@kernel
def _update(hessian: Floats, old: Floats, new: Floats, d_old: Floats, d_new: Floats) -> None:
    """The BFGS update, with Powell's damping so that the estimate stays definite."""
    n = len(old)
    expected, change = np.zeros(n), np.empty(n)
    predicted, observed = 0.0, 0.0
    for i in range(n):
        step = new[i] - old[i]
        for j in range(n):
            expected[j] += hessian[i, j] * step
    for i in range(n):
        predicted += (new[i] - old[i]) * expected[i]
        observed += (new[i] - old[i]) * (d_new[i] - d_old[i])
    if not predicted > 0.0:
        return
    trust = 1.0 if observed >= 0.2 * predicted else 0.8 * predicted / (predicted - observed)
    observed = trust * observed + (1.0 - trust) * predicted
    for i in range(n):
        change[i] = trust * (d_new[i] - d_old[i]) + (1.0 - trust) * expected[i]
    for i in range(n):
        gained, lost = change[i] / observed, expected[i] / predicted
        for j in range(n):
            hessian[i, j] += gained * change[j] - lost * expected[j]
