"""The public filter against statsmodels, finite differences and the dense normal law."""

import copy
import dataclasses
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dtsm
import dtsm.kalman
from dtsm.kalman import StateSpace, state_space
from dtsm.kalman.checks import checked_data, checked_matrices
from dtsm.kalman.filters import GeneralFilter, LinearFilter, linear_filter
from dtsm.kalman.kernels.blocks import lay_out, pack
from dtsm.kalman.kernels.small import MOST_SPECIALISED
from dtsm.kalman.matrices import SystemMatrices, dated
from dtsm.kalman.specialised import precision_sample
from dtsm.kalman.state_space import of_model

NAMES = [each.name for each in dataclasses.fields(StateSpace)]
SIX = NAMES[:6]


def random_system(seed, k=3, series=4, dates=12, varying=(), noise="full", singular=False):
    """A state space and data with stray gaps and empty dates, the first among them."""
    rng = np.random.default_rng(seed)

    def normal(name, *shape):
        return rng.normal(size=(dates, *shape) if name in varying else shape)

    def cov(name, size, rank):
        root = normal(name, size, rank) / np.sqrt(size)
        return root @ root.mT + (0.2 * np.eye(size) if rank == size else 0)

    obs_cov = {
        "full": cov("obs_cov", series, series),
        "diagonal": cov("obs_cov", series, series) * np.eye(series),
        "singular": cov("obs_cov", series, series - 1),
        "zero": 0 * cov("obs_cov", series, series),
    }[noise]
    transition = normal("transition", k, k)
    space = StateSpace(
        design=normal("design", series, k),
        obs_intercept=normal("obs_intercept", series),
        obs_cov=obs_cov,
        transition=0.95 * transition / np.linalg.norm(transition, 2, (-2, -1), keepdims=True),
        state_intercept=normal("state_intercept", k),
        state_cov=cov("state_cov", k, k - singular),
        initial_mean=normal("initial_mean", k),
        initial_cov=cov("initial_cov", k, k - singular),
    )
    y = rng.normal(size=(dates, series))
    y[rng.random(y.shape) < 0.2] = np.nan
    y[:-1:5] = np.nan
    return space, y


def with_long_runs(y):
    """Runs long enough for the covariances to converge, on either side of a change of gaps."""
    longer = np.random.default_rng(0).normal(size=(160, y.shape[1]))
    longer[80:, 0] = np.nan
    return np.vstack((y, longer, y))


def assert_equals_statsmodels(space, y):
    k = len(space.initial_mean)
    smoother = KalmanSmoother(y.shape[1], k, tolerance=0)
    smoother.bind(y.copy())
    for name, matrix in zip(SIX, dated(space), strict=False):
        # statsmodels has the dates last, and its row t leads out of date t.
        rows = np.roll(matrix, -1 if name in SIX[3:] else 0, axis=0)
        smoother[name] = np.asfortranarray(np.moveaxis(rows, 0, -1))
    smoother["selection"] = np.eye(k)
    smoother.initialize_known(space.initial_mean.copy(), space.initial_cov.copy())
    theirs = smoother.smooth()
    filtered, smoothed = space.filter(y), space.smooth(y)
    assert space.loglike(y) == pytest.approx(theirs.llf, rel=1e-9)
    assert_allclose(filtered.mean, theirs.filtered_state.T, atol=1e-8)
    assert_allclose(filtered.cov, theirs.filtered_state_cov.T, atol=1e-8)
    assert_allclose(smoothed.mean, theirs.smoothed_state.T, atol=1e-8)
    assert_allclose(smoothed.cov, theirs.smoothed_state_cov.T, atol=1e-8)


@pytest.fixture
def general_only(monkeypatch):
    """Calling it closes the fast path."""
    return lambda: monkeypatch.setattr(state_space, "specialised_pass", lambda *_: None)


# The filter and the smoother


@pytest.mark.parametrize("k", range(1, 31))
def test_time_varying_systems_with_gaps_equal_statsmodels(k):
    noise = "full" if k % 3 else "diagonal"
    assert_equals_statsmodels(*random_system(k, k, 1 + 5 * k % 11, 25, SIX, noise))


@pytest.mark.parametrize("name", SIX)
@pytest.mark.parametrize("noise", ["full", "diagonal"])
def test_any_one_matrix_may_vary(name, noise):
    assert_equals_statsmodels(*random_system(1, varying=[name], noise=noise))


@pytest.mark.parametrize(("k", "noise"), [(3, "diagonal"), (3, "full"), (30, "diagonal")])
def test_constant_systems_equal_statsmodels_through_their_steady_states(k, noise):
    space, y = random_system(2, k, noise=noise)
    assert_equals_statsmodels(space, with_long_runs(y))
    assert_equals_statsmodels(space, np.nan_to_num(y))


@pytest.mark.parametrize("noise", ["singular", "zero"])
@pytest.mark.parametrize("varying", [(), SIX])
def test_every_covariance_may_be_singular(noise, varying):
    assert_equals_statsmodels(*random_system(3, 6, 3, 20, varying, noise, singular=True))


@pytest.mark.parametrize("singular", [False, True])
def test_the_two_paths_agree(general_only, singular):
    space, y = random_system(4, noise="diagonal", singular=singular)
    y = with_long_runs(y)

    def everything():
        results = space.filter(y), space.smooth(y), space.score(y)
        return [space.loglike(y), *(array for each in results for array in vars(each).values())]

    assert state_space.specialised_pass(dated(space), y) is not None
    fast = everything()
    general_only()
    for ours, general in zip(fast, everything(), strict=True):
        assert_allclose(ours, general, rtol=1e-8, atol=1e-8)


def test_a_wide_start_costs_the_general_filter_few_digits(general_only):
    """A variance of 1e6 beside noise of 1e-4 leaves the first date some six digits."""
    space, y = random_system(5, series=8, noise="diagonal")
    space = dataclasses.replace(space, initial_cov=1e6 * np.eye(3), obs_cov=1e-4 * np.eye(8))
    y = np.random.default_rng(5).normal(size=(20, 3)) @ space.design.T + space.obs_intercept
    loglike, smoothed = space.loglike(y), space.smooth(y)
    general_only()
    assert space.loglike(y) == pytest.approx(loglike, abs=1e-3)
    assert_allclose(space.smooth(y).mean, smoothed.mean, atol=1e-6)
    assert_allclose(space.smooth(y).cov, smoothed.cov, atol=1e-7)


@pytest.mark.parametrize("noise", ["full", "diagonal"])
@pytest.mark.parametrize("varying", [(), SIX])
@pytest.mark.parametrize("dates", [1, 4])
def test_data_that_are_all_missing_leave_the_prior(noise, varying, dates):
    space, y = random_system(6, dates=dates, varying=varying, noise=noise)
    y[:] = np.nan
    assert space.loglike(y) == pytest.approx(0, abs=1e-12)
    assert_allclose(space.smooth(y).mean[0], space.initial_mean)
    assert_allclose(space.smooth(y).cov[0], space.initial_cov)
    assert all(np.abs(each).max() < 1e-12 for each in vars(space.score(y)).values())
    assert np.isfinite(space.sample_states(y, seed=1)).all()


@pytest.mark.parametrize("noise", ["full", "diagonal"])
@pytest.mark.parametrize("dates", [1, 12])
def test_row_zero_of_the_dynamics_is_never_read(noise, dates):
    space, y = random_system(7, dates=dates, varying=SIX, noise=noise)
    blanked = {name: getattr(space, name).copy() for name in SIX[3:]}
    for matrix in blanked.values():
        matrix[0] = np.nan
    other = dataclasses.replace(space, **blanked)
    assert other.loglike(y) == space.loglike(y)
    assert_allclose(other.smooth(y).cov, space.smooth(y).cov, atol=1e-12)
    assert_allclose(other.sample_states(y, seed=1), space.sample_states(y, seed=1), atol=1e-12)
    assert not any(getattr(other.score(y), name)[0].any() for name in blanked)


# The score


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [
        {"noise": "diagonal"},
        {"noise": "diagonal", "k": MOST_SPECIALISED + 1},
        {},
        {"varying": SIX},
        {"varying": SIX, "noise": "diagonal"},
        {"varying": ["design", "state_cov"]},
        {"dates": 1},
    ],
    ids=["fast", "large", "full", "varying", "varying-diagonal", "mixed", "one-date"],
)
def test_the_score_agrees_with_finite_differences_in_every_entry(name, options):
    space, y = random_system(8, **{"dates": 8} | options)
    matrix, gradient = getattr(space, name), getattr(space.score(y), name)
    differences = np.empty(matrix.shape)
    for position in np.ndindex(matrix.shape):
        step = np.zeros(matrix.shape)
        step[position] = 1e-5
        step = (step + step.mT) / 2 if name.endswith("_cov") else step
        up, down = (dataclasses.replace(space, **{name: matrix + each}) for each in (step, -step))
        differences[position] = (up.loglike(y) - down.loglike(y)) / 2e-5
    assert gradient.shape == matrix.shape
    # The third derivative, times the square of the step, limits the differences.
    assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["obs_cov", "state_cov", "initial_cov"])
@pytest.mark.parametrize("noise", ["singular", "zero"])
def test_the_score_holds_at_singular_covariances(name, noise):
    """Only steps that add variance are valid there, so the differences are one-sided."""
    space, y = random_system(9, 6, 3, noise=noise, singular=True)
    y[0] = 1.0
    matrix = getattr(space, name)
    root = np.random.default_rng(9).normal(size=len(matrix))
    step = 1e-6 * np.outer(root, root)
    moved = [dataclasses.replace(space, **{name: matrix + n * step}).loglike(y) for n in range(3)]
    change = (getattr(space.score(y), name) * step).sum()
    assert change == pytest.approx(np.dot([-1.5, 2, -0.5], moved), rel=1e-4)


# Draws of the states


def dense_posterior(space, y):
    """The mean and covariance of the whole path, from the joint normal law of everything."""
    dates, k = len(y), len(space.initial_mean)
    design, obs_intercept, obs_cov, transition, intercept, state_cov = (
        np.broadcast_to(each, (dates, *each.shape[1:])) for each in dated(space)[:6]
    )
    lag = np.eye(dates * k)
    lag[k:, :-k] -= linalg.block_diag(*transition[1:])
    response = np.linalg.inv(lag)
    mean = response @ np.concatenate((space.initial_mean, *intercept[1:]))
    cov = response @ linalg.block_diag(space.initial_cov, *state_cov[1:]) @ response.T
    seen = ~np.isnan(y).ravel()
    loadings = linalg.block_diag(*design)[seen]
    total = loadings @ cov @ loadings.T + linalg.block_diag(*obs_cov)[np.ix_(seen, seen)]
    gain = np.linalg.solve(total, loadings @ cov).T
    errors = (y - obs_intercept).ravel()[seen] - loadings @ mean
    return mean + gain @ errors, cov - gain @ loadings @ cov


@pytest.mark.parametrize(
    ("options", "fast"),
    [
        ({"noise": "diagonal"}, True),
        ({"noise": "diagonal", "varying": SIX}, True),
        ({"noise": "diagonal", "varying": ["state_cov"]}, True),
        ({"noise": "diagonal", "varying": ["obs_intercept", "state_intercept"]}, True),
        ({"noise": "diagonal", "singular": True}, False),
        ({"noise": "diagonal", "k": MOST_SPECIALISED + 1}, False),
        ({"varying": SIX}, False),
        ({"varying": SIX, "singular": True, "noise": "singular"}, False),
        ({"noise": "zero", "series": 2}, False),
    ],
    ids=str,
)
def test_draws_have_the_smoothers_moments_and_those_across_dates(options, fast):
    space, y = random_system(10, **options)
    if not options.get("varying"):
        y = np.vstack((y, np.ones((40, y.shape[1])), y))  # long enough to freeze the matrices
    rng = np.random.default_rng(0)
    system, varying = checked_matrices(space)
    data = checked_data(y, y.shape[1], varying)
    assert (precision_sample(system, data, 1, rng) is not None) == fast
    count = 50_000 if fast else 4_000
    paths = space.sample_states(y, count, seed=1)
    mean, cov = dense_posterior(space, y)
    smoothed = space.smooth(y)
    assert_allclose(smoothed.mean.ravel(), mean, atol=1e-8)
    assert_allclose(smoothed.cov, np.einsum("titj->tij", cov.reshape(paths.shape[1:] * 2)), 0, 1e-8)
    # Every pair of dates is compared, so lag one too. Among up to 200,000 sample moments, one is
    # six standard errors out less than once in 2,000 seeds.
    errors = paths.reshape(count, -1) - mean
    variances = cov.diagonal().clip(1e-12)
    assert (np.abs(errors.mean(axis=0)) < 6 * np.sqrt(variances / count)).all()
    spread = np.sqrt((np.outer(variances, variances) + cov**2) / count)
    assert (np.abs(errors.T @ errors / count - cov) < 6 * spread).all()


def test_draws_of_a_moving_average_without_noise_reproduce_the_data():
    """Its filtered covariance falls to zero, which defeats a sampler that inverts it."""
    shock = np.array([1.0, 0.5])
    transition, state_cov = [[0, 1], [0, 0]], np.outer(shock, shock)
    space = StateSpace([[1, 0]], [0], [[0]], transition, [0, 0], state_cov, [0, 0], np.eye(2))
    y = np.random.default_rng(0).normal(size=100)
    paths = space.sample_states(y, 1000, seed=1)
    assert_allclose(paths[:, :, 0] - y, 0, atol=1e-7)
    # A variance from 1,000 draws has a standard error of 4.5%.
    assert paths[:, 0, 1].var() == pytest.approx(space.smooth(y).cov[0, 1, 1], rel=0.25)


@pytest.mark.parametrize("noise", ["full", "diagonal"])
def test_draws_stay_near_the_smoother_under_explosive_dynamics(noise):
    space, y = random_system(11, dates=300, noise=noise)
    space = dataclasses.replace(space, transition=1.5 * np.eye(3))
    smoothed = space.smooth(y)
    errors = space.sample_states(y, seed=1)[0] - smoothed.mean
    assert (np.abs(errors) < 6 * np.sqrt(smoothed.cov.diagonal(0, 1, 2))).all()


def test_a_state_that_hardly_moves_is_left_to_the_general_sampler():
    space, y = random_system(12, noise="diagonal")
    space = dataclasses.replace(space, transition=np.eye(3), state_cov=np.diag([1, 1, 1e-18]))
    paths = space.sample_states(y, 1000, seed=1)
    # A variance from 1,000 draws has a standard error of 4.5%.
    assert_allclose(paths[:, -1].var(axis=0), space.smooth(y).cov[-1].diagonal(), rtol=0.25)


@pytest.mark.parametrize("noise", ["full", "diagonal"])
def test_a_seed_repeats_the_draws_and_a_generator_moves_on(noise):
    space, y = random_system(13, noise=noise)
    rng = np.random.default_rng(1)
    first = space.sample_states(y, 2, seed=1)
    assert first.shape == (2, 12, 3)
    assert_array_equal(space.sample_states(y, 2, rng), first)
    assert (space.sample_states(y, 2, rng) != first).all()
    assert (space.sample_states(y) != space.sample_states(y)).all()


# The object


def test_data_may_be_any_array_like():
    space, y = random_system(14)
    masked = np.ma.array(np.nan_to_num(y), mask=np.isnan(y))
    frame = pd.DataFrame(y)
    for each in y.tolist(), np.asfortranarray(y), masked, frame, frame.astype("Float64"):
        assert space.loglike(each) == space.loglike(y)
    assert y.flags.writeable
    single, y = random_system(14, series=1)
    for each in y[:, 0], pd.Series(y[:, 0]), y[:, 0].tolist():
        assert single.loglike(each) == single.loglike(y)


def test_it_is_frozen_and_owns_its_matrices():
    space, y = random_system(15)
    given = {name: matrix.copy() for name, matrix in vars(space).items()}
    assert list(given) == NAMES
    mine = StateSpace(**given)
    given["design"][:] = 0
    for each in mine, pickle.loads(pickle.dumps(mine)), copy.deepcopy(mine):
        assert each.loglike(y) == space.loglike(y)
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.design = given["design"]
        with pytest.raises(ValueError, match="read-only"):
            each.design[0] = 0


@pytest.mark.parametrize("noise", ["full", "diagonal"])
def test_threads_may_share_one(noise):
    space, y = random_system(16, dates=200, noise=noise)

    def work(n):
        return space.score(n * y).design, space.sample_states(n * y, seed=n)

    with ThreadPoolExecutor(4) as pool:
        for n, (score, paths) in enumerate(pool.map(work, range(20))):
            assert_allclose(score, work(n)[0], atol=1e-9)
            assert_allclose(paths, work(n)[1], atol=1e-9)


def test_the_package_exports_three_names_and_needs_no_pandas():
    space, y = random_system(17)
    assert sorted(dtsm.kalman.__all__) == ["Score", "StateMoments", "StateSpace"]
    assert type(space.score(y)) is dtsm.kalman.Score
    assert type(space.filter(y)) is type(space.smooth(y)) is dtsm.kalman.StateMoments
    code = "import sys; from dtsm.kalman import StateSpace; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_models_matrices_are_checked_only_when_they_are_used():
    valid, y = random_system(18)
    assert of_model(SystemMatrices(**vars(valid))).loglike(y) == valid.loglike(y)
    space = of_model(SystemMatrices(**vars(valid) | {"initial_cov": np.full((3, 3), np.nan)}))
    space = pickle.loads(pickle.dumps(space))
    assert np.isnan(space.initial_cov).all()
    for method in space.loglike, space.score, space.filter, space.smooth, space.sample_states:
        with pytest.raises(dtsm.InputError, match=r"initial_cov has nan.*not stationary"):
            method(y)
    assert dataclasses.replace(space, initial_cov=valid.initial_cov).loglike(y) == valid.loglike(y)


# Bad input


def changed(array, position, value):
    array = array.copy()
    array[position] = value
    return array


EYES = np.tile(np.eye(3), (12, 1, 1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": np.ones(3)}, r"design has shape \(3,\)\. It must be series by states"),
        ({"design": np.ones((4, 0))}, "at least one of each"),
        ({"obs_cov": np.ones(4)}, r"obs_cov has shape \(4,\).*\(4, 4\).*np\.diag"),
        ({"transition": EYES.T}, r"transition has shape \(3, 3, 12\).*\(dates, 3, 3\)"),
        ({"initial_cov": EYES}, r"initial_cov has shape \(12, 3, 3\).*states by states\.$"),
        ({"state_intercept": 0.0}, r"state_intercept has shape \(\)"),
        ({"transition": EYES, "state_cov": EYES[1:]}, "transition has 12, state_cov has 11"),
        ({"obs_intercept": [0, 0, np.inf, 0]}, r"obs_intercept has inf at \[2\]"),
        ({"transition": changed(EYES, (7, 1, 2), np.nan)}, r"date 7 .* has nan at \[1, 2\]"),
        ({"state_cov": changed(EYES, (5, 0, 1), 0.5)}, r"date 5 .* symmetric.* 0\.5 at \[0, 1\]"),
        ({"state_cov": changed(EYES, (5, 2, 2), -0.1)}, r"date 5 .* eigenvalue is -0\.1"),
        ({"obs_cov": 2 - np.eye(4)}, "obs_cov is not positive semi-definite.* is -1"),
        ({"initial_cov": [[0, 1, 0], [1, 0, 0], [0, 0, 0]]}, "initial_cov is not positive"),
        ({"initial_cov": np.diag([1e6, 1, -1e-6])}, "initial_cov is not positive"),
        ({"initial_mean": None}, "initial_mean must be an array of real numbers.*None"),
        ({"initial_mean": np.ones(3, complex)}, "real numbers.*complex"),
        ({"design": [[1, 2], [3]]}, "design must be an array of real numbers"),
    ],
)
def test_bad_matrices_are_refused_by_name(changes, message):
    with pytest.raises(dtsm.InputError, match=message):
        dataclasses.replace(random_system(19)[0], **changes)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.ones((4, 12)), r"y has shape \(4, 12\), and design has 4 series.*transpose"),
        (np.ones(12), r"y has shape \(12,\)"),
        (np.ones((0, 4)), "at least one"),
        (1.0, r"y has shape \(\)"),
        (np.ones((11, 4)), "y has 11 dates, but state_cov has 12"),
        (changed(np.ones((12, 4)), (6, 2), -np.inf), "y is -inf on date 6, in series 2.*NaN"),
        (pd.DataFrame({"date": ["2020-01"], "rate": [1.0]}), "y must be an array of real numbers"),
        (np.full((12, 4), 1e200), "overflows"),
    ],
)
def test_bad_data_are_refused(y, message):
    with pytest.raises(dtsm.InputError, match=message):
        random_system(20, varying=["state_cov"])[0].loglike(y)


@pytest.mark.parametrize("options", [{"draws": 0}, {"draws": 10**14}, {"seed": -1}, {"seed": 0.5}])
def test_bad_options_of_the_draws_are_refused(options):
    space, y = random_system(21)
    with pytest.raises(dtsm.InputError, match=next(iter(options))):
        space.sample_states(y, **options)


@pytest.mark.parametrize("method", ["loglike", "score", "filter", "smooth", "sample_states"])
def test_more_exact_series_than_states_are_refused_by_date(method):
    space, _ = random_system(22, noise="zero")
    y = np.ones((12, 4))
    y[:7, 0] = np.nan
    with pytest.raises(dtsm.InputError, match=r"On date 7 .* singular"):
        getattr(space, method)(y)


@pytest.mark.parametrize("variance", [0.1, 0.7, 3.0, 49.0])
def test_rounding_does_not_hide_a_singular_innovation(variance):
    known = StateSpace([[0.3]], [0], [[0]], [[1]], [0], [[0]], [0], [[variance]])
    with pytest.raises(dtsm.InputError, match="On date 1 "):
        known.loglike([1.0, 1.0])
    row = np.array([[0.3], [0.7]])
    noise = variance * row @ row.T
    twice = StateSpace(row, [0, 0], noise, [[1]], [0], [[1]], [0], [[1]])
    with pytest.raises(dtsm.InputError, match="On date 0 "):
        twice.loglike([[0.3, 0.7]])


# The filter of a model with many states


def test_a_model_gets_the_filter_that_suits_its_size():
    data = lay_out(np.ones((5, 2)))
    assert type(linear_filter(data, 3)) is LinearFilter
    assert type(linear_filter(data, MOST_SPECIALISED + 1)) is GeneralFilter


def test_the_general_filter_fills_the_same_blocks_as_the_specialised_one():
    space, y = random_system(23, noise="diagonal")
    data = lay_out(with_long_runs(y))
    results = []
    for each in LinearFilter(data, 3), GeneralFilter(data, 3):
        pack(dated(space), each.blocks)
        held = *each.gradients, each.smoothed  # a model's kernels are bound to these arrays
        loglike = each.forward()
        each.backward()
        results.append([loglike, *map(np.copy, held), *each.states(), *each.filtered_on(7)])
    for specialised, general in zip(*results, strict=True):
        assert_allclose(general, specialised, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(
    ("block", "position", "value"), [(1, 2, np.nan), (0, (0, -1), -1.0), (1, 0, 1e200)]
)
def test_invalid_blocks_of_many_states_have_no_likelihood(block, position, value):
    space, y = random_system(24, 30, noise="diagonal")
    large = linear_filter(lay_out(y), 30)
    pack(dated(space), large.blocks)
    assert large.forward() == pytest.approx(space.loglike(y), rel=1e-12)
    large.blocks[block][position] = value
    assert np.isnan(large.forward())
    with pytest.raises(dtsm.EstimationError):
        large.states()


@pytest.mark.parametrize("intercept", [np.zeros(1), np.zeros((30, 1))], ids=["constant", "dated"])
def test_a_wide_start_that_one_date_does_not_settle_leaves_the_smoother_exact(intercept):
    """A local linear trend. The oracle inverts the path's precision, in which nothing cancels."""
    transition, shock_cov = np.array([[1.0, 1], [0, 1]]), np.diag([1e-3, 1e-4])
    start = np.zeros(2), 1e6 * np.eye(2)
    space = StateSpace([[1, 0]], intercept, [[0.01]], transition, [0, 0], shock_cov, *start)
    shocks = np.eye(60) - np.kron(np.eye(30, k=-1), transition)
    weights = np.r_[1e-6, 1e-6, np.tile(1 / shock_cov.diagonal(), 29)]
    precision = shocks.T * weights @ shocks + np.diag(np.tile([100.0, 0], 30))
    variances = space.smooth(np.sin(np.arange(30.0))).cov.diagonal(axis1=1, axis2=2)
    assert_allclose(variances.ravel(), np.linalg.inv(precision).diagonal(), rtol=1e-5)


def test_the_score_holds_where_a_series_is_almost_exact():
    y = np.sin(np.arange(200.0)).reshape(100, 2) + 5

    def space(variance):
        state = 0.9 * np.eye(2), [0, 0], np.eye(2), [0, 0], np.eye(2)
        return StateSpace([[1, 0.3], [0.5, 1]], [0, 0], np.diag([variance, 1]), *state)

    slope = (space(1e-6).loglike(y) - space(0).loglike(y)) / 1e-6
    assert space(1e-12).score(y).obs_cov[0, 0] == pytest.approx(slope, rel=1e-4)


def test_a_column_of_dates_is_no_series():
    space = StateSpace([[1], [1]], [0, 0], np.eye(2), [[1]], [0], [[1]], [0], [[1]])
    with pytest.raises(dtsm.InputError, match="got dates"):
        space.loglike(pd.DataFrame({"date": pd.date_range("2000", periods=3), "y": 1.0}))


def test_an_exact_series_of_one_shock_keeps_the_usual_smoother():
    rng = np.random.default_rng(79)
    transition = rng.normal(size=(4, 4))
    transition *= 0.9 / np.abs(np.linalg.eigvals(transition)).max()
    shock, design = rng.normal(size=(4, 1)), rng.normal(size=(1, 4))
    state = transition, np.zeros(4), shock @ shock.T, np.zeros(4), np.eye(4)
    assert_equals_statsmodels(StateSpace(design, [0], [[0]], *state), np.zeros((40, 1)))
