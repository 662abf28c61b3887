"""Which of the series to take."""

from pathlib import Path

from dtsm.data.reader.findings import Log, Options, Series, Table, by_table, excerpt
from dtsm.data.reader.labels import FORWARD, OTHER, PAR, ZERO, is_real, kinds_in, names_no_yields
from dtsm.data.tables.grid import matching
from dtsm.data.tables.numbers import NUMBER
from dtsm.support.errors import InputError


def choose(series: list[Series], options: Options, log: Log) -> list[Series]:
    """The zero yields, or the par yields if those were asked for or there are no others."""
    by_title = []
    for table, own in by_table(series).items():
        if all(each.kind in (None, OTHER) for each in own) and (kind := _kind_of(table)):
            for each in own:
                if each.kind is None:
                    each.kind = kind
                    by_title.append(each)
    wanted = _wanted(series, options.quote)
    chosen = [each for each in series if each.kind in wanted]
    if not chosen and options.quote == "zero":  # the user overrules a title
        chosen = by_title
    if not chosen:
        raise _none_wanted(series, bool(by_title))
    taken = set(chosen)
    for kind in (ZERO, PAR, FORWARD, OTHER, None):
        if names := [each.texts[0] for each in series if each.kind == kind and each not in taken]:
            log.passed_over.append(f"{kind or 'series'}: {excerpt(names)}")
    if options.quote is None and (par := [each for each in chosen if each.kind == PAR]):
        log.doubts.append(
            f"{par[0].table.name} holds par yields, which were read as if they were zero yields. "
            "Give quote='par' (--quote par) to bootstrap them, or quote='zero' to keep them."
        )
    return _without_flags(_nominal(chosen, log), log)


def _kind_of(table: Table) -> str | None:
    """What the sheet's name, else the notes, else the file's name say that a table holds."""
    sheet = table.grid.sheet or ""
    if names_no_yields(sheet) or names_no_yields(table.title):
        return OTHER
    for texts in ([sheet], table.notes):
        if stated := [kind for kind in kinds_in(texts) if kind != OTHER]:
            return stated[0] if len(stated) == 1 else None
    return FORWARD if kinds_in([Path(table.name).stem]) == [FORWARD] else None


def _wanted(series: list[Series], quote: str | None) -> set[str | None]:
    """Series of no stated kind go with the par yields, unless the two compete for a maturity."""
    kinds = {each.kind for each in series}
    plain = {each.years for each in series if each.kind is None}
    rivalled = ZERO in kinds or any(each.years in plain for each in series if each.kind == PAR)
    if quote == "par":
        return {PAR} if PAR in kinds and rivalled else {PAR, None}
    return {ZERO, None} if rivalled else {PAR, None}


def _none_wanted(series: list[Series], by_title: bool) -> InputError:
    kinds = sorted({str(each.kind) for each in series})
    if ZERO in kinds:
        remedy = "Leave out quote='par'."
    elif by_title:
        remedy = "That is from a title, a note or a name; if it is wrong, give quote='zero'."
    else:
        remedy = "dtsm needs zero or par yields."
    return InputError(f"{series[0].table.name}: the series are {' and '.join(kinds)}. {remedy}")


def _nominal(series: list[Series], log: Log) -> list[Series]:
    """A real curve is read, but not mixed with a nominal one."""
    nominal = [each for each in series if not is_real(each.texts)]
    if 0 < len(nominal) < len(series):
        names = [each.texts[0] for each in series if is_real(each.texts)]
        log.passed_over.append(f"real yields: {excerpt(names)}")
    return nominal or series


def _without_flags(series: list[Series], log: Log) -> list[Series]:
    """A second column under one maturity that has no numbers holds flags."""
    seen, kept = set(), []
    for each in series:
        key = (each.table, each.years)
        if (
            key in seen
            and not matching(each.table.grid.cells(each.rows, each.column), NUMBER).any()
        ):
            log.passed_over.append(f"{each.table.name}: flags in column {each.column + 1}")
        else:
            kept.append(each)
        seen.add(key)
    return kept
