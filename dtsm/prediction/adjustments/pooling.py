"""A drift whose slopes all markets share.

Every market's curves are reduced to Nelson and Siegel's factors at Diebold and Li's decay, so that
markets with other maturities can be pooled. With y the fitted yield, f the instantaneous forward
rate and r the shortest quoted yield, the next change of y(τ) is regressed on four things:

    last_change        its own last change
    recent_change      S(λτ) times the one-year yield's distance from its mean of the last weeks
    forward_premium    (f(τ) − r) / τ, the change that forward rates promise, less its recent mean
    spread             y(τ) − r, less its recent mean

Each date is weighted by its age and by the yield's inverse recent variance, so neither a market's
volatility nor its number of maturities adds to its weight.
"""

from dataclasses import dataclass

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.curves.families import DIEBOLD_LI_DECAY, NELSON_SIEGEL
from dtsm.estimation.regression import bridged_factors, pseudo_inverse
from dtsm.kalman.kernels.blocks import lay_out
from dtsm.prediction.adjustments.base import Values
from dtsm.prediction.adjustments.history import History, Market, changes_of, gaps_of
from dtsm.prediction.adjustments.smoothing import MEMORY_YEARS
from dtsm.prediction.adjustments.trends import ShrunkChanges, named, precision_weights
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import InputError

_PREDICTORS = ("last_change", "recent_change", "forward_premium", "spread")
_SLOPES = [f"pooled.{name}" for name in _PREDICTORS]
SHARE, PEERS = "pooled.share", "pooled.peers"
_DECAYS = np.array([DIEBOLD_LI_DECAY])


@dataclass(frozen=True)
class PooledChanges(ShrunkChanges):
    """The mean of the pooled drift and the market's own; or its own alone, if it has no peers.

    `recent_years` and `variance_years` are half-lives. The random walk counts for `ridge_years` of
    one market's data.
    """

    recent_years: float = 1 / 12
    variance_years: float = 2.0
    ridge_years: float = 4.0
    share: float = 0.5

    def parameters(self, factors: list[str]) -> list[Parameter]:
        share = Parameter(SHARE, lower=0.0, upper=1.0)
        return [
            *super().parameters(factors),
            *map(Parameter, _SLOPES),
            share,
            Parameter(PEERS, lower=0.0),
        ]

    def _half_lives(self) -> dict[str, float]:
        return super()._half_lives() | {"on_recent": self.recent_years}

    def estimate(self, history: History, held: Values) -> Values:
        own, factors = super().estimate(history, held), history.names
        if not (slopes := self._slopes(history, held)):
            return {**own, SHARE: 0.0, PEERS: 0.0}
        share = held.get(SHARE, self.share)
        years, design = history.years[history.quoted], history.system.design[history.quoted]
        on_standard = np.tensordot(_predictors(years), [*slopes.values()], (1, 0))
        to_standard = pseudo_inverse(_loadings(years)) @ design
        pooled = pseudo_inverse(design) @ np.stack(np.hsplit(on_standard, 3)) @ to_standard
        values = {name: value for name, value in own.items() if not name.startswith("on_")}
        for (name, alone), shared in zip(self._matrices(factors, own).items(), pooled, strict=True):
            values |= named(name, factors, alone + share * (shared - alone))
        return values | slopes | {SHARE: share, PEERS: float(len(history.peers))}

    def _slopes(self, history: History, held: Values) -> dict[str, float]:
        """By name; none if there is nothing to pool."""
        given = {name: held[name] for name in _SLOPES if name in held}
        if len(given) == len(_SLOPES):
            if history.peers:
                raise InputError(
                    "With all four pooled slopes held, peers would go unused. Leave them out."
                )
            return given
        if held.get(PEERS, len(history.peers)) != len(history.peers):
            raise InputError(f"{PEERS} counts the peers, and cannot be set. Leave it out.")
        if history.peers:
            return dict(zip(_SLOPES, self._regressed(history).tolist(), strict=True)) | given
        if given or held.get(SHARE):
            raise InputError(
                f"There are no peers, so {next(iter(given), SHARE)} has nothing to act on. Give "
                f"peers, or all four slopes: {', '.join(_SLOPES)}."
            )
        return {}

    def _regressed(self, history: History) -> Floats:
        """(X′X + D)⁻¹ X′y over all markets."""
        moments, dates = np.zeros((len(_PREDICTORS) + 1,) * 2), 0.0
        for market in (Market(history.years, history.quotes, 0.0), *history.peers):
            own, weight = self._moments(market, history)
            fading = 0.5 ** (market.ended_years / MEMORY_YEARS)
            moments, dates = moments + fading * own, dates + fading * weight
        squares, crosses = moments[:-1, :-1], moments[:-1, -1]
        penalties = squares.diagonal() * self.ridge_years / history.step / max(dates, 1.0)
        return np.linalg.solve(squares + np.diag(penalties + 1e-12), crosses)

    def _moments(self, market: Market, history: History) -> tuple[Floats, float]:
        """Σ w z z′ for z = (predictors, next move), averaged over yields; and the dates, by age."""
        quoted = ~np.isnan(market.quotes).all(axis=0)
        years, loadings = market.years[quoted], _loadings(market.years[quoted])
        factors, _, breaks = bridged_factors(lay_out(market.quotes[:, quoted]), years, loadings)
        changes = changes_of(factors, breaks)[np.isnan(factors[:, 0]).argmin() :]
        gaps = [gaps_of(changes, history.retention(each)) for each in self._half_lives().values()]
        states, moves = np.hstack((zeroed(changes), *gaps)), changes @ loadings.T
        weights, dates = precision_weights(moves, history.step, self.variance_years)
        following = zeroed(moves[1:]).T[:, None]
        columns = np.concatenate((_predictors(years) @ states[:-1].T, following), axis=1)
        return ((columns * weights.T[:, None]) @ columns.mT).mean(axis=0), dates


def _loadings(years: Floats) -> Floats:
    return NELSON_SIEGEL.zero_loadings(_DECAYS, years)


def _predictors(years: Floats) -> Floats:
    """Maturities by predictors by the factors' last changes, slow gaps and quick gaps."""
    loadings, forwards = _loadings(years), NELSON_SIEGEL.forward_loadings(_DECAYS, years)
    one_year = _loadings(np.clip([1.0], years[0], years[-1]))
    predictors = np.zeros((len(years), len(_PREDICTORS), 3, 3))
    predictors[:, 0, 0] = loadings
    predictors[:, 1, 2] = loadings[:, 1:2] * one_year
    predictors[:, 2, 1] = (forwards - loadings[0]) / years[:, None].clip(1e-6)
    predictors[:, 3, 1] = loadings - loadings[0]
    return predictors.reshape(len(years), len(_PREDICTORS), -1)
