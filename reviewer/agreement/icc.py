"""Intraclass correlations: the six forms of Shrout and Fleiss (1979)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reviewer.agreement.anova import two_way
from reviewer.agreement.basics import (
    FEWEST_PAIRS,
    TAIL,
    Floats,
    Interval,
    Unavailable,
    is_negligible,
    too_few_pairs,
)

ICC_FORMS = {
    "ICC(1,1)": "One reading, by raters who differ from target to target.",
    "ICC(2,1)": "One reading, absolute agreement: a bias lowers it. The form to report.",
    "ICC(3,1)": "One reading, consistency: a bias does not lower it.",
    "ICC(1,k)": "As ICC(1,1), for the mean of the readings.",
    "ICC(2,k)": "As ICC(2,1), for the mean of the readings.",
    "ICC(3,k)": "As ICC(3,1), for the mean of the readings.",
}


@dataclass(frozen=True)
class Icc:
    value: float
    ci: Interval | Unavailable


def intraclass_correlations(ratings: Floats) -> dict[str, Icc | Unavailable]:
    """By key of ICC_FORMS. `ratings` has a row per target and a column per rater."""
    n, k = ratings.shape
    if n < FEWEST_PAIRS or k < 2:
        return dict.fromkeys(ICC_FORMS, too_few_pairs(n if k > 1 else 0))
    targets, raters, error = two_way(ratings)
    if is_negligible(min(targets, error) ** 0.5, ratings):
        what = "The values" if targets <= error else "The differences"
        return dict.fromkeys(ICC_FORMS, Unavailable(f"{what} do not vary, so there is no ICC."))
    within = (raters + (n - 1) * error) / n
    single = {
        1: _from_ratio(targets / within, k, n - 1, n * (k - 1)),
        2: _absolute(targets, raters, error, n, k),
        3: _from_ratio(targets / error, k, n - 1, (n - 1) * (k - 1)),
    }
    return {f"ICC({form},1)": icc for form, icc in single.items()} | {
        f"ICC({form},k)": _of_mean(icc, k) for form, icc in single.items()
    }


def _critical_f(numerator_df: float, denominator_df: float) -> float:
    return float(special.fdtri(numerator_df, denominator_df, 1 - TAIL))


def _from_ratio(f: float, k: int, targets_df: int, error_df: int) -> Icc:
    ratios = f, f / _critical_f(targets_df, error_df), f * _critical_f(error_df, targets_df)
    value, low, high = ((ratio - 1) / (ratio + k - 1) for ratio in ratios)
    return Icc(value, Interval(low, high))


def _absolute(targets: float, raters: float, error: float, n: int, k: int) -> Icc:
    rest = k * raters + (k * n - k - n) * error

    def at(scaled_targets: float) -> float:
        return n * (scaled_targets - error) / (rest + n * scaled_targets)

    value = at(targets)
    of_raters = k * value * raters
    of_error = (n * (1 + (k - 1) * value) - k * value) * error
    df = (of_raters + of_error) ** 2 / ((of_raters**2 + of_error**2 / (n - 1)) / (k - 1))
    if not df >= 1 - 1e-9:  # only a negative ICC brings it so low
        return Icc(value, Unavailable("The ICC is too low for an interval."))
    low, high = at(targets / _critical_f(n - 1, df)), at(targets * _critical_f(df, n - 1))
    return Icc(value, Interval(low, high))


def _of_mean(single: Icc, k: int) -> Icc | Unavailable:
    """The Spearman-Brown formula, which has a pole at -1 / (k - 1)."""
    bounds = single.ci if isinstance(single.ci, Interval) else ()
    values = np.array([single.value, *bounds])
    divisors = 1 + (k - 1) * values
    if divisors[0] <= 0:
        return Unavailable("The ICC of one reading is too low to give that of a mean.")
    if not bounds or divisors.min() <= 0:
        too_low = Unavailable("The ICC is too low for an interval.")
        return Icc(float(k * values[0] / divisors[0]), too_low)
    value, low, high = (k * values / divisors).tolist()
    return Icc(value, Interval(low, high))
