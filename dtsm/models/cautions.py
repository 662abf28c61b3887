"""Signs, in the data, that a fit would mislead."""

import numpy as np

from dtsm.data.maturities import label
from dtsm.support.arrays import Floats, zeroed

_TOO_WIDE = 2.5
"""The model's one-period deviation over the data's. Sound fits with full dynamics are near 1."""

_IMMATERIAL = 0.01
_FEWEST_CHANGES = 10


def overdispersion(design: Floats, shock_cov: Floats, quotes: Floats, years: Floats) -> list[str]:
    """Whether the factors' shocks move some yield far more than its quotes move."""
    changes = quotes[1:] - quotes[:-1]
    counts = (~np.isnan(changes)).sum(axis=0)
    observed = np.sqrt(np.square(zeroed(changes)).sum(axis=0) / np.maximum(counts, 1))
    implied = np.sqrt(np.abs((design @ shock_cov * design).sum(axis=1)))
    excess = (counts >= _FEWEST_CHANGES) * implied / (_TOO_WIDE * observed + _IMMATERIAL)
    if excess[worst := excess.argmax()] <= 1:
        return []
    return [
        f"Its factors move the {label(years[worst])} yield by {100 * implied[worst]:.0f} bp a "
        f"period, as a standard deviation, where the quotes move by {100 * observed[worst]:.0f}. "
        "Its intervals and value at risk are too wide there. volatility='ewma' takes the variance "
        "from the data. If the factors are independent, dynamics='correlated' may help too."
    ]
