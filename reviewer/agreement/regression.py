"""Least-squares lines, read as Westgard and Hunt did, and Arnold 1996 after them."""

import math
from dataclasses import dataclass

import numpy as np

from reviewer.agreement.basics import (
    FEWEST_PAIRS,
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
    slope_ci: Interval
    intercept_ci: Interval
    p: float  # of a slope of zero


@dataclass(frozen=True)
class Regression:
    """y = intercept + slope x.

    With a method as y and its standard as x, the intercept is the constant error and the
    standard error of the estimate is the random error.
    """

    slope: float
    intercept: float
    r: float
    standard_error_of_estimate: float
    uncertainty: Uncertainty | Unavailable

    @property
    def proportional_error_percent(self) -> float:
        return 100 * (self.slope - 1)


def regress(x: Floats, y: Floats, subjects: Integers | None = None) -> Regression | Unavailable:
    """Where subjects are pooled, the uncertainty comes from leaving out each in turn."""
    n = len(x)
    if n < FEWEST_PAIRS:
        return too_few_pairs(n)
    if is_negligible(float(np.ptp(x)), x) or is_negligible(float(np.ptp(y)), y):
        return Unavailable("One of the two quantities does not vary, so no line can be fitted.")
    slope, intercept = _fit(x, y)
    scatter = math.sqrt(((y - intercept - slope * x) ** 2).sum() / (n - 2))
    r = float(np.clip(slope * x.std() / y.std(), -1, 1))

    errors: tuple[float, float, int] | Unavailable
    if is_negligible(scatter, y):
        errors = Unavailable("The points lie exactly on the line.")
    elif subjects is not None and are_repeated(subjects):
        errors = _jackknife(x, y, subjects)
    else:
        slope_error = scatter / math.sqrt(n * x.var())
        errors = slope_error, slope_error * math.sqrt((x**2).mean()), n - 2
    if isinstance(errors, Unavailable):
        return Regression(slope, intercept, r, scatter, errors)
    slope_error, intercept_error, df = errors
    uncertainty = Uncertainty(
        Interval.around(slope, slope_error, df),
        Interval.around(intercept, intercept_error, df),
        two_sided_p(slope / slope_error, df),
    )
    return Regression(slope, intercept, r, scatter, uncertainty)


def _fit(x: Floats, y: Floats) -> tuple[float, float]:
    centred = x - x.mean()
    slope = float((centred * (y - y.mean())).sum() / (centred**2).sum())
    return slope, float(y.mean() - slope * x.mean())


def _jackknife(x: Floats, y: Floats, subjects: Integers) -> tuple[float, float, int] | Unavailable:
    """The standard errors of slope and intercept, and their degrees of freedom."""
    count = int(subjects.max()) + 1
    if count < 3:
        return Unavailable("With repeated measurements an interval needs at least 3 subjects.")
    # Sums per subject keep this linear in the number of pairs.
    dx, dy = x - x.mean(), y - y.mean()
    n, sum_x, sum_y, sum_xx, sum_xy = (
        term.sum() - np.bincount(subjects, term)
        for term in (np.ones(len(x)), dx, dy, dx * dx, dx * dy)
    )
    spread = sum_xx - sum_x**2 / n
    if is_negligible(float(spread.min()), sum_xx):
        return Unavailable("The slope rests on one subject alone.")
    slopes = (sum_xy - sum_x * sum_y / n) / spread
    intercepts = y.mean() + sum_y / n - slopes * (x.mean() + sum_x / n)
    if is_negligible(float(np.ptp(slopes)), slopes):
        return Unavailable("Every subject gives the same slope.")
    inflation = math.sqrt(count - 1)
    return inflation * float(slopes.std()), inflation * float(intercepts.std()), count - 1
