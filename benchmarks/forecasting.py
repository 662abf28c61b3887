"""Correlated AFNS out of sample, term premia, and the cost of large backtests.

python benchmarks/forecasting.py [fast_modes two_workers warm_starts daily_memory term_premium]
"""

import contextlib
import threading
import warnings
from functools import partial
from typing import Any

import common
import numpy as np
import pandas as pd
import psutil

import dtsm


def fast_modes() -> None:
    """Correlated AFNS with and without a bound on its speed of reversion; yearly refits."""
    models = {
        "free": dtsm.AFNS("correlated"),
        "bounded": dtsm.AFNS("correlated", max_reversion=12),
    }
    names = ("us_fama_bliss", "us_fama_bliss_1987_2002", "australia")
    markets = {name: common.panel(name) for name in names}
    origins = {name: panel.dates[119] for name, panel in markets.items()}
    study = dtsm.backtest(markets, models, [1, 6, 12], origins, refit=12)
    ratios = study.scores()["rmse_ratio"].groupby(["market", "model", "horizon"]).mean()
    print(ratios.unstack().drop("random-walk", level="model").round(3))
    fast = study.refits.assign(fast=study.refits["message"].str.contains("dies within"))
    print(fast.groupby(["market", "model"])["fast"].agg(["sum", "count"]))


def two_workers() -> None:
    models = {"dns": dtsm.DNS(), "bc": dtsm.BjorkChristensen(), "afns": dtsm.AFNS()}
    panel = common.panel("us_liu_wu")
    dtsm.backtest(panel, models, 1, panel.dates[-3])
    one, two = (
        common.timed(lambda n=n: dtsm.backtest(panel, models, 12, "2004-01", workers=n))[0]
        for n in (1, 2)
    )
    common.report_speedup("two workers against one", two, one, 1.7)


def warm_starts() -> None:
    """Every origin from the 120th month, at most 240, on one worker."""
    kinds = {"DNS": dtsm.DNS, "Björk-Christensen": dtsm.BjorkChristensen, "AFNS": dtsm.AFNS}
    models = {name: kind() for name, kind in kinds.items()} | {
        f"{name}, correlated": kinds[name]("correlated") for name in ("DNS", "AFNS")
    }
    names = ("us_fama_bliss", "germany", "euro_aaa", "sweden")
    panels = [common.to_ten_years(name) for name in names]
    panels = [each.between(end=each.dates[:360][-1]) for each in panels]
    for name, model in models.items():
        model.fit(panels[0])
        times, gaps, ratios = [], [], []
        for panel in panels:
            race = partial(
                dtsm.backtest, panel, {name: model}, [1, 12], panel.dates[119], workers=1
            )
            (quick, warm), (slow, full) = (
                common.timed(partial(race, warm_start=w)) for w in (True, False)
            )
            times.append((quick, slow))
            gaps += (_loglikes(model, warm) - _loglikes(model, full)).tolist()
            rmse = [
                each.scores().loc[name, "rmse_bp"].groupby("horizon").mean()
                for each in (warm, full)
            ]
            ratios += (rmse[0] / rmse[1]).tolist()
        common.report_speedup(f"{name}, warm starts", *np.transpose(times))
        lower, higher = (np.mean(sign * np.array(gaps) > 0.05) for sign in (-1, 1))
        print(
            f"  of {len(gaps)} refits {lower:.1%} end lower, by up to {-min(gaps):.0f}, and "
            f"{higher:.1%} higher; RMSE is {min(ratios):.3f} to {max(ratios):.3f} of the default's"
        )


def _loglikes(model: Any, result: dtsm.Backtest) -> np.ndarray:
    """Of each refit's estimates on its expanding window."""
    return np.array(
        [
            model.loglike(result.panel.between(end=origin), own.set_index("parameter")["value"])
            for origin, own in result.parameters.groupby("origin")
        ]
    )


def daily_memory() -> None:
    """The peak of this process and its workers together. Run it alone."""
    peaks, finished = [0], threading.Event()

    def watch() -> None:
        while not finished.wait(0.1):
            with contextlib.suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                peaks.append(sum(each.memory_info().rss for each in family))

    threading.Thread(target=watch, daemon=True).start()
    models = {"dns": dtsm.DNS(noise="common"), "recommended": dtsm.recommended_model()}
    race = partial(
        dtsm.backtest, common.panel("us_gsw_daily"), models, [1, 5, 21], "1996", refit=21
    )
    seconds, result = common.timed(race)
    rows, scores = len(result.forecasts), result.scores().groupby(["model", "horizon"]).mean()
    finished.set()
    measured = f"{seconds:.0f} s, {max(peaks) / 2**20:.0f} MB"
    common.report(f"daily backtest, {rows:,} forecasts", measured, "2 GB", max(peaks) < 2e9)
    print(scores[["rmse_ratio", "crps_ratio", "coverage_90"]].round(3))


def term_premium() -> None:
    published = common.published("us_10y_term_premium")
    panel, ours = common.panel("us_liu_wu").between("1985"), {}
    for name, model in {
        "independent": dtsm.AFNS(),
        "correlated": dtsm.AFNS("correlated"),
        "random-walk level": dtsm.AFNS(trend="random-walk-level"),
    }.items():
        parts = model.fit(panel).decompose(10)
        ours[name] = parts["term_premium"] + parts["convexity"]  # as the published series have it
    both = pd.DataFrame(ours).to_period("M").join(published).dropna()
    print(f"{both.index[0]} to {both.index[-1]}\n{both.agg(['mean', 'std']).T.round(2)}")
    for title, table in (("levels", both), ("12-month changes", both.diff(12))):
        print(f"correlation of {title}\n{table.corr()[published.columns].round(2)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dtsm.RefitWarning)
    common.run([fast_modes, two_workers, warm_starts, daily_memory, term_premium])
