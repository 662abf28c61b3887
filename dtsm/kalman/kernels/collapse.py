"""Reduce each date's N observations to k, with no loss of information.

This is Jungbacker and Koopman's collapse, by orthogonal factorisation. With H^(−1/2) Z = U R and
w = H^(−1/2) (y − c), the vector u = U′w equals R β plus standard normal noise, and w − U u does
not depend on β. R is never inverted, so the same steps serve dates with fewer observations than
states, dates with none, and nearly collinear designs: U and R merely have zeros.
"""

import math
from typing import NamedTuple

import numpy as np

from dtsm.kalman.kernels.blocks import STRIP, Observations
from dtsm.kalman.kernels.digest import Digest
from dtsm.kalman.kernels.small import (
    LANES,
    WIDTH,
    Size,
    column_at,
    identity,
    leading,
    ones,
    outer,
    put,
    put_column,
    size_of,
    strip_at,
    total,
    vector_at,
    whole_lanes,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel

_DATES = size_of(STRIP)

_DEPENDENT = 1e-28
"""A column that keeps less than this share of its squared length lies in the others' span."""


class Scratch(NamedTuple):
    """Memory that a pass overwrites. Rows along the series end in zeros, to make up whole lanes."""

    precisions: Floats
    """H^(−1/2)."""
    log_variances: Floats
    """log 2πH."""
    weights: Floats
    """H^(−1/2), and 0 for the series that this run misses."""
    white: Floats
    """w on the run's first date."""
    basis: Floats
    """U′."""
    projection: Floats
    """H^(−1/2) U."""
    collapsed: Floats
    """u, k by T and padded like the data."""

    @classmethod
    def of(cls, data: Observations, k: int) -> "Scratch":
        series, padded_dates = data.padded.shape
        width = whole_lanes(series)
        shapes = series, series, series, width, (k, width), (series, k), (k, padded_dates)
        return cls(*map(np.zeros, shapes))


@inner_kernel
def weigh(measurement: Floats, scratch: Scratch) -> None:
    """Prepare what all runs need of H."""
    for i in range(len(measurement)):
        scratch.precisions[i] = 1.0 / math.sqrt(measurement[i, -1])
        scratch.log_variances[i] = math.log(math.tau * measurement[i, -1])


@inner_kernel
def forget(scratch: Scratch) -> None:
    """Zero the basis after a pass that failed. NaN spreads to its padding, which no pass writes."""
    for j in range(len(scratch.basis)):
        for i in range(scratch.basis.shape[1]):
            scratch.basis[j, i] = 0.0


@inner_kernel
def collapse(
    data: Observations, digest: Digest, run: int, measurement: Floats, scratch: Scratch, size: Size
) -> tuple[Floats, float]:
    """Fill in u for a run of dates. Give R, and the sum of log det 2πH + ‖w − U u‖²."""
    precisions, log_variances, weights, white, basis, projection, collapsed = scratch
    values = data.padded
    start = data.runs[run]
    stop = data.runs[run + 1]
    log_det = 0.0
    for i in range(len(values)):
        missing = math.isnan(values[i, start])
        centred = values[i, start] - measurement[i, len(size)]
        log_det += 0.0 if missing else log_variances[i]
        weights[i] = 0.0 if missing else precisions[i]
        white[i] = 0.0 if missing else precisions[i] * centred
        put_column(basis, (0, i), weights[i] * vector_at(measurement, i, size))
    root = _factorise(basis, size)
    if stop - start == 1:
        coordinates, residual = _one_date(white, basis, size)
        put_column(collapsed, (0, start), coordinates)
        return root, log_det + residual
    for i in range(len(values)):
        put(projection, i, weights[i] * column_at(basis, (0, i), size))
    for t in range(start, stop, STRIP):
        put(collapsed, (0, t), _project(values, t, measurement, scratch, size, _DATES))
    residual = _mean_residual(digest, run, measurement, scratch, size)
    return root, (stop - start) * (log_det + residual)


@inner_kernel
def _factorise(basis: Floats, size: Size) -> Floats:
    """Turn `basis` from (H^(−1/2) Z)′ into U′, and give R.

    Gram-Schmidt, twice over, which keeps U orthogonal to rounding error. Each sweep along a column
    takes out the overlaps with the earlier columns that the sweep before measured.
    """
    root = zero_matrix(size, size)
    for j in range(len(size)):
        overlaps = zero_vector(size)
        removed = zero_vector(size)
        before = 0.0
        after = 0.0
        for sweep in range(3 if j else 1):
            products = zero_matrix(size, LANES)
            squares = zero_vector(LANES)
            for i in range(0, basis.shape[1], WIDTH):
                columns = strip_at(basis, (0, i), size, LANES)
                column = vector_at(basis, (j, i), LANES) - overlaps @ columns
                put(basis, (j, i), column)
                products += columns * outer(ones(size), column)
                squares += column * column
            removed += overlaps
            overlaps = leading(products @ ones(LANES), j)
            after = total(squares)
            before = before if sweep else after
        scale = 0.0 if after <= _DEPENDENT * before else 1.0 / math.sqrt(after)
        for i in range(0, basis.shape[1], WIDTH):
            put(basis, (j, i), scale * vector_at(basis, (j, i), LANES))
        root += outer(removed + after * scale * identity(size)[j], identity(size)[j])
    return root


@inner_kernel
def _one_date(white: Floats, basis: Floats, size: Size) -> tuple[Floats, float]:
    """Give u and ‖w − U u‖², taking several series at a time."""
    products = zero_matrix(size, LANES)
    squares = zero_vector(LANES)
    for i in range(0, len(white), WIDTH):
        columns = strip_at(basis, (0, i), size, LANES)
        products += columns * outer(ones(size), vector_at(white, i, LANES))
    coordinates = products @ ones(LANES)
    for i in range(0, len(white), WIDTH):
        residual = vector_at(white, i, LANES) - coordinates @ strip_at(basis, (0, i), size, LANES)
        squares += residual * residual
    return coordinates, total(squares)


@inner_kernel
def _project(
    values: Floats, first: int, measurement: Floats, scratch: Scratch, size: Size, dates: Size
) -> Floats:
    """Give u for so many `dates` from the `first`."""
    strip = zero_matrix(size, dates)
    for i in range(len(values)):
        if scratch.weights[i] > 0.0:
            centred = vector_at(values, (i, first), dates) - measurement[i, len(size)]
            strip += outer(vector_at(scratch.projection, i, size), centred)
    return strip


@inner_kernel
def _mean_residual(
    digest: Digest, run: int, measurement: Floats, scratch: Scratch, size: Size
) -> float:
    """Give the mean of ‖w − U u‖² over a run, taking several dates at a time."""
    values = digest.padded
    start = digest.runs[run]
    stop = digest.runs[run + 1]
    dates: int = stop - start
    sums = zero_vector(LANES)
    for t in range(start, stop, WIDTH):
        strip = _project(values, t, measurement, scratch, size, LANES)
        squares = zero_vector(LANES)
        for i in range(len(values)):
            if scratch.weights[i] > 0.0:
                centred = vector_at(values, (i, t), LANES) - measurement[i, len(size)]
                explained = column_at(scratch.basis, (0, i), size) @ strip
                residual = scratch.weights[i] * centred - explained
                squares += residual * residual
        sums += leading(squares, stop - t)
    return total(sums) / dates
