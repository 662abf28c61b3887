"""Which of the series to take."""

from pathlib import Path

from dtsm.data.reader.findings import Log, Options, Series, Table, by_table
from dtsm.data.reader.kinds import (
    DISCOUNT,
    FORWARD,
    NO_RATES,
    OTHER,
    PAR,
    ZERO,
    announced,
    is_real,
    kind_in,
    kinds_in,
)
from dtsm.data.reader.publishers import known_series
from dtsm.data.tables.grid import matching
from dtsm.data.tables.numbers import NUMBER
from dtsm.data.tables.picks import OPTION
from dtsm.support.errors import InputError
from dtsm.support.text import excerpt
from dtsm.support.vocabulary import mentions


def choose(series: list[Series], options: Options, log: Log) -> list[Series]:
    """The zero yields, or the par yields if those were asked for or there are no others."""
    by_title = [each for table, own in by_table(series).items() for each in _classify(table, own)]
    rates = [each for each in series if each.kind in (ZERO, PAR, None)]
    rates = [each for each in rates if not _is_real(each)] or rates
    wanted = _wanted(rates, options.quote)
    taken = {each for each in rates if each.kind in wanted}
    taken |= {each for each in series if each.demanded}
    if not taken and options.quote == "zero":  # the user overrules a title
        taken = set(by_title)
    if not taken and not rates:
        taken = {each for each in series if each.kind == DISCOUNT or options.narrows}
    if not taken or (options.quote == "par" and any(each.kind == ZERO for each in taken)):
        raise _none_wanted(series, bool(by_title))
    chosen = [each for each in series if each in taken]
    _report_others([each for each in series if each not in taken], chosen, log)
    return _without_flags(chosen, log)


def _classify(table: Table, series: list[Series]) -> list[Series]:
    """Give each series its kind, and return those that have it from a title."""
    for each in series:
        each.known = known_series(each.texts)
        coded = each.known and not mentions(each.texts, "flag")
        each.kind = each.known.kind if each.known and coded else kind_in(each.texts)
    titled = all(each.kind in (None, FORWARD, *NO_RATES) for each in series)
    stated = _kind_of(table, [each.kind for each in series]) if titled else None
    by_title = [each for each in series if each.kind is None and stated]
    for each in series:
        each.known = each.known or table.known
        each.kind = each.kind or stated or (table.known.kind if table.known else None)
    return by_title


def _kind_of(table: Table, headed: list[str | None]) -> str | None:
    """What the sheet's name, else the notes, else the file's name say that a table holds.

    The notes include the header, so a kind that some columns are `headed` with does not count.
    """
    sheet = table.grid.sheet or ""
    if kind := announced(sheet) or announced(table.title):
        return kind
    for texts in ([sheet], table.notes):
        if stated := [kind for kind in kinds_in(texts) if kind not in (*NO_RATES, *headed)]:
            return stated[0] if len(stated) == 1 else None
    named = kinds_in([Path(table.name).stem]) == [FORWARD]
    return FORWARD if named and FORWARD not in headed else None


def _is_real(series: Series) -> bool:
    """A real curve is read, but not mixed with a nominal one."""
    return (series.known is not None and series.known.real) or is_real(series.texts)


def _wanted(series: list[Series], quote: str | None) -> set[str | None]:
    """Series of no stated kind go with the par yields, unless the two compete for a maturity."""
    kinds = {each.kind for each in series}
    plain = {each.years for each in series if each.kind is None}
    mixed = ZERO in kinds or any(each.years in plain for each in series if each.kind == PAR)
    if quote == "par":
        return {PAR} if PAR in kinds and mixed else {PAR, None}
    return {ZERO, None} if mixed else {PAR, None}


def _none_wanted(series: list[Series], by_title: bool) -> InputError:
    kinds = sorted({each.kind or "yields" for each in series})
    if ZERO in kinds:
        remedy = "Leave out quote='par'."
    elif by_title:
        remedy = "That is from a title, a note or a name; if it is wrong, give quote='zero'."
    else:
        remedy = f"dtsm needs zero or par yields. If they are that, name them with {OPTION}."
    headings = excerpt(list(dict.fromkeys(each.texts[0] for each in series)))
    return InputError(
        f"{series[0].table.name}: the series ({headings}) are {' and '.join(kinds)}. {remedy}"
    )


def _report_others(others: list[Series], chosen: list[Series], log: Log) -> None:
    groups: dict[str, list[str]] = {}
    for each in others:
        kind = "real yields" if each.kind != OTHER and _is_real(each) else each.kind or "series"
        groups.setdefault(kind, []).append(each.texts[0])
    log.passed_over += [f"{kind}: {excerpt(names)}" for kind, names in groups.items()]
    quoted = {each.years for each in chosen}
    for other_kind in (DISCOUNT, PAR, None):
        lost = [each for each in others if each.kind == other_kind and each.years not in quoted]
        if names := [each.texts[0] for each in lost if not _is_real(each)]:
            held = other_kind or "another kind of yield"
            log.cautions.append(
                f"{lost[0].table.name}: {excerpt(names)} hold {held}, "
                f"unlike the others, and were passed over. To keep them, name them with {OPTION}."
            )


def _without_flags(series: list[Series], log: Log) -> list[Series]:
    """A second column under one maturity that has no numbers holds flags."""
    seen, kept = set(), []
    for each in series:
        key, grid = (each.table, each.years), each.table.grid
        if key in seen and not matching(grid.cells(each.rows, each.column), NUMBER).any():
            log.passed_over.append(f"{each.table.name}: flags in {grid.column_name(each.column)}")
        else:
            kept.append(each)
        seen.add(key)
    return kept
