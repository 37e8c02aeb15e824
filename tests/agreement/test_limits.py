import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from reviewer.agreement.basics import Unavailable, is_negligible
from reviewer.agreement.limits import MODELS, limits_of_agreement
from reviewer.agreement.paired import agreement
from reviewer.agreement.report import format_p, report
from reviewer.errors import InputError

# Three subjects with mean differences 1, 4 and 7, each spread by 1 either way.
DIFFERENCES = np.array([0.0, 2, 3, 5, 6, 8])
SUBJECTS = list("AABBCC")


def lines(result):
    return {line.key: line for section in report(result).values() for line in section}


@pytest.mark.parametrize("multiplier", [1.96, 2])
def test_independent_pairs_give_the_limits_worked_by_hand(multiplier):
    limits = agreement([11, 22, 33], [10, 20, 30], multiplier=multiplier).limits
    assert (limits.bias, limits.sd) == (2, 1)
    assert (limits.lower_limit, limits.upper_limit) == (2 - multiplier, 2 + multiplier)
    reach = 4.302653  # t at 2 degrees of freedom, times sqrt(3 x 1 / 3)
    upper = 2 + multiplier
    assert limits.upper_limit_ci == pytest.approx((upper - reach, upper + reach))


def test_the_paired_t_test_matches_scipy():
    a, b = np.random.default_rng(1).normal([[10], [10.5]], 1, (2, 15))
    limits, expected = agreement(a, b).limits, stats.ttest_rel(a, b)
    assert (limits.t, limits.df, limits.p) == pytest.approx((*expected[:1], 14, expected.pvalue))
    assert limits.bias_ci == pytest.approx(tuple(expected.confidence_interval()))


def test_pooled_subjects_give_the_variance_components_worked_by_hand():
    limits = agreement(DIFFERENCES + 10, np.full(6, 10), SUBJECTS).limits
    # Mean squares: 18 between and 2 within, so the variance between is (18 - 2) / 2.
    assert limits.within_subject_sd**2 == pytest.approx(2)
    assert limits.between_subject_sd**2 == pytest.approx(8)
    assert limits.upper_limit == pytest.approx(4 + 1.96 * math.sqrt(10))
    on_means = stats.ttest_1samp([1, 4, 7], 0)
    assert (limits.df, limits.p) == pytest.approx((2, on_means.pvalue))
    assert limits.bias_ci == pytest.approx(tuple(on_means.confidence_interval()))


def test_a_constant_true_value_adds_the_repeatability_of_both_methods():
    b = np.array([9.0, 11, 19, 21, 29, 31])  # varies by 2 within subjects, and a by 8
    limits = agreement(b + DIFFERENCES, b, SUBJECTS, model="constant").limits
    assert limits.sd**2 == pytest.approx(9 + 8 / 2 + 2 / 2)


def test_zous_interval_is_the_mover_formula_worked_by_hand():
    limits = agreement(DIFFERENCES, np.zeros(6), SUBJECTS, model="zou").limits
    z, chi2 = stats.norm.ppf(0.975), stats.chi2.ppf
    most = 10 + math.hypot(9 * (2 / chi2(0.025, 2) - 1), 1 * (3 / chi2(0.025, 3) - 1))
    least = 10 - math.hypot(9 * (1 - 2 / chi2(0.975, 2)), 1 * (1 - 3 / chi2(0.975, 3)))
    outward, inward = (z * math.sqrt(3 + (v**0.5 - 10**0.5) ** 2) for v in (most, least))
    upper, lower = 4 + z * 10**0.5, 4 - z * 10**0.5
    assert limits.upper_limit_ci == pytest.approx((upper - inward, upper + outward))
    assert limits.lower_limit_ci == pytest.approx((lower - outward, lower + inward))


@pytest.mark.parametrize(
    ("counts", "between_sd"),
    [([12] * 8, 1), ([200, 5, 9, 14, 30, 6, 12, 8], 1), ([2000, 10, 10, 10], 0.3)],
)
def test_intervals_of_pooled_subjects_hold_the_truth_where_naive_ones_do_not(counts, between_sd):
    random = np.random.default_rng(7)
    subjects = np.repeat(np.arange(len(counts)), counts)
    true_limit, zeros = 1.96 * math.hypot(between_sd, 1), np.zeros(len(subjects))
    held = []
    for _ in range(600):
        biases = random.normal(0, between_sd, len(counts))
        differences = random.normal(biases[subjects])
        pooled = limits_of_agreement(differences, zeros, subjects)
        naive = limits_of_agreement(differences, zeros)
        held.append(
            [
                pooled.bias_ci.low < 0 < pooled.bias_ci.high,
                pooled.upper_limit_ci.low < true_limit < pooled.upper_limit_ci.high,
                naive.bias_ci.low < 0 < naive.bias_ci.high,
            ]
        )
    bias, limit, naive_bias = np.mean(held, axis=0)
    assert min(bias, limit) > 0.92  # 95 %, less three standard errors of this simulation
    assert naive_bias < 0.7


def test_one_subject_measured_twice_leaves_the_interval_near_that_of_independent_pairs():
    differences, zeros = [-3, -2, -1, -1, 0, 1, 1, 2, 3, 1], np.zeros(10)
    pooled = agreement(differences, zeros, list("ABCDEFGHII")).limits
    # Nine subjects cannot put the SD above 1.92 times its estimate: sqrt(8 / chi-squared).
    assert pooled.upper_limit_ci.high < pooled.bias_ci.high + 1.96 * 1.92 * pooled.sd


def test_subjects_more_alike_than_chance_count_as_no_variance_between_them():
    limits = agreement([0, 2, 0, 2, 0, 2], np.zeros(6), SUBJECTS).limits
    assert (limits.between_subject_sd, limits.sd**2) == pytest.approx((0, 2), abs=1e-7)


@pytest.mark.parametrize("subjects", [list("AAAAAA"), list("ABCDEF")])
def test_one_subject_or_one_pair_each_is_not_a_repeated_design(subjects):
    assert agreement(DIFFERENCES, np.zeros(6), subjects).limits.model is None


def test_the_percent_difference_is_of_the_mean_of_each_pair():
    result = agreement([110, 210, 95], [90, 190, 105])
    assert result.percent_difference.mean == pytest.approx((20 + 10 - 10) / 3)
    assert result.percent_difference.limits == pytest.approx(196 * 300**0.5 / (400 / 3))
    assert "zero" in agreement([1, -2, 3], [2, 1, 3]).percent_difference.reason


def test_pairs_with_a_missing_value_are_left_out_with_their_subjects():
    result = agreement([1, np.nan, 4, 9, 2], [0, 1, 2, 6, None], list("AXBCY"))
    assert (result.n, result.subjects, result.limits.bias) == (3, 3, 2)


@pytest.mark.parametrize(
    ("a", "b", "reason"),
    [
        ([], [], "no pairs"),
        ([1], [2], "only 1 pair"),
        ([1, 5], [2, 3], "only 2 pairs"),
        ([1, 2, 3], [1, 2, 3], "Every difference is zero"),
        ([0, 0, 0], [0, 0, 0], "Every difference is zero"),
        ([0.3, 0.4, 0.8], [0.2, 0.3, 0.7], "Every difference is the same"),
    ],
)
def test_too_few_pairs_or_no_variation_gives_a_reason_and_no_limits(a, b, reason):
    found = lines(agreement(a, b))
    assert found.pop("n").value == len(a)
    if a != b:
        assert found.pop("bias").value == pytest.approx(np.mean(a) - np.mean(b))
    assert all(line.value is None and reason in line.reason for line in found.values())


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2], [1]), {}, "equally long"),
        (([1, 2], [1, 2], ["A"]), {}, "one subject"),
        (([1, np.inf], [1, 2]), {}, "infinite"),
        (([1, 1e200], [1, 2]), {}, "too large"),
        (([1], [1]), {"multiplier": 0}, "1.96 or 2"),
        (([1], [1]), {"model": "other"}, "choose from"),
    ],
)
def test_unusable_input_is_refused_by_name(arguments, options, message):
    with pytest.raises(InputError, match=message):
        agreement(*arguments, **options)


@settings(derandomize=True, database=None, max_examples=400, deadline=None)
@given(
    st.lists(st.tuples(st.integers(-2, 3), st.integers(-2, 3), st.integers(0, 3)), max_size=8),
    st.sampled_from(list(MODELS)),
)
def test_any_small_table_gives_finite_numbers_or_reasons(rows, model):
    a, b, subjects = np.array(rows).reshape(-1, 3).T
    result = agreement(a / 10, b / 10, subjects, model=model)
    for line in lines(result).values():
        assert line.reason if line.value is None else math.isfinite(line.value)
        if line.ci:
            assert line.ci.low <= line.value <= line.ci.high < math.inf
    if not isinstance(result.limits, Unavailable):
        swapped = agreement(b / 10, a / 10, subjects, model=model).limits
        assert swapped.upper_limit == pytest.approx(-result.limits.lower_limit)


def test_the_report_words_its_numbers():
    found = lines(agreement([11, 22, 33.5], [10, 20, 30]))
    assert found["bias"].value_text(1) == "2.2"
    assert found["bias"].ci_text(1) == "-1.0 to 5.3"
    assert found["n"].value_text(1) == "3"


def test_the_report_gives_each_kind_of_number_its_decimals():
    # Worked by hand: Sxx = 200, Sxy = 225 and Syy = 253.17, with an SEE of 0.2041.
    result = agreement([11, 22, 33.5], [10, 20, 30])
    found = lines(result)
    assert found["slope"].value_text(1) == "1.125"
    assert found["proportional_error_percent"].value_text(3) == "12.5"
    assert found["df"].value_text(1) == "2.00"
    assert found["r_squared"].value == pytest.approx(225**2 / 200 / (1519 / 6))
    margin = stats.t.ppf(0.975, 1) * math.sqrt(1 / 24 / 200)
    assert found["proportional_error_percent"].ci == pytest.approx(
        (12.5 - 100 * margin, 12.5 + 100 * margin)
    )
    assert found["icc_2_1"].value == result.icc["ICC(2,1)"].value
    assert [format_p(p) for p in (0.0009, 0.001, 0.25)] == ["< 0.001", "0.001", "0.250"]


def test_pairs_that_never_differ_report_no_bias_and_no_interval():
    assert lines(agreement([1, 2], [1, 2]))["bias"].value is None


def test_the_limits_name_their_method():
    assert "1986" in agreement(DIFFERENCES, np.zeros(6)).limits.method
    assert "2007, true value varies" in agreement(DIFFERENCES, np.zeros(6), SUBJECTS).limits.method


def test_any_positive_multiplier_is_taken():
    assert agreement([1, 2, 3], [0, 0, 0], multiplier=0.5).limits.upper_limit == 2.5


@pytest.mark.parametrize("sign", [1, -1])
def test_one_value_of_zero_still_gives_a_percent_difference(sign):
    result = agreement(sign * np.array([2, 3, 5]), sign * np.array([0, 1, 5]))
    assert result.percent_difference.mean == pytest.approx(sign * (200 + 100 + 0) / 3)


def test_a_spread_is_real_from_a_billionth_of_the_values():
    assert is_negligible(0.9e-6, np.array([-1000.0]))
    assert not is_negligible(1.1e-6, np.array([-1000.0]))


def test_the_interval_of_an_independent_lower_limit_is_that_worked_by_hand():
    limits = agreement([11, 22, 33], [10, 20, 30], multiplier=2).limits
    assert limits.lower_limit_ci == pytest.approx((-4.302653, 4.302653))


@pytest.mark.parametrize(
    "groups",
    [
        [[0, 2, 1, 3, 1, 2], [7, 9], [4, 4, 6]],  # the variances give the larger standard error
        [[0, 1, 0, 1, 0, 1, 0, 1], [3, 4], [3, 5], [4, 3]],  # the jackknife does
        [[0, 4, 2], [1, 4], [0, 5, 1, 3]],  # the variance between subjects comes out negative
        [[-3], [-2], [0], [1], [2], [4, 1]],  # MSb bounds the variance within subjects
    ],
)
def test_uneven_numbers_of_pairs_give_the_intervals_worked_with_matrices_and_loops(groups):
    d, m = np.concatenate(groups) / 10, np.array([len(group) for group in groups])
    n, subjects = len(m), np.repeat(np.arange(len(m)), m)
    limits = limits_of_agreement(d, np.zeros(len(d)), subjects)

    same = subjects[:, None] == subjects
    between = (same / m[subjects] - 1 / len(d)) / (n - 1)  # MSb is the quadratic form d' B d
    msb, msw = d @ between @ d, d @ (np.eye(len(d)) - same / m[subjects]) @ d / (len(d) - n)
    m0 = np.trace(between @ same)
    variance_between = max(0, (msb - msw) / m0)
    covariance = variance_between * same + msw * np.eye(len(d))
    df = np.trace(between @ covariance) ** 2 / np.trace(between @ covariance @ between @ covariance)
    refits = np.array([d[subjects != subject].mean() for subject in range(n)])
    se = max(covariance.mean(), (n - 1) / n * ((refits - refits.mean()) ** 2).sum()) ** 0.5
    assert (limits.df, limits.t) == pytest.approx((df, d.mean() / se))
    assert limits.between_subject_sd**2 == pytest.approx(variance_between)

    def ends(mean_square, df):
        return mean_square * df / stats.chi2.ppf([0.975, 0.025], df)

    top, share, sd = max(msb, msw), 1 - 1 / m0, math.sqrt(variance_between + msw)
    highest_msw = min(ends(msw, len(d) - n)[1], ends(top, df)[1])
    above = math.hypot((ends(top, df)[1] - top) / m0, share * (highest_msw - msw))
    below = math.hypot((msb - ends(msb, df)[0]) / m0, share * (msw - ends(msw, len(d) - n)[0]))
    inward, outward = (
        math.hypot(stats.t.ppf(0.975, df) * se, 1.96 * (math.sqrt(variance) - sd))
        for variance in (msb / m0 + share * msw - below, sd**2 + above)
    )
    upper = d.mean() + 1.96 * sd
    assert limits.upper_limit_ci == pytest.approx((upper - inward, upper + outward))


@pytest.mark.parametrize(
    ("differences", "variance"), [(DIFFERENCES, 9 - 2 / 2), ([0, 2, 0, 2, 0, 2.2], 0)]
)
def test_zous_variance_between_subjects_is_that_of_their_means_less_chance(differences, variance):
    limits = agreement(differences, np.zeros(6), SUBJECTS, model="zou").limits
    assert limits.between_subject_sd**2 == pytest.approx(variance)


def test_zous_test_of_the_bias_is_the_t_test_of_the_subjects_means():
    limits = agreement([0, 2, 1, 3, 5, 7], np.zeros(6), list("AAABBC"), model="zou").limits
    on_means = stats.ttest_1samp([1, 4, 7], 0)
    assert (limits.df, limits.p) == pytest.approx((2, on_means.pvalue))
    # The variance within subjects is 4 / 3, and a mean holds on average 11 / 18 of it.
    assert limits.between_subject_sd**2 == pytest.approx(9 - 4 / 3 * 11 / 18)


def test_the_largest_values_allowed_still_give_finite_limits():
    a = 1e50 * (DIFFERENCES / 8)
    assert math.isfinite(agreement(a, np.zeros(6), SUBJECTS).limits.upper_limit_ci.high)
    with pytest.raises(InputError, match="too large"):
        agreement(1.01 * a, np.zeros(6))


def test_no_variance_between_subjects_is_exactly_zero_and_not_the_root_of_a_rounding_error():
    for scale in range(1, 30):
        differences = scale * np.array([0, 4, 2, 1, 4, 0, 5, 1, 3])
        limits = agreement(differences, np.zeros(9), list("AAABBCCCC")).limits
        assert limits.between_subject_sd == 0
