"""The model that forecasts best."""

from dtsm.models.dns import DNS


def recommended_model(pooled: bool = False) -> DNS:
    """The best forecaster that dtsm has, for any market, monthly or daily.

    It is a `DNS` like any other; its ``repr`` gives the arguments, which a later release may
    improve. To keep a study's results for ever, write those arguments out.

    Parameters
    ----------
    pooled
        Whether its drift also learns from other markets: the `peers` of ``fit``, or the other
        markets of a study. Without any, it forecasts as if this were False.

    Returns
    -------
    DNS
        The specification.

    Examples
    --------
    >>> dtsm.recommended_model().trend
    'shrunk-changes'
    """
    return DNS(
        "correlated",
        "two-step",
        trend="shrunk-changes",
        errors="persistent",
        volatility="level-ewma",
        tails="student",
        parameter_risk=True,
        soft_floor=True,
        long_run_mean=True,
        pooled=pooled,
    )
