"""What the statistics share: confidence intervals, p values, and reasons for a missing result.

The distributions come from scipy.special, because importing scipy.stats takes most of a second.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]

TAIL = 0.025  # every confidence interval is a two-sided 95 % one
FEWEST_PAIRS = 3
_ROUNDING = 1e-9  # of the largest value: far above a float's error, far below any instrument's


@dataclass(frozen=True)
class Unavailable:
    """Stands in for a statistic that cannot be computed. `reason` is a whole sentence."""

    reason: str


class Interval(NamedTuple):
    """A 95 % confidence interval."""

    low: float
    high: float

    @classmethod
    def around(cls, estimate: float, standard_error: float, df: float) -> Self:
        """Return the estimate ± t standard errors, with Student's t at `df` degrees of freedom."""
        t = float(special.stdtrit(df, 1 - TAIL))
        return cls(estimate - t * standard_error, estimate + t * standard_error)


def two_sided_p(t: float, df: float) -> float:
    """Return the chance of a Student's t at least this far from zero, on either side."""
    return float(2 * special.stdtr(df, -abs(t)))


def is_negligible(spread: float, *measured: Floats) -> bool:
    """Say whether a spread is only the rounding error of the values that it came from.

    Dividing by such a spread would give a huge t or F that means nothing.
    """
    return spread <= rounding_error(*measured)


def rounding_error(*measured: Floats) -> float:
    """Return how far apart two results computed from these values may be, and still be equal."""
    return _ROUNDING * max(float(np.abs(values).max()) for values in measured)


def too_few_pairs(n: int) -> Unavailable:
    found = {0: "There are no pairs", 1: "There is only 1 pair"}.get(n, f"There are only {n} pairs")
    return Unavailable(f"{found}; at least {FEWEST_PAIRS} are needed.")


def number_labels(labels: Sequence[Hashable]) -> Integers:
    """Number labels from 0, in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=np.intp)


def are_repeated(subjects: Integers) -> bool:
    """Say whether there are several subjects, and at least one gave more than one value."""
    return 1 < len(np.unique(subjects)) < len(subjects)
