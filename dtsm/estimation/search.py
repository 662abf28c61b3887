"""The search for the highest maximum of the likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.estimation.optimiser import Descent
from dtsm.estimation.restriction import approached, released
from dtsm.estimation.starts import Starts
from dtsm.support.arrays import Floats
from dtsm.support.errors import EstimationError, InputError
from dtsm.support.text import count

SAME = 0.05
"""Log-likelihoods this close count as one maximum."""

_ROUGH, _EXACT = 1e-3, 1e-9
"""The expected gains at which a start, and then the winner, stops."""

_PACE = 2
"""A start is dropped when it trails the leader by this many times its recent progress."""

_CONVERGED = 1e-3
"""The most that a Newton step with a measured Hessian may still promise, or win."""

_BARRIER_WEIGHTS = (3e-2, 3e-3, 3e-4)
"""The starts race with the first. The winner then closes in on the edge, if it leans on one."""


@dataclass(frozen=True)
class Search:
    """How the search went.

    `shortfalls` is how far below the estimate each finished start ended, and is negative for a
    spurious maximum that was set aside. `gain` is what the last Newton steps promised or won.
    """

    converged: bool
    gain: float
    shortfalls: tuple[float, ...]
    dropped: int
    evaluations: int

    @property
    def verdict(self) -> str:
        effort = f"in log-likelihood, after {self.evaluations:,} evaluations."
        if self.converged:
            return (
                f"The estimate is a maximum: a further Newton step would gain {self.gain:.1g} "
                + effort
            )
        gain = self.gain if self.gain > _CONVERGED else _CONVERGED
        return f"The search STOPPED SHORT: Newton steps still offered {gain:.1g} or more {effort}"

    @property
    def agreement(self) -> str:
        if len(self.shortfalls) + self.dropped == 1:
            return "It had only one start, so a higher maximum may lie elsewhere."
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
                "where a factor forgets or reverses its past within one period"
            )
        return text + "."


@np.errstate(over="ignore", invalid="ignore")
def maximise(likelihood: Likelihood, start: Floats | None = None) -> tuple[Floats, Search]:
    """Race deterministic starts, restart around the leader, and refine the winner.

    A `start` is the only one, if given. Its NaN are filled in from the data.
    """
    race = _Race(likelihood)
    starts = Starts(likelihood, race.objective.workspace)
    structure, patterned = likelihood.structure, len(race.objective.noise_curvatures) > 1
    if start is not None:
        first = starts.completed(start)
        race.run(_restricted(likelihood, [first], start) if structure.obstacle(first) else [first])
        return race.finish()
    evens = starts.even()
    race.run(_restricted(likelihood, evens, None))
    if patterned:
        anchored = [start for even in evens for start in starts.anchored(even, 1)]
        race.run(anchored, most=2 if race.unanimous() else None)
        race.run(starts.tilted(race.leading_values()), near=True)
        race.run(starts.favouring_further_series(race.leading_values()))
    for _ in range(3):
        before, values = race.leader().value, race.leading_values()
        if patterned:
            race.run(starts.anchored(values, 4), near=True)
        race.run(starts.restarts(values), patient=True)
        if race.leader().value > before - SAME:
            break
    return race.finish()


def _restricted(likelihood: Likelihood, starts: list[Floats], given: Floats | None) -> list[Floats]:
    """`starts` and, if a user holds some values, one that comes from the maximum without them."""
    if unrestricted := released(likelihood):
        best, _ = maximise(unrestricted, given)
        starts = [*starts, approached(likelihood, best, _BARRIER_WEIGHTS[0])]
    elif given is None:
        return starts
    if all(obstacles := [likelihood.structure.obstacle(each) for each in starts]):
        raise InputError(
            f"The values given in start or fixed leave the search nowhere to begin. {obstacles[-1]}"
        )
    return starts


class _Race:
    """The starts so far. One that falls too far behind the leader is dropped."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.objective = Objective(likelihood, _BARRIER_WEIGHTS[0])
        self._dynamics = likelihood.structure.dynamics
        self._own = likelihood.structure.dynamics_part
        self._finished: list[Descent] = []
        self._spurious: list[Descent] = []
        self._dropped = 0
        self._flaw = ""

    def leader(self) -> Descent:
        if not self._finished + self._spurious:
            flaw = self._flaw or "Check that the yields are in percent."
            raise EstimationError(f"The likelihood overflows or fails at every start. {flaw}")
        return min(self._finished or self._spurious, key=lambda descent: descent.value)

    def leading_values(self) -> Floats:
        return self.objective.values(self.leader().point)

    def unanimous(self) -> bool:
        """Whether every start so far has reached the same maximum."""
        agreed = all(each.value - self.leader().value < SAME for each in self._finished)
        return agreed and not (self._dropped or self._spurious)

    def run(
        self,
        starts: list[Floats],
        patient: bool = False,
        near: bool = False,
        most: int | None = None,
    ) -> None:
        """Descend from the `most` promising starts, the best first; drop none if `patient`.

        `near` starts share the leader's decays, and so roughly its Hessian.
        """
        descents = [Descent(self.objective, self.objective.point(start)) for start in starts]
        descents = [each for each in descents if math.isfinite(each.value)]
        if starts and not descents and not self._flaw:
            self._flaw = self.objective.likelihood.structure.flaw(starts[0])
        for descent in sorted(descents, key=lambda each: each.value)[:most]:
            rival = self.leader().value if self._finished and not patient else math.inf
            if near:
                descent.borrow_hessian(self.leader())
            if not self._descend(descent, rival):
                self._dropped += 1
            elif self._dynamics.spurious(self.objective.values(descent.point)[self._own]):
                self._spurious.append(descent)
            else:
                self._finished.append(descent)

    def _descend(self, descent: Descent, rival: float) -> bool:
        """Go on to a rough maximum, unless progress is too slow ever to catch the rival."""
        for leg in range(1, 41):
            before = descent.value
            descent.advance(6, _ROUGH)
            if descent.stalled:  # as where an extended filter diverges
                return descent.value - rival < self.objective.likelihood.dates
            if descent.gain < _ROUGH:
                break
            if descent.value - rival > _PACE * (before - descent.value + descent.gain) + 1:
                return False
            if leg % 8 == 0:
                descent.measure_hessian()
        return True

    def finish(self) -> tuple[Floats, Search]:
        """The refined leader, and the report."""
        winner = self.leader()
        converged, gain = _refine(winner)
        shortfalls = tuple(each.value - winner.value for each in self._finished + self._spurious)
        if self._dynamics.barrier(self.objective.values(winner.point)[self._own]):
            for weight in _BARRIER_WEIGHTS[1:]:
                self.objective.barrier_weight = weight
                winner = winner.resumed()
                converged, gain = _refine(winner)
        search = Search(converged, gain, shortfalls, self._dropped, self.objective.evaluations)
        return self.objective.values(winner.point), search


def _refine(descent: Descent) -> tuple[bool, float]:
    """Go on until a measured Hessian offers no more. Gives whether it did, and what is left."""
    descent.advance(6, _ROUGH / 100)
    for _ in range(12):
        before = descent.value
        descent.measure_hessian()
        descent.advance(0, _EXACT)
        promised = descent.gain
        descent.advance(60, _EXACT)
        offered = max(promised, before - descent.value)
        if offered < _CONVERGED:
            return True, float(max(descent.gain, 0.0))
        if descent.value == before:
            break
    return False, float(offered)
