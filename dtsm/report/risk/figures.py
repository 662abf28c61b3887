"""The figures of the risk reports."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dtsm.report.figures import style
from dtsm.report.figures.canvas import Canvas, is_narrow
from dtsm.risk.scenario_set import QUANTILES, ScenarioSet
from dtsm.risk.value_at_risk import ValueAtRisk
from dtsm.support.maturities import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _amount(value: float, _: object) -> str:
    return format(value, ",.0f" if abs(value) >= 1000 else ".4g").replace("-", "−")


def losses(risk: ValueAtRisk) -> "Figure":
    """The simulated losses, with the value at risk and the expected shortfall."""
    canvas = Canvas(height=2.4)
    (ax,) = canvas.axes
    drawn = -risk.profits
    low, high = np.quantile(drawn, [0.0005, 0.9995])
    shares = np.full(len(drawn), 100 / len(drawn))
    ax.hist(
        drawn, 100, range=(low, max(high, risk.es)), weights=shares, color=style.BLUE, alpha=0.75
    )
    marks = {
        "Value at risk": ax.axvline(risk.var, color=style.ORANGE, linewidth=1.3),
        "Expected shortfall": ax.axvline(risk.es, color=style.INK, linewidth=1.1, linestyle="--"),
    }
    ax.xaxis.set_major_formatter(_amount)
    ax.locator_params(axis="x", nbins=3 if is_narrow() else 7)
    style.name(ax, x="Loss", y="Scenarios (%)")
    return canvas.finished(marks)


def key_rates(dv01: pd.Series) -> "Figure":
    """The portfolio's DV01 at each quoted maturity."""
    canvas = Canvas(height=2.2)
    (ax,) = canvas.axes
    ax.bar(range(len(dv01)), dv01, color=np.where(dv01 < 0, style.ORANGE, style.BLUE))
    ticks = range(0, len(dv01), 1 + len(dv01) // (8 if is_narrow() else 17))
    ax.set_xticks(ticks, [label(dv01.index[each]) for each in ticks])
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    ax.yaxis.set_major_formatter(_amount)
    style.name(ax, x="Maturity", y="DV01")
    return canvas.finished()


def exceedances(forecasts: pd.DataFrame) -> "Figure":
    """One portfolio's losses through time, under both values at risk."""
    canvas = Canvas(height=2.6)
    (ax,) = canvas.axes
    dates, over = forecasts["target"], forecasts["loss"] > forecasts["model"]
    dots: dict[str, Any] = {"marker": ".", "linestyle": "none"}
    marks = {
        "Loss": ax.plot(dates, forecasts["loss"], color=style.GREY, markersize=2, **dots)[0],
        "Historical": ax.plot(dates, forecasts["historical"], color=style.INK, linewidth=0.8)[0],
        "Model": ax.plot(dates, forecasts["model"], color=style.BLUE, linewidth=1.0)[0],
        "Above the model's": ax.plot(
            dates[over], forecasts["loss"][over], color=style.ORANGE, markersize=5, **dots
        )[0],
    }
    ax.yaxis.set_major_formatter(_amount)
    style.dated(ax)
    style.name(ax, y="Loss")
    return canvas.finished(marks)


def scenario_set(scenarios: ScenarioSet) -> "Figure":
    """Fans of the shortest and the longest yield, over the test of each mean."""
    canvas = Canvas(4, columns=2, height=2.2)
    axes = canvas.axes
    fans, years = scenarios.fans, scenarios.step * np.arange(1, scenarios.horizon + 1)
    for i, name in enumerate((scenarios.labels[0], scenarios.labels[-1])):
        for band in range(len(QUANTILES) // 2):
            low, high = fans[:, band, i], fans[:, -1 - band, i]
            fan = axes[i].fill_between(years, low, high, color=style.BLUE, alpha=0.2, linewidth=0)
        axes[i].plot(years, fans[:, len(QUANTILES) // 2, i], color=style.BLUE, linewidth=1.2)
        style.name(axes[i], f"{name} yield", y="Percent")
    for ax, (item, own) in zip(axes[2:], scenarios.test.groupby("item"), strict=False):
        unit = own["expected"] / 100 if scenarios.priced else 0.01
        miss, band = (own["mean"] - own["expected"]) / unit, 2 * own["error"] / unit
        grey = ax.fill_between(own["years"], -band, band, color=style.FAINT, linewidth=0)
        (line,) = ax.plot(own["years"], miss, color=style.ORANGE, linewidth=1.2)
        measure = "% of today's price" if scenarios.priced else "Basis points from the forecast"
        style.name(ax, f"Test of the {item}", y=measure)
    marks = {"50, 90 and 99% of paths": fan, "Miss of the mean": line, "Two standard errors": grey}
    canvas.name(x="Years ahead")
    return canvas.finished(marks)
