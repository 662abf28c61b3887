"""The folder that ``dtsm risk`` writes: a page, its tables, and a manifest for an auditor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dtsm.data.provenance import encoded, how_read
from dtsm.report.captioned import CaptionedTable
from dtsm.report.manifest import describe_panel, inputs_table, write_manifest
from dtsm.report.page import Picture, Section, Verdict, write_page
from dtsm.report.renewal import listed, renewing
from dtsm.report.risk import change, figures
from dtsm.report.spreadsheet import write_csv
from dtsm.report.words import ahead
from dtsm.results.innovations import surprises
from dtsm.risk.assessment import Assessment
from dtsm.support.maturities import label
from dtsm.support.text import count

_MOST_SHOWN = 40
_HEADINGS = {
    "value": "Value",
    "dv01": "DV01",
    "var": "Value at risk",
    "es": "Shortfall",
    "vega": "Vega",
    "volatility_bp": "Volatility (bp)",
    "group": "Group",
}
_METHOD = (
    "Values come from the last observed zero rates, joined by straight lines and flat outside. "
    "Each scenario moves that curve, and every position is valued again; options' volatilities "
    "stay as they are."
)
_AGEING = {
    False: "Positions do not age and nothing is paid, so carry and roll-down are left out.",
    True: "For value at risk, positions age along each path, so carry and roll-down count. Stress "
    "tests move today's book at once.",
}


@dataclass(frozen=True, eq=False)
class Run:
    """What was `found`, with the totals of an `earlier` run if there is one.

    `cautions` need a look before the figures are used, and `notes` do not. `inputs` are files'
    paths and hashes.
    """

    found: Assessment
    settings: dict[str, Any]
    inputs: Mapping[str, str]
    cautions: list[str]
    notes: list[str]
    earlier: dict[str, Any] | None


def _form(found: Assessment) -> str:
    """Whole units of currency, unless the portfolio is so small that they would hide its risk."""
    return "z,.0f" if found.key_rates.abs().to_numpy().sum() >= 100 else "z,.4f"


def verdict(run: Run) -> Verdict:
    """The findings in a few sentences."""
    found = run.found
    risk, form, total = found.risk, _form(found), found.positions[["value", "dv01"]].sum()
    historical = f"is {risk.historical:{form}}"
    if math.isnan(risk.historical):
        historical = "cannot be had at this level"
    points = [
        f"Expected shortfall is {risk.es:{form}}. The Monte Carlo errors are "
        f"{risk.var_error:{form}} and {risk.es_error:{form}}, from {len(risk.profits):,} scenarios "
        f"with seed {risk.seed}.",
        f"By historical simulation on the curve's last {count(risk.historical_changes, 'change')}, "
        f"the value at risk {historical}.",
        f"On {risk.date} the portfolio is worth {total['value']:{form}}, and its DV01 is "
        f"{total['dv01']:{form}}.",
    ]
    if run.earlier:
        moved = change.changes(run.earlier, change.totals(found))["change"]
        named = [each for each in ("Value", "Value at risk") if each in moved]
        each = " and ".join(f"{name.lower()} by {moved[name]:+{form}}" for name in named)
        points.append(f"Since the run for {run.earlier['date']}, it has changed in {each}.")
    if unquoted := set(found.portfolio.holdings_on(risk.date).ledger.optionlets.unquoted):
        points.append(
            f"AFNS's own volatility stands in for a quote in {count(len(unquoted), 'option')}."
        )
    if found.stresses is not None:
        totals = found.stresses.sum(axis=1)
        worst, outcome = totals.idxmin()[1], "loss" if totals.min() < 0 else "gain"
        points.append(
            f"The worst stress is “{worst}”, a {outcome} of {abs(totals.min()):{form}}. "
            f"{_basel_note(run)}".strip()
        )
    headline = (
        f"The {100 * risk.level:g}% value at risk over {ahead(found.fit.panel, risk.horizon)}"
        f"{', with ageing,' if risk.age else ''} is {risk.var:{form}}."
    )
    tone: Any = "doubtful" if run.cautions else "plain"
    return Verdict(tone, headline, points + run.notes, run.cautions)


def _risk_section(run: Run) -> Section:
    found = run.found
    risk, form, positions = found.risk, _form(found), found.positions
    measures = pd.DataFrame(
        [(risk.var, risk.var_error), (risk.es, risk.es_error), (risk.historical, math.nan)],
        pd.Index([change.MEASURES[each] for each in ("var", "es", "historical")], name="measure"),
        ["loss", "error"],
    )
    errors = {"loss": ("Loss", form), "error": ("Monte Carlo error", form)}
    blocks: list[Any] = [
        CaptionedTable("measures", "Tail losses", measures, "Model error is not included.", errors),
        Picture("losses", "Simulated losses", partial(figures.losses, risk)),
    ]
    if run.earlier:
        table = change.changes(run.earlier, now := change.totals(found))
        titles = {"earlier": run.earlier["date"], "now": now["date"], "change": "Change"}
        note = "The change in value is no profit: it includes trades, and what was paid out."
        if "Value at risk" not in table.index:
            note += " The earlier value at risk had another level, horizon or ageing."
        dated = {key: (title, form) for key, title in titles.items()}
        blocks.append(CaptionedTable("change", "The change since the last run", table, note, dated))
    note = "Contributions sum to the portfolio's figures; a negative one is a hedge."
    columns = {key: (heading, form) for key, heading in _HEADINGS.items()}
    if found.groups is not None:
        blocks.append(CaptionedTable("groups", "Totals by group", found.groups, note, columns))
    largest = positions.loc[positions["es"].abs().nlargest(_MOST_SHOWN).index]
    if len(largest) < len(positions):
        note += f" These are the largest {len(largest)}; positions.csv has all {len(positions):,}."
    caption = "Positions and their contributions"
    return Section(
        "Value at risk", [*blocks, CaptionedTable("contributions", caption, largest, note, columns)]
    )


def _sensitivities(found: Assessment) -> Section:
    by_maturity, columns = found.key_rates.sum(), {"dv01": ("DV01", _form(found))}
    rates = found.fit.panel.frame.iloc[-1].dropna()
    curve = pd.DataFrame({"rate": rates, "dv01": by_maturity}).rename(index=label)
    factors = found.factors.sum().to_frame("dv01")
    blocks: list[Any] = [
        "A DV01 is the gain when one rate or factor falls by a basis point.",
        Picture("key_rates", "Key-rate DV01s", partial(figures.key_rates, by_maturity)),
        CaptionedTable(
            "curve", "The curve", curve, columns=columns | {"rate": ("Zero rate (%)", ".3f")}
        ),
        CaptionedTable("factors", "Factor DV01s", factors, columns=columns),
    ]
    if found.fit.new_dates:
        names = pd.Index(map(label, found.fit.panel.maturities), name="maturity")
        last = [len(found.fit.panel) - 1]
        latest = pd.DataFrame(
            {"surprise": surprises(found.fit.forecaster, found.fit.panel, last)[0]}, names
        )
        note = "In standard deviations from the previous date's forecast."
        blocks.append(
            CaptionedTable("surprises", "The newest quotes' surprises", latest, note, form=".2f")
        )
    return Section("Sensitivities", blocks)


def _basel_note(run: Run) -> str:
    if not (basel := run.found.basel):
        return ""
    currency, floor = (run.settings["basel"].get(each) for each in ("currency", "floor"))
    source = f"from the {basel['edition']} edition for {currency}" if currency else "as given"
    floors = {None: "no floor", "eu": "a floor of −1.5% that rises by 0.03 a year to 0"}
    return (
        "The Basel shocks are {:g} (parallel), {:g} (short) and {:g} (long) ".format(
            *basel["sizes_bp"]
        )
        + f"basis points, {source}, with {floors.get(floor, f'a floor of {floor}%')}."
    )


def _with_edition(table: pd.DataFrame, found: Assessment) -> pd.DataFrame:
    """A table by kind of stress, with the edition beside the Basel shocks."""
    if not found.basel:
        return table
    edition, kinds = str(found.basel["edition"] or "given sizes"), table.index.get_level_values(0)
    return table.assign(edition=[edition if each == "basel" else "" for each in kinds])


def _stress_section(run: Run, stresses: pd.DataFrame) -> Section:
    found = run.found
    columns = {"profit": ("Profit", _form(found)), "edition": ("Edition", "")}
    totals = _with_edition(stresses.sum(axis=1).to_frame("profit"), found)
    blocks = [CaptionedTable("stress", "Profit by scenario", totals, _basel_note(run), columns)]
    if found.groups is not None:
        groups = stresses.T.groupby(found.positions["group"]).sum().T.stack().to_frame("profit")
        table = _with_edition(groups, found)
        blocks.append(
            CaptionedTable("stress_groups", "Profit by scenario and group", table, "", columns)
        )
    return Section("Stress tests", blocks)


def _method_section(run: Run) -> Section:
    fit, portfolio = run.found.fit, run.found.portfolio
    model = f"Scenarios come from {fit.model!r} on {fit.panel.description()}."
    read = (
        how_read("The yields were", fit.panel.readings),
        how_read("The positions were", portfolio.readings),
    )
    words = [f"{_METHOD} {_AGEING[run.found.risk.age]}", " ".join(filter(None, (model, *read)))]
    return Section("Method", [*words, inputs_table(run.inputs)])


def write_risk_report(run: Run, folder: Path) -> None:
    """report.html, the tables and manifest.json, in place of any earlier run's."""
    found = run.found
    fit, matured = found.fit, found.portfolio.matured(found.fit)
    tables = {
        "positions.csv": found.positions,
        "groups.csv": found.groups,
        "key_rates.csv": found.key_rates.rename(columns=label),
        "factors.csv": found.factors,
        "matured.csv": pd.DataFrame({"position": matured}) if matured else None,
    }
    sections = [_risk_section(run), _sensitivities(found)]
    if found.stresses is not None:
        tables["stresses.csv"] = _with_edition(found.stresses.stack().to_frame("profit"), found)
        sections.append(_stress_section(run, found.stresses))
    sections.append(_method_section(run))
    subtitle = f"{count(len(found.positions), 'position')} on {found.risk.date}"
    entries = {
        "date": str(found.risk.date),
        "inputs": dict(run.inputs),
        "panel": describe_panel(fit.panel),
        "portfolio": {"readings": encoded(found.portfolio.readings)},
        "model": repr(fit.model),
        "seed": found.risk.seed,
        "settings": run.settings,
        "basel": found.basel or None,
        "cautions": run.cautions,
        "totals": change.totals(found),
        "earlier_totals": run.earlier,
    }
    with renewing(folder, listed(folder), map(Path, run.inputs)) as scratch:
        for name, table in tables.items():
            if table is not None:
                write_csv(table, scratch / name)
        write_page(scratch / "report.html", "Rate risk", subtitle, verdict(run), sections)
        write_manifest(scratch, entries)
