"""Named positions, and what can be asked of them."""

import copy
import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias, get_args

import numpy as np
import pandas as pd

from dtsm.curves.arguments import Columns, RateUnits
from dtsm.curves.instrument import Instrument
from dtsm.data.panel import YieldPanel
from dtsm.data.provenance import Reading
from dtsm.data.spacing import DateLike
from dtsm.results.fit import Fit
from dtsm.risk import basel, stress, volatilities
from dtsm.risk.book import Book
from dtsm.risk.fixings import Fixings
from dtsm.risk.holdings import Holdings, matured_by
from dtsm.risk.instruments import CashFlows
from dtsm.risk.ledger import Ledger
from dtsm.risk.market import Today, loadings_of, panel_of
from dtsm.risk.value_at_risk import ValueAtRisk, measure
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, known_keys, one_of
from dtsm.support.errors import InputError, ReadingWarning, warn, within
from dtsm.support.files import PathLike
from dtsm.support.text import count
from dtsm.tables.labelled import labelled

Position: TypeAlias = tuple[Instrument, float] | CashFlows
"""An instrument and its notional, which cash flows can do without."""

Sensitivity: TypeAlias = Literal["maturity", "factor"]
"""What a DV01 moves: each quoted zero rate, or each of a fit's factors."""


class HasPanel(Protocol):
    """A fit of any kind, which holds the panel that it was fitted to."""

    @property
    def panel(self) -> YieldPanel: ...


PanelOrFit: TypeAlias = YieldPanel | HasPanel
"""What positions are valued on. Its last date gives the valuation date and the curve."""


class Portfolio:
    """Named positions in one currency, which can be valued and whose risk can be measured.

    Where a method takes a ``market``, that is a fit or a `YieldPanel`. Valuation is on its last
    date and from that date's quotes, with zero rates that are linear between them and flat outside,
    so a model's fitting error is never profit or loss. A missing quote is left out, and so, with a
    `LeftOutWarning`, is a position that has matured. Amounts are in the currency of the notionals,
    and ``+`` joins two portfolios.

    Parameters
    ----------
    positions
        A dict of the form ``{name: (instrument, notional)}``, where a negative notional is a short
        position. `CashFlows` need no notional; one that is given multiplies their amounts.
    groups
        A dict of the form ``{name: group}``, which puts positions in desks or books.

    Examples
    --------
    >>> note, swap = dtsm.Bond(8, "10Y"), dtsm.Swap(7.5, "5Y", "pay-fixed")
    >>> book = dtsm.Portfolio({"note": (note, 1e6), "swap": (swap, 2e6)})
    >>> book.values(dtsm.sample_yields()).round().to_dict()
    {'note': 994675.0, 'swap': 27389.0}
    """

    _readings: tuple[Reading, ...] = ()
    _fixings: Fixings | None = None

    def __init__(
        self, positions: Mapping[str, Position], *, groups: Mapping[str, str] | None = None
    ) -> None:
        if not isinstance(positions, Mapping) or not positions:
            raise InputError(
                "Portfolio takes positions by name, such as {'ten': (dtsm.Bond(4, '10Y'), 1e6)}; "
                f"got {positions!r:.200}. To read a file, use Portfolio.read."
            )
        self._positions = {name: _checked(name, each) for name, each in positions.items()}
        self._dated = [name for name, (each, _) in self._positions.items() if each.is_dated]
        self._groups = {} if groups is None else {k: str(v) for k, v in dict(groups).items()}
        known_keys(self._groups.keys() - self._positions.keys(), self._positions, "groups")
        self._latest: Holdings | None = None

    @classmethod
    def read(
        cls,
        path: PathLike,
        *,
        sheet: str | int | None = None,
        dayfirst: bool | None = None,
        units: RateUnits | None = None,
        columns: Columns | None = None,
        encoding: str | None = None,
        group: str | None = None,
    ) -> "Portfolio":
        """Read a portfolio from a table with one position in each row.

        The usual columns are ``name``, ``type``, ``notional``, ``rate``, ``maturity`` and ``side``,
        in any order.

        Parameters
        ----------
        path
            The file, in any format that `read_yields` takes.
        sheet
            A workbook's sheet, by name or counted from 0.
        dayfirst
            Whether the day comes first in dates such as 01/02/2030, if no date shows the order.
        units
            Whether the rates are in "percent" or "decimal".
        columns
            A list of the headings to read, or a dict of what they hold, such as
            ``{"Qty": "notional", "Pool factor": "ignore"}``.
        encoding
            The encoding of a text file, such as "cp1251". By default it is detected.
        group
            The heading of the column that gives the `groups`; by default "desk", "book" or "group".

        Returns
        -------
        Portfolio
            The file's positions and groups.

        Examples
        --------
        >>> with open("book.csv", "w") as file:
        ...     print("name,type,notional,rate,maturity,side", file=file)
        ...     print("note,bond,1000000,8,2001-02-15,", file=file)
        ...     print("hedge,swap,2000000,7.5,5Y,pay-fixed", file=file)
        >>> dtsm.Portfolio.read("book.csv")
        <Portfolio: 2 positions>
        """
        from dtsm.risk.files.reading import read_positions

        options = {"sheet": sheet, "dayfirst": dayfirst, "units": units, "columns": columns}
        options |= {"encoding": encoding, "group": group}
        positions, groups, reading = read_positions(path, options)
        for caution in reading.warnings:
            warn(ReadingWarning(caution))
        portfolio = cls(positions, groups=groups)
        portfolio._readings = (reading,)
        return portfolio

    def with_fixings(
        self,
        table: pd.DataFrame | pd.Series | PathLike,
        *,
        lag: int = 0,
        columns: Sequence[str] | None = None,
        sheet: str | int | None = None,
        dayfirst: bool | None = None,
        encoding: str | None = None,
    ) -> "Portfolio":
        """Take the rates of the current floating periods from a table.

        Parameters
        ----------
        table
            A DataFrame, a Series or a file of rates in percent by date. Each heading holds the
            tenor that it serves, as in "Euribor 3M". A lone column without one serves all.
        lag
            A rate is set this many weekdays before its period begins, such as 2 for Euribor.
        columns, sheet, dayfirst, encoding
            How to read a file, as in `YieldPanel.with_series`.

        Returns
        -------
        Portfolio
            The same positions, which look up their fixings whenever they are valued.

        Examples
        --------
        >>> book = dtsm.Portfolio({"note": (dtsm.Floater("1994-04-15"), 100)})
        >>> fixings = pd.DataFrame({"USD 3M": [7.3]}, pd.to_datetime(["1991-01-11"]))
        >>> round(book.with_fixings(fixings, lag=2).value(dtsm.sample_yields()), 2)
        101.08
        """
        if isinstance(table, str | os.PathLike):
            from dtsm.data.series_file import read_series

            names = [columns] if isinstance(columns, str) else list(columns) if columns else None
            with within(str(table)):
                table = read_series(Path(table).expanduser(), names, sheet, dayfirst, encoding)
                fixings = Fixings.of(table, lag)
        elif (columns, sheet, dayfirst, encoding) != (None,) * 4:
            raise InputError("columns, sheet, dayfirst and encoding apply only to a file.")
        else:
            fixings = Fixings.of(table, lag)
        portfolio: Portfolio = copy.copy(self)
        portfolio._fixings = fixings
        return portfolio

    @property
    def groups(self) -> pd.Series:
        """A Series of each position's group, which is an empty string if it has none."""
        groups = {name: self._groups.get(name, "") for name in self._positions}
        return labelled(pd.Series(groups, name="group").rename_axis("position"))

    @property
    def positions(self) -> dict[str, tuple[Instrument, float]]:
        """A dict of each position's instrument and notional, by name."""
        return dict(self._positions)

    @property
    def readings(self) -> tuple[Reading, ...]:
        """The options and warnings with which its file was read, if it came from one.

        :meta private:
        """
        return self._readings

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle takes nothing from the last valuation."""
        return vars(self) | {"_latest": None}

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        return f"<Portfolio: {count(len(self), 'position')}>"

    def __add__(self, other: "Portfolio") -> "Portfolio":
        if not isinstance(other, Portfolio):
            return NotImplemented
        for name in self._positions.keys() & other._positions.keys():
            raise InputError(f"Both portfolios have a position {name!r}. Rename one.")
        if self._fixings and other._fixings and self._fixings is not other._fixings:
            raise InputError("Each portfolio has its own fixings. Add them, then give one table.")
        both = Portfolio(self._positions | other._positions, groups=self._groups | other._groups)
        both._fixings = self._fixings or other._fixings
        return both

    def with_positions(self, positions: Mapping[str, Position]) -> "Portfolio":
        """A portfolio of other positions, which looks up its fixings in this one's table.

        :meta private:
        """
        other = Portfolio(positions)
        other._fixings = self._fixings
        return other

    def holdings_on(self, date: datetime.date) -> Holdings:
        """The positions that are left on a date, with their fixings and their cash flows.

        :meta private:
        """
        latest = self._latest
        if latest is None or (self._dated and latest.ledger.date != date):
            latest = self._latest = Holdings.on(date, self._positions, self._dated, self._fixings)
        return latest

    def _valued(self, market: PanelOrFit) -> tuple[Book, Ledger]:
        """The book and the ledger of the positions that are left, with any warnings given."""
        holdings = self.holdings_on(Today.of(panel_of(market)).date)
        book, warnings = holdings.valued(market)
        for warning in warnings:
            warn(warning)
        return book, holdings.ledger

    def matured(self, market: PanelOrFit) -> list[str]:
        """List the positions that have matured, been settled or expired, and so are left out.

        Parameters
        ----------
        market
            A fit or a panel, whose last date is the valuation date.

        Returns
        -------
        list of str
            The positions' names.
        """
        date = panel_of(market).date_index[-1].date()
        return list(matured_by(date, self._positions, self._dated))

    def value(self, market: PanelOrFit) -> float:
        """The present value of the whole portfolio, accrued interest included.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve.

        Returns
        -------
        float
            The sum of the `values`.
        """
        return float(self._valued(market)[0].values.sum())

    def values(self, market: PanelOrFit) -> pd.Series:
        """The present value of each position, accrued interest included.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve.

        Returns
        -------
        pandas.Series
            The values by position, in the notionals' currency.
        """
        book, ledger = self._valued(market)
        values = pd.Series(book.values, ledger.names, name="value")
        return labelled(values, "Present values with accrued interest, in the notionals' currency.")

    def dv01(self, market: PanelOrFit, by: Sensitivity = "maturity") -> pd.DataFrame:
        """Each position's gain, to first order, when a rate or a factor falls by one basis point.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve. Factors need a fit.
        by
            "maturity" moves each quoted zero rate in turn, and these key-rate DV01s sum to that of
            a parallel shift. "factor" moves each of the fit's factors.

        Returns
        -------
        pandas.DataFrame
            The gains, with positions as rows and maturities or factors as columns.

        Examples
        --------
        >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 1e6)})
        >>> book.dv01(dtsm.sample_yields()).loc["note", ["5Y", "10Y"]].round().tolist()
        [103.0, 540.0]
        """
        book, ledger = self._valued(market)
        if one_of("by", by, get_args(Sensitivity)) == "maturity":
            table = pd.DataFrame(book.dv01, ledger.names, pd.Index(book.today.years, name=by))
            return labelled(table, "The gain when that zero rate falls by one basis point.")
        factors, loadings = loadings_of(market)
        by_factor = book.dv01 @ loadings[book.today.columns]
        table = pd.DataFrame(by_factor, ledger.names, pd.Index(factors, name=by))
        return labelled(table, "The gain when that factor falls by one basis point.")

    def vega(self, market: PanelOrFit) -> pd.Series:
        """Each position's gain when its normal volatility rises by one basis point.

        An option that AFNS values has the vega at its `implied_volatility`.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve.

        Returns
        -------
        pandas.Series
            The gains by position, which are zero for those that are not options.
        """
        book, ledger = self._valued(market)
        return volatilities.vega(ledger, book)

    def implied_volatility(
        self, market: PanelOrFit, prices: Mapping[str, float] | None = None
    ) -> pd.Series:
        """The flat normal volatility that gives each option's value, or a given price.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve.
        prices
            Premiums by name, each for the whole position and in the notionals' currency. The result
            then has only those options.

        Returns
        -------
        pandas.Series
            Each option's volatility in basis points a year, or NaN if it has no time value.

        Examples
        --------
        >>> book = dtsm.Portfolio({"cap": (dtsm.Cap(8.0, "5Y", start="3M"), 1e6)})
        >>> book.implied_volatility(dtsm.sample_yields(), {"cap": 25_000}).round(1).to_dict()
        {'cap': 117.7}
        """
        if prices is None:
            book, ledger = self._valued(market)
        else:
            quoted: Portfolio = self.with_positions(volatilities.priced(self._positions, prices))
            book, ledger = quoted._valued(market)
        return volatilities.implied(ledger, book, prices)

    def durations(self, fit: Fit) -> pd.Series:
        """The portfolio's duration in each factor f, which is −(∂V/∂f) / V.

        The level's is the Fisher-Weil duration. A portfolio that is worth nothing has none; use
        `dv01` for it.

        Parameters
        ----------
        fit
            The fit of one factor model.

        Returns
        -------
        pandas.Series
            The durations by factor, in years.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> dtsm.Portfolio({"zero": dtsm.CashFlows({"10Y": 1})}).durations(fit).round(2).to_dict()
        {'level': 10.0, 'slope': 1.37, 'curvature': 1.36}
        """
        book = self._valued(fit)[0]
        if abs(value := book.values.sum()) <= 1e-9 * abs(book.present).sum():
            raise InputError(
                "The portfolio is worth nothing, so it has no durations. Use dv01(fit, 'factor')."
            )
        durations = (1e4 * self.dv01(fit, "factor").sum() / value).rename("duration")
        return labelled(durations, "In years. A positive one gains when its factor falls.")

    def hedge(
        self, fit: Fit, instruments: Mapping[str, Instrument], factors: Sequence[str] | None = None
    ) -> "Portfolio":
        """Find the positions in some instruments that cancel the portfolio's factor DV01s.

        Parameters
        ----------
        fit
            The fit of one factor model.
        instruments
            A dict of instruments by name, with one for each factor that is hedged.
        factors
            The names of the factors to hedge; by default all.

        Returns
        -------
        Portfolio
            The hedge alone. Add it to this portfolio with ``+``.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})
        >>> hedge = book.hedge(fit, {"swap": dtsm.Swap(7.5, "5Y", "pay-fixed")}, ["level"])
        >>> swap, notional = hedge.positions["swap"]
        >>> round(notional, 1)
        163.0
        """
        own = self.dv01(fit, "factor").sum()
        wanted = (
            own.index if factors is None else [factors] if isinstance(factors, str) else factors
        )
        chosen = [one_of("factor", each, own.index) for each in wanted]
        if not isinstance(instruments, Mapping) or len(instruments) != len(chosen):
            raise InputError(
                f"Hedging {', '.join(chosen)} takes {count(len(chosen), 'instrument')} by name; "
                f"got {instruments!r:.200}. Choose fewer factors with factors=."
            )
        units = self.with_positions({name: (each, 1.0) for name, each in instruments.items()})
        for name in units.matured(fit):
            raise InputError(f"{name!r} has matured, so it hedges nothing.")
        exposures = units.dv01(fit, "factor")[chosen].to_numpy().T
        scaled = exposures / np.abs(exposures).max(axis=0).clip(1e-300)
        if np.linalg.matrix_rank(scaled, tol=1e-8) < len(chosen):
            raise InputError(
                f"{list(instruments)} do not respond to the factors independently. "
                "Choose instruments whose maturities are further apart."
            )
        notionals = np.linalg.solve(exposures, -own[chosen].to_numpy()).tolist()
        pairs = zip(instruments.items(), notionals, strict=True)
        return self.with_positions({name: (each, notional) for (name, each), notional in pairs})

    def value_at_risk(
        self,
        fit: Fit,
        level: float = 0.99,
        horizon: int = 1,
        paths: int = 100_000,
        seed: int | None = None,
        *,
        age: bool = False,
    ) -> ValueAtRisk:
        """Value at risk and expected shortfall, by full revaluation in simulated scenarios.

        Each scenario adds one of the fit's moves of the curve to today's quotes. Quoted
        volatilities stay as they are. A `ModelWarning` says if the model gives the book far less
        risk than history does.

        Parameters
        ----------
        fit
            The fit of one factor model.
        level
            The confidence level, from 0.5 to below 1.
        horizon
            The horizon in periods of the fit's panel, such as months or trading days.
        paths
            The number of scenarios. At least ten must lie beyond the level.
        seed
            A whole number that makes the scenarios repeatable. By default one is drawn, and the
            result records it.
        age
            By default the whole move is applied at once to today's book. If True, the book moves
            along each path instead: it is paid and earns interest on that, its rates reset and its
            options expire, so carry and roll-down count.

        Returns
        -------
        ValueAtRisk
            The two measures as positive losses, their errors and each position's part.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})
        >>> risk = book.value_at_risk(fit, level=0.99, horizon=1, seed=1)
        >>> round(risk.var), risk.es > risk.var
        (7, True)
        """
        book, ledger = self._valued(fit)
        return measure(ledger, book, fit, level, horizon, paths, seed, age)

    def stress(self, market: PanelOrFit, shocks: Mapping[str, Mapping[Any, float]]) -> pd.DataFrame:
        """The profits if given shocks to the factors or to the curve came at once.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve. Shocks to factors need a fit.
        shocks
            Scenarios by name. Each is a dict of moves in percent, either by factor, as in
            ``{"level": 1.0}``, or by maturity, as in ``{"2Y": 0.5, "10Y": -0.25}``. A shock by
            maturity is linear between those given and flat outside them.

        Returns
        -------
        pandas.DataFrame
            The profits, with scenarios as rows and positions as columns. A loss is negative.

        Examples
        --------
        >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})
        >>> shocks = {"up": {"10Y": 1.0}, "twist": {"2Y": 0.5, "10Y": -0.25}}
        >>> book.stress(dtsm.sample_yields(), shocks)["note"].round(2).to_dict()
        {'up': -6.68, 'twist': 0.9}
        """
        book, ledger = self._valued(market)
        shifts = {}
        for name, sizes in stress.named(shocks, "{'up': {'level': 1.0}}").items():
            with within(f"Scenario {name!r}"):
                shifts[name] = stress.shock(book, market, sizes)
        return _profits(book, ledger.names, shifts)

    def replay(
        self,
        market: PanelOrFit,
        episodes: Mapping[str, Sequence[DateLike]],
        history: PanelOrFit | None = None,
    ) -> pd.DataFrame:
        """The profits if the quotes changed at once as they did between two past dates.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve.
        episodes
            Pairs of dates by name, such as ``{"1994": ("1994-01", "1994-11")}``. A month stands for
            its last date.
        history
            The panel in which those dates lie; by default the market's own.

        Returns
        -------
        pandas.DataFrame
            The profits, with scenarios as rows and positions as columns. A loss is negative.

        Examples
        --------
        >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})
        >>> profits = book.replay(dtsm.sample_yields(), {"1987": ("1987-03", "1987-09")})
        >>> profits["note"].round(2).to_dict()
        {'1987': -13.06}
        """
        book, ledger = self._valued(market)
        past = panel_of(history or market)
        shifts = {}
        for name, dates in stress.named(episodes, "{'1994': ('1994-01', '1994-11')}").items():
            with within(f"Scenario {name!r}"):
                shifts[name] = stress.replay(book, past, dates)
        return _profits(book, ledger.names, shifts)

    def basel(
        self,
        market: PanelOrFit,
        currency: str | None = None,
        *,
        sizes_bp: Sequence[float] | None = None,
        floor: float | Literal["eu"] | None = None,
        edition: int | None = None,
    ) -> pd.DataFrame:
        """The profits under the Basel Committee's six shocks for the banking book.

        Parameters
        ----------
        market
            A fit or a panel, whose last quotes give the curve.
        currency
            A code such as "USD", whose sizes are taken from the table of the `edition`.
        sizes_bp
            The parallel, short and long sizes in basis points, in place of a currency.
        floor
            A floor for the shocked rates in percent, or "eu" for −1.5 rising by 0.03 a year to 0.
            By default there is none. A rate that is already below the floor falls no further.
        edition
            The year of the table of sizes: 2016 (the default) or 2024.

        Returns
        -------
        pandas.DataFrame
            The profits, with scenarios as rows and positions as columns. A loss is negative. Its
            ``attrs`` give the ``edition`` and the ``sizes_bp``.

        References
        ----------
        Regulation (EU) 2024/856, whose annex lists the sizes of 2016.

        Basel Committee on Banking Supervision (July 2024). Document d578, SRP31.90, table 2, which
        has the sizes of 2024.

        Examples
        --------
        >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})
        >>> profits = book.basel(dtsm.sample_yields(), "USD", edition=2024)
        >>> profits.loc[["parallel up", "steepener"], "note"].round(2).to_dict()
        {'parallel up': -12.81, 'steepener': -9.39}
        >>> profits.attrs
        {'edition': 2024, 'sizes_bp': (200, 300, 225)}
        """
        book, ledger = self._valued(market)
        sizes, edition = basel.sizes_of(currency, sizes_bp, edition)
        profits = _profits(book, ledger.names, basel.shifts_of(book, sizes, floor))
        profits.attrs = {"edition": edition, "sizes_bp": sizes}
        return profits


def _profits(book: Book, names: pd.Index, shifts: Mapping[str, Floats]) -> pd.DataFrame:
    profits = book.shifted(np.array(list(shifts.values())))
    table = pd.DataFrame(profits, pd.Index(list(shifts), name="scenario"), names)
    return labelled(table, "Profits in the notionals' currency; a loss is negative.")


def _checked(name: Any, position: Any) -> tuple[Instrument, float]:
    if not isinstance(name, str) or not name:
        raise InputError(f"A position's name must be text; got {name!r}.")
    match position:
        case CashFlows():
            return position, 1.0
        case (instrument, notional) if isinstance(instrument, Instrument) and is_number(notional):
            return instrument, float(notional)
    raise InputError(
        f"Position {name!r} must be an instrument and a finite notional, such as "
        f"(dtsm.Bond(4, '10Y'), 1e6); got {position!r:.200}."
    )
