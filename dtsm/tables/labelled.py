"""The tables that dtsm gives: pandas' own, in which a label such as "10Y" selects a maturity.

Maturities stay numbers of years underneath, so that they sort, slice and enter arithmetic.
"""

import os
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TextIO

import numpy as np
import pandas as pd

from dtsm.support.files import PathLike, write_text
from dtsm.support.maturities import SAME, label, parse_label
from dtsm.tables import display, html, latex
from dtsm.tables.table import Table
from dtsm.tables.text import paragraph


def _in_years(key: Any, axis: pd.Index, *, strict: bool = False, bound: bool = False) -> Any:
    """A key, with years for each label of a maturity on the axis.

    A word that stands on the axis itself is no label. If `strict`, only the label that the table
    shows counts, so that a new column "y10" replaces no maturity. The `bound` of a slice may lie
    between two maturities.
    """
    if (held := display.maturities_on(axis)) is None:
        return key
    if isinstance(key, slice):
        start, stop = (_in_years(each, axis, bound=True) for each in (key.start, key.stop))
        return slice(start, stop, key.step)
    if type(key) is list:
        return [_in_years(each, axis, strict=strict) for each in key]
    if isinstance(key, pd.Index | np.ndarray) and key.ndim == 1 and key.dtype.kind in "OU":
        translated = _in_years(given := key.tolist(), axis, strict=strict)
        return key if translated == given else translated
    if isinstance(axis, pd.MultiIndex):  # each part of a key is for its own level alone
        in_years = partial(_in_years, strict=strict, bound=bound)
        if type(key) is not tuple:
            return in_years(key, axis.levels[0])
        return *map(in_years, key, axis.levels), *key[axis.nlevels :]
    if not isinstance(key, str) or (years := parse_label(key)) is None:
        return key
    if axis.dtype.kind == "O" and key in axis:
        return key
    nearest = min(held, key=lambda each: abs(each - years))
    if strict:
        return nearest if key == label(nearest) else key
    return nearest if abs(nearest - years) <= SAME else years if bound else key


def _noted(table: Any, note: str | None) -> Any:
    """The result of one of pandas' methods, with that note if it is one of these tables."""
    if issubclass(type(table), _Labelled):
        object.__setattr__(table, "_note", note)
    return table


class _ByLabel:
    """A wrapper of ``.loc`` or ``.at`` that turns labels into years, on the given `axes`."""

    def __init__(self, indexer: Any, axes: list[pd.Index]) -> None:
        self._indexer = indexer
        self._axes = axes

    def _key(self, key: Any, strict: bool = False) -> Any:
        rows, *columns = self._axes
        in_years = partial(_in_years, strict=strict)
        if not columns or type(key) is not tuple or len(key) != 2:
            return in_years(key, rows)
        first = key[0]
        second = in_years(key[1], columns[0])
        if rows.nlevels > 1 and isinstance(key[1], str) and pd.api.types.is_scalar(first):
            if not isinstance(second, str):  # pandas would first seek "10Y" as the horizon 10
                first = (first,)
            elif second not in columns[0]:
                return in_years(key, rows)
        return in_years(first, rows), second

    def __getitem__(self, key: Any) -> Any:
        return _noted(self._indexer[self._key(key)], note_of(self._indexer.obj))

    def __setitem__(self, key: Any, value: Any) -> None:
        self._indexer[self._key(key, strict=True)] = value
        _noted(self._indexer.obj, None)

    def __call__(self, axis: Any = None) -> "_ByLabel":
        axes = self._axes if axis is None else [self._axes[_is_columns(axis)]]
        return _ByLabel(self._indexer(axis), axes)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_indexer"), name)


def _is_columns(axis: Any) -> bool:
    return axis in (1, "columns")


def _levels(axis: pd.Index, level: Any) -> pd.Index:
    """The part of an axis that the keys are for, given pandas' argument `level`."""
    names = list(level) if isinstance(level, list | tuple) else [level]
    if level is None or not all(isinstance(each, int) or each in axis.names for each in names):
        return axis
    return pd.MultiIndex.from_arrays([axis.get_level_values(each) for each in names])


def _taking_labels(name: str, first: str) -> Callable[..., Any]:
    """One of pandas' methods, whose `first` argument and `index` and `columns` may be labels."""

    @wraps(getattr(pd.DataFrame, name))
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        of_columns = _is_columns(options.get("axis", arguments[1] if arguments[1:] else 0))
        axis = self.axes[-(of_columns != (name == "sort_values"))]  # rows are sorted by columns
        level = options.get("level", arguments[2] if name == "xs" and arguments[2:] else None)
        for key, own in {first: axis, "index": self.axes[0], "columns": self.axes[-1]}.items():
            if key in options:
                options[key] = _in_years(options[key], _levels(own, level))
        chosen = _levels(axis, level)
        arguments = *(_in_years(each, chosen) for each in arguments[:1]), *arguments[1:]
        return _noted(getattr(self._pandas, name)(self, *arguments, **options), self._note)

    return method


def _selecting(name: str) -> Callable[..., Any]:
    """One of pandas' methods that choose rows or columns without naming a maturity."""

    @wraps(getattr(pd.DataFrame, name))
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        return _noted(getattr(self._pandas, name)(self, *arguments, **options), self._note)

    return method


def _in_place(name: str) -> Callable[..., Any]:
    """An operator such as ``*=``, after which the note may not hold."""
    return lambda self, other: _noted(getattr(self._pandas, name)(self, other), None)


def _set_by_pandas(
    frame: pd.DataFrame, buf: PathLike | TextIO | None, options: dict[str, Any]
) -> str | None:
    source: str | None = frame.to_latex(buf, **options)
    return source


class _LikePandas(type):
    """Makes a class equal to pandas' own, since ``pandas.testing`` compares two tables' classes."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, cls.__bases__[-1])

    def __eq__(cls, other: Any) -> bool:
        return other is cls or other is cls.__bases__[-1]

    def __hash__(cls) -> int:
        return hash(cls.__bases__[-1])


class _Labelled:
    """What `LabelledFrame` and `LabelledSeries` add to pandas."""

    _note: str | None = None

    xs = _taking_labels("xs", "key")
    drop = _taking_labels("drop", "labels")
    reindex = _taking_labels("reindex", "labels")
    sort_values = _taking_labels("sort_values", "by")
    head = _selecting("head")
    tail = _selecting("tail")
    __iadd__ = _in_place("__iadd__")
    __isub__ = _in_place("__isub__")
    __imul__ = _in_place("__imul__")
    __itruediv__ = _in_place("__itruediv__")

    def __getitem__(self: Any, key: Any) -> Any:
        return _noted(self._pandas.__getitem__(self, _in_years(key, self.axes[-1])), self._note)

    def __setitem__(self: Any, key: Any, value: Any) -> None:
        self._pandas.__setitem__(self, _in_years(key, self.axes[-1], strict=True), value)
        _noted(self, None)

    def __delitem__(self: Any, key: Any) -> None:
        self._pandas.__delitem__(self, _in_years(key, self.axes[-1], strict=True))

    def __contains__(self: Any, key: Any) -> bool:
        return bool(self._pandas.__contains__(self, _in_years(key, self.axes[-1], strict=True)))

    @wraps(pd.DataFrame.filter)
    def filter(self: Any, items: Any = None, *arguments: Any, **options: Any) -> Any:
        for axis in self.axes:
            items = _in_years(items, axis)
        return _noted(self._pandas.filter(self, items, *arguments, **options), self._note)

    @wraps(pd.DataFrame.compare)
    def compare(self: Any, other: Any, *arguments: Any, **options: Any) -> Any:
        if issubclass(type(other), _Labelled):
            other = display.as_pandas(other)
        return self._pandas(self).compare(other, *arguments, **options)

    @property
    def loc(self: Any) -> Any:
        return _ByLabel(self._pandas.loc.fget(self), self.axes)

    @property
    def at(self: Any) -> Any:
        return _ByLabel(self._pandas.at.fget(self), self.axes)

    def to_latex(self: Any, buf: PathLike | TextIO | None = None, **options: Any) -> str | None:
        """The table as LaTeX, which needs the package booktabs and fits an article's page.

        Numbers keep the decimals that they were rounded to, so ``table.round(2).to_latex()`` sets
        two.

        Parameters
        ----------
        buf
            A path or an open file to write to.
        options
            `caption` and `label`, which are LaTeX, put the table in a float. With any other of
            ``pandas.DataFrame.to_latex``'s options, such as ``escape=False``, pandas sets it.

        Returns
        -------
        str or None
            The LaTeX, unless it was written to `buf`.

        Examples
        --------
        >>> last = dtsm.sample_yields().frame.tail(3)
        >>> "10Y" in last.to_latex(caption="The last three curves.")
        True
        """
        if options.keys() & {"columns", "formatters"}:  # these name maturities by their years
            if "columns" in options:
                options["columns"] = _in_years(options["columns"], self.axes[-1])
            return _set_by_pandas(pd.DataFrame(self), buf, options)
        frame = pd.DataFrame(display.with_labels(self))
        if options.keys() - {"caption", "label"} or isinstance(options.get("caption"), tuple):
            return _set_by_pandas(frame, buf, options)
        table = Table.of_frame(frame, display.formats(frame))
        note = self._note or ""
        if any(options.values()):
            source = latex.floats(table, note, **options)
        else:
            source = latex.tabular(table, [note])
        if buf is None:
            return source
        if isinstance(buf, str | os.PathLike):
            write_text(buf, source)
        else:
            buf.write(source)
        return None

    def _shown(self) -> Any:
        """Rounded, if dtsm made it and the user has not asked pandas for other digits."""
        plain = display.with_labels(self)
        digits = pd.get_option("display.precision"), pd.get_option("display.float_format")
        return display.rounded(plain) if self._note is not None and digits == (6, None) else plain

    def __repr__(self) -> str:
        # In a terminal, pandas would hide the columns that do not fit. They continue below instead.
        most = pd.get_option("display.max_columns")
        with pd.option_context("display.max_columns", 20 if most == 0 else most):
            shown = repr(self._shown())
        return shown + (f"\n{paragraph(self._note)}" if self._note else "")

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self._shown())._repr_html_()
        return f"{table}\n{html.paragraph(self._note)}" if table and self._note else table

    def __reduce__(self: Any) -> Any:
        """Pickles as pandas' own, which opens without dtsm."""
        plain = self._pandas(self).__finalize__(self)
        return object.__new__, (self._pandas,), plain.__getstate__()


class LabelledFrame(_Labelled, pd.DataFrame, metaclass=_LikePandas):  # type: ignore[misc]
    """A DataFrame in which labels select maturities, and whose LaTeX fits a page."""

    _pandas = pd.DataFrame

    @property
    def _constructor(self) -> type["LabelledFrame"]:
        return LabelledFrame

    @property
    def _constructor_sliced(self) -> type["LabelledSeries"]:
        return LabelledSeries


class LabelledSeries(_Labelled, pd.Series, metaclass=_LikePandas):  # type: ignore[misc]
    """A Series in which labels select maturities, and whose LaTeX fits a page."""

    _pandas = pd.Series

    @property
    def _constructor(self) -> type["LabelledSeries"]:
        return LabelledSeries

    @property
    def _constructor_expanddim(self) -> type[LabelledFrame]:
        return LabelledFrame


def note_of(table: Any) -> str | None:
    """The note that shows under a labelled table. A selection keeps it, and a computation not."""
    note: str | None = vars(table).get("_note")
    return note


def labelled(table: Any, note: str = "") -> Any:
    """A DataFrame or Series as users get it. The `note`, on its units and signs, shows under it."""
    return _noted(LabelledFrame(table) if table.ndim == 2 else LabelledSeries(table), note)
