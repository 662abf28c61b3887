"""Whether a panel has enough to estimate a model on."""

from typing import Any

import numpy as np

from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.data.spacing import check_regular
from dtsm.support.errors import InputError


def usable(panel: Any) -> YieldPanel:
    """A user's panel or DataFrame, if its dates are regular and it has any quote."""
    checked = as_panel(panel)
    check_regular(checked.spacing, checked.date_index)
    if np.isnan(checked.quotes).all():
        raise InputError(f"Too few dates: none from {checked.extent()} has a quote.")
    check_scale(checked)
    return checked


def check_size(model: object, structure: Structure, searches: bool) -> None:
    """Refuse too few dates, maturities or figures, for an estimator that `searches` or does not."""
    panel, states = structure.yields.panel, structure.dynamics.states
    dates, fewest = np.count_nonzero(~np.isnan(panel.quotes).all(axis=1)), 3 * len(states) + 3
    if dates < fewest:
        raise InputError(
            f"Too few dates: {model!r} needs at least {fewest} with quotes; got {dates}."
        )
    free = {structure.names[i] for i in structure.free.tolist()}
    maturities = len(structure.yields.quoted)
    if maturities < (needed := structure.yields.fewest_maturities(free, searches)):
        raise InputError(
            f"Too few maturities: {model!r} needs at least {needed} with quotes, "
            f"one for each factor and estimated decay; got {maturities}."
        )
    for name in structure.parts.series:
        figures = panel.figures([name])
        figures = figures[~np.isnan(figures)]
        if len(figures) < (least := fewest if name in states else 2):
            raise InputError(
                f"Too few figures: {model!r} needs at least {least} of {name!r}; "
                f"{len(figures)} from {panel.extent()} are out by its end."
            )
        if name in states and not np.ptp(figures):
            raise InputError(f"The series {name!r} never changes, so it predicts nothing.")
