"""Kopča (2010): do DNS and AFNS beat the random walk on German yields, 2003 to 2010?

python examples/kopca.py BBK01.WZ98*.csv --compounding annual
"""

from pathlib import Path
from typing import Any

import pandas as pd
from replication import run, sample

import dtsm

HORIZONS = [1, 6, 12]
NEEDED = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "8Y", "9Y", "10Y"]
"""The maturities that Kopča's Bloomberg yields and the Bundesbank's both have."""

# Table 6.6 of "Prediction of the Yield Curve Using a No-arbitrage Nelson-Siegel Model", by maturity
# and then horizon: the random walk's RMSE in basis points, and DNS's and AFNS's ratios to it.
COLUMNS = ["random walk", "DNS", "AFNS"]
PUBLISHED = {
    0.25: [(20.98, 1.08, 1.08), (89.31, 1.03, 1.03), (147.17, 1.02, 1.01)],
    0.5: [(20.60, 1.07, 1.06), (87.89, 1.03, 1.02), (142.10, 1.02, 1.02)],
    1: [(22.10, 1.13, 1.14), (87.92, 1.01, 1.01), (135.78, 1.02, 1.02)],
    2: [(24.39, 1.03, 1.04), (78.58, 1.02, 1.02), (111.61, 1.06, 1.07)],
    3: [(22.67, 1.04, 1.04), (72.04, 1.01, 1.01), (98.87, 1.06, 1.06)],
    4: [(22.33, 1.01, 1.02), (65.75, 0.99, 0.99), (87.09, 1.05, 1.06)],
    5: [(21.77, 1.02, 1.01), (61.31, 1.02, 1.01), (79.80, 1.09, 1.09)],
    7: [(19.87, 1.00, 1.00), (51.04, 1.03, 1.02), (66.59, 1.10, 1.09)],
    8: [(19.14, 1.00, 0.99), (48.92, 1.04, 1.03), (63.72, 1.11, 1.09)],
    9: [(18.68, 1.04, 1.04), (47.36, 1.06, 1.04), (61.69, 1.13, 1.11)],
    10: [(18.45, 1.06, 1.06), (45.28, 1.07, 1.06), (57.96, 1.16, 1.14)],
    15: [(16.65, 1.07, 1.05), (39.60, 1.01, 1.01), (52.18, 1.09, 1.07)],
    20: [(15.68, 1.19, 1.16), (37.63, 1.03, 1.03), (52.46, 1.07, 1.06)],
    25: [(15.57, 1.07, 1.09), (38.89, 1.03, 1.03), (53.07, 1.09, 1.07)],
    30: [(16.27, 1.28, 1.23), (41.86, 1.09, 1.06), (56.34, 1.14, 1.09)],
}


def compare(panel: dtsm.YieldPanel) -> pd.DataFrame:
    """Kopča's figures and dtsm's, by horizon, at the maturities that both have."""
    panel = sample(panel, NEEDED, "1996-04", "2010-02")
    models = {"dns": dtsm.DNS(noise=0.1), "afns": dtsm.AFNS(noise=0.1)}
    scores = dtsm.backtest(panel, models, HORIZONS, "2003-03", workers=1).scores()
    ours = pd.DataFrame(
        {
            "random walk": scores.rmse_bp["random-walk"],
            "DNS": scores.rmse_ratio["dns"],
            "AFNS": scores.rmse_ratio["afns"],
        }
    )
    by_maturity = {years: pd.DataFrame(row, HORIZONS, COLUMNS) for years, row in PUBLISHED.items()}
    theirs = pd.concat(by_maturity, names=["maturity", "horizon"]).swaplevel()
    table = pd.concat({"published": theirs, "dtsm": ours}, axis=1, join="inner")
    return table.swaplevel(axis=1)[COLUMNS].sort_index()


def main(data_files: list[Path], compounding: Any = None) -> None:
    """Run Kopča's backtest on German zero yields, 1996-04 to 2010-02, in one file or several."""
    table = compare(dtsm.read_yields(data_files, compounding=compounding))
    print("The random walk's RMSE in basis points, and each model's RMSE as a ratio to it")
    print(table.round(2))
    print("\nMean ratio over these maturities")
    print(table[["DNS", "AFNS"]].groupby("horizon").mean().round(3))


if __name__ == "__main__":
    run(main)
