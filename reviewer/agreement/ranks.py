"""Tests on ranks, which assume no normal distribution: those of Wilcoxon and Spearman."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from reviewer.agreement.basics import (
    FEWEST_PAIRS,
    Floats,
    Integers,
    Unavailable,
    rounding_error,
    too_few_pairs,
    two_sided_p,
)

_MOST_PERMUTED = 8  # subjects, whose 40,320 orders can all be tried


@dataclass(frozen=True)
class SignedRanks:
    """Wilcoxon's test. `w` is the smaller of the two sums of ranks, of `n` changes other than 0."""

    w: float
    n: int
    p: float


@dataclass(frozen=True)
class RankCorrelation:
    rho: float
    p: float


def mid_ranks(values: Floats, tolerance: float) -> Floats:
    """Rank from 1. Values within `tolerance` of each other share the mean of their ranks."""
    order = np.argsort(values)
    tie = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > tolerance)
    ranks = np.empty(len(values))
    ranks[order] = (np.bincount(tie, np.arange(1, len(values) + 1)) / np.bincount(tie))[tie]
    return ranks


def signed_ranks(first: Floats, second: Floats) -> SignedRanks | Unavailable:
    """Test whether paired values differ, by Wilcoxon 1945 (Biometrics Bull 1:80-83).

    Changes of zero are dropped, and tied ones share the mean of their ranks. The two-sided p is
    exact, with ties too: it counts all the ways of giving signs to these ranks.
    """
    if len(first) < FEWEST_PAIRS:
        return too_few_pairs(len(first))
    changes, tolerance = second - first, rounding_error(first, second)
    changes = changes[np.abs(changes) > tolerance]
    if not len(changes):
        return Unavailable("No subject's value changes.")
    doubled = np.rint(2 * mid_ranks(np.abs(changes), tolerance)).astype(int)  # whole numbers
    smaller = int(min(doubled[changes > 0].sum(), doubled[changes < 0].sum()))
    # The chance of each sum up to the one found, as one rank after another joins it or stays out.
    chances = np.zeros(smaller + 1)
    chances[0] = 1
    for rank in doubled.tolist():
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return SignedRanks(smaller / 2, len(changes), min(1.0, 2 * float(chances.sum())))


def spearman(x: Floats, y: Floats) -> RankCorrelation | Unavailable:
    """Correlate the ranks. The p is exact for up to 8 pairs, and from Student's t for more."""
    n = len(x)
    if n < FEWEST_PAIRS:
        return too_few_pairs(n)
    a, b = (mid_ranks(values, rounding_error(values)) - (n + 1) / 2 for values in (x, y))
    if not (a.any() and b.any()):
        return Unavailable("One of the two quantities does not vary.")
    rho = float(a @ b) / math.sqrt((a @ a) * (b @ b))
    if n <= _MOST_PERMUTED:  # sums of quarters are exact, so they can be compared as they are
        return RankCorrelation(rho, float(np.mean(np.abs(b[_orders(n)] @ a) >= abs(a @ b))))
    t = rho * math.sqrt((n - 2) / (1 - rho**2)) if abs(rho) < 1 else math.inf
    return RankCorrelation(rho, two_sided_p(t, n - 2))


@cache
def _orders(n: int) -> Integers:
    return np.array(list(permutations(range(n))), np.intp)
