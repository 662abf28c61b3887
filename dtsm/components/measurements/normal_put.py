"""A put on a standard normal, for kernels: p(z) = E max(0, X − z) = φ(z) − z Φ(−z).

A table of Taylor series is several times quicker than ``erfc`` and ``exp``, and good to 1e-13.
"""

import math

import numpy as np

from dtsm.kalman.kernels.small import size_of, stacked, vector_at
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel

_REACH, _PER_UNIT, _TERMS = 8.5, 32, 6
_FOUR = size_of(4)


def _series() -> Floats:
    """Points by powers by (p, p′, p″, 0), from φ⁽ⁿ⁺¹⁾ = −z φ⁽ⁿ⁾ − n φ⁽ⁿ⁻¹⁾."""
    z = np.linspace(-_REACH, _REACH, round(2 * _REACH * _PER_UNIT) + 1)
    density = np.exp(-z * z / 2) / math.sqrt(math.tau)
    tail = np.array([math.erfc(each / math.sqrt(2)) / 2 for each in z])
    slopes = [density - z * tail, -tail, density]
    for n in range(_TERMS - 1):
        slopes.append(-z * slopes[-1] - n * slopes[-2])
    rows = [np.array([*slopes[n : n + 3], 0 * z]) / math.factorial(n) for n in range(_TERMS)]
    return np.ascontiguousarray(np.transpose(rows, (2, 0, 1)))


_SERIES = _series()


@inner_kernel
def put_at(z: float) -> Floats:
    """p, p′ = −Φ(−z) and p″ = φ(z), and a zero that fills the register."""
    if z >= _REACH:
        return stacked((0.0, 0.0, 0.0, 0.0))
    if not z > -_REACH:
        return stacked((-z, -1.0, 0.0, 0.0))
    nearest = int((z + _REACH) * _PER_UNIT + 0.5)
    distance = z - (nearest / _PER_UNIT - _REACH)
    value = vector_at(_SERIES, (nearest, _TERMS - 1), _FOUR)
    for n in range(_TERMS - 2, -1, -1):
        value = distance * value + vector_at(_SERIES, (nearest, n), _FOUR)
    return value
