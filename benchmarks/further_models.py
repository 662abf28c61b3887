"""What a bound, series, surveys, five factors, a moving decay and drawn parameters are worth.

python benchmarks/further_models.py [race at_the_bound shadow_rates formula surveys coverage]
"""

import itertools
import warnings
from typing import Any

import common
import numpy as np
import pandas as pd

import dtsm

HORIZONS = [1, 6, 12]


def _markets() -> dict[str, dtsm.YieldPanel]:
    """The seven panels, to ten years. The US ones have macro figures and surveys beside them."""
    markets = {}
    for name in common.SEVEN:
        markets[name] = common.to_ten_years(name)
        if name.startswith("us"):
            macro = common.DATA / "macro" / "us_macro.csv"
            markets[name] = common.with_surveys(markets[name].with_series(macro, lag=1))
    return markets


def _ratios(markets: dict[str, dtsm.YieldPanel], models: dict[str, Any], first: int) -> None:
    origins = {name: panel.dates[first] for name, panel in markets.items()}
    study = dtsm.backtest(markets, models, HORIZONS, origins, refit=12)
    scores = study.scores().drop("random-walk", level="model")
    by_market = scores.groupby(["model", "market", "horizon"], sort=False).mean()
    columns = ["rmse_ratio", "crps_ratio", "coverage_90"]
    print(by_market[columns].groupby(["model", "horizon"], sort=False).mean().unstack().round(3))
    print(by_market["rmse_ratio"].unstack().round(3))
    print(study.refits.groupby("model")["status"].value_counts().unstack(fill_value=0))


def race() -> None:
    """From the 120th month, with yearly refits. The surveys' race starts once both exist."""
    markets = _markets()
    models = {
        "AFNS": dtsm.AFNS(),
        "estimated bound": dtsm.AFNS(lower_bound="estimated"),
        "generalised AFNS": dtsm.AFNS(family="generalised"),
        "DNS": dtsm.DNS(),
        "generalised DNS": dtsm.DNS(family="generalised"),
        "correlated DNS": dtsm.DNS("correlated"),
        "moving decay": dtsm.DNS("correlated", decay="time-varying"),
        "recommended": dtsm.recommended_model(),
    }
    _ratios(markets, models, 119)
    models = {name: models[name] for name in ("AFNS", "correlated DNS", "recommended")} | {
        "surveys": dtsm.AFNS(surveys=common.SURVEYS),
        "macro": dtsm.DNS("correlated", series=["CU", "FFR", "PI"]),
    }
    _ratios({name: markets[name].between("1985") for name in ("us_liu_wu", "us_gsw")}, models, 119)


def at_the_bound() -> None:
    """US origins from December 2008 to November 2014, with a bound of zero."""
    panel = common.us_since_1990().between(end="2015-11")
    models = {
        "AFNS": dtsm.AFNS(),
        "bound": dtsm.AFNS(lower_bound=0.0),
        "bound, integrated": dtsm.AFNS(lower_bound=0.0, trend="integrated"),
        "recommended": dtsm.recommended_model(),
    }
    _ratios({"us": panel}, models, len(panel.between(end="2008-11")))
    for name, model in models.items():
        lowest = model.fit(panel.between(end="2012")).simulate(12, seed=0).yields[:, -1, 0]
        print(f"{name}: P(3M < -0.25% a year after 2012) = {np.mean(lowest < -0.25):.3f}")


def shadow_rates() -> None:
    published, us = common.published("shadow_rates"), common.us_since_1990()
    days = ["1999-01-01", "2014-06-11", "2014-09-10", "2015-12-09", "2016-03-16", "2019-09-18"]
    deposit = pd.Series([0, -0.1, -0.2, -0.3, -0.4, -0.5], days, name="deposit")
    euro = common.panel("euro_aaa").with_series(deposit, lag=0)
    for area, panel, bounds, years in (
        ("us", us, [0.0, 0.25, -0.25, "estimated"], slice("2009", "2015")),
        ("ea", euro, [-1.0, "estimated", "deposit"], slice("2015", "2021")),
    ):
        fits = {each: dtsm.AFNS(lower_bound=each).fit(panel) for each in bounds}
        fits["correlated"] = dtsm.AFNS("correlated", lower_bound=bounds[0]).fit(panel)
        ours = pd.DataFrame({name: fit.shadow_rate for name, fit in fits.items()}).to_period("M")
        theirs = published.filter(regex=f"_{area}$")
        both = ours.join(theirs)[years].dropna()
        print(f"{area}: {both.index[0]} to {both.index[-1]}")
        table = both.agg(["min", "mean"]).T.join(both.corr()[theirs.columns])
        print(table.assign(llf=pd.Series({name: fit.llf for name, fit in fits.items()})).round(2))
        given, free = fits[bounds[0]], fits["estimated"]
        print(
            f"the estimated bound is {free.params['lower_bound']:.2f}; beside {bounds[0]} it moves"
        )
        for name, gaps in (
            ("fitted yields", free.fittedvalues - given.fittedvalues),
            ("the premium", (free.decompose() - given.decompose())["term_premium"]),
        ):
            print(f"  {name} by {100 * np.sqrt((gaps[years] ** 2).mean(axis=None)):.0f} bp")
    print(dtsm.AFNS(lower_bound=0.0).fit(us).lift_off(0.25)["2008":"2015"][11::12].round(1))


def formula() -> None:
    """Yields from simulated discount factors less the formula's, in basis points."""
    us, years = common.us_since_1990(), np.array([1, 2, 5, 10])
    params = (model := dtsm.AFNS(lower_bound=0.0)).fit(us).params
    for end in ("2006-12", "2012-12", "2020-07"):
        fit = model.filter(us.between(end=end), params)
        prices = [
            fit.simulate(120, 20_000, seed, measure="risk-neutral").discount_factors.mean(axis=0)
            for seed in range(10)
        ]
        gaps = -1e4 * np.log(prices)[:, 12 * years - 1] / years - 100 * fit.curve().zero(years)
        print(f"{end}: {gaps.mean(axis=0).round(1)} ± {(gaps.std(axis=0) / 3).round(1)}")


def surveys() -> None:
    """The 10-year premium with convexity, as the published series have it."""
    panel, published = (
        common.with_surveys(common.us_since_1990()),
        common.published("us_10y_term_premium"),
    )

    def premium(model: dtsm.AFNS, end: str) -> pd.Series:
        parts = model.fit(panel.between(end=end)).decompose(10).to_period("M")
        return parts["term_premium"] + parts["convexity"]

    rows = {}
    for dynamics in ("independent", "correlated"):
        for bound, given in itertools.product((None, 0.0), (None, common.SURVEYS)):
            model = dtsm.AFNS(dynamics, lower_bound=bound, surveys=given)
            whole, early = premium(model, "2024"), premium(model, "2007")
            revision = (whole - early).dropna()
            rows[dynamics, bound, bool(given)] = {
                **published.corrwith(whole),
                **published.diff(12).corrwith(whole.diff(12)).add_prefix("changes "),
                "mean": whole.mean(),
                "revision": revision.mean(),
                "rms revision": np.sqrt((revision**2).mean()),
            }
    print(pd.DataFrame(rows).T.round(2), published["1990":"2024"].mean().round(2), sep="\n")


def coverage(panels: int = 200) -> None:
    """Of 90% bands, on ten years simulated from each model's own fit to US yields."""
    us = common.us_since_1990()
    for model in (
        dtsm.DNS(noise="common"),
        dtsm.DNS("correlated", noise="common"),
        dtsm.AFNS(noise="common"),
        dtsm.AFNS(noise="common", lower_bound=0.0),
    ):
        truth, inside = model.fit(us), []
        for path in truth.simulate(240, panels, seed=0).yields[:, 120:]:
            past = dtsm.YieldPanel(pd.DataFrame(path, us.dates[:120], us.maturities))
            future = model.filter(past, truth.params).simulate(60, 1000, seed=1).yields
            fit = model.fit(past)
            for draws in (None, 50):
                paths = fit.simulate(60, 1000, seed=2, parameter_draws=draws).yields
                lower, upper = np.quantile(paths, [0.05, 0.95], axis=0)
                inside.append(((lower < future) & (future < upper)).mean(axis=(0, 2))[[0, 11, 59]])
        plain, drawn = np.reshape(inside, (panels, 2, 3)).mean(axis=0).round(3)
        print(f"{model!r} at 1, 12 and 60 months: {plain} as estimated, {drawn} with draws")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dtsm.DtsmWarning)
    pd.set_option("display.width", 200, "display.max_columns", 30, "display.max_rows", 200)
    common.run([race, at_the_bound, shadow_rates, formula, surveys, coverage])
