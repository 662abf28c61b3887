"""The recommended model against the random walk, and what each of its newer parts earns.

python benchmarks/recommended.py [seven_panels parts other_markets years_ahead decades]
"""

import common  # isort: skip

import itertools
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import dtsm

POOLED, ALONE = dtsm.recommended_model(pooled=True), dtsm.recommended_model()
WITHOUT = {"pooled": False, "volatility": "ewma", "soft_floor": False}
LINEAR = replace(POOLED, **WITHOUT, long_run_mean=False)
COLUMNS = ["rmse_ratio", "crps_ratio", "coverage_90"]
TARGETS = {"rmse_ratio": (0.970, 0.975, 0.972), "crps_ratio": (0.890, 0.925, 0.940)}
ECONOMIES = [
    ["us_liu_wu", "us_gsw"],
    ["germany", "euro_aaa"],
    ["australia"],
    ["sweden"],
    ["russia"],
]
"""Panels that overlap are left out together."""


def _seven() -> dict[str, dtsm.YieldPanel]:
    return {name: common.to_ten_years(name) for name in common.SEVEN}


def _race(
    markets: dict[str, Any], models: dict[str, Any], horizons: Any = (1, 6, 12)
) -> dtsm.Study:
    """Refitted at every origin from the 120th date."""
    origins = {name: panel.dates[119] for name, panel in markets.items()}
    return dtsm.backtest(markets, models, horizons, origins)


def _by_market(study: dtsm.Study, *period: str) -> pd.DataFrame:
    """Averages over maturities: models and markets, by scores and horizons."""
    scores = study.scores(*period).drop("random-walk", level="model")[COLUMNS]
    return scores.groupby(["model", "market", "horizon"]).mean().unstack()


def seven_panels() -> None:
    models = {"pooled": POOLED, "alone": ALONE, "linear": LINEAR, "ewma": dtsm.Benchmark("ewma")}
    table = _by_market(study := _race(_seven(), models))
    print(table.groupby("model").mean().round(4), table.loc["pooled"].round(3), sep="\n")
    print(table["coverage_90"].groupby("model").min().round(3))
    print(_race(_seven(), {"pooled": POOLED}).across_markets().round(3))
    print(
        "at the bound, 2011 to 2018\n",
        _by_market(study, "2011", "2018").loc[["pooled", "linear"]].round(3),
    )
    ours = table.loc["pooled"]
    for column, targets in TARGETS.items():
        for (horizon, mean), target in zip(ours[column].mean().items(), targets, strict=True):
            common.report(f"{column} at {horizon}", f"{mean:.4f}", f"{target}", mean <= target)
    worst, least = ours["rmse_ratio"].max(axis=None), ours["coverage_90"].min(axis=None)
    common.report("highest RMSE ratio", f"{worst:.3f}", "1", worst <= 1)
    common.report("lowest coverage", f"{least:.1%}", "85%", least >= 0.85)


def parts() -> None:
    """Every choice of the three parts that act within a year; then each economy's scores under
    the choice that has the lowest CRPS on the others."""
    models = {
        "without " + (", ".join(names) or "none"): replace(POOLED, **{k: WITHOUT[k] for k in names})
        for size in range(len(WITHOUT) + 1)
        for names in itertools.combinations(WITHOUT, size)
    }
    table, left_out = _by_market(_race(_seven(), models)), []
    print(table.groupby("model").mean().round(4))
    for economy in ECONOMIES:
        others = table["crps_ratio"].drop(economy, level="market").mean(axis=1)
        print(f"{economy}: {(best := others.groupby('model').mean().idxmin())}")
        left_out.append(table.loc[best].loc[economy])
    print(pd.concat(left_out).mean().unstack().round(4))


def other_markets() -> None:
    """Data that played no part in the design."""
    folder = common.DATA / "published"
    treasury = dtsm.read_yields(folder / "FRB_H15.csv", quote="par").resample("monthly")
    norway = dtsm.read_yields(folder / "GOVT_ZEROCOUPON.csv").resample("weekly")
    models = {"alone": ALONE, "linear": LINEAR}
    print(_by_market(_race({"Norway, weekly": norway}, models)).round(3))
    abroad = {name: panel for name, panel in _seven().items() if not name.startswith("us")}
    table = _by_market(_race(abroad | {"H.15": treasury}, models | {"pooled": POOLED}))
    print(table.xs("H.15", level="market").round(3))


def years_ahead() -> None:
    models = {"with": POOLED, "without": replace(POOLED, long_run_mean=False)}
    table = _by_market(_race(_seven(), models, (24, 60)))
    print(table.groupby("model").mean().round(3), table.loc["with"].round(3), sep="\n")


def decades() -> None:
    """Quantiles of 10,000 paths after 50 years, and the most extreme yield on any of them."""
    markets, rows = _seven(), {}
    markets |= {
        f"{name} to 2020": markets[name].between(end="2020") for name in ("us_liu_wu", "euro_aaa")
    }
    for name, panel in markets.items():
        yields = ALONE.fit(panel).simulate(600, 10_000, seed=1).yields
        ends = np.quantile(yields[:, -1, [0, -1]], [0.01, 0.05, 0.5, 0.95, 0.99], axis=0)
        seen = panel.frame.min(axis=None), panel.frame.max(axis=None)
        rows[name] = [*ends.T.ravel(), yields.min(), yields.max(), *seen]
    levels = [f"{end} {level}%" for end in ("short", "10Y") for level in (1, 5, 50, 95, 99)]
    print(pd.DataFrame(rows, [*levels, "least", "most", "least seen", "most seen"]).T.round(1))
    for model in (LINEAR, ALONE, dtsm.AFNS(), dtsm.AFNS(lower_bound=0.0)):
        lower, upper = model.fit(markets["us_liu_wu"]).forecast(600).interval(0.9)
        print(model, [f"{lower.at[h, 10]:.1f} to {upper.at[h, 10]:.1f}" for h in (60, 120, 600)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", dtsm.ModelWarning)
    pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_rows", 200)
    common.run([seven_panels, parts, other_markets, years_ahead, decades])
