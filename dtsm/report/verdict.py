"""What beat the random walk, in plain words.

A model wins at a horizon in a market if its test on the whole curve survives Holm's adjustment
for every such test made. Single maturities and sub-periods describe a win; they never make one.
A model may also win on average across a study's markets, by a test that is adjusted apart.
"""

from typing import Any

import pandas as pd

from dtsm.data.provenance import warnings_of
from dtsm.forecasting.run.outcomes import FAILED
from dtsm.models.user_models import RANDOM_WALK
from dtsm.report.findings import LEVEL, SET_LEVEL, Findings, competing_models
from dtsm.report.page import Verdict
from dtsm.report.words import ahead, joined, p_is, stretches
from dtsm.support.maturities import label
from dtsm.support.text import count

_MOST = 5
"""Wins that are spelt out."""


def judge(found: Findings) -> Verdict:
    """The verdict on a backtest or study."""
    rows = competing_models(found.comparison)
    cautions = [*_short_samples(found, rows), *_troubles(found), *_misgivings(found)]
    if rows.empty:
        headline = "There is no verdict: no model has a forecast that could be scored."
        return Verdict("doubtful", headline, (), cautions)
    tested = rows[rows["win_pvalue"].notna()]
    wins = tested[tested["holm_pvalue"] < LEVEL]
    lucky = tested[(tested["win_pvalue"] < LEVEL) & (tested["holm_pvalue"] >= LEVEL)]
    made = f"the {count(len(tested), 'comparison')} made"
    points = [_detail(found, row) for row in wins.head(_MOST).itertuples()]
    if len(wins) > _MOST:
        points.append(f"Also surviving: {_listed(found, wins.iloc[_MOST:])}.")
    tone: Any = "doubtful"
    if len(wins):
        headline = f"{_names(wins)} beat the random walk{_where(found, wins)}"
        headline += f", and that survives {made}" if len(tested) > 1 else ""
        if (wins["spa_pvalue"] < LEVEL).any():
            tone, headline = "good", f"{headline}."
        elif wins["spa_pvalue"].isna().all():
            headline += ", but on a sample too short to confirm it by bootstrap."
        else:
            headline += ", but the bootstrap test does not confirm it."
        if len(lucky):
            points.append(f"Significant only before adjusting for {made}: {_listed(found, lucky)}.")
    elif len(lucky):
        headline = (
            f"No model reliably beat the random walk: {_names(lucky)} looked better, but after "
            f"{made} that could be luck."
        )
        points += [_detail(found, row) for row in lucky.head(3).itertuples()]
        if len(lucky) > 3:
            points.append(
                f"Also significant only before adjustment: {_listed(found, lucky.iloc[3:])}."
            )
    else:
        best = next(rows.itertuples())
        if tested.empty and _too_short(rows).any():
            headline = "The sample is too short to test whether any model beat the random walk."
        else:
            tone, headline = "plain", "No model beat the random walk"
            headline += " by more than chance would explain." if best.rmse_ratio < 1 else "."
        points.append(f"The best result: {_detail(found, best)}")
    if found.across is not None:
        joint = competing_models(found.across).dropna(subset="win_pvalue")
        if wins.empty and len(on_average := joint[joint["holm_pvalue"] < LEVEL]):
            tone, headline = (
                "doubtful",
                (
                    f"{_names(on_average)} beat the random walk on average across the markets, but "
                    "not reliably in any one of them."
                ),
            )
        points += _across(found, joint)
    points += [_tally(rows, tested), *_bootstraps(found), *_periods(found)]
    return Verdict(tone, headline, points, cautions)


def _names(rows: pd.DataFrame) -> str:
    return joined((f"'{each}'" for each in rows["model"].unique()), 4)


def _place(found: Findings, market: str, horizon: int) -> str:
    return f"{ahead(found.markets[market].panel, horizon)} ahead" + f" in {market}" * bool(market)


def _where(found: Findings, wins: pd.DataFrame) -> str:
    """The horizons and markets of the wins, if they are the same for every winner."""
    places = wins[["market", "horizon"]].drop_duplicates().sort_values(["market", "horizon"])
    if len(places) > 3 or len(wins) < len(places) * wins["model"].nunique():
        return f" in {count(len(wins), 'case')}"
    return " " + joined(_place(found, *each) for each in places.to_numpy())


def _listed(found: Findings, rows: pd.DataFrame) -> str:
    return joined(
        f"'{row.model}' {_place(found, row.market, row.horizon)} (RMSE {_change(row.rmse_ratio)})"
        for row in rows.itertuples()
    )


def _change(ratio: float) -> str:
    if ratio == 1:
        return "the same"
    size = "under 0.1%" if abs(ratio - 1) < 0.0005 else f"{abs(ratio - 1):.1%}"
    return f"{size} {'lower' if ratio < 1 else 'higher'}"


def _detail(found: Findings, row: Any) -> str:
    """One model at one horizon: by how much, at which maturities, and how surely."""
    scores = found.scores.loc[row.market, row.model, row.horizon].dropna(subset="rmse_ratio")
    ratios = scores["rmse_ratio"]
    change = "equal to" if row.rmse_ratio == 1 else f"{_change(row.rmse_ratio)} than"
    words = (
        f"'{row.model}', {_place(found, row.market, row.horizon)}, had an RMSE "
        f"{change} the random walk's over {count(row.count, 'forecast')}"
    )
    if pd.notna(row.win_pvalue):
        words += f" ({p_is(row.win_pvalue)} unadjusted, {p_is(row.holm_pvalue)} adjusted)"
    if (better := ratios < 1).any() and len(ratios) > 1:
        where = "every maturity" if better.all() else stretches(ratios.index, better.tolist())
        best = ratios.idxmin()
        walk = found.scores.at[(row.market, RANDOM_WALK, row.horizon, best), "rmse_bp"]
        words += (
            f". It did better at {where}; most at {label(best)}, with "
            f"{scores.at[best, 'rmse_bp']:.1f} against {walk:.1f} basis points"
        )
    return f"{words}."


def _across(found: Findings, joint: pd.DataFrame) -> list[str]:
    """What the test across markets says; `joint` are its tested rows, the best first."""
    wins, panel = joint[joint["holm_pvalue"] < LEVEL], next(iter(found.markets.values())).panel
    cases = joined(
        f"'{row.model}' {ahead(panel, row.horizon)} ahead (RMSE {_change(row.rmse_ratio)}, "
        f"{p_is(row.holm_pvalue)} adjusted)"
        for row in (wins if len(wins) else joint.head(1)).itertuples()
    )
    outcome = f"{cases} won" if len(wins) else f"nothing won reliably; the best was {cases}"
    return [f"Across the markets, allowing for their correlation, {outcome}."] if len(joint) else []


def _tally(rows: pd.DataFrame, tested: pd.DataFrame) -> str:
    lower = (rows["rmse_ratio"] < 1).sum()
    words = f"RMSE was below the random walk's in {lower} of {count(len(rows), 'case')}"
    words += f" (model by horizon{' by market' * (rows['market'].nunique() > 1)})"
    if worse := (tested["win_pvalue"] > 1 - LEVEL).sum():
        words += f"; in {worse} the model was significantly worse, before adjustment"
    return f"{words}."


def _bootstraps(found: Findings) -> list[str]:
    """What SPA and the model confidence set say."""
    walk = found.comparison.xs(RANDOM_WALK, level="model")
    spa, kept, sentences = walk["spa_pvalue"].dropna(), walk["mcs_pvalue"].dropna(), []
    if len(rejected := spa[spa < LEVEL]):
        places = joined(f"{_place(found, *key)} ({p_is(p)})" for key, p in rejected.items())
        sentences.append(
            "The SPA test, which allows for the number of models but not of horizons or markets, "
            f"finds one better than the random walk {places}."
        )
    elif len(spa):
        sentences.append(
            "The SPA test, which allows for the number of models, finds none better than the "
            f"random walk (smallest {p_is(spa.min())})."
        )
    if len(out := kept[kept < SET_LEVEL]):
        places = joined(_place(found, *key) for key in out.index)
        sentences.append(f"The 90% model confidence set excludes the random walk {places}.")
    elif len(kept):
        sentences.append("The random walk is in every 90% model confidence set.")
    return [" ".join(sentences)] if sentences else []


def _periods(found: Findings) -> list[str]:
    sentences = []
    for name, comparison in found.by_period.items():
        rows = competing_models(comparison)
        if len(wins := rows[rows["holm_pvalue"] < LEVEL]):
            words = f"{_listed(found, wins)} won, allowing for that period's comparisons only"
        elif rows["win_pvalue"].notna().any():
            words = f"nothing won reliably; the best was {_listed(found, rows.head(1))}"
        else:
            words = "no test was possible"
        sentences.append(f"In the period '{name}', {words}.")
    return sentences


def _too_short(rows: pd.DataFrame) -> pd.Series:
    return rows["count"] <= 2 * rows["horizon"]


def _short_samples(found: Findings, rows: pd.DataFrame) -> list[str]:
    walk = found.comparison.xs(RANDOM_WALK, level="model").reset_index()
    untested = _too_short(walk)
    kinds = {
        "There are too few forecasts for any test {}.": untested,
        "There are too few forecasts for SPA and the model confidence set {}, so the other "
        "p-values there are rough.": walk["mcs_pvalue"].isna() & ~untested,
    }
    return [
        words.format(joined(_place(found, *each) for each in places))
        for words, which in kinds.items()
        if len(rows) and len(places := walk.loc[which, ["market", "horizon"]].to_numpy())
    ]


def _misgivings(found: Findings) -> list[str]:
    """The warnings that reading the yields drew."""
    return [
        f"{market}: {warning}" if market else warning
        for market, result in found.markets.items()
        for warning in warnings_of(result.panel.readings)
    ]


def _troubles(found: Findings) -> list[str]:
    """Failed and unconverged refits, and what became of their forecasts."""
    sentences = []
    for (market, model), own in found.markets.refits.groupby(["market", "model"], sort=False):
        whose, statuses = f"'{model}'" + f" in {market}" * bool(market), own["status"]
        share = f"of {count(len(own), 'refit')} of {whose}"
        if (failed := (statuses == FAILED).sum()) == len(own):
            sentences.append(f"Every refit of {whose} failed, so it is not in the race.")
        elif failed:
            sentences.append(
                f"{failed} {share} failed. Those dates are left out of every model's scores, "
                "which may flatter it."
            )
        if unconverged := (statuses == "unconverged").sum():
            sentences.append(f"{unconverged} {share} did not converge, and are scored as they are.")
    return sentences
