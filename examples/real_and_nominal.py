"""Nominal and real yields in one arbitrage-free model, and what break-even inflation is made of.

    python examples/real_and_nominal.py us_real_nominal.csv

The model follows Christensen, Lopez and Rudebusch (2010). Nominal yields are AFNS's, with the short
rate level + slope. The real short rate is real_level + α slope, so real yields share the slope and
the curvature. The file has a date, and zero yields in columns such as nominal_10Y and real_10Y.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import dtsm
from dtsm.components import (
    ArbitrageFreeYields,
    Measurement,
    MeasurementEquation,
    OrnsteinUhlenbeck,
    Parameter,
    ShortRate,
)

Array: TypeAlias = NDArray[np.float64]

FACTORS = ("level", "slope", "curvature", "real_level")
VOLATILITIES = [f"volatility.{name}.{name}" for name in FACTORS]

# Σ is diagonal, and these entries of K are zero: each factor, and those that it does not follow.
UNLINKED = {
    "level": ["slope", "curvature"],
    "slope": ["real_level"],
    "curvature": ["level", "slope", "real_level"],
    "real_level": ["curvature"],
}
ZEROS = [f"reversion.{row}.{column}" for row, columns in UNLINKED.items() for column in columns]
ZEROS += [f"volatility.{row}.{column}" for column, row in combinations(FACTORS, 2)]


@dataclass(frozen=True)
class RealYields(Measurement):
    """The real zero yields at some `maturities`, such as "5Y"."""

    maturities: Sequence[str]

    factors = FACTORS  # the last is new, so the model gains a state
    parameters = (Parameter("alpha", start=0.7),)
    borrowed = ("decay", *VOLATILITIES)

    @property
    def series(self) -> list[str]:
        return [f"real_{each}" for each in self.maturities]

    @property
    def deviations(self) -> list[Parameter]:
        """The nominal yields' own. With another, one curve is fitted exactly and one abandoned."""
        return [Parameter("noise", "log", lower=0.01)] * len(self.maturities)

    def equation(self, values: Array) -> MeasurementEquation:
        alpha, decay = values[:2]
        reversion = np.zeros((4, 4))  # under the pricing measure
        reversion[1:3, 1:3] = [[decay, -decay], [0, decay]]
        rate = ShortRate([0, alpha, 0, 1], np.zeros(4), reversion, np.diag(values[2:]))
        return rate.yields(self.maturities)


MODEL = dtsm.Model(
    OrnsteinUhlenbeck(correlated=True),
    [ArbitrageFreeYields(noise="common"), RealYields(["5Y", "6Y", "7Y", "8Y", "9Y", "10Y"])],
    fixed=dict.fromkeys(ZEROS, 0.0),
)


def read_panel(data_file: Path) -> dtsm.YieldPanel:
    """Nominal yields up to ten years, with the real ones, from 2003. Before, TIPS were illiquid."""
    table = pd.read_csv(data_file, index_col="date", parse_dates=True).loc["2003":]
    nominal = table.filter(like="nominal_").rename(columns=lambda name: name.split("_")[1])
    panel = dtsm.YieldPanel(nominal.loc[:, :"10Y"])
    return panel.with_series(table.filter(like="real_"), lag=0)


def break_even(fit: dtsm.Fit[dtsm.Model], maturity: str = "10Y") -> pd.DataFrame:
    """The nominal less the real yield = expected inflation + a premium, in percent, by date.

    Inflation is the nominal less the real short rate. Its "yield" under the real-world dynamics is
    what break-even inflation would be if investors did not mind risk.
    """
    params, states = fit.params, fit.factors.smoothed.to_numpy()

    def by_date(equation: MeasurementEquation) -> Array:
        return np.ravel(states @ equation.design.T + equation.intercept)

    real = RealYields([maturity])
    real_yields = by_date(real.equation(params[["alpha", *real.borrowed]].to_numpy()))
    inflation = ShortRate(
        [1, 1 - params["alpha"], 0, -1],
        mean=params.filter(like="mean."),
        reversion=params.filter(like="reversion.").to_numpy().reshape(4, 4),
        volatility=np.diag(params[VOLATILITIES]),
    )
    table = pd.DataFrame({"break_even": fit.decompose(maturity)["yield"] - real_yields})
    table["expected"] = by_date(inflation.yields([maturity]))
    table["premium"] = table["break_even"] - table["expected"]
    return table


def main(data_file: Path) -> None:
    fit = MODEL.fit(read_panel(data_file))
    print(fit.summary())
    table = break_even(fit)
    print("\nTen-year break-even inflation, in percent")
    print(table.groupby(table.index.year).mean().round(2))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
