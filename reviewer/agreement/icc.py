"""The six intraclass correlations of Shrout and Fleiss 1979, Psychol Bull 86:420-428.

An ICC is the share of all the variance that is due to real differences between the things measured.
In the paper, each of n targets is rated by k judges. Here a target is a breath or a session, and
the judges are the two ways of measuring it. All six forms come from four mean squares:

    BMS  between targets          JMS  between judges
    WMS  within targets           EMS  residual error
"""

import math
from dataclasses import dataclass

from scipy import special

from reviewer.agreement.anova import two_way
from reviewer.agreement.basics import (
    TAIL,
    Floats,
    Interval,
    Unavailable,
    is_negligible,
)

ICC_FORMS = {
    "ICC(1,1)": "One reading, by raters who differ from target to target.",
    "ICC(2,1)": "One reading, absolute agreement: a bias lowers it. The form to report.",
    "ICC(3,1)": "One reading, consistency: a bias does not lower it.",
    "ICC(1,k)": "As ICC(1,1), for the mean of the readings.",
    "ICC(2,k)": "As ICC(2,1), for the mean of the readings.",
    "ICC(3,k)": "As ICC(3,1), for the mean of the readings.",
}
_NO_INTERVAL = Unavailable("The ICC is too low for an interval.")


@dataclass(frozen=True)
class Icc:
    value: float
    ci: Interval | Unavailable


def intraclass_correlations(ratings: Floats) -> dict[str, Icc | Unavailable]:
    """Compute all the ICC_FORMS from a table with a row per target and a column per judge.

    The table needs at least two rows and two columns.
    """
    n, k = ratings.shape
    bms, jms, ems = two_way(ratings)
    for what, mean_square in (("values", bms), ("differences", ems)):
        if is_negligible(math.sqrt(mean_square), ratings):
            reason = f"The {what} do not vary, so there is no ICC."
            return dict.fromkeys(ICC_FORMS, Unavailable(reason))
    # A one-way analysis cannot tell the judges from the error, and pools the two.
    wms = (jms + (n - 1) * ems) / n
    single = {
        1: _from_f_ratio(bms / wms, k, n - 1, n * (k - 1)),
        2: _absolute_agreement(bms, jms, ems, n, k),
        3: _from_f_ratio(bms / ems, k, n - 1, (n - 1) * (k - 1)),
    }
    return {f"ICC({case},1)": icc for case, icc in single.items()} | {
        f"ICC({case},k)": _for_mean_of_judges(icc, k) for case, icc in single.items()
    }


def _critical_f(numerator_df: float, denominator_df: float) -> float:
    return float(special.fdtri(numerator_df, denominator_df, 1 - TAIL))


def _from_f_ratio(f: float, k: int, targets_df: int, error_df: int) -> Icc:
    """Compute ICC(1,1) from F = BMS / WMS, or ICC(3,1) from F = BMS / EMS.

    Both are (F - 1) / (F + k - 1), so the ends of the interval of F give those of the ICC.
    """
    f_lower = f / _critical_f(targets_df, error_df)
    f_upper = f * _critical_f(error_df, targets_df)
    value, low, high = ((ratio - 1) / (ratio + k - 1) for ratio in (f, f_lower, f_upper))
    return Icc(value, Interval(low, high))


def _absolute_agreement(bms: float, jms: float, ems: float, n: int, k: int) -> Icc:
    """Compute ICC(2,1), in which differences between the judges count as disagreement."""

    def icc(bms: float) -> float:
        return (bms - ems) / (bms + (k - 1) * ems + k * (jms - ems) / n)

    rho = icc(bms)
    # The interval is approximate. BMS is set against a mixture of JMS and EMS, which has
    # Satterthwaite's degrees of freedom.
    of_judges = k * rho * jms
    of_error = (n * (1 + (k - 1) * rho) - k * rho) * ems
    df = (k - 1) * (of_judges + of_error) ** 2 / (of_judges**2 + of_error**2 / (n - 1))
    if round(df, 9) < 1:  # only a negative ICC brings them so low
        return Icc(rho, _NO_INTERVAL)
    low, high = icc(bms / _critical_f(n - 1, df)), icc(bms * _critical_f(df, n - 1))
    return Icc(rho, Interval(low, high))


def _for_mean_of_judges(single: Icc, k: int) -> Icc | Unavailable:
    """Turn the ICC of one judge into that of the mean of k, by the Spearman-Brown formula.

    The formula has a pole at -1 / (k - 1), and no meaning below it.
    """

    def spearman_brown(rho: float) -> float | None:
        divisor = 1 + (k - 1) * rho
        return k * rho / divisor if divisor > 0 else None

    if (value := spearman_brown(single.value)) is None:
        return Unavailable("The ICC of one reading is too low to give that of a mean.")
    low, high = map(spearman_brown, single.ci) if isinstance(single.ci, Interval) else (None, None)
    return Icc(value, _NO_INTERVAL if low is None or high is None else Interval(low, high))
