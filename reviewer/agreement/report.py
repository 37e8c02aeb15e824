"""Turns an `Agreement` into labelled lines of statistics.

The window, the command line and the workbook all show these lines, so they use the same names,
explanations and decimals.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from reviewer.agreement.basics import Interval, Unavailable
from reviewer.agreement.icc import ICC_FORMS
from reviewer.agreement.limits import Limits
from reviewer.agreement.paired import Agreement, PercentDifference
from reviewer.agreement.regression import Regression

# "measured" values are in the unit of the pairs. The others have none.
Quantity: TypeAlias = Literal["count", "measured", "percent", "ratio", "statistic", "p"]


@dataclass(frozen=True)
class Statistic:
    """One line of the report.

    If there is no value, `reason` says why. If there is one, `reason` says why it has no interval.
    """

    key: str
    label: str
    quantity: Quantity
    meaning: str
    value: float | None
    ci: Interval | None = None
    reason: str = ""

    def decimals(self, measured_decimals: int) -> int:
        """Return the decimals to show, given those that suit the unit of the pairs."""
        by_quantity = {"count": 0, "measured": measured_decimals, "percent": 1, "statistic": 2}
        return by_quantity.get(self.quantity, 3)

    def value_text(self, measured_decimals: int) -> str:
        if self.value is None:
            return ""
        if self.quantity == "p":
            return format_p(self.value)
        return f"{self.value:z.{self.decimals(measured_decimals)}f}"

    def ci_text(self, measured_decimals: int) -> str:
        return "" if self.ci is None else format_interval(self.ci, self.decimals(measured_decimals))


def format_p(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    text = format_p(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def format_interval(interval: Interval, decimals: int) -> str:
    return f"{interval.low:z.{decimals}f} to {interval.high:z.{decimals}f}"


def _icc_key(form: str) -> str:
    """Turn "ICC(2,1)" into "icc_2_1"."""
    return form.lower().replace("(", "_").replace(",", "_").removesuffix(")")


# The key, label, kind of quantity and meaning of each line.
# fmt: off
_SECTIONS: dict[str, list[tuple[str, str, Quantity, str]]] = {
    "Bland-Altman": [
        ("n", "Pairs", "count", "The number of pairs of values."),
        ("bias", "Bias", "measured", "The mean difference, first less second."),
        ("sd", "SD of the differences", "measured", "The spread of single differences."),
        ("lower_limit", "Lower limit", "measured",
         "About 95 % of differences lie between the two limits of agreement."),
        ("upper_limit", "Upper limit", "measured",
         "About 95 % of differences lie between the two limits of agreement."),
        ("within_subject_sd", "SD within subjects", "measured",
         "The part of the spread that is seen from one pair to the next."),
        ("between_subject_sd", "SD between subjects", "measured",
         "The part of the spread due to subjects' different biases."),
        ("percent_difference", "Percent difference", "percent",
         "The mean of 100 x the difference over the mean of the pair."),
        ("limits_percent", "Limits, % of the mean", "percent",
         "The distance from the bias to a limit, in percent of the mean value."),
        ("proportional_bias", "Proportional bias", "ratio",
         "The slope of the difference on the mean. 0 is no trend."),
        ("proportional_bias_p", "p of proportional bias", "p",
         "Below 0.05, the difference changes with the size of the value."),
    ],
    "Paired t test": [
        ("t", "t", "statistic", "The bias over its standard error."),
        ("df", "Degrees of freedom", "statistic",
         "From the subjects if they are pooled, or else the pairs."),
        ("p", "p of the bias", "p", "Below 0.05, the bias is unlikely to be chance."),
    ],
    "Regression": [
        ("slope", "Slope", "ratio", "Of the first value on the second. 1 is perfect."),
        ("proportional_error_percent", "Proportional error", "percent",
         "How far the slope is from 1, in percent (Westgard)."),
        ("constant_error", "Constant error (intercept)", "measured",
         "The line's value where the second value is zero (Westgard)."),
        ("random_error", "Random error (SEE)", "measured",
         "The standard error of the estimate: the scatter about the line (Westgard)."),
        ("r", "r", "ratio", "Pearson's correlation. It can be high where agreement is poor."),
        ("r_squared", "r squared", "ratio", "The share of the variance that the line explains."),
        ("r_p", "p of the correlation", "p", "Below 0.05, the two values are related."),
    ],
    "Intraclass correlation": [
        (_icc_key(form), form, "ratio", meaning) for form, meaning in ICC_FORMS.items()
    ],
}
# fmt: on

# A value, a value with its interval, or the reason for having no value.
_Estimate: TypeAlias = float | tuple[float, Interval | Unavailable] | Unavailable


def report(result: Agreement) -> dict[str, list[Statistic]]:
    """Return the lines of the report, by section.

    Every agreement gives the same lines, with or without values, so that several can stand side by
    side.
    """
    found: dict[str, _Estimate] = {"n": result.n}
    found |= _limits_lines(result.limits) | _percent_lines(result.percent_difference)
    if result.difference is not None and isinstance(result.limits, Unavailable):
        found["bias"] = result.difference, result.limits
    found |= _trend_lines(result.proportional_bias) | _regression_lines(result.regression)
    for form, icc in result.icc.items():
        found[_icc_key(form)] = icc if isinstance(icc, Unavailable) else (icc.value, icc.ci)
    return {
        section: [_statistic(*line, found[line[0]]) for line in lines]
        for section, lines in _SECTIONS.items()
    }


def _statistic(
    key: str, label: str, quantity: Quantity, meaning: str, found: _Estimate
) -> Statistic:
    if isinstance(found, Unavailable):
        return Statistic(key, label, quantity, meaning, None, None, found.reason)
    value, ci = found if isinstance(found, tuple) else (found, None)
    if isinstance(ci, Unavailable):
        return Statistic(key, label, quantity, meaning, value, None, ci.reason)
    return Statistic(key, label, quantity, meaning, value, ci)


def _limits_lines(limits: Limits | Unavailable) -> dict[str, _Estimate]:
    keys = "bias", "sd", "lower_limit", "upper_limit", "t", "df", "p"
    parts = "within_subject_sd", "between_subject_sd"
    if isinstance(limits, Unavailable):
        return dict.fromkeys(keys + parts, limits)
    found: dict[str, _Estimate] = {key: getattr(limits, key) for key in keys + parts}
    if limits.model is None:
        found |= dict.fromkeys(parts, Unavailable("Only for repeated measurements."))
    return found | {
        "bias": (limits.bias, limits.bias_ci),
        "lower_limit": (limits.lower_limit, limits.lower_limit_ci),
        "upper_limit": (limits.upper_limit, limits.upper_limit_ci),
    }


def _percent_lines(percent: PercentDifference | Unavailable) -> dict[str, _Estimate]:
    if isinstance(percent, Unavailable):
        return dict.fromkeys(("percent_difference", "limits_percent"), percent)
    return {"percent_difference": percent.mean, "limits_percent": percent.limits}


def _trend_lines(line: Regression | Unavailable) -> dict[str, _Estimate]:
    found = _regression_lines(line)
    return {"proportional_bias": found["slope"], "proportional_bias_p": found["r_p"]}


def _regression_lines(line: Regression | Unavailable) -> dict[str, _Estimate]:
    if isinstance(line, Unavailable):
        return {key: line for key, *_ in _SECTIONS["Regression"]}
    uncertainty = line.uncertainty
    slope_ci: Interval | Unavailable
    error_ci: Interval | Unavailable
    intercept_ci: Interval | Unavailable
    p: float | Unavailable
    if isinstance(uncertainty, Unavailable):
        slope_ci = error_ci = intercept_ci = p = uncertainty
    else:
        slope_ci, intercept_ci, p = uncertainty.slope_ci, uncertainty.intercept_ci, uncertainty.p
        error_ci = Interval(
            100 * (uncertainty.slope_ci.low - 1), 100 * (uncertainty.slope_ci.high - 1)
        )
    return {
        "slope": (line.slope, slope_ci),
        "proportional_error_percent": (line.proportional_error_percent, error_ci),
        "constant_error": (line.intercept, intercept_ci),
        "random_error": line.standard_error_of_estimate,
        "r": line.r,
        "r_squared": line.r**2,
        "r_p": p,
    }
