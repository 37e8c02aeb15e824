"""Regression and intraclass correlation."""

import numpy as np
import pytest
from scipy import stats

from reviewer.agreement.basics import Unavailable
from reviewer.agreement.icc import intraclass_correlations
from reviewer.agreement.paired import agreement
from reviewer.agreement.regression import regress


def test_the_regression_of_a_on_b_matches_scipy():
    random = np.random.default_rng(2)
    b = np.linspace(152, 252, 12)
    a = 1.05 * b - 4 + random.normal(0, 3, 12)
    result, expected = agreement(a, b), stats.linregress(b, a)
    line, t = result.regression, stats.t.ppf(0.975, 10)
    assert (line.slope, line.intercept, line.r, line.uncertainty.p) == pytest.approx(expected[:4])
    assert line.uncertainty.slope_ci.high == pytest.approx(expected.slope + t * expected.stderr)
    assert line.uncertainty.intercept_ci.low == pytest.approx(
        expected.intercept - t * expected.intercept_stderr
    )
    squares = np.polyfit(b, a, 1, full=True)[1][0]
    assert line.standard_error_of_estimate == pytest.approx((squares / 10) ** 0.5)
    assert line.proportional_error_percent == pytest.approx(100 * (expected.slope - 1))
    trend = stats.linregress((a + b) / 2, a - b)
    assert result.proportional_bias.slope == pytest.approx(trend.slope)
    assert result.proportional_bias.uncertainty.p == pytest.approx(trend.pvalue)


def test_pooled_subjects_get_the_interval_of_refitting_without_each():
    random = np.random.default_rng(3)
    subjects = np.repeat(np.arange(5), [4, 9, 6, 3, 8])
    x = random.normal(150, 20, 5)[subjects] + random.normal(0, 5, 30)
    y = x + random.normal(0, 4, 5)[subjects] + random.normal(0, 1, 30)
    refits = np.array([np.polyfit(x[subjects != s], y[subjects != s], 1) for s in range(5)])
    errors = np.sqrt(4 / 5 * ((refits - refits.mean(axis=0)) ** 2).sum(axis=0))
    found = regress(x, y, subjects).uncertainty
    highs = np.polyfit(x, y, 1) + stats.t.ppf(0.975, 4) * errors
    assert (found.slope_ci.high, found.intercept_ci.high) == pytest.approx(highs)


def test_two_pooled_subjects_give_a_line_but_no_interval():
    result = agreement([1, 2, 4, 7], [1, 3, 4, 5], list("AABB"))
    assert "3 subjects" in result.regression.uncertainty.reason
    assert "independent" in result.icc["ICC(2,1)"].ci.reason


def test_a_constant_reference_gives_limits_but_no_line():
    result = agreement([179, 181, 183], [180, 180, 180])
    assert result.limits.bias == 1
    assert "does not vary" in result.regression.reason


def test_the_six_icc_forms_follow_from_mean_squares_worked_by_hand():
    # Mean squares: targets 109 / 6, raters 6, error 0.5, and within targets 7 / 3.
    found = intraclass_correlations(np.array([[1.0, 2], [3, 5], [6, 9]]))
    targets, within = 109 / 6, 7 / 3
    assert {form: icc.value for form, icc in found.items()} == pytest.approx(
        {
            "ICC(1,1)": (targets - within) / (targets + within),
            "ICC(2,1)": (targets - 0.5) / (targets + 0.5 + 2 * 5.5 / 3),
            "ICC(3,1)": (targets - 0.5) / (targets + 0.5),
            "ICC(1,k)": (targets - within) / targets,
            "ICC(2,k)": (targets - 0.5) / (targets + 5.5 / 3),
            "ICC(3,k)": (targets - 0.5) / targets,
        }
    )


@pytest.mark.parametrize(
    ("form", "rater_sd", "truth"),
    [
        ("ICC(1,1)", 0, 4 / 5),
        ("ICC(2,1)", 0.5, 4 / 5.25),
        ("ICC(3,1)", 2, 4 / 5),
        ("ICC(3,k)", 2, 4 / (4 + 1 / 3)),
    ],
)
def test_icc_intervals_hold_the_truth_about_95_times_in_100(form, rater_sd, truth):
    random = np.random.default_rng(4)
    held = 0
    for _ in range(600):
        ratings = random.normal(0, 2, (15, 1)) + random.normal(0, rater_sd, 3)
        ci = intraclass_correlations(ratings + random.normal(size=(15, 3)))[form].ci
        held += ci.low < truth < ci.high
    assert 0.92 < held / 600 < 0.98


def test_identical_targets_have_no_icc():
    found = intraclass_correlations(np.array([[1.0, 3], [2, 2], [3, 1]]))
    assert all(isinstance(icc, Unavailable) for icc in found.values())


@pytest.mark.parametrize(
    "ratings",
    [
        [[1, 2, 4], [3, 5, 5], [6, 9, 8], [4, 4, 7], [9, 8, 12]],
        [[1, 9], [3, 12], [6, 13], [4, 14]],  # between 1 and 2 degrees of freedom for ICC(2,1)
    ],
)
def test_icc_intervals_are_those_of_shrout_and_fleiss_written_out(ratings):
    x = 10.0 * np.array(ratings)
    n, k = x.shape
    total = ((x - x.mean()) ** 2).sum()
    bms, jms = k * x.mean(axis=1).var(ddof=1), n * x.mean(axis=0).var(ddof=1)
    wms = (total - (n - 1) * bms) / (n * (k - 1))
    ems = (total - (n - 1) * bms - (k - 1) * jms) / ((n - 1) * (k - 1))
    expected = {}
    for case, f, df in (1, bms / wms, n * (k - 1)), (3, bms / ems, (n - 1) * (k - 1)):
        ends = f / stats.f.ppf([0.975, 0.025], n - 1, df)
        expected[f"ICC({case},1)"] = (ends - 1) / (ends + k - 1)
        expected[f"ICC({case},k)"] = 1 - 1 / ends
    rho, fj = (bms - ems) / (bms + (k - 1) * ems + k * (jms - ems) / n), jms / ems
    c = n * (1 + (k - 1) * rho) - k * rho
    df = (k - 1) * (n - 1) * (k * rho * fj + c) ** 2 / ((n - 1) * (k * rho * fj) ** 2 + c**2)
    f = stats.f.ppf([0.975, 0.025], n - 1, df)
    expected["ICC(2,1)"] = n * (bms - f * ems) / (f * (k * jms + (k * n - k - n) * ems) + n * bms)
    expected["ICC(2,k)"] = n * (bms - f * ems) / (f * (jms - ems) + n * bms)
    for form, icc in intraclass_correlations(x).items():
        assert icc.ci == pytest.approx(expected[form]), form


def test_an_icc_too_low_for_an_interval_or_for_a_mean_says_so():
    # BMS = 1/6, JMS = 1/6 and EMS = 49/6, so ICC(2,1) = -8 / (50/6 - 16/3) = -8/3.
    found = intraclass_correlations(np.array([[0.0, 4], [4, 0], [2, 3]]))
    assert found["ICC(2,1)"].value == pytest.approx(-8 / 3)
    assert "too low for an interval" in found["ICC(2,1)"].ci.reason
    assert "too low to give that of a mean" in found["ICC(2,k)"].reason
    assert found["ICC(3,k)"].value == pytest.approx(1 - 49)


def test_the_mean_of_the_judges_has_no_interval_if_that_of_one_judge_reaches_the_pole():
    found = intraclass_correlations(np.array([[1.0, 2], [3, 1], [4, 5]]))
    assert found["ICC(2,1)"].ci.low < -1
    assert "too low for an interval" in found["ICC(2,k)"].ci.reason


@pytest.mark.parametrize(
    ("ratings", "what"), [([[1.0, 3], [3, 1]], "values"), ([[1.0, 2], [3, 4]], "differences")]
)
def test_the_reason_for_no_icc_names_what_does_not_vary(ratings, what):
    assert f"The {what} do not" in intraclass_correlations(np.array(ratings))["ICC(2,1)"].reason


def test_one_pair_from_each_subject_is_the_same_as_naming_no_subjects():
    a, b = [1, 2, 4, 7], [1, 3, 4, 5]
    named, plain = agreement(a, b, list("ABCD")), agreement(a, b)
    assert (named.icc, named.regression) == (plain.icc, plain.regression)


def test_three_pooled_subjects_are_enough_for_an_interval():
    found = agreement([1, 2, 4, 7, 8, 8], [1, 3, 4, 5, 9, 7], list("AABBCC")).regression
    assert found.uncertainty.slope_ci.low < found.slope


@pytest.mark.parametrize("sign", [1, -1])
def test_rounding_never_puts_r_beyond_one(sign):
    for x in np.random.default_rng(8).random((20, 5)):
        assert 1 - 1e-12 < sign * regress(x, sign * 3.7 * x).r <= 1


def test_judges_who_differ_by_a_constant_and_next_to_nothing_else_get_an_interval():
    # The error then adds nothing to the judges' one degree of freedom.
    icc = intraclass_correlations(np.array([[1, 2], [3, 4.000001], [6, 7]]))["ICC(2,1)"]
    assert icc.ci.low < icc.value < icc.ci.high


def test_an_icc_of_one_judge_on_the_pole_gives_none_for_the_mean():
    # BMS = 2, JMS = 0 and EMS = 6, so ICC(2,1) = -4 / (8 - 4) = -1.
    found = intraclass_correlations(np.array([[0.0, 2], [1, 3], [5, 1]]))
    assert found["ICC(2,1)"].value == -1
    assert "too low" in found["ICC(2,k)"].reason
