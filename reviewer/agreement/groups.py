"""Describes groups of subjects by mean and SD, and compares two of them by an unpaired t test."""

import math
from dataclasses import dataclass

from reviewer.agreement.basics import Floats, Interval, Unavailable, is_negligible, two_sided_p


@dataclass(frozen=True)
class Mean:
    """The size, mean and SD of a group. A mean needs one value, and an SD two."""

    n: int
    mean: float | None
    sd: float | None


@dataclass(frozen=True)
class TTest:
    """The difference between two means, with its interval and its two-sided test."""

    difference: float
    ci: Interval
    t: float
    df: float
    p: float


def describe(values: Floats) -> Mean:
    n = len(values)
    return Mean(
        n, float(values.mean()) if n else None, float(values.std(ddof=1)) if n > 1 else None
    )


def unpaired_t(first: Floats, second: Floats, *, welch: bool = False) -> TTest | Unavailable:
    """Test the mean of `first` less that of `second`.

    Student's test assumes that the groups have the same variance. Welch's does not.
    """
    n1, n2 = len(first), len(second)
    if min(n1, n2) < 2:
        return Unavailable("Each group needs at least 2 subjects.")
    variance1, variance2 = float(first.var(ddof=1)), float(second.var(ddof=1))
    if is_negligible(math.sqrt(variance1 + variance2), first, second):
        return Unavailable("The values do not vary within either group.")
    df: float = n1 + n2 - 2
    # `variance` is that of the difference between the two means.
    if welch:  # each group keeps its own variance, with the Welch-Satterthwaite degrees of freedom
        variance = variance1 / n1 + variance2 / n2
        df = variance**2 / ((variance1 / n1) ** 2 / (n1 - 1) + (variance2 / n2) ** 2 / (n2 - 1))
    else:
        pooled = ((n1 - 1) * variance1 + (n2 - 1) * variance2) / df
        variance = pooled * (1 / n1 + 1 / n2)
    difference, se = float(first.mean() - second.mean()), math.sqrt(variance)
    t = difference / se
    return TTest(difference, Interval.around(difference, se, df), t, df, two_sided_p(t, df))
