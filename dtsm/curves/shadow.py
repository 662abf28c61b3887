"""The curve of a short rate max(r_L, s), where the shadow rate s follows AFNS.

This is Krippner's approximation, in Christensen and Rudebusch's form. With f for AFNS's forward
rate and ω²(u) = ∫₀^u ‖Σ′b‖², the forward rate is the mean of max(r_L, ·) over N(f, ω²):

    f + ω φ(z) − (f − r_L) Φ(−z),    z = (f − r_L)/ω.

A yield is its mean up to the maturity. f has a closed form, and the rest, the value of an option,
is integrated in √u, since ω grows like that.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from dtsm.curves.convexity import AdjustedCurve, per_year
from dtsm.curves.curve import Curve
from dtsm.curves.quadrature import panels
from dtsm.support.arrays import Floats

LEAST_VARIANCE = 1e-16
"""It is added to ω², so that z is defined without any volatility."""

ORDER, _WIDEST = 4, 0.55
"""The nodes of a panel, and the most that it spans in √u."""


def edges_for(years: Floats) -> Floats:
    """Panels from zero, with an edge at each of the ascending `years`."""
    edges = [np.zeros(1)]
    for start, stop in pairwise([0.0, *years]):
        span = np.sqrt(stop) - np.sqrt(start)
        count = int(np.ceil(span / _WIDEST)) + (start == 0)
        edges.append(np.append((np.sqrt(start) + span * np.arange(1, count) / count) ** 2, stop))
    return np.concatenate(edges)


def root_panels(starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights in u, of Gauss-Legendre rules in √u."""
    roots, weights = panels(np.sqrt(starts), np.sqrt(stops), ORDER)
    return roots**2, 2 * roots * weights


def mean_rule(first: float, last: float) -> tuple[Floats, Floats]:
    """Panels of nodes, and weights that give the mean between two horizons, or the value at one."""
    if first == last:
        return np.full((1, ORDER), last), np.full((1, ORDER), 1 / ORDER)
    edges = edges_for(np.array([first, last] if first else [last]))
    edges = edges[edges >= first]
    nodes, weights = root_panels(edges[:-1], edges[1:])
    return nodes, weights / (last - first)


def option_value(gaps: Floats, squares: Floats) -> Floats:
    """E max(0, −X) for a normal X whose mean is `gaps` and whose variance is `squares`."""
    deviations = np.sqrt(squares + LEAST_VARIANCE)
    z = gaps / deviations
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    value: Floats = deviations * density - gaps * scipy.special.ndtr(-z)
    return value


@dataclass(frozen=True, eq=False, repr=False)
class ShadowCurve(Curve):
    """The curve of a shadow rate that follows AFNS, with a lower bound on the short rate.

    `_edges` are those of the filter's rule, so the quoted maturities get the filter's yields.
    """

    _shadow: AdjustedCurve
    _bound: float
    _edges: Floats

    def _option(self, years: Floats) -> Floats:
        """What the bound adds to forward rates."""
        forward, variance = self._shadow.short_rate_moments(years)
        return option_value(forward - self._bound, variance)

    def _zero(self, years: Floats) -> Floats:
        stops = np.ravel(years)
        edges = self._edges
        further = (
            np.sqrt(edges[-1]) + _WIDEST * np.arange(1, 2 * stops.max(initial=0) ** 0.5)
        ) ** 2
        edges = np.append(edges, further)
        whole = len(edges) - 1
        below = edges.searchsorted(stops, side="right") - 1
        nodes, weights = root_panels(
            np.append(edges[:-1], edges[below]), np.append(edges[1:], stops)
        )
        sums = (weights * self._option(nodes)).sum(axis=1)
        added = per_year(stops) * (np.append(0, sums[:whole].cumsum())[below] + sums[whole:])
        rates = self._shadow.zero(years) + added.reshape(np.shape(years))
        bounded: Floats = np.maximum(rates, self._bound)
        return bounded

    def _forward(self, years: Floats) -> Floats:
        rates = self._shadow.forward(years) + self._option(np.asarray(years))
        return np.maximum(rates, self._bound)

    def __repr__(self) -> str:
        return f"{repr(self._shadow)[:-1]}; lower bound {self._bound:.4g}>"
