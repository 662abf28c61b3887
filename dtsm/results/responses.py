"""Impulse responses and variance decompositions, as users get them."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.prediction.predictive.base import Predictive
from dtsm.results.forecast import checked_horizon
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, one_of
from dtsm.support.errors import InputError
from dtsm.tables.labelled import labelled

Responder: TypeAlias = Literal["yields", "factors"]


class Responses:
    """One question, checked. Its answers are arrays of shocks by horizons from 0 by columns."""

    def __init__(
        self, horizon: int, size: Any, of: Responder, factors: list[str], panel: YieldPanel
    ) -> None:
        if size is not None and not is_number(size):
            raise InputError(f"size must be a number, in percent; got {size!r}.")
        self._horizon, self._size, self._factors = checked_horizon(horizon), size, factors
        self._of_factors = one_of("of", of, get_args(Responder)) == "factors"
        self._columns = pd.Index(panel.maturities, name="maturity")
        self._note = f"Horizons are in {panel.spacing.period}s."
        if self._of_factors:
            self._columns = pd.Index(factors, name="factor")

    def under(self, predictive: Predictive) -> Floats:
        return predictive.responses(self._horizon, self._size, self._of_factors)

    def shares_under(self, predictive: Predictive) -> Floats:
        """Each shock's share of the forecast errors' variance, from horizon 1."""
        squares = predictive.variances_by_shock(self._horizon, self._of_factors)
        with np.errstate(invalid="ignore"):
            shares: Floats = squares / squares.sum(axis=0)
            return shares

    def table(self, values: Floats) -> pd.DataFrame:
        horizons = range(self._horizon + 1 - values.shape[1], self._horizon + 1)
        index = pd.MultiIndex.from_product([self._factors, horizons], names=["shock", "horizon"])
        table = pd.DataFrame(values.reshape(len(index), -1), index, self._columns)
        return labelled(table, self._note)
