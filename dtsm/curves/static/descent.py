"""A local search for the log decays, inside a convex polygon.

With the betas profiled out, the search minimises

    F(p) = ‖r(p)‖² / 2 + w ‖p − p₀‖² / 2

over the two log decays p. Here r holds the whitened residuals, and the penalty draws p toward an
anchor p₀. A family with one decay is the case of a polygon that has collapsed to a segment.

The method is Levenberg and Marquardt's. Each step s minimises, within the polygon, the model

    m(s) = g′s + s′(H + C + μI)s / 2.

g is the gradient of F, and H its Gauss-Newton Hessian. H leaves out the curvature of the residuals,
which matters where they are large, so C estimates that from the changes in g. The damping μ rises
after a step that fails to lower F, and falls after one that does about as well as m predicts.
"""

import math
from typing import TypeAlias

from dtsm.curves.static.profile import profile
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import allocating_kernel, inner_kernel

Vector: TypeAlias = tuple[float, float]
"""A point, a step or a gradient. Its x is the first log decay, and its y the second."""

Symmetric: TypeAlias = tuple[float, float, float]
"""The entries xx, xy and yy of a symmetric matrix."""

_ZERO_VECTOR = (0.0, 0.0)
_ZERO_MATRIX = (0.0, 0.0, 0.0)

_MOST_ITERATIONS = 120

_TOLERANCE = 1e-11
"""The search has converged once a step is predicted to lower F by less than this share of it."""

_SLOW_PROGRESS = 0.8
"""C is kept only after a step that leaves more than this share of F."""

_LEAST_COSINE = 0.01
"""The update of C divides by an inner product, and is skipped if its vectors' cosine is smaller."""

_GRACE_ITERATIONS = 3
_HOPELESS_STEPS = 300.0
"""After the grace, a search ends if this many steps like the next would not beat the best found."""


@allocating_kernel
def descend(
    table: Integers,
    years: Floats,
    mixing: Floats,
    quotes: Floats,
    anchor: Floats,
    polygon: Floats,
    start: Vector,
    best_found: float,
    betas: Floats,
) -> tuple[float, float, float]:
    """F at the local minimum that is reached from `start`, and the two log decays there.

    `table`, `years`, `mixing` and `quotes` are the arguments of `profile`, and `betas` is its
    workspace. `anchor` holds p₀ and then w. `best_found` is the least F from earlier starts, and
    the search stops short if it cannot hope to beat that.
    """
    point = start
    value = math.inf
    gradient = _ZERO_VECTOR
    hessian = _ZERO_MATRIX
    correction = _ZERO_MATRIX
    damping = 0.0
    step = _ZERO_VECTOR
    predicted_change = 0.0
    for iteration in range(_MOST_ITERATIONS):
        trial = (point[0] + step[0], point[1] + step[1])
        squares = profile(table, years, mixing, quotes, trial[0], trial[1], betas)
        trial_value, trial_gradient, trial_hessian = _penalised(squares, trial, anchor)
        change = trial_value - value
        if trial_value < value:
            if trial_value > _SLOW_PROGRESS * value:
                correction = _secant_update(
                    correction, trial_hessian, step, gradient, trial_gradient
                )
            else:
                correction = _ZERO_MATRIX
            if iteration == 0:
                damping = trial_value
            elif change < 0.5 * predicted_change:
                damping *= 0.1
            point, value, gradient, hessian = trial, trial_value, trial_gradient, trial_hessian
        else:
            missing_curvature = (change - predicted_change) / (step[0] ** 2 + step[1] ** 2)
            damping = max(4.0 * damping, missing_curvature)
        curvature = _damped(hessian, correction, damping)
        step, predicted_change = _best_step(polygon, point, gradient, curvature)
        converged = not predicted_change < -_TOLERANCE * value  # which NaN also satisfies
        hopeless = value + _HOPELESS_STEPS * predicted_change > best_found
        if converged or (hopeless and iteration > _GRACE_ITERATIONS):
            break
    return value, point[0], point[1]


# The next three are not inner kernels, whose sums may be reordered: in a flat valley the rounding
# decides where the search ends.


@allocating_kernel
def _penalised(
    squares: tuple[float, float, float, float, float, float], point: Vector, anchor: Floats
) -> tuple[float, Vector, Symmetric]:
    """F, g and H at a point, from what `profile` gives for the sum of squares alone."""
    value, gx, gy, xx, xy, yy = squares
    dx, dy = point[0] - anchor[0], point[1] - anchor[1]
    weight = anchor[2]
    return (
        value + 0.5 * weight * (dx**2 + dy**2),
        (gx + weight * dx, gy + weight * dy),
        (xx + weight, xy, yy + weight),
    )


@allocating_kernel
def _secant_update(
    correction: Symmetric, hessian: Symmetric, step: Vector, before: Vector, after: Vector
) -> Symmetric:
    """The symmetric rank-one update C + u u′ / u′s, where u = Δg − (H + C)s.

    The step s took the gradient from `before` to `after`, and the update makes (H + C)s equal that
    change Δg. The result is zero if H + C would not be positive semidefinite.
    """
    hxx, hxy, hyy = hessian
    cxx, cxy, cyy = correction
    sx, sy = step
    ux = after[0] - before[0] - (hxx + cxx) * sx - (hxy + cxy) * sy
    uy = after[1] - before[1] - (hxy + cxy) * sx - (hyy + cyy) * sy
    overlap = ux * sx + uy * sy
    if abs(overlap) > _LEAST_COSINE * math.hypot(ux, uy) * math.hypot(sx, sy):
        scale = 1.0 / overlap
        cxx += scale * ux * ux
        cxy += scale * ux * uy
        cyy += scale * uy * uy
    if hxx + cxx < 0.0 or (hxx + cxx) * (hyy + cyy) < (hxy + cxy) ** 2:
        return _ZERO_MATRIX
    return cxx, cxy, cyy


@allocating_kernel
def _damped(hessian: Symmetric, correction: Symmetric, damping: float) -> Symmetric:
    """H + C + μI, with μ raised by just enough to keep the sum from being singular."""
    hxx, hxy, hyy = hessian
    cxx, cxy, cyy = correction
    diagonal = damping + 1e-14 * (hxx + hyy) + 1e-300
    return hxx + cxx + diagonal, hxy + cxy, hyy + cyy + diagonal


@inner_kernel
def _best_step(
    polygon: Floats, point: Vector, gradient: Vector, curvature: Symmetric
) -> tuple[Vector, float]:
    """The step s that minimises m(s) = g′s + s′As / 2 within the polygon, and m there.

    A is the `curvature`. The step is Newton's, −A⁻¹g, if that ends inside. Otherwise the minimum
    lies on an edge, along which m is a parabola in the share of the edge that has been covered.
    The step is zero if no point of an edge lowers m.
    """
    gx, gy = gradient
    xx, xy, yy = curvature
    determinant = xx * yy - xy * xy
    x, y = (xy * gy - yy * gx) / determinant, (xy * gx - xx * gy) / determinant
    if len(polygon) > 2 and contains(polygon, point[0] + x, point[1] + y) and xx * yy > xy * xy:
        return (x, y), 0.5 * (gx * x + gy * y)
    best = _ZERO_VECTOR
    least = 0.0
    for i in range(len(polygon)):
        x, y = polygon[i - 1, 0] - point[0], polygon[i - 1, 1] - point[1]
        dx, dy = polygon[i, 0] - polygon[i - 1, 0], polygon[i, 1] - polygon[i - 1, 1]
        slope = (gx + xx * x + xy * y) * dx + (gy + xy * x + yy * y) * dy
        share = min(max(-slope / (xx * dx * dx + 2.0 * xy * dx * dy + yy * dy * dy), 0.0), 1.0)
        x, y = x + share * dx, y + share * dy
        change = gx * x + gy * y + 0.5 * (xx * x * x + 2.0 * xy * x * y + yy * y * y)
        if change < least:
            best, least = (x, y), change
    return best, least


@inner_kernel
def contains(polygon: Floats, x: float, y: float) -> bool:
    """Whether a point lies in a convex polygon whose corners run anticlockwise.

    It does if it is to the left of every edge, or on it to within rounding.
    """
    for i in range(len(polygon)):
        from_x, from_y = polygon[i - 1, 0], polygon[i - 1, 1]
        dx, dy = polygon[i, 0] - from_x, polygon[i, 1] - from_y
        if dx * (y - from_y) - dy * (x - from_x) < -1e-9:
            return False
    return True
