"""Every value of ../shared/statistics/expected.csv, from the published tables beside it."""

import csv

import numpy as np
import pytest

from reviewer.agreement.basics import number_labels
from reviewer.agreement.icc import intraclass_correlations
from reviewer.agreement.limits import one_way
from reviewer.agreement.paired import agreement


def peak_flow(table):
    usual = agreement(table["wright1"], table["mini1"]).limits
    wider = agreement(table["wright1"], table["mini1"], multiplier=2).limits
    return {
        "bias (wright1-mini1)": usual.bias,
        "sd": usual.sd,
        "lower limit, 2 SD": wider.lower_limit,
        "upper limit, 2 SD": wider.upper_limit,
        "lower limit, 1.96 SD": usual.lower_limit,
        "upper limit, 1.96 SD": usual.upper_limit,
        "bias CI low": usual.bias_ci.low,
        "bias CI high": usual.bias_ci.high,
        "SE of a limit, sqrt(3 s^2/n)": usual.limit_standard_error,
    }


def ejection_fraction(table):
    rv, ic, subjects = table["rv"], table["ic"], number_labels(table["subject"])
    varies = agreement(rv, ic, subjects).limits
    constant = agreement(rv, ic, subjects, model="constant").limits
    ignoring = agreement(rv, ic).limits
    four = subjects < 4
    zou = agreement(rv[four], ic[four], subjects[four], model="zou").limits
    anova = one_way(rv - ic, subjects)
    of_zou = "Zou 2013 MOVER, subjects 1-4 only: "
    return {
        "bias (rv-ic)": varies.bias,
        "MS subjects": anova.between_mean_square,
        "MS residual": varies.within_subject_sd**2,
        "divisor": anova.divisor,
        "between-subject variance": varies.between_subject_sd**2,
        "sd, true value varies": varies.sd,
        "lower limit, true value varies": varies.lower_limit,
        "upper limit, true value varies": varies.upper_limit,
        "sd, ignoring subjects": ignoring.sd,
        "lower limit, ignoring subjects": ignoring.lower_limit,
        "upper limit, ignoring subjects": ignoring.upper_limit,
        "within variance rv": one_way(rv, subjects).within_mean_square,
        "within variance ic": one_way(ic, subjects).within_mean_square,
        "mean of subject means": agreement(rv, ic, subjects, model="zou").limits.bias,
        "variance of subject means": anova.means.var(ddof=1),
        "sd, true value constant": constant.sd,
        "lower limit, true value constant (centred on 0.6021667)": constant.lower_limit,
        "upper limit, true value constant (centred on 0.6021667)": constant.upper_limit,
        of_zou + "bias": zou.bias,
        of_zou + "lower limit": zou.lower_limit,
        of_zou + "upper limit": zou.upper_limit,
        of_zou + "lower limit CI low": zou.lower_limit_ci.low,
        of_zou + "lower limit CI high": zou.lower_limit_ci.high,
        of_zou + "upper limit CI low": zou.upper_limit_ci.low,
        of_zou + "upper limit CI high": zou.upper_limit_ci.high,
    }


def blood_pressure(table):
    limits = agreement(table["J1"], table["S1"]).limits
    return {
        "bias (J1-S1)": limits.bias,
        "sd": limits.sd,
        "lower limit": limits.lower_limit,
        "upper limit": limits.upper_limit,
    }


def judges(table):
    ratings = np.column_stack([table[f"judge{judge}"] for judge in range(1, 5)])
    found = intraclass_correlations(ratings)
    return {form.replace("k", "4"): icc.value for form, icc in found.items()}


@pytest.mark.parametrize(
    ("name", "compute"),
    [
        ("bland_altman_1986_pefr", peak_flow),
        ("bland_altman_2007_ejection_fraction", ejection_fraction),
        ("bland_altman_1999_blood_pressure", blood_pressure),
        ("shrout_fleiss_1979_icc", judges),
    ],
)
def test_every_published_value_is_matched(shared, name, compute):
    folder = shared / "statistics"
    rows = csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
    expected = {row["quantity"]: float(row["value"]) for row in rows if row["table"] == name}
    table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
    assert compute(table) == pytest.approx(expected, rel=1e-8)
