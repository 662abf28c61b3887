"""Mixtures of Student's t, against SciPy and quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import crps_by_quadrature, student_law

from dtsm.prediction.mixture import Mixture

INF = np.inf


@pytest.mark.parametrize(
    "components",
    [
        [(0.5, 0.0, 0.2, INF), (0.5, 2.0, 0.3, INF)],
        [(0.3, 0.0, 1.0, 4), (0.7, 0.4, 0.05, INF)],
        [(0.2, 0.0, 0.2, 3), (0.5, 3.0, 0.2, 4), (0.3, 0.5, 0.6, 50)],
    ],
)
@pytest.mark.parametrize("outcome", [0.3, 4.0])
def test_every_score_is_the_mixtures(components, outcome):
    weights, laws = np.array(components)[:, 0], [student_law(*each[1:]) for each in components]
    mixture, at = Mixture(*np.array(components).T[..., None]), np.array([outcome])

    def cdf(x):
        return weights @ [law.cdf(x) for law in laws]

    for each in (
        mixture,
        Mixture.unpacked(np.pad(mixture.packed(), ((0, 4), (0, 0)), constant_values=np.nan)),
    ):
        assert_allclose(each.cdf(at), cdf(outcome))
        assert_allclose(np.exp(each.log_density(at)), weights @ [law.pdf(outcome) for law in laws])
        assert_allclose(cdf(each.quantile(0.05)), 0.05)
        # Between heavy tails, dtsm too integrates numerically.
        assert_allclose(each.crps(at), crps_by_quadrature(cdf, outcome), rtol=1e-4)
