"""The extended filter, with measurements that are written here."""

import math

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import dense, extended_filter, simulated, with_gaps
from scipy.stats import norm

import dtsm
from dtsm.kalman.extended_filter import ExtendedFilter, Kernels
from dtsm.kalman.filters import LinearFilter
from dtsm.kalman.kernels.blocks import lay_out
from dtsm.kalman.kernels.extended import filter_pass, tabulate
from dtsm.kalman.kernels.extended_score import score_pass
from dtsm.kalman.kernels.small import outer, put, vector_at
from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.compiled import inner_kernel


@inner_kernel
def expand(table, point, bound, local, size):
    """Each row of the table has b, a and w, and gives w g((a + b x − bound) / w)."""
    for i in range(len(table)):
        loading, spread = vector_at(table, i, size), table[i, -1]
        z = (loading @ point + table[i, -2] - bound) / spread
        below, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.tau**0.5
        local.values[i] = spread * (z * below + density)
        put(local.gradients, i, below * loading)
        put(local.hessians, i, outer(density / spread * loading, loading))


@inner_kernel
def pull_back(table, point, bound, d_local, size):
    """The table is held."""


@numba.njit
def forward(table, work):
    return filter_pass(expand, table, work)


@numba.njit
def backward(table, work, out):
    score_pass(expand, pull_back, table, work, out)


@numba.njit
def tabulated(table, points):
    tabulate(expand, table, points)


def fill(passes, system):
    measurement, state = passes.blocks
    measurement[:] = np.column_stack(
        (system.design, system.obs_intercept, system.obs_cov.diagonal())
    )
    state[:3] = system.transition, system.state_cov, system.initial_cov
    state[3:, 0] = system.state_intercept, system.initial_mean
    return passes


def extended(system, quotes, table, bound, iterated):
    kernels, bounds = Kernels(forward, backward, tabulated, iterated), np.full(len(quotes), bound)
    return fill(ExtendedFilter(lay_out(quotes), 3, kernels, table, bounds), system)


@pytest.fixture(scope="module")
def linear():
    panel = with_gaps(simulated(1, 40))
    return dtsm.DNS("correlated", "two-step").fit(panel).state_space, panel.frame.to_numpy()


@pytest.mark.parametrize("iterated", [False, True])
def test_it_equals_the_linear_filter_on_a_linear_model(linear, iterated):
    """Far above its bound g(z) is z, so the table can hold half of Z."""
    system, quotes = linear
    half = system.design / 2
    rest = SystemMatrices(**vars(system) | {"design": half, "obs_intercept": np.full(8, -100.0)})
    table = np.column_stack((half, np.zeros(8), np.ones(8)))
    ours = extended(rest, quotes, table, -100.0, iterated)
    theirs = fill(LinearFilter(lay_out(quotes), 3), system)
    loglike, smoothed, smoothed_cov = dense(system, quotes)
    assert ours.forward() == pytest.approx(loglike, rel=1e-10)
    assert_allclose(ours.states().smoothed, smoothed, atol=1e-9)
    assert_allclose(ours.states().smoothed_cov, smoothed_cov, atol=1e-9)
    for found, expected in zip(ours.states(), theirs.states(), strict=True):
        assert_allclose(found, expected, atol=1e-9)
    ours.backward()
    theirs.backward()
    for found, expected in zip(ours.gradients, theirs.gradients, strict=True):
        assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


@pytest.fixture(scope="module")
def kinked(linear):
    """A quarter of the yields lie under the bound of 3.5, and are lifted to it."""
    system, quotes = linear
    table = np.column_stack((system.design, np.zeros(8), np.linspace(0.2, 1, 8)))

    def measure(state):
        z = (system.design @ state - 3.5) / table[:, -1]
        yields = 3.5 + table[:, -1] * (z * norm.cdf(z) + norm.pdf(z))
        return yields, norm.cdf(z)[:, None] * system.design

    empty = {"design": 0 * system.design, "obs_intercept": np.full(8, 3.5)}
    return SystemMatrices(**vars(system) | empty), np.maximum(quotes, 3.6), table, measure


@pytest.mark.parametrize("iterated", [False, True])
def test_it_equals_the_textbook_filter_on_a_kinked_model(kinked, iterated):
    system, quotes, table, measure = kinked
    passes = extended(system, quotes, table, 3.5, iterated)
    loglike, filtered, smoothed = extended_filter(system, quotes, measure, iterated)
    assert passes.forward() == pytest.approx(loglike, abs=1e-6)
    assert_allclose(passes.states().filtered, filtered, atol=1e-7)
    assert_allclose(passes.states().smoothed, smoothed, atol=1e-7)
    assert abs(loglike - extended_filter(system, quotes, measure, not iterated)[0]) > 1


def test_wu_and_xias_likelihood_and_shadow_rate(reference):
    figures = reference.figures("wu_xia")
    at = {name: np.array(value) for name, value in figures["maximum"].items()}
    data = pd.read_csv(reference.folder / "reference" / "wu_xia.csv", index_col=0)
    loadings = np.array([[1, 1, 0] @ np.linalg.matrix_power(at["rho_q"], n) for n in range(121)])
    rows = []
    for n in figures["months_ahead"]:
        shocks = loadings[:n] @ at["sigma"]
        intercept = at["delta0"] - (shocks.sum(axis=0) ** 2).sum() / 2400
        rows.append([*loadings[n], intercept, np.sqrt((shocks**2).sum())])
    system = SystemMatrices(
        design=np.zeros((7, 3)),
        obs_intercept=np.full(7, figures["lower_bound"]),
        obs_cov=at["noise_sd"] ** 2 * np.eye(7),
        transition=at["rho"],
        state_intercept=at["mu"],
        state_cov=at["sigma"] @ at["sigma"].T,
        initial_mean=np.zeros(3),
        initial_cov=np.diag([100, 100, 100 / 144]),
    )
    quotes = data.filter(like="fwd").to_numpy()
    passes = extended(system, quotes, np.array(rows), figures["lower_bound"], iterated=False)
    assert passes.forward() == pytest.approx(figures["published"]["llf_shadow"], abs=1e-3)
    shadow_rate = at["delta0"] + passes.states().filtered[:, :2].sum(axis=1)
    assert_allclose(shadow_rate, data["shadow_published"], atol=0.001)
