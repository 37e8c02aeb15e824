"""Tests whether several methods, stages or visits give different means.

For methods, Duncan's multiple range test then says which of them differ. This is how
Giannella-Neto 1989 compares four methods for alveolar gas, in its Table 2.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from reviewer.agreement.basics import FEWEST_PAIRS, Floats, Unavailable, is_negligible

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Contrast:
    """The difference between two methods, which are given by their columns in the table.

    `p` is the lowest significance level at which Duncan's test finds that they differ.
    """

    higher: int
    lower: int
    difference: float
    p: float


@dataclass(frozen=True)
class Anova:
    """The F test of equal means, and Duncan's test of each pair of methods."""

    paired: bool
    f: float
    methods_df: int
    error_df: int
    p: float
    contrasts: tuple[Contrast, ...]
    letters: tuple[str, ...]  # by column: methods that share a letter do not differ at 5 %


@dataclass(frozen=True)
class RepeatedAnova:
    """The F test of equal means at several stages or visits of the same `n` subjects.

    `p` assumes that the changes between all levels vary alike (sphericity). `corrected_p` does not:
    it has both degrees of freedom multiplied by `epsilon`, and is the one to report.
    """

    n: int
    f: float
    levels_df: int
    error_df: int
    p: float
    epsilon: float
    corrected_p: float


def two_way(table: Floats) -> tuple[float, float, float]:
    """Return the mean squares for rows, columns and error of a table with one value per cell."""
    n, k = table.shape
    rows, columns = table.mean(axis=1), table.mean(axis=0)
    residuals = table - rows[:, np.newaxis] - columns + table.mean()
    error = (residuals**2).sum() / ((n - 1) * (k - 1))
    return float(k * rows.var(ddof=1)), float(n * columns.var(ddof=1)), float(error)


def analyse_methods(table: Floats, *, paired: bool = True) -> Anova | Unavailable:
    """Compare the methods of a table that has a row per subject and a column per method.

    If `paired`, the methods are compared within subjects (two-way, each subject a block). Otherwise
    the columns are taken as unrelated samples (one-way).
    """
    n, k = table.shape
    if k < 2:
        return Unavailable("At least 2 methods are needed.")
    if n < FEWEST_PAIRS:
        return Unavailable(
            f"At least {FEWEST_PAIRS} subjects with a value by every method are needed, not {n}."
        )
    _, methods, error = two_way(table)
    error_df = (n - 1) * (k - 1)
    if not paired:  # the differences between subjects then stay in the error
        error, error_df = float(table.var(axis=0, ddof=1).mean()), k * (n - 1)
    if is_negligible(math.sqrt(error), table):
        return Unavailable("There is no variation to test the methods against.")
    f = methods / error
    contrasts, letters = _duncan(table.mean(axis=0), math.sqrt(error / n), error_df)
    p = float(special.fdtrc(k - 1, error_df, f))
    return Anova(paired, f, k - 1, error_df, p, contrasts, letters)


def analyse_repeated(table: Floats) -> RepeatedAnova | Unavailable:
    """Compare the levels of a table that has a row per subject and a column per level.

    The correction is that of Greenhouse and Geisser 1959 (Psychometrika 24:95-112).
    """
    n, k = table.shape
    if k < 2:
        return Unavailable("Too few subjects have two stages or visits in common.")
    if n < FEWEST_PAIRS:
        return Unavailable(
            f"At least {FEWEST_PAIRS} subjects with every value are needed, not {n}."
        )
    _, levels, error = two_way(table)
    if is_negligible(math.sqrt(error), table):
        return Unavailable("The changes are the same in every subject.")
    # Taking out each subject's mean centres the covariance matrix by rows and by columns.
    covariance = np.cov(table - table.mean(axis=1, keepdims=True), rowvar=False)
    epsilon = float(np.trace(covariance) ** 2 / ((k - 1) * (covariance**2).sum()))
    f, levels_df, error_df = levels / error, k - 1, (n - 1) * (k - 1)
    p, corrected_p = (float(special.fdtrc(e * levels_df, e * error_df, f)) for e in (1, epsilon))
    return RepeatedAnova(n, f, levels_df, error_df, p, epsilon, corrected_p)


def _duncan(
    means: Floats, standard_error: float, df: int
) -> tuple[tuple[Contrast, ...], tuple[str, ...]]:
    """Apply Duncan's test to every pair of means, and give alike means a letter in common."""
    order = np.argsort(-means, kind="stable").tolist()
    ranked = means[order]
    # Each pair's difference, in standard errors, is tested as the range of the means it spans.
    alone = {
        (first, last): _range_p((ranked[first] - ranked[last]) / standard_error, last - first, df)
        for first, last in combinations(range(len(order)), 2)
    }
    # Two means cannot differ inside a wider range of means that does not.
    protected = {
        (first, last): max(p for (start, end), p in alone.items() if start <= first and last <= end)
        for first, last in alone
    }
    contrasts = tuple(
        Contrast(order[first], order[last], float(ranked[first] - ranked[last]), p)
        for (first, last), p in protected.items()
    )
    # Each longest run of ranked means that do not differ gets a letter.
    letters = [""] * len(order)
    covered, letter = -1, ord("a")
    for first in range(len(order)):
        alike = [
            end for (start, end), p in protected.items() if start == first and p >= SIGNIFICANCE
        ]
        last = max(alike, default=first)
        if last > covered:
            for column in order[first : last + 1]:
                letters[column] += chr(letter)
            covered, letter = last, letter + 1
    return contrasts, tuple(letters)


def _range_p(studentised_range: float, steps: int, df: int) -> float:
    """Return Duncan's p for the range of `steps` + 1 ranked means.

    Duncan tests such a range at the level 1 - (1 - alpha)^steps of the studentised range. This
    solves for the alpha at which the range is just significant.
    """
    from scipy.stats import studentized_range  # slow to import, and seldom needed

    below = float(studentized_range.cdf(studentised_range, steps + 1, df))
    return 1 - math.pow(below, 1 / steps)
