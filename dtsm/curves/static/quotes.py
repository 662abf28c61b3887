"""How one curve's quotes are given back: as arrays that take labels, and in a summary."""

from typing import Any

import numpy as np

from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.maturities import MANY, SAME, in_summary, label, labels, to_years
from dtsm.support.text import number
from dtsm.tables.text import Text, paragraph, table


class ByMaturity(np.ndarray):
    """One number a quote, which a label such as "10Y" selects as well as a position does.

    Whatever is selected or computed from it is a plain array.
    """

    _years: Floats = np.zeros(0)

    @classmethod
    def of(cls, values: Floats, years: Floats) -> Floats:
        array: ByMaturity = values.view(cls)
        array._years = years
        return array

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            found = self._positions(key)
            key = found[0] if len(found) == 1 else found
        elif isinstance(key, list) and key and all(isinstance(each, str) for each in key):
            key = np.concatenate([self._positions(each) for each in key])
        return np.asarray(self)[key]

    def _positions(self, maturity: str) -> Any:
        """Several, if the maturity was quoted more than once."""
        if not len(found := np.flatnonzero(np.abs(self._years - to_years(maturity)) <= SAME)):
            held = labels(self._years) or "lost its labels in a copy"
            raise InputError(f"There is no maturity {maturity!r}; this array has {held}.")
        return found

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def quotes_table(years: Floats, quotes: Floats, fitted: Floats, used: Any) -> Text:
    """The quotes beside the curve. `used` has the positions that count, by ascending maturity."""
    errors = 100 * (quotes - fitted)
    shown = np.arange(len(years)) if len(years) <= MANY else used[in_summary(years[used])]
    rows = [
        (label(years[i]), number(quotes[i], ".4f"), f"{fitted[i]:.4f}", number(errors[i], "z.2f"))
        for i in shown
    ]
    note = "Rates are in percent. An error is the quote less the fitted yield."
    if len(rows) < len(years):
        worst = used[np.abs(errors[used]).argmax()]
        note += (
            f" The table shows a spread of {len(rows)} of the {len(years):,} maturities; resid has "
            f"them all. The largest error is {errors[worst]:z.2f} bp, at {label(years[worst])}."
        )
    return Text.of([table(("Maturity", "Quote", "Fitted", "Error (bp)"), rows), paragraph(note)])
