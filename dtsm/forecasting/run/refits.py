"""The one loop over origins: estimate, carry the fit forward, and put a question to it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.outcomes import CONVERGED, FAILED, NO_APPEND, UNCONVERGED, Outcome
from dtsm.forecasting.run.plan import Plan
from dtsm.models.peers import known_between
from dtsm.models.user_models import fitted
from dtsm.results.base import BaseFit
from dtsm.support.arrays import Floats
from dtsm.support.errors import DtsmError, quietly
from dtsm.support.threads import one_thread


class Question(ABC):
    """What a backtest asks of the fit at one origin. It may be sent to another process."""

    @abstractmethod
    def answer(self, fit: BaseFit) -> Floats:
        """An array, of which only the first axis may differ in length between origins."""

    def identity(self) -> bytes:
        """Whatever the answer depends on besides the fit and the plan's horizons."""
        return b""


class Segment(NamedTuple):
    """The origins from one full search to the next, and each one's question, if it has one."""

    origins: range
    questions: Sequence[Question | None]


class Refit(NamedTuple):
    """What came of a segment. An origin's answer is None if it failed, or had no question."""

    origins: range
    outcomes: list[Outcome]
    answers: list[Floats | None]


def stacked(answers: Sequence[Floats | None], least: tuple[int, ...]) -> Floats:
    """One array with the origins as its second axis, and NaN for whatever is lacking.

    `least` is the shape of the smallest answer.
    """
    given = {i: each for i, each in enumerate(answers) if each is not None}
    rows = max(map(len, given.values()), default=least[0])
    whole = np.full((rows, len(answers), *least[1:]), np.nan)
    for i, each in given.items():
        whole[: len(each), i] = each
    return whole


def run_block(
    panel: YieldPanel, *peers: YieldPanel, model: Any, plan: Plan, segments: list[Segment]
) -> list[Refit]:
    """Several segments of one model, as a worker gets them."""
    with one_thread():
        return [run_segment(panel, peers, model, plan, segment) for segment in segments]


@quietly()
def run_segment(
    panel: YieldPanel, peers: Sequence[YieldPanel], model: Any, plan: Plan, segment: Segment
) -> Refit:
    """A function of the segment's own dates alone.

    A failure costs one origin: the fit may be at fault, so the next origin estimates anew.
    """
    outcomes: dict[int, Outcome] = {}
    answers: list[Floats | None] = []
    fit = None
    for origin, question in zip(*segment, strict=True):
        before, answer, due = fit, None, origin in plan.refits(segment.origins)
        try:
            if before is not None and not due and before.appendable:
                fit = before.append(panel.known_on(origin, since=origin))
            else:
                window = panel.known_on(origin, since=plan.window_start(origin))
                others = known_between(peers, *plan.peers_span(panel, origin, origin))
                fit = fitted(model, window, before if due else None, others)
                outcomes[origin] = _outcome(origin, fit, extra=before is not None and not due)
            answer = question.answer(fit) if question else None
        except Exception as error:  # a user's model may raise anything
            kind = "" if isinstance(error, DtsmError) else f"{type(error).__name__}: "
            outcomes[origin] = Outcome(origin, FAILED, f"{kind}{error}", {})
            fit = None
        answers.append(answer)
    return Refit(segment.origins, list(outcomes.values()), answers)


def _outcome(origin: int, fit: BaseFit, extra: bool) -> Outcome:
    notes = [NO_APPEND] if extra else []
    notes += [] if fit.converged else ["The optimiser stopped short of a maximum."]
    status = CONVERGED if fit.converged else UNCONVERGED
    notes += map(str, fit.cautions)
    return Outcome(origin, status, " ".join(notes), fit.all_params())
