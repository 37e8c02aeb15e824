"""Computes all the statistics of agreement for one set of pairs, in one call.

The window, the workbook and the command line all come through here, so this is where the input is
checked and incomplete pairs are dropped.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from reviewer.agreement.basics import Floats, Unavailable, are_repeated, number_labels
from reviewer.agreement.icc import ICC_FORMS, Icc, intraclass_correlations
from reviewer.agreement.limits import MODELS, Limits, Model, limits_of_agreement
from reviewer.agreement.regression import Regression, regress
from reviewer.errors import InputError

_LARGEST = 1e50  # its fourth power, which degrees of freedom need, still fits a float


@dataclass(frozen=True)
class PercentDifference:
    """The bias and the limits as percentages of the measured values, as in Arnold 1996."""

    mean: float  # of 100 (a - b) / the mean of the pair
    limits: float  # half the width of the limits, in percent of the mean of all values


@dataclass(frozen=True)
class Agreement:
    """All the statistics of how a agrees with b. Differences are a - b."""

    n: int
    subjects: int | None  # None where none were given
    limits: Limits | Unavailable
    percent_difference: PercentDifference | Unavailable
    proportional_bias: Regression | Unavailable  # the difference on the mean of the pair
    regression: Regression | Unavailable  # a on b
    icc: Mapping[str, Icc | Unavailable]  # by key of ICC_FORMS
    difference: float | None = None  # the mean difference, given only where there are no limits


def agreement(
    a: ArrayLike,
    b: ArrayLike,
    subjects: Sequence[Hashable] | None = None,
    *,
    multiplier: float = 1.96,
    model: Model = "varies",
) -> Agreement:
    """Compute how a agrees with b, leaving out the pairs in which either is NaN.

    `subjects` names the subject of each pair, so that repeated measurements are not taken as
    independent. The limits lie `multiplier` SD from the bias.
    """
    first, second = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError("The two lists of values must be equally long.")
    if subjects is not None and len(subjects) != len(first):
        raise InputError("Each pair needs one subject.")
    if not (math.isfinite(multiplier) and multiplier > 0):
        raise InputError(f"The limits cannot lie {multiplier:g} SD from the bias: use 1.96 or 2.")
    if model not in MODELS:
        raise InputError(f"The model is {model!r}: choose from {', '.join(MODELS)}.")
    if (np.abs([first, second]) > _LARGEST).any():
        raise InputError("A value is infinite or too large to be a measurement: remove it.")

    complete = np.flatnonzero(~np.isnan(first - second))
    first, second = first[complete], second[complete]
    numbers = (
        None if subjects is None else number_labels([subjects[row] for row in complete.tolist()])
    )
    count = None if numbers is None else len(np.unique(numbers))
    limits = limits_of_agreement(first, second, numbers, multiplier=multiplier, model=model)
    if isinstance(limits, Unavailable):
        # An r or ICC of 1 from values copied unchanged would mislead as much as limits of 0.
        no_icc = dict.fromkeys(ICC_FORMS, limits)
        difference = float(np.mean(first - second)) if (first != second).any() else None
        return Agreement(len(complete), count, limits, limits, limits, limits, no_icc, difference)

    icc = intraclass_correlations(np.column_stack([first, second]))
    if numbers is not None and are_repeated(numbers):
        withheld = Unavailable("No interval, since it would take the pairs as independent.")
        icc = {
            form: replace(found, ci=withheld) if isinstance(found, Icc) else found
            for form, found in icc.items()
        }
    return Agreement(
        len(complete),
        count,
        limits,
        _percent_difference(first, second, limits),
        regress((first + second) / 2, first - second, numbers),
        regress(second, first, numbers),
        icc,
    )


def _percent_difference(a: Floats, b: Floats, limits: Limits) -> PercentDifference | Unavailable:
    means = (a + b) / 2
    if min(a.min(), b.min()) < 0 < max(a.max(), b.max()) or not means.all():
        return Unavailable("The values reach or cross zero, where a percentage has no meaning.")
    return PercentDifference(
        float(100 * ((a - b) / np.abs(means)).mean()),
        float(100 * limits.multiplier * limits.sd / abs(means.mean())),
    )
