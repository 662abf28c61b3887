"""The search for the highest maximum of the likelihood."""

import math
from dataclasses import dataclass

from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.estimation.optimiser import Descent
from dtsm.estimation.starts import Pilot
from dtsm.support.arrays import Floats
from dtsm.support.errors import EstimationError
from dtsm.support.text import count

SAME = 0.05
"""Log-likelihoods this close count as one maximum."""

_ROUGH, _EXACT = 1e-3, 1e-9
"""The expected gains at which a start, and then the winner, stops."""

_PACE = 2
"""A start is dropped when it trails the leader by this many times its recent progress."""

_CONVERGED = 1e-3
"""The most that a Newton step with a measured Hessian may still promise."""


@dataclass(frozen=True)
class Search:
    """How the search went.

    `shortfalls` is how far below the estimate each finished start ended, and is negative for a
    spurious maximum that was set aside. `gain` is what one more Newton step promised.
    """

    converged: bool
    gain: float
    shortfalls: tuple[float, ...]
    dropped: int
    evaluations: int

    @property
    def verdict(self) -> str:
        state = "The estimate is a maximum" if self.converged else "The search STOPPED SHORT"
        return (
            f"{state}: a further Newton step would gain {self.gain:.1g} in log-likelihood, "
            f"after {self.evaluations:,} evaluations."
        )

    @property
    def agreement(self) -> str:
        lower = [each for each in self.shortfalls if each > SAME]
        higher = [each for each in self.shortfalls if each < -SAME]
        agreed = len(self.shortfalls) - len(lower) - len(higher)
        text = f"Of {count(len(self.shortfalls) + self.dropped, 'start')}, {agreed} reached it"
        if lower:
            text += f", {len(lower)} ended lower (the nearest by {min(lower):.2f})"
        if self.dropped:
            text += f", {self.dropped} fell far behind"
        if higher:
            text += (
                f", {len(higher)} ended up to {-min(higher):.2f} higher at a spurious maximum, "
                "where a factor forgets its past within one period"
            )
        return text + "."


def maximise(likelihood: Likelihood) -> tuple[Floats, Search]:
    """Race deterministic starts, restart around the leader, and refine the winner."""
    race = _Race(likelihood)
    pilot = Pilot(likelihood, race.objective.smoother)
    patterned = len(likelihood.noise.parameters) > 1
    evens = [pilot.even(decays) for decays in pilot.decays()]
    race.run(evens)
    if patterned:
        race.run([start for even in evens for start in pilot.anchored(even, 1)])
        race.run(pilot.tilted(race.leading_values()[likelihood.decay_part]), near=True)
    for _ in range(3):
        before, values = race.leader().value, race.leading_values()
        if patterned:
            race.run(pilot.anchored(values, 4), near=True)
        race.run(likelihood.restarts(values), patient=True)
        if race.leader().value > before - SAME:
            break
    return race.finish()


class _Race:
    """The starts so far. One that falls too far behind the leader is dropped."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self.objective = likelihood, Objective(likelihood)
        self._finished: list[Descent] = []
        self._spurious: list[Descent] = []
        self._dropped = 0

    def leader(self) -> Descent:
        if not self._finished + self._spurious:
            raise EstimationError(
                "The likelihood overflows at every start. Check that the yields are in percent."
            )
        return min(self._finished or self._spurious, key=lambda descent: descent.value)

    def leading_values(self) -> Floats:
        return self.objective.values(self.leader().point)

    def run(self, starts: list[Floats], patient: bool = False, near: bool = False) -> None:
        """Descend from each start, the most promising first; drop none if `patient`.

        `near` starts share the leader's decays, and so roughly its Hessian.
        """
        descents = [Descent(self.objective, self.objective.point(start)) for start in starts]
        descents = [each for each in descents if math.isfinite(each.value)]
        for descent in sorted(descents, key=lambda each: each.value):
            rival = self.leader().value if self._finished and not patient else math.inf
            if near:
                descent.borrow_hessian(self.leader())
            if not self._descend(descent, rival):
                self._dropped += 1
            elif self._likelihood.spurious(self.objective.values(descent.point)):
                self._spurious.append(descent)
            else:
                self._finished.append(descent)

    def _descend(self, descent: Descent, rival: float) -> bool:
        """Go on to a rough maximum, unless progress is too slow ever to catch the rival."""
        for leg in range(1, 41):
            before = descent.value
            descent.advance(6, _ROUGH)
            if descent.gain < _ROUGH or descent.stalled:
                break
            if descent.value - rival > _PACE * (before - descent.value + descent.gain) + 1:
                return False
            if leg % 8 == 0:
                descent.measure_hessian()
        return True

    def finish(self) -> tuple[Floats, Search]:
        """Refine the leader until a measured Hessian promises no more."""
        winner = self.leader()
        winner.advance(6, _ROUGH / 100)
        for _ in range(12):
            before = winner.value
            winner.measure_hessian()
            winner.advance(0, _EXACT)
            promised = winner.gain
            winner.advance(60, _EXACT)
            converged = max(promised, before - winner.value) < _CONVERGED
            if converged or winner.value == before:
                break
        search = Search(
            converged=bool(converged),
            gain=float(max(winner.gain if converged else promised, 0.0)),
            shortfalls=tuple(each.value - winner.value for each in self._finished + self._spurious),
            dropped=self._dropped,
            evaluations=self.objective.evaluations,
        )
        return self.objective.values(winner.point), search
