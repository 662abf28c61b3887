"""Linear hypotheses R θ = q as users state them, and Wald's test of them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dtsm.support.arrays import Floats, as_floats
from dtsm.support.checks import known_keys
from dtsm.support.chi_square import ChiSquareTest
from dtsm.support.errors import InputError

Restrictions: TypeAlias = (
    str | Mapping[str, float] | Sequence[Any] | Floats | pd.Series | pd.DataFrame
)


def wald(restrictions: Restrictions, values: Any, params: pd.Series, cov: Floats) -> ChiSquareTest:
    """(R θ − q)′ (R V R′)⁻¹ (R θ − q)."""
    matrix, targets = _linear(restrictions, values, params.index.tolist())
    used = matrix.any(axis=0)
    if lacking := params.index[used & np.isnan(cov.diagonal())].tolist():
        raise InputError(
            f"{lacking[0]!r} has no standard error: it is fixed, given, on a bound or not "
            "identified. Leave it out of the hypothesis, or use lr_test."
        )
    matrix, gaps = matrix[:, used], matrix @ params.to_numpy() - targets
    spread = matrix @ cov[np.ix_(used, used)] @ matrix.T
    scale = np.sqrt(spread.diagonal())
    if not scale.all() or np.linalg.cond(spread / scale / scale[:, None]) > 1e12:
        raise InputError("Some of the restrictions are empty, or follow from the others.")
    return ChiSquareTest.of(gaps @ np.linalg.solve(spread, gaps), len(gaps))


def _linear(restrictions: Any, values: Any, names: list[str]) -> tuple[Floats, Floats]:
    """R and q."""
    if isinstance(restrictions, Mapping | pd.Series):
        if values is not None:
            raise InputError("A dict of restrictions holds its own values. Leave out `values`.")
        given = dict(restrictions)
        restrictions, values = list(given), list(given.values())
    rows = [restrictions] if isinstance(restrictions, str) else restrictions
    if isinstance(values, Mapping | pd.Series):
        raise InputError(
            "values is matched by position, so give it as a list. To match by name, give the "
            "dict or Series as the restrictions."
        )
    if isinstance(rows, pd.DataFrame):
        rows = rows.fillna(0).to_dict("records")
    try:
        matrix = np.atleast_2d(as_floats([_row(each, names) for each in rows]))
        targets = np.broadcast_to(as_floats(0 if values is None else values), len(matrix))
        valid = matrix.shape[1:] == (len(names),) and np.isfinite([*matrix.flat, *targets]).all()
    except InputError:
        raise
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            "State the hypothesis as {'decay': 0.7308}, as a list of names, or as rows of "
            f"{len(names)} weights on the parameters, with one value a row; got {restrictions!r} "
            f"and values {values!r}."
        )
    return matrix, targets


def _row(restriction: Any, names: list[str]) -> Any:
    weights = {restriction: 1.0} if isinstance(restriction, str) else restriction
    if not isinstance(weights, Mapping | pd.Series):
        return weights
    known_keys(dict(weights), names, "the restrictions")
    return [weights.get(name, 0.0) for name in names]
