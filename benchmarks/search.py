"""How often the default search ends below the best of 60 random starts, on random sub-panels.

python benchmarks/search.py
"""

import warnings
from collections import defaultdict

import common
import numpy as np

import dtsm
from dtsm.estimation.objective import Objective
from dtsm.estimation.optimiser import Descent
from dtsm.estimation.starts import Starts

PANELS = ("us_fama_bliss", "germany", "euro_aaa", "us_liu_wu", "us_gsw")
SEEDS = range(5000, 5150)
"""None of these was looked at while the search was designed."""


def _problem(rng: np.random.Generator) -> dtsm.Fit:
    frame = common.panel(rng.choice(PANELS)).frame
    dates = rng.integers(80, min(len(frame), 420))
    frame = frame.iloc[rng.integers(len(frame) - dates + 1) :].iloc[:dates]
    if rng.random() < 0.4:
        frame = frame.sample(rng.integers(7, frame.shape[1] + 1), axis=1, random_state=rng)
    kind = rng.choice([dtsm.DNS, dtsm.BjorkChristensen, dtsm.AFNS])
    noise = ["per-maturity", "common", 0.1][rng.choice(3, p=[0.8, 0.1, 0.1])]
    return kind(str(rng.choice(["independent", "correlated"])), noise=noise).fit(frame)


def _random_start(fit: dtsm.Fit, rng: np.random.Generator) -> float:
    likelihood, series = fit.forecaster.estimate.sample, len(fit.panel.maturities)
    objective = Objective(likelihood, barrier_weight=1e-3)
    exact = rng.permutation(series) < len(likelihood.structure.yields.betas)
    noise = [0.1, 0.06 * rng.lognormal(size=series), np.where(exact, 0.01, 0.15)][rng.integers(3)]
    values = Starts(likelihood, objective.workspace).near(0.1 * 40 ** rng.random(1), noise)
    volatile = fit.params.index.str.startswith("volatility")
    values[volatile] *= rng.lognormal(sigma=0.6, size=volatile.sum())
    descent = Descent(objective, objective.point(values))
    for _ in range(3):
        descent.measure_hessian()
        descent.advance(80, 1e-6)
    own = objective.values(descent.point)[likelihood.structure.dynamics_part]
    return -np.inf if likelihood.structure.dynamics.spurious(own) else -descent.value


def random_sub_panels() -> None:
    shortfalls = defaultdict(list)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        fit = _problem(rng)
        best = np.nanmax([_random_start(fit, rng) for _ in range(60)])
        shortfalls[f"{type(fit.model).__name__}, {fit.model.dynamics}"].append(best - fit.llf)
    for name, gaps in sorted(shortfalls.items()):
        missed = sorted(round(float(gap), 2) for gap in gaps if gap > 0.01)
        common.report(name, f"lower in {len(missed)} of {len(gaps)}, by {missed}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    common.run([random_sub_panels])
