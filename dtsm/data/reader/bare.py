"""Maturities given as numbers alone."""

from collections.abc import Iterable

from dtsm.data.reader.findings import Log, Options, Table
from dtsm.data.reader.labels import maturity_units_in
from dtsm.support.errors import InputError
from dtsm.support.maturities import LONGEST, PER_YEAR, could_be_months, counted_years


def _fractions_show_years(numbers: list[float]) -> bool:
    fractions = not all(each.is_integer() for each in numbers)
    return fractions and max(numbers) <= 60 and not could_be_months(numbers)


def bare_years(
    numbers: list[float], beside: Iterable[str], table: Table, options: Options, log: Log
) -> list[float]:
    """Years, by the option, else by the texts `beside` the numbers, the notes, or any fractions."""
    headed = maturity_units_in(beside)
    stated = headed or maturity_units_in(table.notes)
    if options.maturity_unit:
        unit, why = options.maturity_unit, "as asked"
        if len(headed) == 1 and unit not in headed:
            log.cautions.append(
                f"{table.name} says {min(headed)}, but was read with maturity_unit={unit!r}."
            )
    elif len(stated) == 1:
        unit, why = stated.pop(), "as the file says"
    elif not stated and _fractions_show_years(numbers):
        unit, why = "years", "as the fractions show"
    else:
        shown = ", ".join(f"{each:g}" for each in numbers[:6]) + ", ..." * (len(numbers) > 6)
        raise InputError(
            f"The maturities {shown} have no unit. Give maturity_unit='days', 'weeks', 'months' or "
            "'years' (--maturity-unit)."
        )
    if max(numbers) / PER_YEAR[unit] > LONGEST:
        raise InputError(
            f"Maturity {max(numbers):g} in {unit} is beyond {LONGEST:g} years. Check maturity_unit."
        )
    log.understood.append(f"{table.name}: bare maturities are {unit}, {why}")
    years = [counted_years(each, unit) for each in numbers]
    # 0.0833 and 0.083 are one month, rounded.
    months = [round(12 * each) / 12 for each in years]
    return [
        m if abs(m - y) < 4e-4 and unit == "years" else y
        for m, y in zip(months, years, strict=True)
    ]
