"""The parameters at which a larger model is a restricted one: the proof that the two nest.

Two models are the same if they have the same likelihood, and forecast every quote with the same
mean and deviation. That needs no names in common, nor even the same states. Names give a first
guess, which is exact for the presets; least squares on the forecasts does the rest.
"""

import math

import numpy as np

from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.estimation.workspace import Workspace
from dtsm.kalman.by_date import predictions
from dtsm.kalman.kernels.blocks import unpack
from dtsm.support.arrays import Floats, spread_over

_SAME = 1e-4
"""In the log-likelihood, in the log of a deviation, and in a mean that is counted in deviations."""

_MOST_DATES = 150
"""So many are compared, evenly spread. The likelihood speaks for the others."""

_MOST_STEPS = 400

_LEAST_EFFECT = 1e-2
"""How far a unit step in any direction must move the distances, if the values are identified."""

_FAR = 1e3
"""The distance that the search is told of where there is no likelihood."""


def embedded(larger: Estimate, restricted: Estimate) -> Floats | None:
    """Values that make the `larger` model the `restricted` one at its estimates, if any do."""
    distances = _Distances(larger.sample, restricted)
    named = _by_name(larger, restricted)
    if distances.vanish(named):
        return named
    for start in (named, larger.values):
        values, identified = _nearest(distances, larger.sample, start)
        if distances.vanish(values):
            return values if identified else None
    return None


class _Distances:
    """How far a model's likelihood and one-period forecasts lie from those of a `target`."""

    def __init__(self, likelihood: Likelihood, target: Estimate) -> None:
        self._workspace = likelihood.workspace()
        self._maturities = len(likelihood.years)
        self._rows = spread_over(np.arange(likelihood.dates), _MOST_DATES)
        theirs = target.sample.workspace().at(target.values)
        self._loglike = theirs.loglike()
        self._means, self._deviations = self._forecasts(theirs)

    def __call__(self, values: Floats) -> Floats:
        loglike = self._workspace.at(values).loglike()
        if not math.isfinite(loglike):
            return np.full(2 * self._means.size + 1, _FAR)
        means, deviations = self._forecasts(self._workspace)
        in_means = (means - self._means) / self._deviations
        in_deviations = np.log(deviations / self._deviations)
        return np.concatenate((in_means.ravel(), in_deviations.ravel(), [loglike - self._loglike]))

    def vanish(self, values: Floats) -> bool:
        return bool(np.abs(self(values)).max() < _SAME)

    def _forecasts(self, workspace: Workspace) -> tuple[Floats, Floats]:
        """The yields' means and deviations given the dates before, as the filter has them."""
        kalman = workspace.filter
        system = unpack(*kalman.blocks)
        means, covs = predictions(system, *kalman.filtered(slice(None)))
        intercepts, designs = kalman.linearisation()
        expected = intercepts + (designs @ means[..., None])[..., 0]
        variances = (designs @ covs * designs).sum(axis=-1) + system.obs_cov.diagonal()
        chosen = self._rows, slice(self._maturities)
        return expected[chosen], np.sqrt(variances[chosen])


def _by_name(larger: Estimate, restricted: Estimate) -> Floats:
    """The larger model's estimates, with whatever the restricted one's say in their place."""
    structure, named = larger.structure, restricted.by_name()
    values = larger.values.copy()
    deviations = np.sqrt(restricted.system.obs_cov.diagonal())
    owners = structure.noise.owners
    values[owners[owners != 0]] = deviations[owners != 0]
    for i, name in enumerate(structure.names):
        diagonal, _, column = name.rpartition(".")
        if name in named:
            values[i] = named[name]
        elif "." in diagonal and diagonal in named:  # an entry of a matrix that is diagonal there
            values[i] = named[diagonal] if diagonal.endswith(f".{column}") else 0.0
    return structure.hold(values)


def _nearest(distances: _Distances, likelihood: Likelihood, start: Floats) -> tuple[Floats, bool]:
    """The values that make the forecasts' distances least, and whether no others do as well.

    Others do where a factor has lost its shock or become another's twin. The test is then not χ².
    """
    from scipy.optimize import least_squares

    scales = Objective(likelihood)
    found = least_squares(
        lambda point: distances(scales.values(point))[:-1],
        scales.point(start),
        bounds=(scales.lower, scales.upper),
        x_scale="jac",
        xtol=1e-12,
        ftol=1e-4,  # it stops once it stalls, which it does only where the two do not nest
        gtol=None,
        max_nfev=_MOST_STEPS,
    )
    but_noise = scales.free < likelihood.structure.noise_part.start
    units = np.where(np.isinf(scales.reach), np.abs(found.x).clip(1), 1)  # of linear parameters
    least_effect = np.linalg.svd((found.jac * units)[:, but_noise], compute_uv=False).min(
        initial=np.inf
    )
    return scales.values(found.x), bool(least_effect > _LEAST_EFFECT)
