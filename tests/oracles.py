"""Independent computations and simulated data. Nothing here uses dtsm's filter."""

import numpy as np
import pandas as pd
from scipy import integrate, linalg, optimize, special, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dtsm

YEARS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10])


def nelson_siegel(decay, years):
    x = decay * np.asarray(years, dtype=float)
    slope = -np.expm1(-x) / x
    return np.stack([np.ones_like(x), slope, slope - np.exp(-x)], axis=-1)


def adjustment_by_quadrature(decay, volatility, maturity):
    def integrand(u):
        return np.sum((volatility.T @ (u * nelson_siegel(decay, u))) ** 2)

    return integrate.quad(integrand, 0, maturity, epsabs=0, epsrel=1e-12)[0] / (200 * maturity)


def student_law(mean, std, degrees=np.inf):
    if np.isinf(degrees):
        return stats.norm(mean, std)
    return stats.t(degrees, mean, std / stats.t.std(degrees))


def crps_by_quadrature(cdf, outcome):
    below = integrate.quad(lambda x: cdf(x) ** 2, -np.inf, outcome, limit=200)[0]
    return below + integrate.quad(lambda x: (1 - cdf(x)) ** 2, outcome, np.inf, limit=200)[0]


def modes(fit):
    """The eigenvalues of an AFNS fit's K."""
    entries = fit.params.filter(like="reversion").to_numpy()
    return np.linalg.eigvals(entries.reshape(3, 3)) if len(entries) == 9 else entries


def dense(system, quotes):
    """The log-likelihood and smoothed states from the joint normal law of everything."""
    dates, k = len(quotes), len(system.transition)
    means, cov = [system.initial_mean], np.zeros((dates, k, dates, k))
    cov[0, :, 0] = system.initial_cov
    for t in range(1, dates):
        means.append(system.state_intercept + system.transition @ means[-1])
        for s in range(t):
            cov[t, :, s] = system.transition @ cov[t - 1, :, s]
            cov[s, :, t] = cov[t, :, s].T
        cov[t, :, t] = system.transition @ cov[t - 1, :, t] + system.state_cov
    mean, cov = np.concatenate(means), cov.reshape(dates * k, dates * k)
    seen = ~np.isnan(quotes).ravel()
    design = np.kron(np.eye(dates), system.design)[seen]
    errors = (quotes - system.obs_intercept).ravel()[seen] - design @ mean
    total = design @ cov @ design.T + np.diag(np.tile(system.obs_cov.diagonal(), dates)[seen])
    root = linalg.cholesky(total, lower=True)
    white = linalg.solve_triangular(root, errors, lower=True)
    gain = linalg.cho_solve((root, True), design @ cov).T
    smoothed_cov = (cov - gain @ design @ cov).reshape(dates, k, dates, k)
    return (
        stats.norm.logpdf(white).sum() - np.log(root.diagonal()).sum(),
        (mean + gain @ errors).reshape(dates, k),
        np.einsum("titj->tij", smoothed_cov),
    )


def statsmodels_smoother(system, quotes):
    k = len(system.transition)
    smoother = KalmanSmoother(quotes.shape[1], k, tolerance=0)
    smoother.bind(np.array(quotes, order="C"))
    for name in ("design", "obs_intercept", "obs_cov", "transition", "state_intercept"):
        smoother[name] = np.array(getattr(system, name))
    smoother["selection"], smoother["state_cov"] = np.eye(k), np.array(system.state_cov)
    smoother.initialize_known(np.array(system.initial_mean), np.array(system.initial_cov))
    return smoother.smooth()


def extended_filter(system, quotes, measure, iterated):
    """The log-likelihood, and the filtered and smoothed states, in the textbook's covariance form.

    `measure` gives a state's series and their Jacobian.
    """
    mean, cov, loglike, steps = system.initial_mean, system.initial_cov, 0.0, []
    for row in quotes:
        seen, point = ~np.isnan(row), mean
        for _ in range(500):
            values, jacobian = (each[seen] for each in measure(point))
            surprise = row[seen] - values - jacobian @ (mean - point)
            total = jacobian @ cov @ jacobian.T + system.obs_cov[np.ix_(seen, seen)]
            gain = cov @ jacobian.T @ np.linalg.inv(total)
            filtered = mean + gain @ surprise
            if not iterated or np.abs(filtered - point).max() < 1e-10:
                break
            point = (point + filtered) / 2  # whole steps can go round in a circle
        loglike += stats.multivariate_normal.logpdf(surprise, cov=total) if seen.any() else 0
        filtered_cov = cov - gain @ jacobian @ cov
        mean = system.state_intercept + system.transition @ filtered
        cov = system.transition @ filtered_cov @ system.transition.T + system.state_cov
        steps.append((filtered, mean, filtered_cov @ system.transition.T @ np.linalg.inv(cov)))
    smoothed = [filtered]
    for filtered, predicted, gain in steps[-2::-1]:
        smoothed.append(filtered + gain @ (smoothed[-1] - predicted))
    return loglike, np.array([each[0] for each in steps]), np.array(smoothed[::-1])


def shadow_yields(decay, volatility, bound, years, nodes=400):
    """From states to Krippner's yields and their Jacobian, by the midpoint rule in √u."""
    roots = (np.arange(nodes) + 0.5) / nodes
    times, weights = np.outer(years, roots**2), 2 * roots / nodes

    def exposure(u):
        return np.stack([u**0, np.exp(-decay * u), decay * u * np.exp(-decay * u)], axis=-1)

    def variance(u):
        return ((exposure(u) @ volatility) ** 2).sum(axis=-1)

    spread = np.sqrt(integrate.quad_vec(lambda s: times * variance(s * times), 0, 1)[0])
    convexity = times**2 * ((nelson_siegel(decay, times) @ volatility) ** 2).sum(axis=-1) / 200
    loadings = exposure(times)

    def measure(states):
        z = (np.einsum("...k,ijk->...ij", states, loadings) - convexity - bound) / spread
        above = special.ndtr(z)
        forwards = bound + spread * (z * above + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        return forwards @ weights, np.einsum("...ij,ijk->...ik", above * weights, loadings)

    return measure


TRUTH = {"decay": 0.6, "mean": [5.0, -1.5, 0.5], "kept": [0.9, 0.85, 0.7], "shock": [0.3, 0.4, 0.7]}


FACTORS = ("level", "slope", "curvature")


def by_factor(**kinds):
    """Parameters by name, from a value for each factor."""
    return {
        f"{kind}.{factor}": value
        for kind, values in kinds.items()
        for factor, value in zip(FACTORS, values, strict=True)
    }


def simulated(seed, dates=120, freq="ME", noise=0.08, intercept=0.0):
    """A panel from the independent DNS with the parameters in TRUTH."""
    rng = np.random.default_rng(seed)
    kept, shock = np.array(TRUTH["kept"]), np.array(TRUTH["shock"])
    path = [rng.normal(size=3) * shock / np.sqrt(1 - kept**2)]
    for _ in range(dates - 1):
        path.append(kept * path[-1] + shock * rng.normal(size=3))
    yields = intercept + (np.array(path) + TRUTH["mean"]) @ nelson_siegel(TRUTH["decay"], YEARS).T
    yields += noise * rng.normal(size=yields.shape)
    index = pd.date_range("1980-01-01", periods=dates, freq=freq)
    return dtsm.YieldPanel(pd.DataFrame(yields, index, YEARS))


def moving_curve(state):
    """The yields of three factors and a log decay."""
    return nelson_siegel(np.exp(state[3]), YEARS) @ state[:3]


def simulated_moving_decay(seed, dates=200):
    """A monthly panel whose log decay is a fourth autoregression, and its states."""
    rng, mean = np.random.default_rng(seed), np.array([6, -3, -2, np.log(0.6)])
    states = [mean]
    for _ in range(dates - 1):
        states.append(mean + 0.9 * (states[-1] - mean) + rng.normal(0, [0.3, 0.3, 0.3, 0.07]))
    yields = [moving_curve(each) + rng.normal(0, 0.01, len(YEARS)) for each in states]
    index = pd.date_range("1980-01-01", periods=dates, freq="ME")
    return dtsm.YieldPanel(pd.DataFrame(yields, index, YEARS)), np.array(states)


AFNS_TRUTH = {
    "decay": 0.5,
    "mean": np.array([3.5, -2.5, -1.0]),
    "reversion": np.array([0.2, 0.35, 0.8]),
    "volatility": np.array([0.7, 1.2, 2.0]),
}


def afns_params(noise=0.05):
    """AFNS_TRUTH by name, with a common noise."""
    dynamics = {kind: AFNS_TRUTH[kind] for kind in ("mean", "reversion", "volatility")}
    return {"decay": AFNS_TRUTH["decay"], "noise": noise} | by_factor(**dynamics)


REVERSION = np.array([[0.2, 0.1, -0.15], [0.4, 0.6, -0.5], [-0.3, 0.9, 1.5]])
VOLATILITY = np.array([[1.0, 0.0, 0.0], [-0.6, 1.5, 0.0], [0.8, 0.5, 2.5]])


def correlated_afns_params(reversion=REVERSION, mean=(5.0, -1.5, 0.5)):
    """Those of a correlated AFNS whose noise is given. REVERSION has a pair of complex modes."""
    params = {"decay": 0.6} | by_factor(mean=mean)
    for i, row in enumerate(FACTORS):
        for j, column in enumerate(FACTORS):
            params[f"reversion.{row}.{column}"] = reversion[i][j]
            if j <= i:
                params[f"volatility.{row}.{column}"] = VOLATILITY[i, j]
    return params


def simulated_afns(seed, dates=150, bound=-100.0, noise=0.05):
    """A monthly panel from the independent AFNS in AFNS_TRUTH with a bound, and its factors."""
    rng = np.random.default_rng(seed)
    decay, mean, reversion, volatility = AFNS_TRUTH.values()
    kept, spread = np.exp(-reversion / 12), volatility / np.sqrt(2 * reversion)
    path = [spread * rng.normal(size=3)]
    for _ in range(dates - 1):
        path.append(kept * path[-1] + spread * np.sqrt(1 - kept**2) * rng.normal(size=3))
    factors = mean + np.array(path)
    yields = shadow_yields(decay, np.diag(volatility), bound, YEARS)(factors)[0]
    yields += noise * rng.normal(size=yields.shape)
    index = pd.date_range("1980-01-01", periods=dates, freq="ME")
    return dtsm.YieldPanel(pd.DataFrame(yields, index, YEARS)), factors


def surveys_of(panel, factors, seed, noise=0.1):
    """Quarterly, the short rate that AFNS_TRUTH expects in a year, and on average over ten."""
    mean, reversion = AFNS_TRUTH["mean"][:2], AFNS_TRUTH["reversion"][:2]
    kept = np.column_stack((np.exp(-reversion), -np.expm1(-10 * reversion) / (10 * reversion)))
    expected = mean.sum() + (factors[:, :2] - mean) @ kept
    expected += noise * np.random.default_rng([seed, 1]).normal(size=expected.shape)
    return pd.DataFrame(expected, panel.dates, ["year", "decade"])[::3]


def with_gaps(panel, seed=0):
    """A ragged long end, stray holes, thin dates and empty ones, the first among them."""
    frame = panel.frame
    frame = frame.mask(np.random.default_rng(seed).random(frame.shape) < 0.05)
    frame.iloc[: len(frame) // 3, -2:] = np.nan
    frame.iloc[[0, 7, 8]] = np.nan
    frame.iloc[11, 1:] = frame.iloc[14, :-2] = np.nan
    return dtsm.YieldPanel(frame)


def bent(shadow, floor):
    """The yield under a soft floor, as the manual gives it."""
    return shadow + 0.425 * (np.hypot(shadow - floor, 0.5) - (shadow - floor))


class BentLaw:
    """That of `bent`, for a shadow yield with a `student_law`. The bend is inverted numerically."""

    def __init__(self, mean, std, degrees, floor):
        self.shadow, self.floor = student_law(mean, std, degrees), floor

    def cdf(self, outcome):
        reach = 10 * abs(outcome) + 100
        root = optimize.brentq(lambda x: bent(x, self.floor) - outcome, -reach, reach, xtol=1e-14)
        return self.shadow.cdf(root)

    def pdf(self, outcome):
        return (self.cdf(outcome + 1e-5) - self.cdf(outcome - 1e-5)) / 2e-5

    def moment(self, power):
        return self.shadow.expect(lambda x: bent(x, self.floor) ** power, limit=200)
