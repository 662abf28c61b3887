"""The predictive distribution under uncertain parameters: an equal mixture over draws of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dtsm.prediction.conditions import Cell
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.predictive.base import Marginals, Predictive
from dtsm.support.arrays import Floats
from dtsm.support.memory import check_memory


@dataclass(frozen=True, eq=False)
class AveragedPredictive:
    """Paths take the `members` in turn. Conditions do not change the members' weights."""

    members: Sequence[Predictive]

    def marginals(self, horizon: int, given: list[Cell]) -> Marginals:
        first, count = self.members[0].marginals(horizon, given), len(self.members)
        what = f"{count:,} draws over {horizon:,} periods"
        check_memory(14 * count * first.quotes.means.nbytes, what, "Ask for fewer of either.")
        marginals = [first, *(each.marginals(horizon, given) for each in self.members[1:])]
        quotes = Mixture.blend(np.full(count, 1 / count), [each.quotes for each in marginals])
        return Marginals(quotes, np.mean([each.factors for each in marginals], axis=0))

    def _shares(self, count: int, seed: int) -> Iterator[tuple[Predictive, slice, int, int]]:
        """Each member, with its paths, their number and their seed."""
        seeds = np.random.default_rng([seed, 1]).integers(2**63, size=len(self.members)).tolist()
        for i, member in enumerate(self.members[:count]):
            own = slice(i, count, len(self.members))
            yield member, own, len(range(count)[own]), seeds[i]

    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell], noise: bool = True
    ) -> tuple[Floats, Floats]:
        whole: list[Floats] = []
        for member, own, number, own_seed in self._shares(count, seed):
            drawn = member.paths(horizon, number, own_seed, given, noise)
            if not whole:
                needed = count * sum(each[0].nbytes for each in drawn)
                check_memory(needed, f"{count:,} paths of {horizon:,} periods")
                whole = [np.empty((count, *each.shape[1:])) for each in drawn]
            whole[0][own], whole[1][own] = drawn
        return whole[0], whole[1]
