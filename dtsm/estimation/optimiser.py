"""A quasi-Newton descent within bounds that can be paused, so that starts can race.

SciPy's optimisers spend longer on one iteration than the likelihood takes, cannot be resumed, and
accept no starting Hessian. With one, BFGS needs a few dozen steps rather than hundreds.
"""

import math

import numpy as np

from dtsm.estimation.objective import Objective
from dtsm.estimation.quadratic import Quadratic, accept, propose
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound


class Descent:
    """One start's progress. `gain` is what the next step is expected to win."""

    def __init__(self, objective: Objective, point: Floats) -> None:
        self._objective, size = objective, objective.size
        self._model = model = Quadratic.zeros(size)
        self.point, self.gradient = model.point[:size], model.gradient[:size]
        self.point[:] = point
        self.value, self.gradient[:] = objective(point)
        self.gain, self.stalled, self._curved = math.inf, False, False
        limits, trial = (objective.lower, objective.upper, objective.reach), objective.trial
        spare, spare_matrix = np.empty((4, len(trial))), np.empty_like(model.inverse)
        self._propose = bound(propose, model, *limits, trial, spare[0], spare[1], spare_matrix)
        self._accept = bound(accept, model, trial, objective.gradient, *spare)

    def resumed(self) -> "Descent":
        """The same point and curvature, after the objective has changed a little."""
        other = Descent(self._objective, self.point)
        other._set_hessian(self.hessian)
        return other

    @property
    def hessian(self) -> Floats:
        """The running estimate."""
        return self._model.hessian[:, : self._objective.size]

    def _set_hessian(self, hessian: Floats) -> None:
        self._model.set_hessian(hessian)
        self.stalled, self._curved = False, True

    def measure_hessian(self) -> None:
        """Replace the running estimate of the Hessian with a measured one."""
        self._measure(np.empty(0))

    def borrow_hessian(self, other: "Descent") -> None:
        """Start from another's curvature in all but the noise, which spares measuring it."""
        known = self._objective.noise_curvatures
        shared = len(self.point) - len(known)
        hessian = np.diag(np.concatenate((np.zeros(shared), known)))
        hessian[:shared, :shared] = other.hessian[:shared, :shared]
        self._set_hessian(hessian)

    def _measure(self, known: Floats) -> None:
        """Differences of the exact gradient, stepping backward where forward is not stationary.

        The last coordinates are not moved, but given the `known` curvatures.
        """
        objective, size = self._objective, len(self.point)
        trial, changed, moved = objective.trial, objective.gradient[:size], size - len(known)
        gradients, steps = np.empty((size, size)), [1.0] * size
        trial[:size], gradients[:] = self.point, self.gradient
        for i, coordinate in enumerate(self.point[:moved].tolist()):
            for step in (1e-6, -1e-6, 1e-9):
                trial[i] = coordinate + step
                if math.isfinite(objective.evaluate(-math.inf)):
                    gradients[i], steps[i] = changed, step
                    break
            trial[i] = coordinate
        rows = (gradients - self.gradient) / np.reshape(steps, (-1, 1))
        np.fill_diagonal(rows[moved:, moved:], known)
        self._set_hessian(0.5 * (rows + rows.T))

    def advance(self, iterations: int, tolerance: float) -> None:
        """Take up to `iterations` steps, stopping when `gain` is below `tolerance`."""
        if not self._curved:
            self._measure(self._objective.noise_curvatures)
        for taken in range(iterations + 1):
            slope = self._propose()
            self.gain = -0.5 * slope
            if self.gain < tolerance or taken == iterations:
                return
            self.stalled = not (slope < 0 and self._search_line(slope))
            if self.stalled:
                return

    def _search_line(self, slope: float) -> bool:
        """Move toward the trial point, backing off from any that is worse or not stationary."""
        objective, origin = self._objective, self._model.point
        for _ in range(25):
            ceiling = self.value + 1e-4 * slope
            if (value := objective.evaluate(ceiling)) <= ceiling:
                self._accept()
                self.value = value
                return True
            parabola = -0.5 * slope / (value - self.value - slope)
            shrink = 0.4 if math.isnan(parabola) else min(max(parabola, 0.1), 0.5)
            objective.trial[:] = origin + shrink * (objective.trial - origin)
            slope *= shrink
            if -slope < 1e-14 * abs(self.value):
                break
        return False
