"""The global search over the decays: a grid, then a descent from each of its hollows.

Few loadings use the second decay. So the grid needs one basis of the others for each first decay,
and only those few vectors for each pair.
"""

import math

import numpy as np

from dtsm.curves.static.descent import contains, descend
from dtsm.curves.static.profile import factorise, profile, remove
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import allocating_kernel
from dtsm.support.vectors import dot

_MOST_STARTS = 24


@allocating_kernel
def prepare(
    table: Integers,
    trailing: int,
    years: Floats,
    mixing: Floats,
    ones: Floats,
    twos: Floats,
    polygons: Floats,
) -> tuple[Floats, Floats, Integers]:
    """For each grid point: the leading basis, the last basis vectors, and its polygon or −1.

    Only so many `trailing` rows of the `table` may use the second decay.
    """
    n, shared = len(years), len(table) - trailing
    leading, last = np.empty((len(ones), shared, n)), np.zeros((len(ones), len(twos), trailing, n))
    homes = np.full((len(ones), len(twos)), -1, dtype=np.int64)
    for a in range(len(ones)):
        for b in range(len(twos)):
            for p in range(len(polygons)):
                if contains(polygons[p], ones[a], twos[b]):
                    homes[a, b] = p
            rows, _ = factorise(table, years, mixing, ones[a], twos[b])
            for i in range(n):
                for j in range(trailing):
                    last[a, b, j, i] = rows[shared + j, i]
                for j in range(shared):
                    leading[a, j, i] = rows[j, i]
    return leading, last, homes


@allocating_kernel
def fit_dates(
    table: Integers,
    years: Floats,
    mixing: Floats,
    ones: Floats,
    twos: Floats,
    polygons: Floats,
    prepared: tuple[Floats, Floats, Integers],
    quotes: Floats,
    anchor: Floats,
    weight: float,
) -> tuple[Floats, Floats]:
    """Log decays and betas for each row of whitened `quotes`.

    With a `weight`, each date is drawn toward the one before, which `anchor` carries.
    """
    leading, last, homes = prepared
    logs, betas = np.empty((len(quotes), 2)), np.empty((len(quotes), len(table)))
    heights, residual = np.empty(homes.shape), np.empty(len(years))
    for t in range(len(quotes)):
        for a in range(len(ones)):
            for i in range(len(years)):
                residual[i] = quotes[t, i]
            for j in range(leading.shape[1]):
                remove(residual, leading[a, j])
            squares = dot(residual, residual) + anchor[2] * (ones[a] - anchor[0]) ** 2
            for b in range(len(twos)):
                gain = -anchor[2] * (twos[b] - anchor[1]) ** 2
                for j in range(last.shape[2]):
                    gain += dot(residual, last[a, b, j]) ** 2
                heights[a, b] = squares - gain if homes[a, b] >= 0 else math.inf
        best = (math.inf, ones[0], twos[0])
        starts = _hollows(heights)
        for s in range(len(starts)):
            a, b = starts[s, 0], starts[s, 1]
            polygon, start = polygons[homes[a, b]], (ones[a], twos[b])
            found = descend(
                table, years, mixing, quotes[t], anchor, polygon, start, best[0], betas[t]
            )
            if found[0] < best[0]:
                best = found
        logs[t, 0], logs[t, 1] = best[1], best[2]
        profile(table, years, mixing, quotes[t], best[1], best[2], betas[t])
        if weight > 0.0:
            anchor[0], anchor[1], anchor[2] = best[1], best[2], weight
    return logs, betas


@allocating_kernel
def _hollows(heights: Floats) -> Integers:
    """The lowest grid points that none of their four neighbours undercuts, in order.

    Leaving out the diagonal neighbours gives several starts along a narrow, slanting valley.
    """
    rows, columns = heights.shape
    found, count = np.empty((_MOST_STARTS + 1, 2), dtype=np.int64), 0
    for a in range(rows):
        for b in range(columns):
            own = heights[a, b]
            around = min(heights[max(a - 1, 0), b], heights[min(a + 1, rows - 1), b])
            around = min(around, heights[a, max(b - 1, 0)], heights[a, min(b + 1, columns - 1)])
            if own <= around and own < math.inf:
                place = count
                while place > 0 and heights[found[place - 1, 0], found[place - 1, 1]] > own:
                    found[place, 0], found[place, 1] = found[place - 1, 0], found[place - 1, 1]
                    place -= 1
                found[place, 0], found[place, 1] = a, b
                count = min(count + 1, _MOST_STARTS)
    return found[:count]
