"""Percent, decimals or basis points."""

import numpy as np
import pandas as pd

from dtsm.data.reader.findings import Log, Options, Series, Table, by_table
from dtsm.data.reader.labels import units_in
from dtsm.data.scale import in_percent
from dtsm.data.tables.workbooks import WORKBOOK
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.maturities import label

_ASK = "Give units='percent', 'decimal' or 'basis-points' (--units)."


def to_percent(series: list[Series], options: Options, log: Log) -> bool:
    """Rescale each series by the option, by what its file states, or by the size of the values.

    Returns whether the unit of every series is certain.
    """
    groups: dict[tuple[str | None, Table | None], list[Series]] = {}
    for table, own in by_table(series).items():
        in_notes = units_in(table.notes)
        # A file of curves shows its own unit. One short rate may be near zero, so it is pooled.
        curves = table if len({each.years for each in own}) > 2 else None
        for each in own:
            stated = {"percent"} if each.signed else units_in(each.texts) or in_notes
            if each.signed and options.units not in (None, "percent"):
                raise InputError(f"{table.name} has percent signs, but units={options.units!r}.")
            if len(stated) > 1 and not options.units:
                raise InputError(f"{table.name} mentions {' and '.join(sorted(stated))}. {_ASK}")
            groups.setdefault((min(stated) if len(stated) == 1 else None, curves), []).append(each)
    for (stated_unit, _), own in groups.items():
        unit, why = _unit(stated_unit, own, options, log)
        log.understood.append(f"units: {unit}, {why}")
        for each in own:
            each.values = in_percent(each.values, unit)
    return options.units == "percent" or all(stated for stated, _ in groups)


def _unit(stated: str | None, series: list[Series], options: Options, log: Log) -> tuple[str, str]:
    name, step = series[0].table.name, 1 + sum(len(each.values) for each in series) // 50_000
    values = np.concatenate([each.values[::step] for each in series])
    alternative = _other_unit(values[~np.isnan(values)])
    # A spreadsheet stores a cell that shows 5% as 0.05.
    formatted = (
        series[0].table.grid.form == WORKBOOK and alternative == "decimals" and not series[0].signed
    )
    if options.units:
        if stated not in (None, options.units) and not formatted:
            log.cautions.append(f"{name} says {stated}, but was read with units={options.units!r}.")
        return options.units, "as asked"
    if stated and not (stated == "percent" and formatted):
        return stated, "as the file says"
    if alternative:
        prices = " If they are prices, dtsm needs yields instead." * (alternative != "decimals")
        raise InputError(
            f"{name}: the values run from {np.nanmin(values):g} to {np.nanmax(values):g}, so they "
            f"could as well be {alternative} as percent. {_ASK}{prices}"
        )
    return "percent", "from the size of the values"


def _other_unit(values: Floats) -> str | None:
    """A unit in which the values would be plausible yields too. A few typos do not count."""
    if not len(values):
        return None
    lowest, low, high, highest = np.quantile(values, [0.01, 0.1, 0.9, 0.99])
    if lowest > -0.03 and highest < 0.6:
        return "decimals"
    return "basis points" if high > 30 or low < -5 else None


def check_one_unit(frame: pd.DataFrame) -> None:
    """Refuse neighbouring maturities that are a hundredfold apart on nearly every date."""
    sizes = np.abs(frame.to_numpy()[:: 1 + len(frame) // 500])
    small, large = np.minimum(sizes[:, :-1], sizes[:, 1:]), np.maximum(sizes[:, :-1], sizes[:, 1:])
    both = (~np.isnan(small)).sum(axis=0)
    apart = ((50 * small < large) & (large < 200 * small)).sum(axis=0)
    if len(odd := np.flatnonzero((both > 2) & (apart > 0.8 * both))):
        first, second = map(label, frame.columns[odd[0] : odd[0] + 2])
        raise InputError(
            f"The {first} and {second} yields differ about a hundredfold, as if in different "
            "units. State each one's unit in its header, as in '2Y (decimal)', or give "
            "units='percent' (--units) if both are in percent."
        )
