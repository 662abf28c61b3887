"""From the rates that a file quotes to continuous zero yields. Only an option converts them."""

import pandas as pd

from dtsm.data.compounding import UncheckedCompounding, to_continuous
from dtsm.data.par import par_to_zero
from dtsm.data.reader.findings import Log, Options, Series, by_table
from dtsm.data.reader.kinds import DISCOUNT, FORWARD, PAR
from dtsm.data.reader.labels import compounding_in
from dtsm.support.errors import InputError

_NOT_ZERO_YIELDS = {
    PAR: "Give quote='par' (--quote par) to bootstrap them, or quote='zero' to keep them.",
    DISCOUNT: "They lie below the bills' yields. Convert them, or give quote='zero' to keep them.",
    FORWARD: "If they are zero yields after all, give quote='zero'.",
}


def as_zero_yields(
    frame: pd.DataFrame, series: list[Series], options: Options, log: Log
) -> pd.DataFrame:
    """The table of these series, converted as asked, with a caution if that seems not to suit."""
    for kind, remedy in _NOT_ZERO_YIELDS.items():
        told = options.quote == "zero" or (options.quote, kind) == ("par", PAR)
        if not told and (own := [each for each in series if each.kind == kind]):
            taken = "par" if options.quote else "zero"
            log.cautions.append(
                f"{own[0].table.name} holds {kind}, which were read as if they were {taken} "
                f"yields. {remedy}"
            )
    values, used = frame.to_numpy(), options.compounding
    if options.quote == "par":
        used = used or _coupons(series)
        log.understood.append(f"par yields with {used} coupons, bootstrapped")
        values = par_to_zero(frame, used)
    elif used:
        log.understood.append(f"compounding: {used}, converted to continuous")
        values = to_continuous(values, frame.columns.to_numpy(), used)
    else:
        log.understood.append("compounding: taken as continuous; values are as quoted")
    if options.compounding is None:
        log.cautions += _compounding_cautions(series, used or "continuous")
    return pd.DataFrame(values, frame.index, frame.columns, copy=False)


def _coupons(series: list[Series]) -> str:
    known = {each.known.coupons for each in series if each.known and each.known.coupons}
    if len(known) > 1:
        raise InputError(
            f"Some par yields are for {' and some for '.join(sorted(known))} coupons. Read each "
            "kind by itself, or give compounding= (--compounding)."
        )
    return known.pop() if known else "semiannual"


def _compounding_cautions(series: list[Series], used: UncheckedCompounding) -> list[str]:
    """One for each compounding that a text states, or that a publisher is known to use."""
    cautions: dict[str, str] = {}
    for table, own in by_table(series).items():
        texts = list(dict.fromkeys(text for each in own for text in each.texts))
        stated = compounding_in(texts) or compounding_in(table.notes)
        known = next((each.known.compounding for each in own if each.known), None)
        if (said := stated or known) and said != used:
            how = "mentions" if stated else "is from a source that uses"
            cautions.setdefault(
                said,
                f"{table.name} {how} {said} compounding, but was read as {used}. Give "
                f"compounding={said!r} (--compounding) to convert it, or compounding={used!r} to "
                "keep it so.",
            )
    return list(cautions.values())
