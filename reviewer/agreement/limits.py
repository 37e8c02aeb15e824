"""The bias and the limits of agreement between two ways of measuring, a and b.

The bias is the mean of the differences a - b. The limits lie 1.96 (or 2) SD either side of it, and
hold about 95 % of the differences. Pairs from one subject are more alike than pairs from different
subjects, so with repeated measurements the SD is built from the variances between and within
subjects.

- Bland and Altman 1986, Lancet i:307-310: independent pairs.
- Bland and Altman 2007, J Biopharm Stat 17:571-582: repeated measurements, whose true value either
  varies within a subject or is constant. It develops the methods of their review of 1999.
- Zou 2013, Stat Methods Med Res 22:630-642: intervals for those limits by MOVER, the method of
  variance estimates recovery.

Bland and Altman's two models get Zou's intervals too, with Student's t in place of the normal
quantile. Satterthwaite's degrees of freedom, the jackknife and the bound on the variance within
subjects are this program's additions, for subjects with very different numbers of pairs.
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
    """The bias and limits of the differences a - b, with the paired t test of a bias of zero."""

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

    counts: Floats  # m, the number of values of each subject
    means: Floats  # of each subject
    between_mean_square: float  # MSb
    within_mean_square: float  # MSw, which is also the variance within subjects
    within_df: int

    @property
    def divisor(self) -> float:
        """Bland and Altman's divisor m0. It is m if every subject has m values."""
        m, n = self.counts, len(self.counts)
        return float((m.sum() ** 2 - (m**2).sum()) / ((n - 1) * m.sum()))

    @property
    def between_variance(self) -> float:
        """The variance between subjects, (MSb - MSw) / m0, or zero if that is negative."""
        return max(0.0, (self.between_mean_square - self.within_mean_square) / self.divisor)

    @property
    def weights(self) -> Floats:
        """Each subject's share of all the values."""
        return self.counts / float(self.counts.sum())

    @property
    def variances_of_means(self) -> Floats:
        """The variance to be expected of each subject's mean, given its number of values."""
        return self.between_variance + self.within_mean_square / self.counts


def one_way(values: Floats, subjects: Integers) -> OneWay:
    """Split the variation of the values into that between subjects and that within them.

    The subjects must be numbered from 0 without gaps, and at least one must have several values.
    """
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
    """Compute the bias and limits of a - b, or say why there are none.

    The `model` applies only if there are several subjects and some gave several pairs. Otherwise
    the pairs are taken as independent.
    """
    differences = a - b
    if len(differences) < FEWEST_PAIRS:
        return too_few_pairs(len(differences))
    if is_negligible(float(np.ptp(differences)), a, b):
        same = "zero" if is_negligible(abs(differences.mean()), a, b) else "the same"
        return Unavailable(f"Every difference is {same}, so there is no spread to measure.")
    if subjects is None or not are_repeated(subjects):
        return _independent(differences, multiplier)
    return _repeated(a, b, subjects, multiplier, model)


def _independent(d: Floats, multiplier: float) -> Limits:
    """Compute the limits of Bland and Altman 1986 from the differences d."""
    n = len(d)
    bias, s = float(d.mean()), float(d.std(ddof=1))
    lower, upper = bias - multiplier * s, bias + multiplier * s
    # The standard error of the bias is sqrt(s² / n), and that of a limit is about sqrt(3 s² / n).
    se_bias, se_limit = s / math.sqrt(n), s * math.sqrt(3 / n)
    t, df = bias / se_bias, n - 1
    return Limits(
        model=None,
        multiplier=multiplier,
        bias=bias,
        bias_ci=Interval.around(bias, se_bias, df),
        sd=s,
        lower_limit=lower,
        lower_limit_ci=Interval.around(lower, se_limit, df),
        upper_limit=upper,
        upper_limit_ci=Interval.around(upper, se_limit, df),
        t=t,
        df=df,
        p=two_sided_p(t, df),
        limit_standard_error=se_limit,
    )


def _repeated(
    a: Floats, b: Floats, subjects: Integers, multiplier: float, model: Model
) -> Limits | Unavailable:
    """Compute the limits for several pairs per subject, by one of the MODELS."""
    anova = one_way(a - b, subjects)
    n = len(anova.counts)

    # The variance within subjects. If the true value is constant, all that a method varies within
    # a subject is its own error, so each method gives a term. Otherwise the differences give one.
    if model in ("constant", "zou_constant"):
        within = [one_way(values, subjects).within_mean_square for values in (a, b)]
    else:
        within = [anova.within_mean_square]

    # The SD of a single difference.
    if model == "varies":
        df = _satterthwaite_df(anova)
        sd, sd_ci = _sd_from_mean_squares(anova, df)
    else:
        df = n - 1
        sd, sd_ci = _sd_from_subject_means(anova, within)

    # The bias. Zou weighs the subjects equally, and Bland and Altman weigh the pairs equally.
    if model in ("zou", "zou_constant"):
        bias, se_bias = float(anova.means.mean()), math.sqrt(anova.means.var(ddof=1) / n)
        # Zou uses the normal quantile, unrounded, both for the limits and within their intervals.
        z = float(special.ndtri(1 - TAIL))
        bias_margin = z * se_bias
        if multiplier == 1.96:
            multiplier = z
    else:
        bias, se_bias = float((a - b).mean()), _standard_error_of_bias(anova)
        bias_margin = Interval.around(0, se_bias, df).high
    if is_negligible(se_bias, a, b):
        return Unavailable("Every subject has the same mean difference: choose another model.")

    # MOVER: the margin of a limit is those of the bias and of the SD, added in quadrature. The SD
    # is less certain upwards, so the interval reaches further away from the bias than towards it.
    lower, upper = bias - multiplier * sd, bias + multiplier * sd
    outward = math.hypot(bias_margin, multiplier * (sd_ci.high - sd))
    inward = math.hypot(bias_margin, multiplier * (sd - sd_ci.low))
    t = bias / se_bias
    return Limits(
        model=model,
        multiplier=multiplier,
        bias=bias,
        bias_ci=Interval.around(bias, se_bias, df),
        sd=sd,
        lower_limit=lower,
        lower_limit_ci=Interval(lower - outward, lower + inward),
        upper_limit=upper,
        upper_limit_ci=Interval(upper - inward, upper + outward),
        t=t,
        df=df,
        p=two_sided_p(t, df),
        within_subject_sd=math.sqrt(sum(within)),
        between_subject_sd=math.sqrt(
            anova.between_variance if model == "varies" else max(0.0, sd**2 - sum(within))
        ),
    )


class _VarianceTerm(NamedTuple):
    """One of the independent terms that add up to the variance of a single difference."""

    variance: float
    df: float
    at_most: float = math.inf  # a bound on the upper end of its interval

    @property
    def interval(self) -> Interval:
        """The usual interval of a variance s²: df s² over the two quantiles of chi-squared."""
        low, high = self.variance * self.df / special.chdtri(self.df, (TAIL, 1 - TAIL))
        return Interval(float(low), min(float(high), self.at_most))


def _sd_of_sum(*terms: _VarianceTerm) -> tuple[float, Interval]:
    """Return the root of the sum of the terms, and its interval by MOVER (Zou 2013).

    The distances from each term to the ends of its own interval are added in quadrature.
    """
    variance = sum(term.variance for term in terms)
    below = math.hypot(*(term.variance - term.interval.low for term in terms))
    above = math.hypot(*(term.interval.high - term.variance for term in terms))
    return math.sqrt(variance), Interval(math.sqrt(variance - below), math.sqrt(variance + above))


def _sd_from_subject_means(anova: OneWay, within: list[float]) -> tuple[float, Interval]:
    """Return the SD of a single difference, and its interval, starting from the subjects' means.

        variance = variance of the subjects' mean differences + (1 - 1/m_h) variance within

    A mean of m pairs keeps 1/m of the variance within subjects, and the second term puts back the
    rest. m_h is the harmonic mean of the numbers of pairs.
    """
    of_means = _VarianceTerm(float(anova.means.var(ddof=1)), len(anova.means) - 1)
    share = 1 - float((1 / anova.counts).mean())
    return _sd_of_sum(of_means, *(_VarianceTerm(share * s2, anova.within_df) for s2 in within))


def _sd_from_mean_squares(anova: OneWay, df: float) -> tuple[float, Interval]:
    """Return the SD of a single difference, and its interval, where the true value varies.

    Bland and Altman 2007 add the variances between and within subjects. MOVER needs independent
    terms, so the sum is regrouped by mean square. With m0 for the divisor:

        variance = (MSb - MSw) / m0 + MSw = MSb / m0 + (1 - 1/m0) MSw
    """
    msb, msw, m0 = anova.between_mean_square, anova.within_mean_square, anova.divisor
    # A negative estimate of the variance between subjects counts as zero.
    between = _VarianceTerm(max(msb, msw) / m0, df)
    # MSb holds the variance within subjects, and so bounds it. Without that bound, one subject
    # measured twice among many measured once would give a uselessly wide interval.
    highest_msb = m0 * between.interval.high
    share = 1 - 1 / m0
    within = _VarianceTerm(share * msw, anova.within_df, at_most=share * highest_msb)
    sd, interval = _sd_of_sum(between, within)
    # Counting a negative variance as zero must not raise the lower end of the interval.
    _, as_estimated = _sd_of_sum(_VarianceTerm(msb / m0, df), within)
    return sd, Interval(as_estimated.low, interval.high)


def _standard_error_of_bias(anova: OneWay) -> float:
    """Return the standard error of the mean of all pairs, as the larger of two estimates.

    One comes from the variances between and within subjects. The other is a jackknife, which
    leaves out each subject in turn. Where one long recording dominates, the first alone is too
    small whenever the variance between subjects happens to be underestimated.
    """
    w = anova.weights
    from_variances = w**2 @ anova.variances_of_means
    bias_without_each = (w @ anova.means - w * anova.means) / (1 - w)
    jackknife = (len(w) - 1) * bias_without_each.var()
    return math.sqrt(max(from_variances, jackknife))


def _satterthwaite_df(anova: OneWay) -> float:
    """Return Satterthwaite's degrees of freedom for the mean square between subjects.

    They are 2 mean² / variance of that mean square: subjects - 1 if all gave equally many pairs,
    and fewer where one long recording dominates. Rounding keeps a whole number whole.
    """
    w = anova.weights
    terms = w * anova.variances_of_means
    mean = (terms * (1 - w)).sum()
    half_variance = (terms**2 * (1 - 2 * w)).sum() + (terms @ w) ** 2
    return round(float(mean**2 / half_variance), 9)
