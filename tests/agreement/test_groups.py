"""Group means, coefficients of variation, and the analysis of variance across methods."""

import numpy as np
import pytest
from scipy import stats

from reviewer.agreement.anova import analyse_methods
from reviewer.agreement.groups import Mean, describe, unpaired_t
from reviewer.agreement.variation import variation


def samples_with(means, sds, n):
    """Columns with exactly these means and SDs."""
    return means + np.array(sds) * stats.zscore(np.arange(n), ddof=1)[:, np.newaxis]


@pytest.mark.parametrize("welch", [False, True])
def test_the_unpaired_t_test_matches_scipy(welch):
    random = np.random.default_rng(5)
    first, second = random.normal(10, 1, 8), random.normal(12, 3, 13)
    found, expected = (
        unpaired_t(first, second, welch=welch),
        stats.ttest_ind(first, second, equal_var=not welch),
    )
    assert (found.t, found.p, found.df) == pytest.approx((*expected, expected.df))
    assert found.ci == pytest.approx(tuple(expected.confidence_interval()))


def test_jordanoglous_groups_give_the_papers_t():
    normal, patients = samples_with(0.403, [0.070], 20), samples_with(0.478, [0.082], 46)
    assert unpaired_t(normal[:, 0], patients[:, 0]).t == pytest.approx(-3.58, abs=0.03)


def test_small_or_constant_groups_give_reasons():
    assert describe(np.array([4.0])) == Mean(1, 4, None)
    assert describe(np.array([])) == Mean(0, None, None)
    assert "2 subjects" in unpaired_t(np.array([1.0]), np.array([1.0, 2])).reason
    assert "do not vary" in unpaired_t(np.ones(3), np.zeros(3)).reason


def test_the_cv_is_the_mean_and_range_over_sets():
    sets = [np.array([9.0, 10, 11]), np.array([70.0, 100, 130]), np.array([5.0])]
    found = variation(sets, if_none="")
    assert (found.n, found.mean_percent) == (2, pytest.approx(20))
    assert (found.lowest_percent, found.highest_percent) == pytest.approx((10, 30))


@pytest.mark.parametrize(
    ("values", "reason"), [([1.0], "no repeats"), ([2.0, 2], "not vary"), ([-1.0, 1], "zero")]
)
def test_a_cv_without_meaning_gives_a_reason(values, reason):
    assert reason in variation([np.array(values)], if_none="no repeats").reason


def test_unpaired_analysis_of_variance_matches_scipy():
    table = np.random.default_rng(6).normal([30, 31, 33], 2, (9, 3))
    found = analyse_methods(table, paired=False)
    assert (found.f, found.p) == pytest.approx(tuple(stats.f_oneway(*table.T)))


def test_with_two_methods_the_paired_analysis_and_duncan_are_the_paired_t_test():
    table = np.random.default_rng(7).normal([30, 31], 1, (9, 2))
    found, expected = analyse_methods(table), stats.ttest_rel(*table.T)
    assert found.f == pytest.approx(expected.statistic**2)
    assert (found.p, found.contrasts[0].p) == pytest.approx((expected.pvalue,) * 2)


def test_duncans_test_gives_the_verdicts_of_giannella_netos_table_2():
    table = samples_with([30.3, 30.8, 36.3, 48.2], [5.7, 5.7, 7.7, 11.2], 25)
    found = analyse_methods(table, paired=False)
    bohr, rahn, end_tidal, ideal = range(4)
    p = {(contrast.higher, contrast.lower): contrast.p for contrast in found.contrasts}
    assert p[rahn, bohr] > 0.05
    assert 0.01 < p[end_tidal, rahn] < 0.05
    assert 0.01 < p[end_tidal, bohr] < 0.05
    assert max(p[ideal, other] for other in (bohr, rahn, end_tidal)) < 0.01
    assert found.letters == ("c", "c", "b", "a")


def test_a_range_at_duncans_tabled_value_has_a_p_of_5_percent():
    # For 3 means and 12 degrees of freedom the table gives 3.225 standard errors.
    found = analyse_methods(samples_with([0, 1.6, 3.225], [5**0.5] * 3, 5), paired=False)
    widest = next(contrast for contrast in found.contrasts if contrast.difference > 3)
    assert widest.p == pytest.approx(0.05, abs=1e-4)


def test_no_pair_differs_inside_a_range_that_does_not():
    # 3.15 passes the tabled 3.081 for neighbours, but 3.2 fails the 3.225 for all three.
    found = analyse_methods(samples_with([0, 3.15, 3.2], [5**0.5] * 3, 5), paired=False)
    assert found.letters == ("a", "a", "a")


def test_a_method_between_two_that_differ_carries_both_letters():
    found = analyse_methods(samples_with([0, 2, 4], [5**0.5] * 3, 5), paired=False)
    assert found.letters == ("b", "ab", "a")


@pytest.mark.parametrize(
    ("table", "reason"),
    [(np.ones((5, 1)), "2 methods"), (np.eye(2), "3 subjects"), (np.ones((4, 3)), "no variation")],
)
def test_an_impossible_analysis_gives_a_reason(table, reason):
    assert reason in analyse_methods(table).reason


def test_two_values_are_enough_for_an_sd_and_a_t_test():
    first, second = np.array([1.0, 3]), np.array([4.0, 9])
    assert describe(first) == Mean(2, 2, pytest.approx(2**0.5))
    assert unpaired_t(first, second).p == pytest.approx(stats.ttest_ind(first, second).pvalue)


@pytest.mark.parametrize("sign", [1, -1])
def test_values_that_touch_zero_without_crossing_it_have_a_cv(sign):
    assert variation([sign * np.array([0.0, 1, 2])], if_none="").mean_percent == pytest.approx(100)


def test_three_subjects_by_three_methods_give_the_f_worked_by_hand():
    # Subjects add 0, 10 and 20, and methods 0, 2 and 4. The residuals' squares add up to 4.
    table = np.add.outer([0, 10, 20], [0, 2, 4]) + np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    found = analyse_methods(table)
    assert (found.f, found.methods_df, found.error_df) == (pytest.approx(12), 2, 4)
    assert found.p == pytest.approx(stats.f.sf(12, 2, 4))


def test_neighbours_low_in_the_ranking_are_tested_as_a_range_of_two():
    # The standard error of a mean is 1, so that of a difference is sqrt(2).
    found = analyse_methods(samples_with([0, 3, 20], [5**0.5] * 3, 5), paired=False)
    p = {(contrast.higher, contrast.lower): contrast.p for contrast in found.contrasts}
    assert p[1, 0] == pytest.approx(2 * stats.t.sf(3 / 2**0.5, 12))
