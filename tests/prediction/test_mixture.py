"""Mixtures of Student's t, against SciPy and quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import BentLaw, crps_by_quadrature, student_law

from dtsm.forecasting.run.refits import stacked
from dtsm.prediction.distributions.mixture import Mixture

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


@pytest.mark.parametrize(
    "components",
    [
        [(1.0, 0.1, 0.4, 5, -0.4)],
        [(1.0, 2.0, 3.0, INF, 0.0)],
        [(1.0, -1.5, 0.05, 4, -1.0)],
        [(0.4, 0.3, 0.5, 8, -INF), (0.3, 0.0, 0.8, 4, 0.0), (0.3, 1.0, 0.2, INF, -0.5)],
    ],
)
@pytest.mark.parametrize("outcome", [-1.0, 0.2])
def test_every_score_heeds_the_floors(components, outcome):
    weights = np.array(components)[:, 0]
    laws = [BentLaw(*each[1:4], max(each[4], -1e7)) for each in components]
    packed, at = Mixture(*np.array(components).T[..., None]).packed(), np.array([outcome])
    mixture = Mixture.unpacked(np.pad(packed, ((0, 4), (0, 0)), constant_values=np.nan))

    def mixed(x, function="cdf"):
        return weights @ [getattr(law, function)(x) for law in laws]

    assert_allclose(mixture.cdf(at), mixed(outcome), rtol=1e-6)
    assert_allclose(np.exp(mixture.log_density(at)), mixed(outcome, "pdf"), rtol=1e-3, atol=1e-9)
    assert_allclose(mixed(mixture.quantile(0.05).item()), 0.05, rtol=1e-6)
    # Expectations take 53 nodes, which resolve the bend less well the wider the law is.
    mean, std = mixed(1, "moment"), np.sqrt(mixed(2, "moment") - mixed(1, "moment") ** 2)
    assert_allclose([mixture.mean, mixture.std], [[mean], [std]], atol=1e-3 * std)
    assert_allclose(mixture.crps(at), crps_by_quadrature(mixed, outcome), atol=2e-3 * std)


def test_origins_with_a_floor_and_without_are_stored_side_by_side():
    one = np.ones((1, 1))
    plain, bent = Mixture.single(0 * one[0], 1.0), Mixture(one, 0 * one, one, 5 * one, -one)
    both = Mixture.blend(np.array([0.3, 0.7]), [plain, bent])
    answers = [plain.packed(), None, bent.packed(), both.packed()]
    stored = Mixture.unpacked(stacked(answers, (3, 1)))
    assert_allclose(stored.mean, [plain.mean, [np.nan], bent.mean, both.mean])
    at = np.zeros(1)
    assert_allclose(stored.crps(at), [plain.crps(at), [np.nan], bent.crps(at), both.crps(at)])
