"""The public filter against statsmodels, on 348 dates by 17 series.

python benchmarks/state_space.py [gibbs_step many_draws general_loglike]
"""

from functools import partial
from typing import Any

import common
import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from dtsm.kalman import StateSpace

DATES, SERIES = 348, 17
KINDS = {"constant": False, "time-varying state_cov": True}


def _problem(k: int, varying: bool) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The matrices of a persistent system with diagonal noise, and data simulated from it."""
    rng = np.random.default_rng(0)
    scales = rng.uniform(0.5, 1.5, (DATES, 1, 1)) if varying else 1.0
    matrices = {
        "design": rng.normal(size=(SERIES, k)),
        "obs_intercept": np.zeros(SERIES),
        "obs_cov": np.diag(rng.uniform(0.05, 0.15, SERIES) ** 2),
        "transition": 0.9 * np.eye(k) + rng.normal(0, 0.04 / np.sqrt(k), (k, k)),
        "state_intercept": np.full(k, 0.1),
        "state_cov": scales * (0.1 * np.eye(k) + 0.02),
        "initial_mean": np.zeros(k),
        "initial_cov": np.eye(k),
    }
    states = StateSpace(**matrices).sample_states(np.full((DATES, SERIES), np.nan), seed=rng)[0]
    return matrices, rng.normal(states @ matrices["design"].T, 0.1)


def _peer(matrices: dict[str, np.ndarray], y: np.ndarray) -> tuple[Any, Any]:
    """The same model in statsmodels, and a call that gives it all its matrices again."""
    k = len(matrices["initial_mean"])
    model = SimulationSmoother(SERIES, k)
    model.bind(y)
    model["selection"] = np.eye(k)
    theirs = {name: each for name, each in matrices.items() if not name.startswith("initial")}
    if theirs["state_cov"].ndim == 3:  # their dates come last, and row t leads out of date t
        theirs["state_cov"] = np.roll(theirs["state_cov"], -1, axis=0).T

    def update() -> None:
        for name, matrix in theirs.items():
            model[name] = matrix
        model.initialize_known(matrices["initial_mean"], matrices["initial_cov"])

    update()
    assert np.isclose(model.loglike(), StateSpace(**matrices).loglike(y), rtol=1e-6)
    return model, update


def _gibbs_step(varying: bool) -> np.ndarray:
    matrices, y = _problem(3, varying)
    model, update = _peer(matrices, y)
    sampler = model.simulation_smoother(method="cfa")
    rng = np.random.default_rng(1)
    return common.race(
        lambda: StateSpace(**matrices).sample_states(y, seed=rng),
        lambda: (update(), sampler.simulate()),
        partial(StateSpace(**matrices).sample_states, y, seed=rng),
        sampler.simulate,
    )


def gibbs_step() -> None:
    """One draw a call. With new matrices, dtsm's time includes copying and checking them."""
    for kind, varying in KINDS.items():
        times = _gibbs_step(varying)
        common.report_speedup(f"One draw with new matrices, {kind}", *times[:2], 10)
        common.report_speedup(f"One draw with the matrices at hand, {kind}", *times[2:], 10)


def _repeated(sampler: Any, draws: int, reuse: bool) -> None:
    for draw in range(draws):
        sampler.simulate(update_posterior=draw == 0 or not reuse)


def many_draws() -> None:
    """statsmodels makes one draw a call, and can be told to reuse its factorisation."""
    for kind, varying in KINDS.items():
        matrices, y = _problem(3, varying)
        sampler = _peer(matrices, y)[0].simulation_smoother(method="cfa")
        ours, plain, reusing = common.race(
            partial(StateSpace(**matrices).sample_states, y, 100, seed=1),
            partial(_repeated, sampler, 100, reuse=False),
            partial(_repeated, sampler, 100, reuse=True),
        )
        common.report_speedup(f"100 draws, {kind}", ours, plain, 10)
        common.report_speedup(f"100 draws, {kind}, cfa factorising once", ours, reusing, 10)


def general_loglike() -> None:
    for k, varying in (3, True), (15, False), (15, True), (30, False), (30, True):
        matrices, y = _problem(k, varying)
        times = common.race(
            partial(StateSpace(**matrices).loglike, y), _peer(matrices, y)[0].loglike
        )
        kind = "time-varying state_cov" if varying else "constant"
        common.report_speedup(f"Log-likelihood, {k} states, {kind}", *times)


if __name__ == "__main__":
    common.run([gibbs_step, many_draws, general_loglike], "statsmodels")
