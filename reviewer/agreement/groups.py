"""Describes sets of values by mean and SD, and compares two of them by a t test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reviewer.agreement.basics import (
    FEWEST_PAIRS,
    Floats,
    Interval,
    Unavailable,
    is_negligible,
    too_few_pairs,
    two_sided_p,
)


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


def paired_t(first: Floats, second: Floats) -> TTest | Unavailable:
    """Test the mean change from `first` to `second`, which hold the same subjects."""
    n, changes = len(first), second - first
    if n < FEWEST_PAIRS:
        return too_few_pairs(n)
    change, sd = float(changes.mean()), float(changes.std(ddof=1))
    if is_negligible(sd, first, second):
        return Unavailable("The change is the same in every subject.")
    se = sd / math.sqrt(n)
    t = change / se
    return TTest(change, Interval.around(change, se, n - 1), t, n - 1, two_sided_p(t, n - 1))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p values for their number, by Holm 1979 (Scand J Stat 6:65-70).

    The smallest is multiplied by their number, the next by one less, and so on. None ends below a
    smaller one.
    """
    adjusted, highest = list(p_values), 0.0
    for place, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[index] = highest = min(
            1.0, max(highest, (len(p_values) - place) * p_values[index])
        )
    return adjusted
