"""Bias and limits of agreement, for independent pairs and for repeated measurements.

After Bland and Altman (1986 and 2007). Confidence intervals for repeated measurements are by
MOVER, the method of variance estimates recovery, after Zou (2013).
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from reviewer.agreement.basics import (
    FEWEST_PAIRS,
    TAIL,
    Floats,
    Integers,
    Interval,
    Unavailable,
    are_repeated,
    is_negligible,
    too_few_pairs,
    two_sided_p,
)

Model: TypeAlias = Literal["varies", "constant", "zou", "zou_constant"]

MODELS: dict[Model, str] = {
    "varies": "Bland and Altman 2007, true value varies",
    "constant": "Bland and Altman 2007, true value constant",
    "zou": "Zou 2013, true value varies",
    "zou_constant": "Zou 2013, true value constant",
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Of the differences a - b. The paired t test asks whether the bias is zero."""

    model: Model | None  # None for independent pairs
    multiplier: float
    bias: float
    bias_ci: Interval
    sd: float
    lower_limit: float
    lower_limit_ci: Interval
    upper_limit: float
    upper_limit_ci: Interval
    t: float
    df: float
    p: float
    limit_standard_error: float | None = None  # for independent pairs
    within_subject_sd: float | None = None  # these two for repeated measurements
    between_subject_sd: float | None = None

    @property
    def method(self) -> str:
        if self.model is None:
            return "Independent pairs (Bland and Altman 1986)"
        return f"Repeated measurements ({MODELS[self.model]})"


@dataclass(frozen=True)
class OneWay:
    """A one-way analysis of variance, with the subjects as its groups."""

    counts: Floats
    means: Floats
    between_mean_square: float
    within_mean_square: float
    within_df: int

    @property
    def divisor(self) -> float:
        """The typical number of values per subject; exactly that number where all are equal."""
        total = self.counts.sum()
        return float((total**2 - (self.counts**2).sum()) / ((len(self.counts) - 1) * total))

    @property
    def between_variance(self) -> float:
        return max(0.0, (self.between_mean_square - self.within_mean_square) / self.divisor)


def one_way(values: Floats, subjects: Integers) -> OneWay:
    """`subjects` are numbered from 0 without gaps, and `are_repeated`."""
    counts = np.bincount(subjects).astype(float)
    means = np.bincount(subjects, values) / counts
    within_df = len(values) - len(counts)
    return OneWay(
        counts,
        means,
        float((counts * (means - values.mean()) ** 2).sum() / (len(counts) - 1)),
        float(((values - means[subjects]) ** 2).sum() / within_df),
        within_df,
    )


def limits_of_agreement(
    a: Floats,
    b: Floats,
    subjects: Integers | None = None,
    *,
    multiplier: float = 1.96,
    model: Model = "varies",
) -> Limits | Unavailable:
    """`model` applies only where several subjects are pooled and some gave several pairs."""
    differences = a - b
    if len(differences) < FEWEST_PAIRS:
        return too_few_pairs(len(differences))
    if is_negligible(float(np.ptp(differences)), a, b):
        same = "zero" if is_negligible(abs(differences[0]), a, b) else "the same"
        return Unavailable(f"Every difference is {same}, so there is no spread to measure.")
    if subjects is None or not are_repeated(subjects):
        return _independent(differences, multiplier)
    return _repeated(a, b, subjects, multiplier, model)


def _independent(differences: Floats, multiplier: float) -> Limits:
    n = len(differences)
    bias, sd = float(differences.mean()), float(differences.std(ddof=1))
    bias_error, limit_error = sd / math.sqrt(n), sd * math.sqrt(3 / n)
    lower, upper = bias - multiplier * sd, bias + multiplier * sd
    return Limits(
        model=None,
        multiplier=multiplier,
        bias=bias,
        bias_ci=Interval.around(bias, bias_error, n - 1),
        sd=sd,
        lower_limit=lower,
        lower_limit_ci=Interval.around(lower, limit_error, n - 1),
        upper_limit=upper,
        upper_limit_ci=Interval.around(upper, limit_error, n - 1),
        t=bias / bias_error,
        df=n - 1,
        p=two_sided_p(bias / bias_error, n - 1),
        limit_standard_error=limit_error,
    )


class _Component(NamedTuple):
    """One independent term of the variance of a single difference."""

    variance: float
    df: float
    at_most: float = math.inf

    @property
    def interval(self) -> Interval:
        low, high = self.variance * self.df / special.chdtri(self.df, (TAIL, 1 - TAIL))
        return Interval(float(low), min(float(high), self.at_most))


def _repeated(
    a: Floats, b: Floats, subjects: Integers, multiplier: float, model: Model
) -> Limits | Unavailable:
    table = one_way(a - b, subjects)
    counts = table.counts
    if model in ("constant", "zou_constant"):
        within = [one_way(values, subjects).within_mean_square for values in (a, b)]
    else:
        within = [table.within_mean_square]

    if model == "varies":
        df = _effective_df(table)
        # A negative estimate of the variance between subjects counts as zero.
        of_means = max(table.between_mean_square, table.within_mean_square) / table.divisor
        within_share = 1 - 1 / table.divisor
    else:
        df = len(counts) - 1
        of_means = float(table.means.var(ddof=1))
        within_share = 1 - float((1 / counts).mean())
    components = [_Component(of_means, df)]
    # The mean square between subjects holds the variance within them, and so bounds it. Without
    # that, one subject measured twice among many measured once would give a useless interval.
    bound = table.divisor * components[0].interval.high if model == "varies" else math.inf
    components += [
        _Component(within_share * part, table.within_df, within_share * bound) for part in within
    ]
    variance = sum(component.variance for component in components)

    if model in ("zou", "zou_constant"):
        bias, bias_error = float(table.means.mean()), math.sqrt(of_means / len(counts))
        # Zou uses the normal quantile, unrounded, both for the limits and within their intervals.
        normal_quantile = float(special.ndtri(1 - TAIL))
        bias_reach = normal_quantile * bias_error
        if multiplier == 1.96:
            multiplier = normal_quantile
    else:
        bias, bias_error = float((a - b).mean()), _bias_error(table)
        bias_reach = Interval.around(0, bias_error, df).high
    if is_negligible(bias_error, a, b):
        return Unavailable("Every subject has the same mean difference: choose another model.")

    sd = math.sqrt(variance)
    least_sd, greatest_sd = _sd_interval(components)
    if model == "varies":  # counting a negative variance as zero must not raise the lower bound
        unraised = _Component(table.between_mean_square / table.divisor, df)
        least_sd = _sd_interval([unraised, *components[1:]]).low
    outward = math.hypot(bias_reach, multiplier * (greatest_sd - sd))
    inward = math.hypot(bias_reach, multiplier * (sd - least_sd))
    lower, upper = bias - multiplier * sd, bias + multiplier * sd
    return Limits(
        model=model,
        multiplier=multiplier,
        bias=bias,
        bias_ci=Interval.around(bias, bias_error, df),
        sd=sd,
        lower_limit=lower,
        lower_limit_ci=Interval(lower - outward, lower + inward),
        upper_limit=upper,
        upper_limit_ci=Interval(upper - inward, upper + outward),
        t=bias / bias_error,
        df=df,
        p=two_sided_p(bias / bias_error, df),
        within_subject_sd=math.sqrt(sum(within)),
        between_subject_sd=math.sqrt(max(0.0, variance - sum(within))),
    )


def _variances_of_means(table: OneWay) -> Floats:
    return table.between_variance + table.within_mean_square / table.counts


def _bias_error(table: OneWay) -> float:
    """The larger of two estimates: from the variances, and from leaving out each subject in turn.

    They are equal for equal counts. Where one long recording dominates, the first alone is too
    small whenever the variance between subjects happens to be underestimated.
    """
    shares = table.counts / table.counts.sum()
    without_each = (shares @ table.means - shares * table.means) / (1 - shares)
    jackknife = (len(shares) - 1) * without_each.var()
    return math.sqrt(max(shares**2 @ _variances_of_means(table), jackknife))


def _effective_df(table: OneWay) -> float:
    """Satterthwaite's degrees of freedom for the mean square between subjects.

    They are subjects - 1 for equal counts, and fewer where one long recording dominates.
    """
    shares = table.counts / table.counts.sum()
    terms = shares * _variances_of_means(table)
    mean = (terms * (1 - shares)).sum()
    half_variance = (terms**2 * (1 - 2 * shares)).sum() + (terms @ shares) ** 2
    return round(float(mean**2 / half_variance), 9)


def _sd_interval(components: list[_Component]) -> Interval:
    """MOVER: the chi-squared intervals of the terms, combined in quadrature."""
    variance = sum(term.variance for term in components)
    below = math.hypot(*(term.variance - term.interval.low for term in components))
    above = math.hypot(*(term.interval.high - term.variance for term in components))
    return Interval(math.sqrt(variance - below), math.sqrt(variance + above))
