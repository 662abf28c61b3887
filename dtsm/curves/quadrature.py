"""Gauss-Legendre rules for integrals from zero up to each of several maturities."""

from functools import cache

import numpy as np

from dtsm.support.arrays import Floats

_EDGES = 0.02 * 1.5 ** np.arange(28)
"""Years. Panels that grow in this way follow e^−λu closely, whatever the decay."""


@cache
def _unit_rule(order: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panels(starts: Floats, stops: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights, each one row a panel."""
    (nodes, weights), widths = _unit_rule(order), (stops - starts)[:, None]
    return starts[:, None] + widths * nodes, widths * weights


class Running:
    """∫₀^τ v(u) du for each τ of `years`, from a smooth v's values at `nodes`."""

    def __init__(self, years: Floats, order: int = 6) -> None:
        edges = np.union1d(np.append(_EDGES[years.max(initial=0) > _EDGES], 0.0), years)
        nodes, self._weights = panels(edges[:-1], edges[1:], order)
        self.nodes, self._places = nodes.ravel(), edges.searchsorted(years)

    def integrals(self, values: Floats) -> Floats:
        """`values` run along the nodes, and may have further axes."""
        own = values.reshape(*self._weights.shape, *values.shape[1:])
        sums = np.zeros((len(own) + 1, *values.shape[1:]))
        np.einsum("pn,pn...->p...", self._weights, own).cumsum(axis=0, out=sums[1:])
        return sums[self._places]

    def pull_back(self, d_integrals: Floats) -> Floats:
        """The gradient in the values, from that in their integrals."""
        at_edges = np.bincount(self._places, d_integrals, len(self._weights) + 1)
        d_values: Floats = (at_edges[:0:-1].cumsum()[::-1, None] * self._weights).ravel()
        return d_values
