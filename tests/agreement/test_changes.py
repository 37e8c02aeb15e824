"""The tests of change and of correlation, against SciPy and against counting by hand."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy import linalg, stats

from reviewer.agreement.anova import analyse_repeated
from reviewer.agreement.basics import Unavailable
from reviewer.agreement.groups import holm, paired_t
from reviewer.agreement.ranks import signed_ranks, spearman
from reviewer.agreement.regression import confidence_band, correlation_interval, regress


def pairs(n, seed=1):
    rng = np.random.default_rng(seed)
    first = rng.normal(150, 20, n)
    return first, first + rng.normal(3, 6, n)


@pytest.mark.parametrize("n", [3, 8, 45])
def test_paired_t_and_wilcoxon_match_scipy(n):
    first, second = pairs(n)
    found, expected = paired_t(first, second), stats.ttest_rel(second, first)
    assert (found.t, found.df, found.p) == pytest.approx(
        (expected.statistic, n - 1, expected.pvalue)
    )
    assert found.ci == pytest.approx(tuple(expected.confidence_interval()))
    ranks, expected = signed_ranks(first, second), stats.wilcoxon(second, first, method="exact")
    assert (ranks.w, ranks.n, ranks.p) == pytest.approx((expected.statistic, n, expected.pvalue))


def test_wilcoxon_drops_zeros_and_is_exact_with_ties():
    first = np.arange(9) / 10 + 0.1  # so that equal changes differ by their rounding
    second = first + np.array([0, 1, 1, -1, 2, 3, 3, -4, 5]) / 10
    ranks = np.array([2, 2, 2, 4, 5.5, 5.5, 7, 8])
    sums = np.array([ranks @ signs for signs in product((0, 1), repeat=8)])
    found = signed_ranks(first, second)
    assert (found.w, found.n, found.p) == (2 + 7, 8, pytest.approx(2 * np.mean(sums <= 9)))


def test_wilcoxon_at_its_extremes():
    assert signed_ranks(np.zeros(6), np.arange(1.0, 7)).p == 2 / 2**6
    assert signed_ranks(np.arange(1.0, 7), np.zeros(6)).p == 2 / 2**6
    assert signed_ranks(np.zeros(3), np.array([1.0, 2, -3])).p == 1


@pytest.mark.parametrize("test", [paired_t, signed_ranks, spearman])
def test_too_few_or_unvarying_values_give_a_reason(test):
    assert "only 2 pairs" in test(*pairs(2)).reason
    assert isinstance(test(np.full(4, 0.3), np.full(4, 0.1 + 0.2)), Unavailable)


def test_holm_multiplies_by_the_tests_that_remain():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.6]) == [1, 1]


def test_repeated_measures_match_the_analysis_of_orthonormal_contrasts():
    rng = np.random.default_rng(2)
    table = rng.normal(100, 20, (7, 1)) + rng.normal([0, 2, 5, 4], [1, 2, 6, 3], (7, 4))
    contrasts = table @ linalg.helmert(4).T
    variances = np.linalg.eigvalsh(np.cov(contrasts, rowvar=False))
    f = 7 * (contrasts.mean(axis=0) ** 2).sum() / variances.sum()
    epsilon = variances.sum() ** 2 / (3 * (variances**2).sum())
    found = analyse_repeated(table)
    assert (found.n, found.levels_df, found.error_df) == (7, 3, 18)
    assert (found.f, found.epsilon, found.p, found.corrected_p) == pytest.approx(
        (f, epsilon, stats.f.sf(f, 3, 18), stats.f.sf(f, 3 * epsilon, 18 * epsilon))
    )
    two = analyse_repeated(table[:3, :2])  # which is a paired t test
    assert two.corrected_p == pytest.approx(stats.ttest_rel(*table[:3, :2].T).pvalue)
    assert "not 2" in analyse_repeated(table[:2]).reason
    assert "in common" in analyse_repeated(table[:, :1]).reason
    assert "the same" in analyse_repeated(table[:, :1] + [0, 1, 2]).reason


def test_spearman_is_exact_for_few_subjects_and_as_scipy_for_many():
    x, y = pairs(9)
    y = y.round(-1)  # with ties
    assert tuple(vars(spearman(x, y)).values()) == pytest.approx(tuple(stats.spearmanr(x, y)))
    x, y = stats.rankdata(x[:5]), stats.rankdata(y[:5])
    rhos = np.array([np.corrcoef(x, order)[0, 1] for order in permutations(y)])
    found = spearman(x, y)
    assert (found.rho, found.p) == pytest.approx(
        (rhos[0], np.mean(abs(rhos) > abs(rhos[0]) - 1e-9))
    )
    assert spearman(np.arange(3.0), np.arange(3.0)).p == 2 / 6
    assert "does not vary" in spearman(np.arange(3.0), np.ones(3)).reason
    assert spearman(np.arange(8.0), -np.arange(8.0)).p == 2 / 40320
    assert spearman(np.arange(9.0), np.arange(9.0)).p == 0


def test_the_interval_of_r_and_the_band_match_scipy():
    x, y = pairs(12)
    line = regress(x, y)
    expected = stats.pearsonr(x, y)
    assert line.uncertainty.p == pytest.approx(expected.pvalue)
    assert correlation_interval(line, 12) == pytest.approx(tuple(expected.confidence_interval()))
    # The line's height at a point is its intercept once that point is the origin.
    shifted = stats.linregress(x - 170, y)
    edges = stats.t.interval(0.95, 10, shifted.intercept, shifted.intercept_stderr)
    assert np.ravel(confidence_band(line, x, np.array([170.0]))) == pytest.approx(edges)
    assert "4 points" in correlation_interval(regress(x[:3], y[:3]), 3).reason
    assert "exactly" in correlation_interval(regress(x, 2 * x), 12).reason
