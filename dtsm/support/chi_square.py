"""The result of a Wald or likelihood-ratio test."""

from typing import NamedTuple


class ChiSquareTest(NamedTuple):
    """A statistic, with its χ² degrees of freedom and its p-value.

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> statistic, df, pvalue = fit.wald_test({"mean.slope": 0})
    """

    statistic: float
    df: int
    pvalue: float

    @classmethod
    def of(cls, statistic: float, df: int) -> "ChiSquareTest":
        """The test of a statistic.

        :meta private:
        """
        from scipy.special import chdtrc

        return cls(float(statistic), df, float(chdtrc(df, statistic)))

    def __repr__(self) -> str:
        fields = f"statistic={self.statistic:.2f}, df={self.df}, pvalue={self.pvalue:.3g}"
        return f"ChiSquareTest({fields})"
