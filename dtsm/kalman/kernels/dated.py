"""Arrays with a leading axis of dates, on which a single row stands for every date."""

import math

from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel


@inner_kernel
def row_of(array: Floats, t: int) -> int:
    """Give the row that holds date t."""
    return t if len(array) > 1 else 0


@inner_kernel
def same_gaps(y: Floats, t: int) -> bool:
    """Tell whether date t misses the same series as the date before, which must exist."""
    changes = 0
    for i in range(y.shape[1]):
        changes += math.isnan(y[t, i]) != math.isnan(y[t - 1, i])
    return changes == 0


def read_only(array: Floats) -> Floats:
    """Give a read-only view in C order. Each other kind of array would compile a kernel again."""
    view = array.view() if array.flags.c_contiguous else array.copy()
    view.setflags(write=False)
    return view
