"""Gives repeatability as Jordanoglou 1995 does: the mean and range of coefficients of variation.

A coefficient of variation (CV) is 100 SD / mean of one set of repeated values, such as a session's
breaths.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reviewer.agreement.basics import Floats, Unavailable, is_negligible


@dataclass(frozen=True)
class Variation:
    """The mean, lowest and highest of the CVs of `n` sets of repeated values."""

    n: int
    mean_percent: float
    lowest_percent: float
    highest_percent: float


def variation(sets: Iterable[Floats], *, if_none: str) -> Variation | Unavailable:
    """Compute the CV of each set, and summarise them.

    A set with a single value has no CV and is passed over. If that leaves none, `if_none` is given
    as the reason.
    """
    repeated = [values for values in sets if len(values) > 1]
    if not repeated:
        return Unavailable(if_none)
    if all(is_negligible(float(np.ptp(values)), values) for values in repeated):
        return Unavailable("The values do not vary.")
    if any(values.min() < 0 < values.max() or not values.any() for values in repeated):
        return Unavailable("The values lie around zero, where a CV has no meaning.")
    percents = [float(100 * values.std(ddof=1) / abs(values.mean())) for values in repeated]
    return Variation(len(percents), float(np.mean(percents)), min(percents), max(percents))
