"""Optionlets' prices on many curves. The letters are those of ``optionlets``.

With a normal volatility σ, Bachelier's price of a payer whose swap is worth U is

    s p(−U / s),  where  s = A σ √T₀  and  p(z) = E max(0, Z − z)  for a standard normal Z.

In a Gaussian model where one Z moves them all, the bonds are worth D(Tᵢ) / D(T₀) times
exp(−βᵢ Z − βᵢ²/2) at expiry. The fixed leg, which pays cᵢ, is then worth par at one Z = z, and

    payer = D(T₀) Φ(−z) − Σ cᵢ D(Tᵢ) Φ(−z − βᵢ).

A receiver is the payer less U.
"""

import math
from typing import NamedTuple

from dtsm.components.measurements.normal_put import put_at
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import inner_kernel, kernel

_FARTHEST = 12.0

_SETTLED = 1e-3
"""A Newton step s leaves an error in z of under β s² / 2. The price is flat in z at the root, so
stopping once β s² is this small leaves under 1e-8 of the notional."""


class Terms(NamedTuple):
    """By optionlet: the column of D(T₀), 1 or −1, K as a decimal, σ √T₀ (NaN for the Gaussian
    model) and today's z. Then, from each of the `edges` to the next, by payment: its column, δ, c,
    β, and c exp(−β z − β²/2) at that z.
    """

    expiry_columns: Integers
    signs: Floats
    strikes: Floats
    deviations: Floats
    roots: Floats
    edges: Integers
    columns: Integers
    fractions: Floats
    amounts: Floats
    betas: Floats
    at_roots: Floats


@kernel
def fill_prices(terms: Terms, discounts: Floats, prices: Floats) -> None:
    """`discounts` are curves by columns, and `prices` curves by optionlets."""
    for curve in range(len(discounts)):
        own = discounts[curve]
        for n in range(len(terms.signs)):
            start, annuity = own[terms.expiry_columns[n]], 0.0
            for i in range(terms.edges[n], terms.edges[n + 1]):
                annuity += terms.fractions[i] * own[terms.columns[i]]
            end = own[terms.columns[terms.edges[n + 1] - 1]]
            swap = terms.signs[n] * (start - end - terms.strikes[n] * annuity)
            spread = annuity * terms.deviations[n]
            if math.isnan(spread):
                prices[curve, n] = _gaussian(terms, n, own)
            elif spread > 0.0:
                prices[curve, n] = spread * put_at(-swap / spread)[0]
            else:
                prices[curve, n] = max(swap, 0.0)


@inner_kernel
def _gaussian(terms: Terms, n: int, discounts: Floats) -> float:
    """A receiver has the payer's formula with −Z for Z, and the other sign."""
    sign, z = terms.signs[n], _par(terms, n, discounts)
    price = discounts[terms.expiry_columns[n]] * _tail(sign * z)
    for i in range(terms.edges[n], terms.edges[n + 1]):
        worth = terms.amounts[i] * discounts[terms.columns[i]]
        price -= worth * _tail(sign * (z + terms.betas[i]))
    return max(sign * price, 0.0)


@inner_kernel
def _tail(z: float) -> float:
    """Φ(−z)."""
    probability: float = -put_at(z)[1]
    return probability


@inner_kernel
def _par(terms: Terms, n: int, discounts: Floats) -> float:
    """z, by Newton's method on the log of what the fixed leg receives over what it owes.

    It owes par, and the coupons of a negative strike. That log is nearly straight in z, so in most
    scenarios one step from today's z serves, and that needs no exponential.
    """
    moved = 0.0
    longest = terms.betas[terms.edges[n + 1] - 1]
    for _ in range(20):
        received = received_slope = owed_slope = 0.0
        owed = discounts[terms.expiry_columns[n]]
        for i in range(terms.edges[n], terms.edges[n + 1]):
            beta, worth = terms.betas[i], terms.at_roots[i] * discounts[terms.columns[i]]
            if moved != 0.0:
                worth *= math.exp(-beta * moved)
            if worth > 0.0:
                received, received_slope = received + worth, received_slope + beta * worth
            else:
                owed, owed_slope = owed - worth, owed_slope - beta * worth
        step = math.log(received / owed) / (received_slope / received - owed_slope / owed)
        moved += step
        if longest * step * step < _SETTLED or abs(terms.roots[n] + moved) > _FARTHEST:
            break
    z: float = terms.roots[n] + moved
    return z
