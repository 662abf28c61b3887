"""What a backtest of value at risk gives."""

from dataclasses import dataclass

import pandas as pd

from dtsm.forecasting.run.outcomes import FAILED
from dtsm.risk import coverage
from dtsm.support.text import count, day
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text, paragraph, table

METHODS = ("model", "historical")


@dataclass(frozen=True, eq=False, repr=False)
class VarBacktest:
    """Predicted values at risk beside the losses that followed, as `backtest_var` returns them.

    Attributes
    ----------
    level
        The confidence level, such as 0.99.
    horizon
        The horizon of each loss, in periods of the panel.
    seed
        The seed that repeats the scenarios.
    skipped
        The origins that share no quoted maturity with their target.

    Examples
    --------
    >>> panel, model = dtsm.sample_yields(), dtsm.DNS(method="two-step")
    >>> books = {"ten": dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})}
    >>> result = dtsm.backtest_var(panel, model, books, "1990", seed=1, workers=1, progress=False)
    >>> result
    <VarBacktest: 99% value at risk over 1 month on 13 dates, 1990-02-28 to 1991-02-28>
    >>> result.forecasts["loss"].head(3).round(2).tolist()
    [0.71, 0.73, 2.4]
    """

    level: float
    horizon: int
    seed: int
    skipped: pd.DatetimeIndex
    _forecasts: pd.DataFrame
    _refits: pd.DataFrame
    _notes: list[str]
    _period: str = "period"

    @property
    def _terms(self) -> str:
        return f"{100 * self.level:g}% value at risk over {count(self.horizon, self._period)}"

    @property
    def forecasts(self) -> pd.DataFrame:
        """A table with one row for each portfolio and origin.

        Its columns are ``portfolio``, ``origin``, ``target``, the realised ``loss``, and the values
        at risk ``model`` and ``historical``. A loss is positive. The model's value at risk is NaN
        where it failed.
        """
        note = f"The realised loss, and each method's {self._terms}. A loss is positive."
        return labelled(self._forecasts.copy(), note)

    @property
    def refits(self) -> pd.DataFrame:
        """A table of each refit's origin, status and message, as in `Backtest.refits`."""
        return labelled(self._refits.copy())

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `refits` that failed. Their dates are left out of both methods' scores."""
        return labelled(self._refits[self._refits["status"] == FAILED].reset_index(drop=True))

    @property
    def _scored(self) -> pd.DataFrame:
        return self._forecasts.dropna(subset="model")

    def scores(self) -> pd.DataFrame:
        """Score the model and historical simulation on each portfolio.

        Losses over several periods overlap, so the tests and the traffic light take one date in
        every `horizon`.

        Returns
        -------
        pandas.DataFrame
            One row for each portfolio and method, with these columns.

            - ``count``, ``exceedances`` and ``rate`` are the number of dates, and the number and
              share of those whose loss exceeded the value at risk.
            - ``quantile_loss`` is the mean of (loss − var) (exceeded − (1 − level)). Lower is
              better.
            - ``kupiec_pvalue`` tests that the rate is 1 − level, ``independence_pvalue`` that
              exceedances do not cluster, and ``christoffersen_pvalue`` both at once.
            - ``traffic_light`` is Basel's zone for the last 250 dates.

        References
        ----------
        Kupiec, P. H. (1995). "Techniques for verifying the accuracy of risk measurement models."
        *Journal of Derivatives* 3(2), 73-84.

        Christoffersen, P. F. (1998). "Evaluating interval forecasts." *International Economic
        Review* 39, 841-862.
        """
        rows = {
            (name, method): coverage.scores(
                own["loss"].values, own[method].values, self.level, self.horizon
            )
            for name, own in self._scored.groupby("portfolio", sort=False)
            for method in METHODS
        }
        index = pd.MultiIndex.from_tuples(rows, names=["portfolio", "method"])
        note = f"Of the {self._terms}. The rate is a share, and a lower quantile loss is better."
        return labelled(pd.DataFrame(list(rows.values()), index), note)

    def summary(self) -> Text:
        """Describe the scores, and any trouble in the refits.

        Returns
        -------
        Text
            A string that also shows as a table in a notebook, and has ``to_latex()``.
        """
        header = "Portfolio", "Method", "Exceeded", "Loss", "Kupiec", "Christoffersen", "Light"
        rows = [
            (
                *map(str, row.Index),
                *(f"{row.rate:.2%}", f"{row.quantile_loss:,.6g}", f"{row.kupiec_pvalue:.3f}"),
                *(f"{row.christoffersen_pvalue:.3f}", row.traffic_light),
            )
            for row in self.scores().itertuples()
        ]
        notes = ["Loss is the mean quantile loss; the tests' figures are p-values.", *self.remarks]
        return Text.of([self.description(), table(header, rows, 2), *map(paragraph, notes)])

    @property
    def remarks(self) -> list[str]:
        """Sentences to read beside the scores, on overlapping losses and trouble in the refits.

        :meta private:
        """
        overlap = f"Losses overlap, so the tests and the light take one date in {self.horizon}."
        return [overlap] * (self.horizon > 1) + self._notes

    def description(self) -> str:
        """A phrase that gives the level, the horizon and the dates that were scored.

        :meta private:
        """
        targets = self._scored["target"]
        skipped = f"; {len(self.skipped):,} without quotes skipped" if len(self.skipped) else ""
        return (
            f"{self._terms} on {count(targets.nunique(), 'date')}, "
            f"{day(targets.min())} to {day(targets.max())}{skipped}"
        )

    def __repr__(self) -> str:
        return f"<VarBacktest: {self.description()}>"
