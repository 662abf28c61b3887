"""What kernels need of vectors of any length. NumPy's own would call BLAS, and cost more."""

from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel


@inner_kernel
def dot(left: Floats, right: Floats) -> float:
    """The inner product."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
