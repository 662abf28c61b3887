"""Standard normal numbers from a generator's uniform ones, by Marsaglia and Tsang's ziggurat.

NumPy's own normal numbers would take most of the time of a draw of the states.

Layers of equal area cover f(x) = exp(−x²/2) for x ≥ 0. A trial picks a point in a random layer, and
keeps its x if the point lies under f. Nearly always x is within the width of the layer above, which
settles that at once. The lowest layer ends in a tail f(r) exp(−r (x − r)), of area f(r) / r.
"""

import math

import numpy as np

from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel

_LAYERS = 256

TAIL = 3.6554
"""The tail's start r, rounded down from the one at which the top layer just reaches f(0)."""


def _layers() -> tuple[Floats, Floats]:
    """Give the width of each layer and the height of its base, and then those of the summit."""
    widths = [TAIL + 1 / TAIL]
    heights = [0.0]
    area = widths[0] * math.exp(-0.5 * TAIL**2)
    for _ in range(_LAYERS):
        heights.append(heights[-1] + area / widths[-1])
        widths.append(math.sqrt(-2 * math.log(min(heights[-1], 1.0))))
    return np.array(widths), np.array(heights)


_WIDTHS, HEIGHTS = _layers()

_BATCH = 8192
"""So many numbers are made at once, which keeps the uniform ones in the processor's cache."""


def standard_normals(rng: np.random.Generator, count: int) -> Floats:
    """Draw `count` independent standard normal numbers."""
    normals = np.empty(count)
    filled = 0
    while filled < count:
        wanted = min(count - filled, _BATCH)
        filled = _ziggurat(rng.random(wanted + wanted // 32 + 16), normals, filled)
    return normals


@kernel
def _ziggurat(uniforms: Floats, normals: Floats, filled: int) -> int:
    """Go on filling `normals` while the uniform numbers last, and tell how many are filled."""
    used = 0
    while filled < len(normals) and used + 3 <= len(uniforms):
        scaled = _LAYERS * uniforms[used]
        layer = int(scaled)
        x = (2.0 * (scaled - layer) - 1.0) * _WIDTHS[layer]
        used += 1
        if abs(x) < _WIDTHS[layer + 1]:
            kept = True
        elif layer > 0:
            height = HEIGHTS[layer] + uniforms[used] * (HEIGHTS[layer + 1] - HEIGHTS[layer])
            kept = height < math.exp(-0.5 * x * x)
            used += 1
        else:
            excess = -math.log(1.0 - uniforms[used]) / TAIL
            x = math.copysign(TAIL + excess, x)
            kept = uniforms[used + 1] < math.exp(-0.5 * excess * excess)
            used += 2
        if kept:
            normals[filled] = x
            filled += 1
    return filled
