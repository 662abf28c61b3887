"""Array types shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = Any
"""An array of booleans. NumPy types its reductions as "array or scalar", which is of no use."""
Index: TypeAlias = Any
"""A position in a kernel. Starting one at np.int64(0) spares a compilation for the literal 0."""


def frozen(values: Any) -> Floats:
    """A read-only copy, for results that must not change."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array
