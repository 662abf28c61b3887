"""A fit's estimates carried through new dates and corrected quotes, and what to say of those."""

from typing import NamedTuple

from dtsm.data.appending import appended, changed_sample
from dtsm.data.panel import YieldPanel
from dtsm.estimation.likelihood import Likelihood
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.cautions import below_bound, thin_end
from dtsm.results.new_quotes import quote_cautions, startling_quotes
from dtsm.support.errors import DtsmWarning, ModelWarning, QuoteWarning, is_quiet
from dtsm.support.text import day


class Update(NamedTuple):
    """The longer panel, the estimates on it, and how many of its last dates count as new."""

    panel: YieldPanel
    forecaster: Forecaster
    new_dates: int
    cautions: list[DtsmWarning]


def updated(
    forecaster: Forecaster, panel: YieldPanel, new_dates: int, rows: YieldPanel, correct: bool
) -> Update:
    """Add `rows` to a panel whose last `new_dates` came with the update before.

    If it is to `correct` them, the rows replace the quotes held.
    """
    longer, later, changed = appended(panel, rows, correct)
    cautions: list[DtsmWarning] = []
    estimate = forecaster.estimate
    if sample := changed_sample(panel, estimate.sample.dates, longer, changed):
        estimate = estimate.on(Likelihood.of(estimate.structure, sample))
        cautions.append(_sample_changed(longer, changed[0]))
        forecaster = Forecaster(estimate, forecaster.second_stage, estimate.sample, forecaster.step)
    after = forecaster.on(longer) if changed else forecaster.through(longer)

    # A rerun brings nothing, and leaves as new what was so before.
    first_new = later.start if later else len(longer) - new_dates
    first_judged = min(estimate.sample.dates, len(longer) - 1)
    revised = [row for row in changed if first_judged <= row < first_new]
    while revised and revised[-1] == first_new - 1:
        first_new = revised.pop()
    new_dates = len(longer) - first_new

    if not is_quiet():  # in a backtest nobody reads them, and each costs a forecast
        of_quotes = startling_quotes(after, longer, revised)
        of_quotes += quote_cautions(after, longer, new_dates, None if changed else forecaster)
        of_model = _model_cautions(after, longer, first_new) + _unread_series(after, rows)
        cautions += [*map(QuoteWarning, of_quotes), *map(ModelWarning, of_model)]
    return Update(longer, after, new_dates, cautions)


def _sample_changed(panel: YieldPanel, row: int) -> ModelWarning:
    return ModelWarning(
        f"Quotes that the model was estimated on have changed, the first on "
        f"{day(panel.date_index[row])}. The estimates still rest on the old ones; to be rid of "
        "those, estimate again with fit.model.fit(fit.panel), and any peers."
    )


def _model_cautions(forecaster: Forecaster, panel: YieldPanel, first_new: int) -> list[str]:
    """Whether the new quotes, if there are any, do not suit the model."""
    if forecaster.likelihood.data.last_with(1) < first_new:
        return []
    return thin_end(forecaster, panel) + below_bound(forecaster, since=first_new)


def _unread_series(forecaster: Forecaster, rows: YieldPanel) -> list[str]:
    """Whether the rows bring series, and none of those that the model observes."""
    brought, observed = rows.dated_series, forecaster.structure.parts.series
    if brought and observed and not brought.keys() & observed:
        return [f"The new dates bring the series {[*brought]}, but the model reads {observed}."]
    return []
