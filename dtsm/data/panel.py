"""A history of yield curves."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, Self, TypeAlias, TypedDict, Unpack, get_args

import numpy as np
import pandas as pd

from dtsm.data.frames import checked_dates, checked_maturities, checked_values
from dtsm.data.plausibility import cautions_about, maturity_cautions, scale_cautions, warn_of
from dtsm.data.provenance import Reading, encoded
from dtsm.data.scale import Units, checked_units, in_percent
from dtsm.data.series import DatedSeries, Periods, dated_series
from dtsm.data.spacing import (
    IRREGULAR,
    PERIODS,
    DateLike,
    Frequency,
    LowerFrequency,
    Spacing,
    check_regular,
    regularise,
    span,
)
from dtsm.support import maturities as terms
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import one_of, one_or_many, suggestion
from dtsm.support.errors import InputError, ReadingWarning, as_attribute, warn, within
from dtsm.support.files import PathLike
from dtsm.support.maturities import Maturities, MaturityUnit
from dtsm.support.text import day
from dtsm.tables.labelled import labelled

Aggregation: TypeAlias = Literal["last", "mean"]
"""How `YieldPanel.resample` makes one curve of a period's."""


class _Details(TypedDict, total=False):
    """What a panel holds besides its yields."""

    readings: tuple[Reading, ...]
    dated_series: Mapping[str, DatedSeries]
    quoted_on: pd.Timestamp | None


class YieldPanel:
    """Zero-coupon yields by date and maturity, in percent a year, continuously compounded.

    A panel never changes; its methods return new ones. Values or maturities that do not look like
    their unit draw a `ScaleWarning`.

    Parameters
    ----------
    frame
        A DataFrame whose index holds dates or ISO strings, and whose columns are maturities, as
        numbers or as labels such as "3M". Both may come in any order. NaN is a missing quote. A
        week or month that the dates skip becomes a date without quotes.
    units
        The unit of the values: "percent" (the default), "decimal" or "basis-points".
    maturity_unit
        The unit of maturities that are numbers: "years" (the default), "months", "weeks" or "days".

    Examples
    --------
    >>> quotes = {"3M": [0.054, 0.055], "2Y": [0.043, 0.046], "10Y": [0.040, 0.042]}
    >>> frame = pd.DataFrame(quotes, index=["2024-01-31", "2024-02-29"])
    >>> panel = dtsm.YieldPanel(frame, units="decimal")
    >>> panel
    <YieldPanel: 2 monthly dates, 2024-01-31 to 2024-02-29; 3 maturities, 3M to 10Y>
    >>> panel.frame["10Y"].round(2).tolist()
    [4.0, 4.2]
    """

    date_index: pd.DatetimeIndex
    """The dates themselves, of which `dates` gives users a view.

    :meta private:
    """
    quotes: Floats
    """The yields as a read-only array, dates by maturities, with NaN where there is no quote.

    :meta private:
    """
    spacing: Spacing
    """The frequency of the dates, and the years from one to the next.

    :meta private:
    """
    readings: tuple[Reading, ...] = ()
    """The options with which the yields were read, and the warnings that they drew.

    :meta private:
    """
    dated_series: Mapping[str, DatedSeries] = MappingProxyType({})
    """The series beside the yields, including figures that come out after the last date.

    :meta private:
    """
    quoted_on: pd.Timestamp | None = None
    """The day of the last quotes, if `resample` has dated them well after it.

    :meta private:
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        units: Units | None = None,
        maturity_unit: MaturityUnit | None = None,
    ) -> None:
        self._set(*_arranged(frame, units, maturity_unit))
        cautions = [] if maturity_unit else maturity_cautions(frame.columns)
        cautions += cautions_about(
            self.quotes, self._years, self.date_index, stated=units is not None
        )
        warn_of(cautions)
        reading = Reading.of({"units": units, "maturity_unit": maturity_unit}, cautions, typed=True)
        self.readings = (reading,) if reading.options or reading.warnings else ()

    def _set(
        self, dates: pd.DatetimeIndex, years: Floats, quotes: Floats, spacing: Spacing
    ) -> None:
        self.date_index = dates
        self._years = frozen(years)
        self.quotes = frozen(quotes)
        self.spacing = spacing

    @classmethod
    def _of(cls, dates: pd.DatetimeIndex, years: Floats, quotes: Floats, spacing: Spacing) -> Self:
        """A panel of copies of arrays that are already in order, with no checks."""
        panel = super().__new__(cls)
        panel._set(dates, years, quotes, spacing)
        return panel

    @classmethod
    def unchecked(cls, frame: pd.DataFrame, readings: tuple[Reading, ...] = ()) -> "YieldPanel":
        """A panel of yields in percent, with no warning if they look implausible.

        :meta private:
        """
        panel = cls._of(*_arranged(frame))
        panel.readings = readings
        return panel

    def replaced(self, **details: Unpack[_Details]) -> "YieldPanel":
        """The same yields, with other `readings`, `dated_series` or `quoted_on`.

        :meta private:
        """
        panel = object.__new__(type(self))
        vars(panel).update(vars(self), **details)
        return panel

    def section(self, rows: slice, columns: slice | list[int] = slice(None)) -> "YieldPanel":
        """Consecutive dates and some maturities, with no need to check them again.

        :meta private:
        """
        part = YieldPanel._of(
            self.date_index[rows], self._years[columns], self.quotes[rows, columns], self.spacing
        )
        if self.spacing.name == IRREGULAR.name:  # some of the dates may be regular
            part = YieldPanel.unchecked(part.frame)
        part.readings = self.readings
        part.dated_series = self.dated_series
        if self.quoted_on and rows.indices(len(self))[1] == len(self):
            part.quoted_on = self.quoted_on
        return part

    def with_maturities(self, years: Floats) -> "YieldPanel":
        """The same dates and series, with these maturities too. The new ones have no quotes.

        :meta private:
        """
        every = np.union1d(self._years, years)
        if len(every) == len(self._years):
            return self
        checked_maturities(pd.Index(every), "years")
        quotes = np.full((len(self), len(every)), np.nan)
        quotes[:, every.searchsorted(self._years)] = self.quotes
        return YieldPanel._of(self.date_index, every, quotes, self.spacing).replaced(
            readings=self.readings, dated_series=self.dated_series, quoted_on=self.quoted_on
        )

    def known_on(self, row: int, since: int = 0) -> "YieldPanel":
        """The data as known on the date of `row`, from the row `since`.

        Whatever must not look ahead takes its data from here.

        :meta private:
        """
        known = self.section(slice(since, row + 1))
        if self.dated_series:
            periods = self.periods()
            known.dated_series = {
                name: periods.known(each, row) for name, each in self.dated_series.items()
            }
        return known

    def periods(self) -> Periods:
        """The periods that dated series are placed in.

        :meta private:
        """
        check_regular(self.spacing, self.date_index)
        return Periods(self.date_index, self.spacing)

    def series_named(self, name: str) -> DatedSeries:
        """One of the series, with all its figures.

        :meta private:
        """
        if name not in self.dated_series:
            hint = (
                suggestion(name, self.dated_series)
                or " Add it with panel.with_series(table, lag=...)."
            )
            raise InputError(f"The panel has no series {name!r} beside it.{hint}")
        return self.dated_series[name]

    def figures(self, names: Iterable[str]) -> Floats:
        """The named columns of `series`, as an array of dates by series.

        :meta private:
        """
        periods = self.periods()
        return np.column_stack([periods.placed(name, self.series_named(name)) for name in names])

    def encoded(self) -> dict[str, Any]:
        """All but the yields, for a stored file.

        :meta private:
        """
        return {
            "dates": np.datetime_as_string(self.date_index.to_numpy(), "D").tolist(),
            "date_unit": self.date_index.unit,
            "maturities": self._years.tolist(),
            "frequency": self.spacing.name,
            "step": self.spacing.step,
            "readings": encoded(self.readings),
            "series": {name: each.encoded() for name, each in self.dated_series.items()},
        } | ({"quoted_on": day(self.quoted_on)} if self.quoted_on else {})

    @classmethod
    def decoded(cls, header: dict[str, Any], values: Any) -> "YieldPanel":
        """The panel that `encoded` described.

        :meta private:
        """
        days = np.array(header["dates"], dtype=f"datetime64[{header['date_unit']}]")
        values = np.array(values, dtype=float).reshape(len(days), len(header["maturities"]))
        spacing = Spacing(header["frequency"], header["step"])
        panel = cls._of(pd.DatetimeIndex(days, name="date"), header["maturities"], values, spacing)
        panel.readings = tuple(Reading(**each) for each in header.get("readings", ()))
        series = header.get("series", {})
        panel.dated_series = {name: DatedSeries.decoded(each) for name, each in series.items()}
        if "quoted_on" in header:
            panel.quoted_on = pd.Timestamp(header["quoted_on"])
        return panel

    def same_as(self, other: "YieldPanel") -> bool:
        """Whether the two hold the same yields and series.

        :meta private:
        """
        own, theirs = (
            {name: each.encoded() for name, each in panel.dated_series.items()}
            for panel in (self, other)
        )
        return self.frame.equals(other.frame) and own == theirs

    def __getstate__(self) -> tuple[Any, ...]:
        optional = filter(None, (dict(self.dated_series), self.quoted_on))
        return self.date_index, self._years, self.quotes, self.spacing, *self.readings, *optional

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._set(*state[:4])
        for each in state[4:]:
            if isinstance(each, Reading):
                self.readings += (each,)
            elif isinstance(each, dict):
                self.dated_series = each
            else:
                self.quoted_on = each

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the yields in percent, with dates as rows and maturities as columns.

        Both ascend. The columns are numbers of years, and a label such as "10Y" selects one too.
        """
        return self.table_of(self.quotes)

    def table_of(self, values: Floats, note: str = "") -> pd.DataFrame:
        """Values in the panel's shape, with its labels.

        :meta private:
        """
        columns = pd.Index(self._years, name="maturity")
        return labelled(pd.DataFrame(values, self.date_index.view(), columns, copy=True), note)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The dates in ascending order, including those without quotes."""
        return self.date_index.view()

    @property
    def maturities(self) -> Floats:
        """The maturities in years, in ascending order."""
        return self._years

    @property
    def frequency(self) -> Frequency:
        """How far apart the dates are.

        It is one of "daily", "weekly", "monthly", "quarterly", "annual" and "irregular".
        """
        return self.spacing.name

    @property
    def step(self) -> float:
        """The years from one date to the next. Irregular dates have none, which is an error."""
        if self.spacing.name == IRREGULAR.name:
            with as_attribute():
                check_regular(self.spacing, self.date_index)
        return self.spacing.step

    @property
    def series(self) -> pd.DataFrame:
        """The series beside the yields, by the period that each figure describes.

        A figure that is not out by the last date is NaN.
        """
        with as_attribute():
            figures = self.figures(self.dated_series) if self.dated_series else None
        table = pd.DataFrame(figures, self.dates, pd.Index(list(self.dated_series), name="series"))
        return labelled(
            table, f"Each figure stands at the {self.spacing.period} that it describes."
        )

    def __len__(self) -> int:
        return len(self.date_index)

    def __repr__(self) -> str:
        beside = f"; {len(self.dated_series)} series" if self.dated_series else ""
        return f"<YieldPanel: {self.description()}{beside}>"

    def description(self) -> str:
        """Its dates and maturities, in a line.

        :meta private:
        """
        return (
            f"{len(self)} {self.frequency} dates, {self.extent()}; {len(self._years)} maturities, "
            f"{terms.label(self._years[0])} to {terms.label(self._years[-1])}"
        )

    def extent(self) -> str:
        """Its first and last date, in words.

        :meta private:
        """
        return f"{day(self.date_index[0])} to {day(self.date_index[-1])}"

    def with_quotes(self, dates: pd.DatetimeIndex, values: Floats) -> "YieldPanel":
        """The same panel with other dates and quotes. It freezes `values` and does not copy them.

        :meta private:
        """
        values.flags.writeable = False
        panel = self.replaced()
        panel.date_index = dates
        panel.quotes = values
        return panel

    def row_of(self, name: str, date: DateLike) -> int:
        """The last row within `date`, which may be a whole month.

        :meta private:
        """
        first, last = span(name, date)
        row = int(self.date_index.searchsorted(last, side="right")) - 1
        if row < 0 or self.date_index[row] < first:
            raise InputError(
                f"{name} {date!r} is not a date of the panel, which runs from {self.extent()}."
            )
        return row

    def between(self, start: DateLike | None = None, end: DateLike | None = None) -> "YieldPanel":
        """Keep the dates from `start` to `end`, both included.

        Parameters
        ----------
        start, end
            The first and the last date to keep; by default those of the panel. A month such as
            "2000-12", or a year, stands for all of its days.

        Returns
        -------
        YieldPanel
            The same maturities and series on those dates.

        Examples
        --------
        >>> dtsm.sample_yields().between("1980", "1984-06")
        <YieldPanel: 54 monthly dates, 1980-01-31 to 1984-06-30; 10 maturities, 1M to 10Y>
        """
        dates = self.date_index
        first = 0 if start is None else dates.searchsorted(span("start", start)[0])
        stop = len(dates) if end is None else dates.searchsorted(span("end", end)[1], side="right")
        if first >= stop:
            raise InputError(
                f"There are no dates between {start!r} and {end!r}; "
                f"the panel runs from {self.extent()}."
            )
        return self.section(slice(first, stop))

    def select(self, maturities: Maturities) -> "YieldPanel":
        """Keep some of the maturities.

        Parameters
        ----------
        maturities
            One or several of the panel's maturities, in years or as labels. Nothing is
            interpolated.

        Returns
        -------
        YieldPanel
            The same dates and series, with those maturities in ascending order.

        Examples
        --------
        >>> dtsm.sample_yields().select(["10Y", "3M", 1]).maturities.tolist()
        [0.25, 1.0, 10.0]
        """
        columns = sorted({terms.position(self._years, each) for each in one_or_many(maturities)})
        if not columns:
            raise InputError("select needs at least one maturity; got none.")
        return self.section(slice(None), columns)

    def with_series(
        self,
        series: pd.DataFrame | pd.Series | PathLike,
        lag: int | Mapping[str, int],
        *,
        columns: str | Iterable[str] | None = None,
        sheet: str | int | None = None,
        dayfirst: bool | None = None,
        encoding: str | None = None,
    ) -> "YieldPanel":
        """Put dated series, such as macro data or surveys, beside the yields for a model to name.

        Parameters
        ----------
        series
            A DataFrame of dates by series, a named Series, or a file with such a table. A series
            replaces any of the same name that is there already.
        lag
            A figure dated t is known this many of the panel's periods later, and nothing uses it
            before. Give one number, or one for each series by name.
        columns
            The names of the series to take; by default all.
        sheet, dayfirst, encoding
            How to read a file, as in `read_yields`.

        Returns
        -------
        YieldPanel
            The same yields, with the series beside them.

        Examples
        --------
        February's figure comes out a month later, so it is not known on the panel's last date.

        >>> months = pd.to_datetime(["1990-12-31", "1991-01-31", "1991-02-28"])
        >>> inflation = pd.Series([6.1, 5.7, 5.3], months, name="inflation")
        >>> panel = dtsm.sample_yields().with_series(inflation, lag=1)
        >>> panel.series["inflation"].tail(3).tolist()
        [6.1, 5.7, nan]
        """
        names = None if columns is None else [columns] if isinstance(columns, str) else [*columns]
        if isinstance(series, str | os.PathLike):
            from dtsm.data.series_file import read_series

            with within(str(series)):
                table = read_series(Path(series).expanduser(), names, sheet, dayfirst, encoding)
                added = dated_series(table, lag)
        elif (sheet, dayfirst, encoding) != (None, None, None):
            raise InputError("sheet, dayfirst and encoding apply only to a file of series.")
        else:
            added = dated_series(series, lag, names)
        if self.spacing.name != IRREGULAR.name:
            periods = self.periods()
            cautions = (periods.looks_ahead(name, each) for name, each in added.items())
            if caution := next(filter(None, cautions), ""):
                warn(ReadingWarning(caution))
        return self.replaced(dated_series={**self.dated_series, **added})

    def resample(
        self, frequency: LowerFrequency, how: Aggregation | Literal["average"] = "last"
    ) -> "YieldPanel":
        """Lower the frequency to one curve a period, dated at the period's end.

        Parameters
        ----------
        frequency
            "weekly", "monthly", "quarterly" or "annual". Weeks end on Friday.
        how
            "last" takes each maturity's last quote in the period, and "mean" its average.

        Returns
        -------
        YieldPanel
            The same maturities at the new frequency.

        Examples
        --------
        >>> dtsm.sample_yields().between("1980", "1989").resample("quarterly")
        <YieldPanel: 40 quarterly dates, 1980-03-31 to 1989-12-31; 10 maturities, 1M to 10Y>
        """
        one_of("frequency", frequency, get_args(LowerFrequency))
        how = "mean" if how == "average" else how
        one_of("how", how, get_args(Aggregation))
        if self.dated_series:
            raise InputError("A lag counts the panel's periods, so resample before with_series.")
        order = list(PERIODS)
        if self.frequency in order and order.index(self.frequency) > order.index(frequency):
            raise InputError(
                f"A {self.frequency} panel cannot be made {frequency}: resample only lowers "
                "the frequency."
            )
        periods = self.date_index.to_period(PERIODS[frequency])
        table = self.frame.groupby(periods).agg(how)
        table = table.reindex(pd.period_range(periods[0], periods[-1]))
        table.index = table.index.end_time.normalize().as_unit(self.date_index.unit)
        panel = YieldPanel.unchecked(table, self.readings)
        if len(pd.bdate_range(self.date_index[-1], table.index[-1])) > 2:  # one may be a holiday
            panel.quoted_on = self.date_index[-1]
        return panel


def _arranged(
    frame: pd.DataFrame, units: str | None = None, maturity_unit: str | None = None
) -> tuple[pd.DatetimeIndex, Floats, Floats, Spacing]:
    """A frame's dates, maturities in years, yields in percent, and spacing.

    Dates and maturities ascend, and periods that the frame skips are added.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"YieldPanel takes a DataFrame of dates by maturities; got {type(frame).__name__}. "
            "To read a file, use dtsm.read_yields."
        )
    if frame.empty:
        raise InputError(
            f"The table is empty: it has {len(frame)} dates and {frame.shape[1]} maturities."
        )
    dates = checked_dates(frame.index)
    years = checked_maturities(frame.columns, terms.checked_unit(maturity_unit or "years"))
    given = in_percent(checked_values(frame, dates), checked_units(units or "percent"))
    spacing, complete = regularise(dates[dates.argsort()])
    if complete.equals(dates) and not (np.diff(years) < 0).any():
        return complete, years, given, spacing
    by_maturity = years.argsort()
    quotes = np.full((len(complete), len(years)), np.nan)
    quotes[complete.get_indexer(dates)] = given[:, by_maturity]
    return complete, years[by_maturity], quotes, spacing


def as_panel(panel: YieldPanel | pd.DataFrame) -> YieldPanel:
    """`panel` itself, or the panel of a DataFrame."""
    return panel if isinstance(panel, YieldPanel) else YieldPanel(panel)


def check_scale(panel: YieldPanel) -> None:
    """Warn if the yields as a whole do not look like percent."""
    stated = any(each.options.get("units") or not each.typed for each in panel.readings)
    warn_of(scale_cautions(panel.quotes, panel.maturities, stated))
