"""Means of groups, and unpaired t tests between them."""

import math
from dataclasses import dataclass

from reviewer.agreement.basics import Floats, Interval, Unavailable, is_negligible, two_sided_p


@dataclass(frozen=True)
class Mean:
    n: int
    mean: float | None
    sd: float | None


@dataclass(frozen=True)
class TTest:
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
    """Of first - second: Student's test, or Welch's, which does not assume equal variances."""
    n1, n2 = len(first), len(second)
    if min(n1, n2) < 2:
        return Unavailable("Each group needs at least 2 subjects.")
    variance1, variance2 = float(first.var(ddof=1)), float(second.var(ddof=1))
    if is_negligible(math.sqrt(variance1 + variance2), first, second):
        return Unavailable("The values do not vary within either group.")
    df: float = n1 + n2 - 2
    if welch:
        variance = variance1 / n1 + variance2 / n2
        df = variance**2 / ((variance1 / n1) ** 2 / (n1 - 1) + (variance2 / n2) ** 2 / (n2 - 1))
    else:
        variance = ((n1 - 1) * variance1 + (n2 - 1) * variance2) / df * (1 / n1 + 1 / n2)
    difference, error = float(first.mean() - second.mean()), math.sqrt(variance)
    t = difference / error
    return TTest(difference, Interval.around(difference, error, df), t, df, two_sided_p(t, df))
