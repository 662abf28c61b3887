"""Christensen, Diebold and Rudebusch (2011): the arbitrage-free Nelson-Siegel model, 1987 to 2002.

python examples/christensen_diebold_rudebusch.py fama_bliss_1987_2002.csv
"""

from pathlib import Path
from typing import Literal

from replication import beside, run, sample

import dtsm

MONTHS = [3, 6, 9, 12, 18, 24, 36, 48, 60, 84, 96, 108, 120, 180, 240, 360]
MATURITIES = [f"{months}M" for months in MONTHS]

# The estimates of "The affine arbitrage-free class of Nelson-Siegel term structure models", taken
# second hand from others' code. Means and volatilities are in percent.
PUBLISHED = {
    "independent": {
        "decay": 0.5975,
        "mean.level": 7.10,
        "mean.slope": -2.82,
        "mean.curvature": -0.93,
        "reversion.level": 0.0816,
        "reversion.slope": 0.2114,
        "reversion.curvature": 1.2330,
        "volatility.level": 0.51,
        "volatility.slope": 1.10,
        "volatility.curvature": 2.64,
    },
    "correlated": {
        "decay": 0.8244,
        "mean.level": 7.94,
        "mean.slope": -3.96,
        "mean.curvature": -2.79,
        "volatility.level.level": 1.54,
        "volatility.slope.level": -0.13,
        "volatility.slope.slope": 1.17,
        "volatility.curvature.level": -16.41,
        "volatility.curvature.slope": -5.90,
        "volatility.curvature.curvature": 0.01,
    },
}


def estimate(data_file: Path, dynamics: Literal["independent", "correlated"]) -> dtsm.Fit:
    """AFNS with one noise level a maturity. With correlated factors it warns of a fast mode."""
    panel = dtsm.read_yields(data_file, maturity_unit="months")
    panel = sample(panel, MATURITIES, "1987-01", "2002-12").select(MATURITIES)
    return dtsm.AFNS(dynamics).fit(panel)


def main(data_file: Path) -> None:
    """Replicate both AFNS fits on Fama-Bliss yields out to 30 years, 1987 to 2002."""
    for dynamics in ("independent", "correlated"):
        fit = estimate(data_file, dynamics)
        print(f"AFNS with {dynamics} factors, log-likelihood {fit.llf:.2f}")
        print(beside(fit, PUBLISHED[dynamics]).round(4), end="\n\n")


if __name__ == "__main__":
    run(main)
