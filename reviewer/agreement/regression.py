"""Fits a least-squares line, and reads the three kinds of error from it.

Westgard and Hunt 1973 (Clin Chem 19:49-57) regress a method on its standard. The slope's distance
from 1 is then the proportional error, the intercept is the constant error, and the scatter about
the line is the random error. Arnold 1996 reports these three.
"""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Uncertainty:
    """The confidence intervals of a line, and the test of its slope."""

    slope_ci: Interval
    intercept_ci: Interval
    p: float  # of a slope of zero


@dataclass(frozen=True)
class Regression:
    """The line y = intercept + slope x, with Pearson's r and the scatter about the line."""

    slope: float
    intercept: float
    r: float
    standard_error_of_estimate: float
    uncertainty: Uncertainty | Unavailable

    @property
    def proportional_error_percent(self) -> float:
        return 100 * (self.slope - 1)


def regress(x: Floats, y: Floats, subjects: Integers | None = None) -> Regression | Unavailable:
    """Fit y on x, or say why no line can be fitted.

    Repeated points of one subject are not independent, so with those the intervals come from a
    jackknife over subjects.
    """
    n = len(x)
    if n < FEWEST_PAIRS:
        return too_few_pairs(n)
    if is_negligible(float(np.ptp(x)), x) or is_negligible(float(np.ptp(y)), y):
        return Unavailable("One of the two quantities does not vary, so no line can be fitted.")
    slope, intercept = _fit(x, y)
    # The standard error of the estimate (SEE) is the SD of the points about the line.
    see = math.sqrt(((y - intercept - slope * x) ** 2).sum() / (n - 2))
    # Rounding can put the r of a perfect line just beyond 1.
    r = float(np.clip(slope * x.std() / y.std(), -1, 1))

    errors: tuple[float, float, int] | Unavailable
    if is_negligible(see, y):
        errors = Unavailable("The points lie exactly on the line.")
    elif subjects is not None and are_repeated(subjects):
        errors = _jackknife(x, y, subjects)
    else:  # the textbook standard errors, for independent points
        se_slope = see / math.sqrt(n * x.var())
        errors = se_slope, se_slope * math.sqrt((x**2).mean()), n - 2
    if isinstance(errors, Unavailable):
        return Regression(slope, intercept, r, see, errors)
    se_slope, se_intercept, df = errors
    uncertainty = Uncertainty(
        Interval.around(slope, se_slope, df),
        Interval.around(intercept, se_intercept, df),
        two_sided_p(slope / se_slope, df),
    )
    return Regression(slope, intercept, r, see, uncertainty)


def correlation_interval(line: Regression | Unavailable, n: int) -> Interval | Unavailable:
    """Return the interval of r for `n` independent points, by Fisher's z."""
    if isinstance(line, Unavailable):
        return line
    if n <= 3:
        return Unavailable("An interval for r needs at least 4 points.")
    if isinstance(line.uncertainty, Unavailable):
        return line.uncertainty
    if abs(line.r) == 1:  # by rounding
        return Interval(line.r, line.r)
    z, reach = math.atanh(line.r), float(special.ndtri(1 - TAIL)) / math.sqrt(n - 3)
    return Interval(math.tanh(z - reach), math.tanh(z + reach))


def confidence_band(line: Regression, x: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Return the interval of the line's height at each of `at`, for independent points."""
    n = len(x)
    errors = line.standard_error_of_estimate * np.sqrt((1 + (at - x.mean()) ** 2 / x.var()) / n)
    reach = special.stdtrit(n - 2, 1 - TAIL) * errors
    heights = line.intercept + line.slope * at
    return heights - reach, heights + reach


def _fit(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the least-squares slope and intercept."""
    centred = x - x.mean()
    slope = float((centred * (y - y.mean())).sum() / (centred**2).sum())
    return slope, float(y.mean() - slope * x.mean())


def _jackknife(x: Floats, y: Floats, subjects: Integers) -> tuple[float, float, int] | Unavailable:
    """Return the standard errors of slope and intercept, and their degrees of freedom.

    The line is fitted again without each subject in turn, and the errors come from how much it
    moves.
    """
    count = int(subjects.max()) + 1
    if count < 3:
        return Unavailable("With repeated measurements an interval needs at least 3 subjects.")
    # A fit needs only five sums. Taking each subject's part out of the totals gives those of all
    # the refits at once, with one element per subject left out.
    dx, dy = x - x.mean(), y - y.mean()
    n, sum_x, sum_y, sum_xx, sum_xy = (
        term.sum() - np.bincount(subjects, term)
        for term in (np.ones(len(x)), dx, dy, dx * dx, dx * dy)
    )
    sxx = sum_xx - sum_x**2 / n
    if is_negligible(float(sxx.min()), sum_xx):
        return Unavailable("The slope rests on one subject alone.")
    slopes = (sum_xy - sum_x * sum_y / n) / sxx
    intercepts = y.mean() + sum_y / n - slopes * (x.mean() + sum_x / n)
    if is_negligible(float(np.ptp(slopes)), slopes):
        return Unavailable("Every subject gives the same slope.")
    # The refits share most of their points, so their SD understates the error by this factor.
    inflation = math.sqrt(count - 1)
    return inflation * float(slopes.std()), inflation * float(intercepts.std()), count - 1
